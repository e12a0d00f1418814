"""Interval arithmetic, and the proofs that rest on it."""
