"""The project's own entries on the leaderboard."""
