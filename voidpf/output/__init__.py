"""Results, their files and their figures. Nothing here needs Firedrake."""

from voidpf.output.data import Frame, Grids
from voidpf.output.result import Result, Sensitivities

__all__ = ["Frame", "Grids", "Result", "Sensitivities"]
