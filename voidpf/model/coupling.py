"""One time step of the coupled model.

Current and flow are solved at a forecast of the phase field; then sites and atoms advance together; then
the current is solved again, to measure the state that was reached.
"""

import math
from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from voidpf import names
from voidpf.case import Case
from voidpf.case.constants import GAS_CONSTANT
from voidpf.geometry.shapes import InitialXi
from voidpf.measures.grid import Grid
from voidpf.model import loads
from voidpf.model.carving import Carving
from voidpf.model.electrics import Electrics
from voidpf.model.mechanics import Mechanics
from voidpf.model.plan import Plan
from voidpf.model.setting import Setting
from voidpf.model.transport import Transport
from voidpf.physics.creep import CREEP_LAWS, CreepLaw
from voidpf.solvers.linear import LinearSystem
from voidpf.solvers.trace import Stage, Trace, Value, Values

_KEPT_FIELDS = (names.SITES, names.ATOMS, names.POTENTIAL, names.FLOW, names.DISPLACEMENT, names.MEMORY)


class Model:
    def __init__(
        self,
        case: Case,
        grid: Grid,
        comm: MPI.Comm,
        creep_law: CreepLaw | None = None,
        initial_xi: InitialXi | None = None,
    ) -> None:
        self.case, self.grid = case, grid
        self.setting = setting = Setting(case, grid, comm)
        self.electrics = Electrics(setting)
        self.mechanics = None
        if loads.needs_mechanics(
            case, math.exp(-case.metal.vacancy_energy / (GAS_CONSTANT * case.temperature))
        ):
            self.mechanics = Mechanics(setting, creep_law or CREEP_LAWS[case.model.creep])
        self.transport = Transport(setting, self.electrics, self.mechanics)
        self._carving = Carving(setting, initial_xi)
        self.observers: list[Callable[[Trace, Plan], None]] = []
        """Run at the end of every loaded step, such as to integrate a quantity over time."""
        self.conclusions: list[Stage] = []
        """Run once, after the last step."""
        self.tallies: dict[str, float] = {}
        """What the observers start from."""

    def inputs(self) -> dict[str, Value]:
        """Everything that a run starts from. Any of the case's numbers among them can be a control."""
        case = self.case
        values: dict[str, Value] = case.material_parameters() | loads.load_values(case)
        values |= self.setting.regularising_values() | self.tallies
        features: dict[str, dict[str, Value]] = {
            f"cell.voids.{index}": vars(void) | {"depth": void.semi_depth}
            for index, void in enumerate(case.cell.voids)
        } | {f"cell.patches.{index}": dict(vars(patch)) for index, patch in enumerate(case.cell.patches)}
        for key, numbers in features.items():
            numbers |= {f"centre.{axis}": position for axis, position in enumerate(numbers.pop("centre"))}
            values |= {f"{key}.{name}": number for name, number in numbers.items()}
        return values | {
            names.INTERFACE_AREA: self.setting.sector.area,
            names.WHOLE_AREA: self.setting.sector.whole_area,
            names.ELECTRODE_WIDTH: case.cell.electrode_width,
            names.ELECTROLYTE_WIDTH: case.cell.electrolyte_width,
        }

    def derive(self, trace: Trace) -> None:
        """From the case's parameters to the equations' coefficients."""
        for derivation in self.setting.derivations:
            trace.run(derivation)

    def start(self, trace: Trace) -> None:
        """From `inputs` to the unrelaxed voids."""
        self.derive(trace)
        for name in (names.CURRENT, names.CHARGE, names.THICKNESS_CHANGE, names.ATOMS_FED, names.INFLOW):
            trace.set(name, 0.0)
        trace.set(names.POTENTIAL, np.zeros(self.electrics.equation.size))
        if self.mechanics:
            self.mechanics.start(trace)
        self._carving.start(trace)
        self.transport.recount(trace)

    def begin(self, trace: Trace) -> None:
        """At t = 0, once the voids have relaxed: add any "defect", and measure under the first load."""
        if names.DEFECT in trace.values:
            trace.combine(names.SITES, {names.SITES: 1.0, names.DEFECT: 1.0})
        self.transport.recount(trace)
        self._measure(trace, Plan(0.0, 0.0, 0.0, load=0))

    def advance(self, trace: Trace, plan: Plan) -> None:
        trace.set(names.STEP, plan.step)
        plan.forecast(trace, names.FROZEN_SITES, names.SITES)
        trace.set(names.FORECAST_SITES, trace[names.FROZEN_SITES])
        if plan.load is None:
            self.transport.advance(trace, plan)
            return
        hold = loads.apply_current(trace, self.case, plan)
        self.electrics.solve(trace, hold, afresh=not plan.taken)
        trace.set(names.FORECAST_RESISTANCE, trace[names.RESISTANCE])
        plan.integrate(trace, names.CHARGE, names.CURRENT, 1 / 3600)
        if self.mechanics:
            loads.apply_pressure(trace, self.case, plan)
            self.mechanics.advance(trace, plan)
        self.transport.advance(trace, plan)
        # ξ has landed near its forecast.
        self.electrics.equation.system.expect_little_change()
        self._measure(trace, plan)
        for observer in self.observers:
            observer(trace, plan)

    def conclude(self, trace: Trace) -> None:
        trace.copy(names.FROZEN_SITES, names.SITES)
        for stage in self.conclusions:
            trace.run(stage)

    def _measure(self, trace: Trace, plan: Plan) -> None:
        trace.copy(names.FROZEN_SITES, names.SITES)
        self.electrics.solve(trace, loads.apply_current(trace, self.case, plan), afresh=not plan.length)
        self.electrics.measure(trace)

    @staticmethod
    def state(values: Values) -> dict[str, Value]:
        """What the next step needs, without this one's working fields."""
        return {
            name: value
            for name, value in values.items()
            if np.ndim(value) == 0 or names.without_age(name) in (*_KEPT_FIELDS, names.DEFECT)
        }

    def xi(self, sites: np.ndarray) -> np.ndarray:
        return sites[: self.setting.metal_nodes.count]

    @property
    def systems(self) -> dict[str, LinearSystem]:
        equations = [self.electrics.equation, self.transport.equation]
        if self.mechanics:
            equations += [self.mechanics.equation, self.mechanics.carry]
        return {equation.system.settings.system: equation.system for equation in equations}
