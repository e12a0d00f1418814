"""Adaptive integration: `driver` runs the methods, and `workspace` is what they share."""
