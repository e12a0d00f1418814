"""Fitting a model to catches and indices."""
