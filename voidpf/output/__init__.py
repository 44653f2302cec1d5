"""Results, their files and their figures. Nothing here needs Firedrake."""

from voidpf.measures.grid import Grid
from voidpf.measures.voids import MeasuredVoid
from voidpf.output.data import Frame, Grids
from voidpf.output.moments import VoidStatistics
from voidpf.output.result import Result, Sensitivities

__all__ = ["Frame", "Grid", "Grids", "MeasuredVoid", "Result", "Sensitivities", "VoidStatistics"]
