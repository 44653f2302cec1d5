"""A Jacobian and its Krylov solver, with a preconditioner that is kept for as long as it works."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import firedrake as fd
import numpy as np
import petsctools
import ufl
from firedrake.petsc import PETSc

from voidpf.errors import InputError
from voidpf.solvers.assembly import MatrixAssembly, free_unknowns
from voidpf.solvers.coarsening import ThroughLinearCells, rigid_motions

_TIGHT_TOLERANCE = 1e-9


class SolveFailure(Exception):
    """One solve failed, on every rank. A shorter time step may succeed."""

    def __init__(self, system: str, reason: str) -> None:
        super().__init__(f"the {system} equations did not converge ({reason})")
        self.system = system


@dataclass(frozen=True)
class Settings:
    system: str
    options: Mapping[str, object]
    splits: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The fields of the mixed space in each block of a fieldsplit."""
    patience: int = 0
    """How many Krylov iterations a new preconditioner is worth."""
    fallbacks: Sequence[Mapping[str, object]] = ()
    """Changes to the options, each dearer than the last, for when a new preconditioner is not enough."""
    reprieve: int = 0
    """The patience with a Jacobian that is known to be near the last."""


@dataclass
class Effort:
    solves: int = 0
    iterations: int = 0
    preconditioners: int = 0


