"""What the studies share: the run loop, the result, its record on disk, and ranges of values."""
