"""The best schedule of current and pressure."""
