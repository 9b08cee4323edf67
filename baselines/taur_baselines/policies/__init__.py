"""Policies that act from observations alone."""
