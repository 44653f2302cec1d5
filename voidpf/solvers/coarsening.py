"""Multigrid for a quadratic velocity: first down to linear cells, then by aggregation.

Aggregating the quadratic nodes themselves needs more iterations with every refinement.
"""

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc


def rigid_motions(space: fd.FunctionSpace) -> PETSc.NullSpace:
    """What aggregation must keep on its coarse levels."""
    x = fd.SpatialCoordinate(space.mesh())
    axes = [ufl.unit_vector(k, len(x)) for k in range(len(x))]
    turns = [x[i] * axes[j] - x[j] * axes[i] for i in range(len(x)) for j in range(i)]
    basis = fd.VectorSpaceBasis([fd.Function(space).interpolate(motion) for motion in axes + turns])
    basis.orthonormalize()
    return basis.nullspace()


class ThroughLinearCells:
    """A Python preconditioner for PETSc. Its two levels take the options of `pc_type = mg`, after "p_"."""

    def __init__(self, space: fd.FunctionSpace, free: np.ndarray) -> None:
        """`free` is 0 for each unknown that a boundary condition fixes, and 1 for the others."""
        linear = fd.VectorFunctionSpace(space.mesh(), "CG", 1)
        self._motions = rigid_motions(linear)
        self._lift = fd.assemble(fd.interpolate(fd.TrialFunction(linear), space), mat_type="aij").petscmat
        rows = self._lift.createVecLeft()
        rows.array[:] = free
        self._lift.diagonalScale(L=rows)
        self._coarse: PETSc.Mat | None = None
        self._cycle = PETSc.PC().create(self._lift.comm)

    def setUp(self, pc: PETSc.PC) -> None:
        fine, cycle = pc.getOperators()[1], self._cycle
        if self._coarse is None:
            cycle.setOptionsPrefix(f"{pc.getOptionsPrefix()}p_")
            cycle.setType("mg")
            cycle.setMGLevels(2)
            cycle.setMGInterpolation(1, self._lift)
            cycle.setFromOptions()
        self._coarse = fine.ptap(self._lift, self._coarse)
        self._coarse.setNearNullSpace(self._motions)
        cycle.setOperators(fine, fine)
        cycle.getMGCoarseSolve().setOperators(self._coarse, self._coarse)
        cycle.setUp()

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._cycle.apply(x, y)

    def applyTranspose(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._cycle.applyTranspose(x, y)
