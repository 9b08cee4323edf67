"""Measurements: speed, the leaderboard, and the tables and pictures of the manual."""
