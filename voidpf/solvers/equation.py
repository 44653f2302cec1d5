"""A stage that solves residual(unknown) = source, and differentiates the solution implicitly."""

from collections.abc import Mapping, Sequence
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from mpi4py import MPI

from voidpf.solvers.backlog import backlog_of
from voidpf.solvers.forms import SymbolicForm
from voidpf.solvers.linear import DERIVATIVE, ESTIMATE, LinearSystem, name_of
from voidpf.solvers.local import PointEquation
from voidpf.solvers.options import Settings
from voidpf.solvers.symbols import Symbols, free_unknowns
from voidpf.solvers.trace import Call, Compiled, Value, Values, accumulate

# How far a root may be from the true one, in tolerances, since the estimate has an error of its own.
_ALLOWANCE = 2.0


class LinearEquation(Compiled):
    """The solve starts from the value that the output's name already has. Boundary values are zero."""

    _is_nonlinear = False

    def __init__(
        self,
        symbols: Symbols,
        output: str,
        residual: ufl.Form,
        settings: Settings,
        *,
        bcs: Sequence[fd.DirichletBC] = (),
        source: str | None = None,
        local: PointEquation | None = None,
        jacobian: ufl.Form | None = None,
        correction: ufl.Form | None = None,
    ) -> None:
        """`source` names a vector of moments. `jacobian` is that of one component, if all share it."""
        self._form, self._source = SymbolicForm(symbols, residual, local, settings.system), source
        self.output = output
        self.inputs = tuple(name for name in (*self._form.names, source) if name and name != output)
        unknown = symbols.fields[output]
        if jacobian is None:
            jacobian = fd.derivative(local.substitute(residual) if local else residual, unknown)
        self.system = LinearSystem(
            jacobian, bcs, settings, backlog_of(symbols), correction, self._is_nonlinear
        )
        self._free = free_unknowns(unknown.function_space(), bcs)

    @property
    def size(self) -> int:
        """The number of unknowns on this rank."""
        return len(self._free)

    def evaluate(self, values: Values) -> np.ndarray:
        guess = self._free * values[self.output]
        residual = self._residual(values, guess)
        self.system.assemble()
        return guess - self.system.solve(residual)

    def _residual(self, values: Values, unknown: np.ndarray) -> np.ndarray:
        self._form.load({**values, self.output: unknown})
        return self._free * (self._form.value() - (values[self._source] if self._source else 0))

    def expect_tangent(self) -> None:
        self._form.expect_tangent()

    def expect_adjoint(self, call: Call) -> None:
        self._form.expect_gradient(call.active)

    def tangent(self, call: Call, dots: Values) -> np.ndarray:
        self._linearise(call)
        change = dots.get(self._source or "", 0.0) - self._form.tangent(dots)
        return self.system.solve(self._free * change, DERIVATIVE)

    def adjoint(self, call: Call, bar: Value) -> Values:
        self._linearise(call)
        return self._spread(call, self._multiplier(bar))

    def curvature(self, call: Call, bar: Value, dots: Values, output_dot: Value) -> Values:
        self._linearise(call)
        names, dots = (*call.active, self.output), {**dots, self.output: output_dot}
        changes = self._form.gradient(self._multiplier(bar), names, dots)
        accumulate(changes, self._spread(call, self._multiplier(changes.pop(self.output))))
        return changes

    def _linearise(self, call: Call) -> None:
        self._form.load({**call.inputs, self.output: call.output})
        self.system.assemble()

    def _multiplier(self, bar: Value) -> np.ndarray:
        return -self.system.solve(self._free * bar, DERIVATIVE, transpose=True)

    def _spread(self, call: Call, multiplier: np.ndarray) -> dict[str, Value]:
        bars = self._form.gradient(multiplier, call.active)
        if self._source in call.active:
            bars[self._source] = -multiplier
        return bars


