"""Integrators, roots and continuation, on arrays and function pointers alone."""
