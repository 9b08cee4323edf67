"""Scoring a policy between equal shares and the reference."""
