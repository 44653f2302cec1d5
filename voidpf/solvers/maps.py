"""Stages that are linear maps between the arrays of two meshes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from scipy import sparse

from voidpf.solvers.trace import Call, Value, Values


class _Linear:
    output: str
    inputs: tuple[str, ...]

    def curvature(self, call: Call, bar: Value, dots: Values, output_dot: Value) -> Values:
        return {}


@dataclass(frozen=True)
class Part:
    """One function of a mixed field."""

    matrix: sparse.csr_array
    """From every rank's old nodes to this rank's new ones."""
    own: slice
    """This rank's old nodes."""
    width: int
    """The values at a node."""


class Interpolation(_Linear):
    """Replaces a field with its values at the nodes of another mesh."""

    def __init__(self, name: str, parts: Sequence[Part], comm: MPI.Comm) -> None:
        self.output, self.inputs = name, (name,)
        self._parts, self._comm = parts, comm

    def evaluate(self, values: Values) -> np.ndarray:
        counts = [part.own.stop - part.own.start for part in self._parts]
        return np.concatenate(
            [
                (part.matrix @ np.concatenate(self._comm.allgather(own))).ravel()
                for part, own in self._split(values[self.output], counts)
            ]
        )

    def tangent(self, call: Call, dots: Values) -> np.ndarray:
        return self.evaluate(dots)

    def adjoint(self, call: Call, bar: Value) -> Values:
        pieces = self._split(bar, [part.matrix.shape[0] for part in self._parts])
        bars = [self._comm.allreduce(part.matrix.T @ own)[part.own].ravel() for part, own in pieces]
        return {self.output: np.concatenate(bars)}

    def _split(self, field: np.ndarray, counts: Sequence[int]) -> list[tuple[Part, np.ndarray]]:
        ends = np.cumsum([count * part.width for count, part in zip(counts, self._parts, strict=True)])
        pieces = np.split(field, ends[:-1])
        return [
            (part, piece.reshape(-1, part.width)) for part, piece in zip(self._parts, pieces, strict=True)
        ]


class Rebalancing(_Linear):
    """Gives the moments `counted` the same sum as `original`, by adding the difference in fixed shares."""

    def __init__(self, output: str, counted: str, original: str, shares: np.ndarray, comm: MPI.Comm) -> None:
        self.output, self.inputs = output, (counted, original)
        self._shares, self._comm = shares / comm.allreduce(shares.sum()), comm

    def evaluate(self, values: Values) -> np.ndarray:
        counted, original = (values.get(name, 0.0) for name in self.inputs)
        return counted + self._shares * self._comm.allreduce(np.sum(original) - np.sum(counted))

    def tangent(self, call: Call, dots: Values) -> np.ndarray:
        return self.evaluate(dots)

    def adjoint(self, call: Call, bar: Value) -> Values:
        counted, original = self.inputs
        total = self._comm.allreduce(float(self._shares @ bar))
        bars = {counted: bar - total, original: np.full_like(call.inputs[original], total)}
        return {name: bars[name] for name in call.active}
