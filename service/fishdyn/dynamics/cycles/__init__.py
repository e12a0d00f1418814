"""Periodic orbits by multiple shooting: limit cycles, and the regimes of seasonal models."""
