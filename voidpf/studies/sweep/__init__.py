"""A case over a grid of values."""
