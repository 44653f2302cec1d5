"""Flat views of a grid: a 2D cell as it is, a mirrored axisymmetric one, or a cut through a 3D one."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation
from matplotlib.typing import ColorType
from numpy.typing import NDArray

from voidpf.case import Case
from voidpf.measures.grid import Grid
from voidpf.output.data import Array

# With a tetrahedron's corners sorted by side, the edges that make the triangles of a cut, by how many
# corners lie below it.
_CUT_EDGES = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


@dataclass(frozen=True, eq=False)
class Plane:
    """Triangles on the page. Each point lies ``share`` of the way between two ``ends`` in the grid."""

    across: Array
    up: Array
    triangles: NDArray[np.integer]
    ends: NDArray[np.integer]
    share: Array

    def sample(self, values: Array) -> Array:
        """A scalar field of the grid at the plane's points."""
        return (1 - self.share) * values[self.ends[:, 0]] + self.share * values[self.ends[:, 1]]

    def mesh(self) -> Triangulation:
        """The triangles as matplotlib takes them."""
        return Triangulation(self.across, self.up, self.triangles)

    def outline(self, axes: Axes, xi: Array, colour: ColorType, width: float = 1.2) -> None:
        """Draw the voids' walls, where xi = 0.5."""
        values = self.sample(xi)
        if values.min() < 0.5 < values.max():
            axes.tricontour(self.mesh(), values, levels=[0.5], colors=[colour], linewidths=width)


def section_z(case: Case) -> float:
    """Where a 3D cell is cut: through its largest void."""
    if not case.cell.voids:
        return (case.cell.breadth or case.cell.height) / 2
    return max(case.cell.voids, key=lambda void: void.radius).centre[1]


def section(case: Case, grid: Grid, displacement: Array | None = None, z: float | None = None) -> Plane:
    """The view across the interface, with y across the page and x up it."""
    points = grid.points if displacement is None else grid.points + displacement
    if case.cell.geometry == "3d":
        return _cut(grid, points[:, 1], points[:, 0], 2, section_z(case) if z is None else z)
    y, x, triangles, index = points[:, 1], points[:, 0], grid.cells, np.arange(len(points))
    if case.cell.geometry == "axisymmetric":
        triangles = np.vstack([triangles, triangles + len(points)])
        y, x, index = np.concatenate([y, -y]), np.tile(x, 2), np.tile(index, 2)
    return Plane(y, x, triangles, np.column_stack([index, index]), np.zeros(len(index)))


def plan(grid: Grid, displacement: Array | None = None) -> Plane:
    """The interface of a 3D cell, with y across the page and z up it."""
    points = grid.points if displacement is None else grid.points + displacement
    return _cut(grid, points[:, 1], points[:, 2], 0, 0.0)


def _cut(grid: Grid, across: Array, up: Array, axis: int, level: float) -> Plane:
    coordinate = grid.points[:, axis]
    # Step off the mesh's own planes, towards the middle, so that no triangle of the cut is flat.
    low, high = coordinate.min(), coordinate.max()
    level = np.clip(level, low, high)
    height = coordinate - (level + np.copysign(1e-5 * (high - low), (low + high) / 2 - level))
    below = (height[grid.cells] < 0).sum(axis=1)
    pieces = []
    for count, edges in _CUT_EDGES.items():
        cells = grid.cells[below == count]
        pieces.append(np.take_along_axis(cells, np.argsort(height[cells]), axis=1)[:, edges].reshape(-1, 2))
    ends, triangles = np.unique(np.vstack(pieces), axis=0, return_inverse=True)
    share = height[ends[:, 0]] / (height[ends[:, 0]] - height[ends[:, 1]])
    across, up = ((1 - share) * values[ends[:, 0]] + share * values[ends[:, 1]] for values in (across, up))
    return Plane(across, up, triangles.reshape(-1, 3), ends, share)
