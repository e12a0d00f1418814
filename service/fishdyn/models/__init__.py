"""The catalogue, and a specification compiled into a system."""
