"""Scoring policies as the commands name them: side by side, or on a suite."""
