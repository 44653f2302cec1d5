"""Time stepping: chooses each step, lands on changes of load and on cut-offs, and retries what fails."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

from voidpf.errors import RunError
from voidpf.geometry.sizing import size_field
from voidpf.model import Model, Plan
from voidpf.model.transfer import Transfer
from voidpf.simulation import cut_off, ramp
from voidpf.simulation.accuracy import MOST_GROWTH, ErrorControl
from voidpf.simulation.clock import Clock
from voidpf.simulation.meshes import Meshes
from voidpf.simulation.remeshing import Remeshing
from voidpf.solvers.linear import SolveFailure
from voidpf.solvers.trace import Trace, Values

_SHORTEST_STEP_S = 1e-9
_MOST_RETRIES = 25
_WARY_STEPS, _WARY_GROWTH = 5, 1.25
# How closely a step lands on a cut-off, and how long it lasts if it starts beyond one.
_CUT_OFF_SLACK = 2e-3
_INSTANT_S = 1e-3


@dataclass(frozen=True)
class Stride:
    """One accepted operation on the state. Running `operation` again on a new trace replays it."""

    operation: Callable[[Trace], None]
    trace: Trace
    plan: Plan | None = None
    position: int = 0
    cut_off: bool = False
    ends_load: bool = False
    changes_mesh: bool = False


def _on_mesh(meshes: Meshes, number: int, act: Callable[[Model, Trace], None], trace: Trace) -> None:
    act(meshes[number], trace)


class March:
    def __init__(
        self,
        meshes: Meshes,
        remeshing: Remeshing,
        values: Values,
        active: Collection[str] = (),
        clock: Clock | None = None,
    ) -> None:
        self.meshes, self.remeshing, self.values, self._active = meshes, remeshing, values, active
        self._case, self._steps = meshes.case, meshes.case.protocol.steps
        self.clock = clock or Clock(-1, -self._case.numerics.relaxation)
        self.rejected = 0

    @property
    def model(self) -> Model:
        return self.meshes[self.meshes.latest]

    def prepare(self) -> Iterator[Stride]:
        """From the inputs to the relaxed and measured state at t = 0."""
        yield self._once(Model.start)
        while self.clock.position < 0 and self._duration > 0:
            yield from self._follow_voids()
            yield self._step()
        self.clock = Clock(0, 0.0)
        yield self._once(Model.begin)

    def follow_protocol(self) -> Iterator[Stride]:
        while self.clock.position < len(self._steps) * self._case.protocol.cycles:
            yield from self._follow_voids()
            yield self._step()

    def _follow_voids(self) -> Iterator[Stride]:
        if needed := self.remeshing.review(self.values, self.clock, self._duration - self.clock.elapsed):
            old = self.model
            self.meshes.generate(size_field(self._case, needed[0]))
            self.remeshing, transfer = Remeshing(self.model, *needed), Transfer(old, self.model)
            del old
            yield replace(self._once(transfer.carry), changes_mesh=True)

    def _operation(self, act: Callable[[Model, Trace], None]) -> Callable[[Trace], None]:
        """It names its mesh and does not hold its model, which a tape would then keep in memory."""
        return partial(_on_mesh, self.meshes, self.meshes.latest, act)

    def _once(self, act: Callable[[Model, Trace], None]) -> Stride:
        operation = self._operation(act)
        try:
            return self._accept(Stride(operation, self._try(operation)))
        except SolveFailure as failure:
            raise self._failure(str(failure), failure.system) from None

    def _try(self, operation: Callable[[Trace], None]) -> Trace:
        trace = Trace(self.values, self._active)
        operation(trace)
        return trace

    def _accept(self, stride: Stride) -> Stride:
        self.values, self._active = self.model.state(stride.trace.values), stride.trace.active
        return stride

    def _load(self, position: int) -> int | None:
        return position % len(self._steps) if position >= 0 else None

    @property
    def _duration(self) -> float:
        load = self._load(self.clock.position)
        return self._case.numerics.relaxation if load is None else self._steps[load].duration

    def _plan(self, wanted: float) -> Plan:
        clock, every = self.clock, self._case.output.every
        now, left = clock.load_start + clock.elapsed, self._duration - clock.elapsed
        if every and clock.position >= 0:
            to_frame = (math.floor(now / every + 1e-9) + 1) * every - now
            left = to_frame if to_frame < left - 1e-9 * every else left
        # The last few steps before a landing share the distance, so that none is a sliver.
        count = math.ceil(left / wanted * (1 - 1e-9))
        length = left / count if count <= 3 else wanted
        loads = self._load(clock.position), self._load(clock.position - 1)
        return Plan(
            now,
            length,
            clock.last_length,
            *loads,
            clock.taken,
            ramp.share(self._case, clock.elapsed + length),
        )

    def _step(self) -> Stride:
        clock, control = self.clock, ErrorControl(self.model)
        fixed = self._case.numerics.time_step if clock.position >= 0 else None
        longest = self._duration / (control.fewest_steps if clock.position >= 0 else 1)
        wanted = fixed or min(clock.next_length, longest)
        if clock.taken:
            wanted = min(wanted, MOST_GROWTH * clock.last_length)
        if not fixed and clock.position >= 0:
            wanted = ramp.shorten(self._case, clock.position, clock.elapsed, wanted)
        trouble, system = "", "transport"
        for _ in range(_MOST_RETRIES):
            if wanted < _SHORTEST_STEP_S:
                break
            plan = self._plan(wanted)
            operation = self._operation(partial(Model.advance, plan=plan))
            try:
                trace = self._try(operation)
            except SolveFailure as failure:
                trouble, system, factor = str(failure), failure.system, 0.25
                self.clock = replace(self.clock, wary=_WARY_STEPS)
            else:
                error = control.error(self.values, trace, plan)
                factor = control.growth(error, plan)
                trouble, system = (
                    "the phase field changes faster than the shortest step can follow",
                    "transport",
                )
                if fixed or error <= 1:
                    share = self._share_before_cut_off(trace, plan)
                    if share == 1:
                        return self._finish(Stride(operation, trace, plan, clock.position), plan, factor)
                    factor = share
            self.rejected += 1
            wanted = factor * plan.length
        raise self._failure(trouble, system)

    def _share_before_cut_off(self, trace: Trace, plan: Plan) -> float:
        if plan.load is None or plan.length <= _INSTANT_S * 1e-3:
            return 1.0
        after = cut_off.nearness(self._case, plan.load, trace.values)
        if after <= 1 + _CUT_OFF_SLACK:
            return 1.0
        if not plan.taken:
            return min(_INSTANT_S / plan.length, 1.0) if plan.length > 1.01 * _INSTANT_S else 1.0
        before = cut_off.nearness(self._case, plan.load, self.values)
        return math.log(1 / before) / math.log(after / before)

    def _finish(self, stride: Stride, plan: Plan, growth: float) -> Stride:
        clock, elapsed = self.clock, self.clock.elapsed + plan.length
        done = elapsed >= self._duration * (1 - 1e-12)
        cut = (
            plan.load is not None
            and cut_off.nearness(self._case, plan.load, stride.trace.values) >= 1 - _CUT_OFF_SLACK
        )
        if done or cut:
            self.clock = Clock(clock.position + 1, clock.load_start + (self._duration if done else elapsed))
        else:
            self.clock = replace(
                clock,
                elapsed=elapsed,
                taken=clock.taken + 1,
                last_length=plan.length,
                next_length=plan.length * (min(growth, _WARY_GROWTH) if clock.wary else growth),
                wary=max(clock.wary - 1, 0),
            )
        return self._accept(replace(stride, cut_off=cut, ends_load=done or cut))

    @property
    def time(self) -> float:
        return self.clock.load_start + self.clock.elapsed

    def _failure(self, trouble: str, system: str) -> RunError:
        load = self._load(self.clock.position)
        doing = "while the voids relaxed" if load is None else f'during "{self._steps[load].text}"'
        advice = {
            "mechanics": "a longer numerics.pressure_ramp or a lower pressure",
            "charge": "a lower current, held voltage or protocol.cut_off",
        }.get(system, "a finer numerics.resolution")
        return RunError(
            f"The run could not go on at t = {self.time:.6g} s, {doing}: {trouble}. "
            f'Try {advice}, or numerics.solver = "direct".'
        )
