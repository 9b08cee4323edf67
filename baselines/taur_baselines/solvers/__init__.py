"""Solvers: pure functions of arrays, which know no environment."""
