"""Harvest decisions: what a harvest is worth, where to aim, and how likely it is to go wrong."""
