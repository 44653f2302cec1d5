"""Derivatives of a whole run: its tape, the controls, the functionals, and the checks of a gradient."""
