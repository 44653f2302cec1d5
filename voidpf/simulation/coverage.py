"""Checks that the voids are still where the mesh is fine."""

import numpy as np

from voidpf.geometry.sizing import Sizes
from voidpf.measures.simplices import sizes as simplex_sizes
from voidpf.model import Model
from voidpf.solvers.trace import Values

# How much larger than intended a cell may be. Netgen's own scatter reaches 1.85 in the metal, and 1.2
# along the interface.
_WALL_SLACK, _EDGE_SLACK = 2.4, 1.9


class OutgrewMesh(Exception):
    """A void's wall or contact edge has reached cells too large for the promised accuracy."""


class Coverage:
    def __init__(self, model: Model, sizes: Sizes) -> None:
        self._model, nodes = model, model.setting.metal_nodes
        cells, facets = nodes.grid().cells, nodes.interface_facets()
        dimension = nodes.points.shape[1]
        # A piece of a quadratic cell is half its size.
        wall = 2 * _edge_length(nodes.points[cells]) / sizes.wall
        edge = _edge_length(nodes.points[facets[:, :dimension], 1:]) / sizes.edge
        self._walls, self._edges = cells[wall > _WALL_SLACK], facets[edge > _EDGE_SLACK]

    def check(self, values: Values) -> None:
        xi = self._model.setting.metal_nodes.gather(self._model.xi(values["sites"]))
        edge = 0.5 if self._model.setting.reacts_where_touching else values["Electrolyte.contact_threshold"]
        if _crosses(xi[self._walls], 0.5) or _crosses(xi[self._edges], edge):
            raise OutgrewMesh


def _edge_length(corners: np.ndarray) -> np.ndarray:
    """Of the regular simplices with these sizes."""
    dimension = corners.shape[2]
    return (simplex_sizes(corners) / {1: 1.0, 2: 3**0.5 / 4, 3: 2**0.5 / 12}[dimension]) ** (1 / dimension)


def _crosses(corner_values: np.ndarray, level: float) -> bool:
    below = corner_values < level
    return bool((below.any(axis=1) & ~below.all(axis=1)).any())
