"""Follows a run, and keeps what a tape will need of each accepted step. Trial steps leave no mark."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from mpi4py import MPI

from voidpf import names
from voidpf.adjoint import functionals
from voidpf.adjoint.blocks import State
from voidpf.adjoint.controls import Control
from voidpf.model import Model, Plan
from voidpf.model.loads import load_values
from voidpf.simulation.march import Stride
from voidpf.simulation.meshes import Meshes
from voidpf.solvers.trace import Trace, Values

# The adjoint sweep leaves a state's worth of adjoint values beside each stored step.
_ADJOINT_ALLOWANCE = 1.6
# For each unknown: the matrices, their factors and the kernels' buffers.
_MODEL_BYTES = 3e3
_MODELS_UNDER_A_SCHEDULE = 3


@dataclass
class Entry:
    operation: Callable[[Trace], None]
    active: Collection[str]
    """Before the operation."""
    plan: Plan | None
    state: State | None
    """After it, while the memory budget lasts."""


class TapeRecorder:
    def __init__(self, of: str | functionals.Functional, controls: Sequence[Control]) -> None:
        self._of, self._controls = of, controls

    def attach(self, meshes: Meshes) -> tuple[Values, Collection[str]]:
        self._meshes = meshes
        meshes.equip, meshes.most_built = partial(functionals.install, of=self._of), None
        model = meshes[0]
        self.inputs = model.inputs()
        self.inputs[names.DEFECT] = np.zeros(model.transport.equation.size)
        # The loads and the defect cost the sweep nothing more, and give the timeline and the map.
        self._active: Collection[str] = {names.DEFECT, *load_values(model.case)}.union(
            *(control.factors for control in self._controls)
        )
        self.entries: list[Entry] = []
        self.is_whole, self._stored_bytes, self.state_bytes = True, 0.0, 0.0
        self.last: Values = self.inputs
        return self.inputs, self._active

    def note(self, stride: Stride) -> None:
        trace, comm = stride.trace, self._meshes.comm
        state = State(Model.state(trace.values), trace.calls)
        self.entries.append(
            Entry(stride.operation, self._active, stride.plan, state if self.is_whole else None)
        )
        earlier = {id(value) for value in self.last.values()}
        self._active, self.last = trace.active, trace.values
        held = [
            *state.values.values(),
            *(v for call in trace.calls for v in (call.output, *call.inputs.values())),
        ]
        fresh = {id(value): value for value in held if id(value) not in earlier}
        self._stored_bytes += _ADJOINT_ALLOWANCE * comm.allreduce(_bytes(fresh.values()), MPI.SUM)
        self.state_bytes = max(self.state_bytes, comm.allreduce(_bytes(state.values.values()), MPI.SUM))
        if stride.changes_mesh:
            # The stored calls keep their model alive.
            systems = self._meshes[self._meshes.latest].systems.values()
            self._stored_bytes += _MODEL_BYTES * sum(system.unknowns for system in systems)
        if self.is_whole and self._stored_bytes > self._meshes.case.numerics.memory_budget:
            self.is_whole, self._meshes.most_built = False, _MODELS_UNDER_A_SCHEDULE
            for entry in self.entries:
                entry.state = None

    def finish(self) -> None:
        """Add the operation that evaluates the quantity."""

        def operation(trace: Trace) -> None:
            self._meshes[self._meshes.latest].conclude(trace)

        trace = Trace(Model.state(self.last), self._active)
        operation(trace)
        self.note(Stride(operation, trace))


def _bytes(values: Collection[object]) -> int:
    return sum(value.nbytes for value in values if isinstance(value, np.ndarray))
