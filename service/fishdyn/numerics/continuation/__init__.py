"""Pseudo-arclength continuation: one routine for every system of equations that defines a curve."""
