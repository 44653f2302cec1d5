"""Which simplex of a mesh holds a point, and where in it."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from voidpf.measures.simplices import Array

_ROUNDING = 1e-9
# Pairs of a point and a simplex that are tried at once.
_BATCH = 200_000


def locate(corners: Array, points: Array) -> tuple[np.ndarray, Array]:
    """Each point's simplex and barycentric coordinates, given corners of shape (m, d + 1, d).

    A point outside the mesh gets the simplex that it misses least.
    """
    inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    centres = KDTree(corners.mean(axis=1))
    cells, weights = np.empty(len(points), np.intp), np.empty((len(points), corners.shape[1]))
    lost, count = np.arange(len(points)), 4
    while len(lost):
        count = min(count, len(corners))
        for batch in np.array_split(lost, 1 + len(lost) * count // _BATCH):
            near = centres.query(points[batch], count)[1].reshape(len(batch), count)
            local = np.einsum("pki,pkij->pkj", points[batch, None] - corners[near, 0], inverses[near])
            tried = np.concatenate([1 - local.sum(axis=2, keepdims=True), local], axis=2)
            best = np.arange(len(batch)), tried.min(axis=2).argmax(axis=1)
            cells[batch], weights[batch] = near[best], tried[best]
        if count == len(corners):
            break
        lost, count = lost[weights[lost].min(axis=1) < -_ROUNDING], 4 * count
    return cells, weights


def interpolation_matrix(nodes: np.ndarray, weights: Array, count: int) -> sparse.csr_array:
    """From values at `count` nodes to those at points, given each point's nodes and their weights."""
    rows = np.arange(len(nodes) + 1) * nodes.shape[1]
    return sparse.csr_array((weights.ravel(), nodes.ravel(), rows), shape=(len(nodes), count))