class Equation(LinearEquation):
    """Solved by PETSc's Newton method, until its updates are small.

    The residual is no guide to convergence, because it is a million times smaller inside a void.
    """

    _is_nonlinear = True

    def __init__(
        self,
        symbols: Symbols,
        output: str,
        residual: ufl.Form,
        settings: Settings,
        tolerances: Mapping[int, tuple[float, float]],
        **options: Any,
    ) -> None:
        """`tolerances` has an absolute and a relative one for each field of the space that is watched."""
        super().__init__(symbols, output, residual, settings, **options)
        ends = np.cumsum([0, *(dat.data_ro.size for dat in symbols.fields[output].dat)])
        self._watched = [slice(ends[field], ends[field + 1]) for field in tolerances]
        self._absolute, self._relative = np.transpose(list(tolerances.values()))
        self._comm = symbols.comm
        self._solution = PETSc.Vec().createMPI((self.size, None), comm=self._comm)
        self._work = self._solution.duplicate()

    def evaluate(self, values: Values) -> np.ndarray:
        root = self._iterate(values)
        if self.system.settings.preset and not self._is_root(values, root):
            self.system.set_aside("Newton's method stopped short of the solution")
            root = self._iterate(values)
        return root

    def _is_root(self, values: Values, root: np.ndarray) -> bool:
        """A case's options can make the updates small anywhere, so one more is found by a checked solve."""
        residual = self._residual(values, root)
        self.system.expect_little_change()
        self.system.assemble()
        return self._is_small(self.system.solve(residual, ESTIMATE) / _ALLOWANCE, root)

    def _iterate(self, values: Values) -> np.ndarray:
        self.system.set_up()
        system, snes = self.system, self.system.snes

        def residual(_: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
            f.array[:] = self._residual(values, x.array_r.copy())

        def converged(_: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
            if not np.isfinite(norms[2]):
                return snes.ConvergedReason.DIVERGED_FUNCTION_NANORINF
            if iteration:
                system.count(system.effort)
            if norms[2] == 0 or (iteration and self._settled()):
                return snes.ConvergedReason.CONVERGED_SNORM_RELATIVE
            return snes.ConvergedReason.ITERATING

        snes.setFunction(residual, self._work)
        # Newton's method always asks for the Jacobian where it last asked for the residual.
        snes.setJacobian(lambda *_: system.assemble(), system.operator, system.lagged)
        snes.setConvergenceTest(converged)
        self._solution.array[:] = self._free * values[self.output]
        restarts = 0
        while True:
            with system.options.inserted(solving=True):
                snes.solve(None, self._solution)
            # A line search fails at the residual's rounding error, and on a non-finite step, which PETSc may
            # call convergence. Only the size of the update tells them apart.
            stopped = snes.getConvergedReason()
            plausible = stopped > 0 or stopped == snes.ConvergedReason.DIVERGED_LINE_SEARCH
            if plausible and (snes.getFunctionNorm() == 0 or self._settled()):
                return self._free * self._solution.array_r
            system.expire()
            restarts += 1
            if stopped == snes.ConvergedReason.DIVERGED_LINEAR_SOLVE:
                hopeful = not system.is_fresh or system.fall_back()
            else:
                hopeful = stopped == snes.ConvergedReason.DIVERGED_LINE_SEARCH and system.tighten()
            if not hopeful or restarts > snes.max_it:
                raise system.failure(name_of(snes) if stopped < 0 else "DIVERGED_LINE_SEARCH")

    def _settled(self) -> bool:
        return self._is_small(self.system.snes.getSolutionUpdate().array_r, self._solution.array_r)

    def _is_small(self, update: np.ndarray, solution: np.ndarray) -> bool:
        vectors = update, solution
        sizes = np.array([[np.abs(v[field]).max(initial=0.0) for field in self._watched] for v in vectors])
        sizes[np.isnan(sizes)] = np.inf
        self._comm.Allreduce(MPI.IN_PLACE, sizes, MPI.MAX)
        updates, values = sizes
        return bool(np.isfinite(sizes).all() and (updates <= self._absolute + self._relative * values).all())