class LinearSystem:
    def __init__(
        self,
        jacobian: ufl.Form,
        bcs: Sequence[fd.DirichletBC],
        settings: Settings,
        correction: ufl.Form | None = None,
    ) -> None:
        """`correction`, added to the Jacobian, puts approximate Schur complements on its diagonal."""
        self.settings, self.effort, self.adjoint_effort = settings, Effort(), Effort()
        space = jacobian.arguments()[0].function_space()
        self._jacobian = MatrixAssembly(jacobian, bcs)
        self._correction = None
        if correction is not None and settings.splits:
            self._correction = MatrixAssembly(correction, bcs, diagonal=0.0)
        self.operator = self._jacobian()
        self.lagged = self.operator.duplicate()
        self._wasted, self._fewest, self._age = np.inf, np.inf, 0
        self._reprieve = 0

        self.snes = PETSc.SNES().create(comm=self.operator.comm)
        self.ksp = self.snes.getKSP()
        self._fallbacks = iter(settings.fallbacks)
        self._configure(settings.options)
        if self.ksp.getPC().getType() == "fieldsplit":
            self._split(space, bcs)

    def _configure(self, options: Mapping[str, object]) -> None:
        self.options = petsctools.OptionsManager(dict(options), default_prefix=self.settings.system)
        try:
            self.options.set_from_options(self.snes)
        except PETSc.Error as error:
            cause = str(error).splitlines()[-1].partition("] ")[2]
            raise InputError(
                f"PETSc refused an option in numerics.petsc.{self.settings.system} ({cause}). "
                "Correct it, or remove it."
            ) from error
        self.ksp.setOperators(self.operator, self.lagged)
        self._most_iterations = self.ksp.max_it

    def _split(self, space: fd.FunctionSpace, bcs: Sequence[fd.DirichletBC]) -> None:
        fields, pc = space.dof_dset.field_ises, self.ksp.getPC()
        for name, members in self.settings.splits.items():
            indices = np.concatenate([fields[k].getIndices() for k in members])
            size = space[members[0]].block_size if len(members) == 1 else 1
            block = PETSc.IS().createGeneral(indices, comm=self.operator.comm)
            block.setBlockSize(size)
            kind = self.settings.options.get(f"fieldsplit_{name}_pc_type")
            if kind == "gamg" and size > 1:
                block.compose("nearnullspace", rigid_motions(space[members[0]].collapse()))
            pc.setFieldSplitIS((name, block))
            if kind == "python" and f"fieldsplit_{name}_pc_python_type" not in self.settings.options:
                free = free_unknowns(space, bcs)[indices - self.operator.getOwnershipRange()[0]]
                inner = pc.getFieldSplitSubKSP()[-1].getPC()
                inner.setType("python")
                inner.setPythonContext(ThroughLinearCells(space[members[0]].collapse(), free))

    def assemble(self) -> None:
        self._jacobian()
        self._age += 1
        patience, self._reprieve = max(self.settings.patience, self._reprieve), 0
        if self._wasted >= patience:
            self.refresh()
        else:
            # An old preconditioner gets only a short trial.
            self.ksp.max_it = int(min(self._most_iterations, self._fewest + 2 * patience))

    def expect_little_change(self) -> None:
        """Let the next Jacobian try the preconditioner of the last."""
        self._reprieve = self.settings.reprieve

    def refresh(self) -> None:
        """Build the preconditioner again, from the Jacobian as it stands."""
        self.operator.copy(self.lagged, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        if self._correction:
            self.lagged.axpy(1.0, self._correction(), PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        self._wasted, self._fewest, self._age = 0, np.inf, 0
        self.ksp.max_it = self._most_iterations
        self.effort.preconditioners += 1

    @property
    def is_fresh(self) -> bool:
        return not self._age

    def expire(self) -> None:
        self._wasted = np.inf

    def fall_back(self) -> bool:
        """If the last solve ran out of iterations, take up the next fallback. Returns whether it did."""
        stalled = self.ksp.getConvergedReason() == self.ksp.ConvergedReason.DIVERGED_MAX_IT
        if not stalled or (changes := next(self._fallbacks, None)) is None:
            return False
        self.ksp.setPC(PETSc.PC().create(self.operator.comm))
        self._configure({**self.settings.options, **changes})
        return True

    def tighten(self) -> bool:
        """From now on, solve more closely, if it is only the preconditioned residual that is watched.

        The true one may then be too large for a line search to descend. Returns whether that changed.
        """
        loose = self.ksp.getPCSide() == PETSc.PC.Side.LEFT and self.ksp.rtol > _TIGHT_TOLERANCE
        if loose:
            self.ksp.rtol = _TIGHT_TOLERANCE
        return bool(loose)

    def count(self, effort: Effort) -> None:
        """Note the last solve. Iterations beyond those of a fresh preconditioner count against it."""
        iterations = self.ksp.getIterationNumber()
        effort.solves += 1
        effort.iterations += iterations
        self._fewest = min(self._fewest, iterations)
        excess = iterations - self._fewest
        self._wasted += excess * (2 if 2 * excess > self.settings.patience else 1)

    def solve(self, rhs: np.ndarray, transpose: bool = False, tolerance: float | None = None) -> np.ndarray:
        """A right-hand side with several values to a row is solved for each of them."""
        solution, vector = self.operator.createVecs()
        columns = self.operator.comm.tompi4py().allreduce(rhs.size) // vector.getSize()
        result = np.empty_like(rhs).reshape(-1, columns)
        usual = self.ksp.rtol
        self.ksp.rtol = min(usual, tolerance or usual)
        try:
            for k in range(columns):
                vector.array[:] = rhs[k::columns]
                if not self._attempt(vector, solution, transpose) and not self.is_fresh:
                    self.refresh()
                    self._attempt(vector, solution, transpose)
                while self.fall_back():
                    self._attempt(vector, solution, transpose)
                if self.ksp.getConvergedReason() < 0:
                    self.expire()
                    raise SolveFailure(self.settings.system, name_of(self.ksp))
                result[:, k] = solution.array_r
        finally:
            self.ksp.rtol = usual
            solution.destroy()
            vector.destroy()
        return result.ravel()

    def _attempt(self, rhs: PETSc.Vec, solution: PETSc.Vec, transpose: bool) -> bool:
        with self.options.inserted_options():
            (self.ksp.solveTranspose if transpose else self.ksp.solve)(rhs, solution)
        self.count(self.adjoint_effort if transpose else self.effort)
        return bool(self.ksp.getConvergedReason() > 0)


def name_of(solver: PETSc.KSP | PETSc.SNES) -> str:
    """PETSc's name for the reason that a solver stopped."""
    reason = solver.getConvergedReason()
    return next((k for k, v in vars(solver.ConvergedReason).items() if v == reason), str(reason))
