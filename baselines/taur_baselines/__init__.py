"""Certified solvers, reference policies and scoring for taur-gym."""
