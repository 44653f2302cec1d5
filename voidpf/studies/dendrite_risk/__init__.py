"""When plating passes a critical local current."""
