"""Forms that are assembled again and again, into numbers, arrays of moments and PETSc matrices."""

from collections.abc import Sequence

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from ufl.algorithms import expand_derivatives

from voidpf.solvers.kernels import Kernels, NumberKernels, VectorKernels, blocks
from voidpf.solvers.symbols import read, write
from voidpf.solvers.trace import Value


class Assembly:
    """A form of rank 0 or 1."""

    def __init__(self, form: ufl.Form) -> None:
        form = expand_derivatives(form)
        self._has_test = bool(form.arguments())
        self._kernels = None if form.empty() else (VectorKernels if self._has_test else NumberKernels)(form)

    def __call__(self) -> Value:
        if self._kernels is None:
            return 0.0
        return read(self._kernels()) if self._has_test else self._kernels()


class MatrixAssembly:
    """A form of rank 2. Fixed unknowns have zero rows and columns, with `diagonal` where they cross.

    Firedrake would look up the place of every entry each time, which takes as long as working it out.
    Here the kernels fill one long array of element matrices, and PETSc's coordinate format, which finds
    the places once, sums that into the matrix.
    """

    def __init__(self, form: ufl.Form, bcs: Sequence[fd.DirichletBC], diagonal: float = 1.0) -> None:
        space = form.arguments()[0].function_space()
        free, comm = free_unknowns(space, bcs), space.comm
        own = np.arange(-len(free), 0, dtype=PETSc.IntType) + comm.scan(len(free))
        # PETSc skips negative indices.
        numbering = fd.Function(space)
        write(numbering, np.where(free, own, -1))
        numbers = [dat.data_ro_with_halos.astype(PETSc.IntType) for dat in numbering.dat]

        parts = blocks(expand_derivatives(form))
        pairs = [part.unknowns(numbers) for part in parts]
        places = [np.broadcast_arrays(rows[:, :, None], columns[:, None, :]) for rows, columns in pairs]
        fixed = own[free == 0]
        self._matrix = PETSc.Mat().createAIJ(((len(free), None),) * 2, comm=comm)
        self._matrix.setPreallocationCOO(
            *(np.concatenate([*(place[axis] for place in places), fixed], axis=None) for axis in (0, 1))
        )

        ends = np.cumsum([rows.size for rows, _ in places])
        self._entries = np.full(ends[-1] + len(fixed), diagonal)
        self._of_elements = self._entries[: ends[-1]]
        shares = zip(parts, np.split(self._of_elements, ends[:-1]), places, strict=True)
        self._kernels = Kernels(
            [part.writing_to(share.reshape(rows.shape)) for part, share, (rows, _) in shares]
        )

    def __call__(self) -> PETSc.Mat:
        self._of_elements[:] = 0
        self._kernels()
        self._matrix.setValuesCOO(self._entries, PETSc.InsertMode.INSERT_VALUES)
        return self._matrix


def free_unknowns(space: fd.FunctionSpace, bcs: Sequence[fd.DirichletBC]) -> np.ndarray:
    """0 for each of this rank's unknowns that a boundary condition fixes, and 1 for the others."""
    free = fd.Function(space)
    write(free, 1.0)
    for bc in bcs:
        bc.zero(free)
    return read(free)
