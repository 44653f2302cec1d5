"""How well a vector solves a linear system, judged from the matrix and not by the solver that made it."""

import numpy as np
from firedrake.petsc import PETSc

# A sum of products cannot be trusted below this share of the sum of their sizes.
_ROUNDING = 1e-14


def true_residual(
    matrix: PETSc.Mat, solution: PETSc.Vec, rhs: PETSc.Vec, transpose: bool, residual: PETSc.Vec
) -> None:
    (matrix.multTranspose if transpose else matrix.mult)(solution, residual)
    residual.aypx(-1.0, rhs)


def is_rounding(matrix: PETSc.Mat, solution: PETSc.Vec, transpose: bool, size: float) -> bool:
    """Whether a residual of this norm is as small as floating point allows for this solution."""
    starts, columns, entries = matrix.getValuesCSR()
    sizes = PETSc.Mat().createAIJ(matrix.getSizes(), csr=(starts, columns, np.abs(entries)), comm=matrix.comm)
    magnitudes, sums = sizes.createVecs()
    magnitudes.array[:] = np.abs(solution.array_r)
    (sizes.multTranspose if transpose else sizes.mult)(magnitudes, sums)
    floor = _ROUNDING * sums.norm()
    for each in (sizes, magnitudes, sums):
        each.destroy()
    return bool(size <= floor < np.inf)
