"""Error bars, carried from parameters to a quantity."""
