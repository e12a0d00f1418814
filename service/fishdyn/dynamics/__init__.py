"""A system's steady states and periodic regimes: what several analyses share."""
