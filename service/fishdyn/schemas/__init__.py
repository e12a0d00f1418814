"""Requests and results. Nothing here imports numba, so the API and clients start fast."""
