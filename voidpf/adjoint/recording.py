"""Follows a run, and keeps what a tape will need of each accepted step. Trial steps leave no mark."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from voidpf.adjoint import functionals
from voidpf.adjoint.blocks import State
from voidpf.adjoint.controls import Control
from voidpf.model import Model, Plan
from voidpf.model.loads import load_values
from voidpf.simulation.march import March, Stride
from voidpf.solvers.trace import Trace, Values

# The adjoint sweep leaves a state's worth of adjoint values beside each stored step.
_ADJOINT_ALLOWANCE = 1.6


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

    def attach(self, model: Model) -> March:
        self.model, self._quantity = model, functionals.install(model, self._of)
        self.inputs = model.inputs() | dict(self._quantity.inputs)
        self.inputs["defect"] = np.zeros(model.transport.equation.size)
        # The loads and the defect cost the sweep nothing more, and give the timeline and the map.
        self._active: Collection[str] = {"defect", *load_values(model.case)}.union(
            *(control.factors for control in self._controls)
        )
        self.entries: list[Entry] = []
        self.is_whole, self._stored_bytes, self.state_bytes = True, 0.0, 0.0
        self.last: Values = self.inputs
        return March(model, self.inputs, self._active)

    def note(self, stride: Stride) -> None:
        trace, comm = stride.trace, self.model.setting.comm
        state = State(self.model.state(trace.values), trace.calls)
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
        self.state_bytes = comm.allreduce(_bytes(state.values.values()), MPI.SUM)
        if self.is_whole and self._stored_bytes > self.model.case.numerics.memory_budget:
            self.is_whole = False
            for entry in self.entries:
                entry.state = None

    def finish(self) -> None:
        """Add the operation that evaluates the quantity."""

        def operation(trace: Trace) -> None:
            trace.copy("frozen sites", "sites")
            self._quantity.finish(trace)

        trace = Trace(self.model.state(self.last), self._active)
        operation(trace)
        self.note(Stride(operation, trace))


def _bytes(values: Collection[object]) -> int:
    return sum(value.nbytes for value in values if isinstance(value, np.ndarray))
