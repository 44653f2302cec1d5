"""One time step of the coupled model.

Current and flow are solved at a forecast of the phase field; then sites and atoms advance together; then
the current is solved again, to measure the state that was reached.
"""

import math
from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from voidpf.case import Case
from voidpf.case.constants import GAS_CONSTANT
from voidpf.measures.grid import Grid
from voidpf.model import loads
from voidpf.model.electrics import Electrics
from voidpf.model.mechanics import Mechanics
from voidpf.model.plan import Plan
from voidpf.model.setting import Setting
from voidpf.model.transport import Transport
from voidpf.physics.creep import CREEP_LAWS, CreepLaw
from voidpf.solvers.linear import LinearSystem
from voidpf.solvers.trace import Trace, Value, Values

_KEPT_FIELDS = ("sites", "atoms", "potential", "flow", "displacement", "memory")


class Model:
    def __init__(self, case: Case, grid: Grid, comm: MPI.Comm, creep_law: CreepLaw | None = None) -> None:
        self.case, self.grid = case, grid
        self.setting = setting = Setting(case, grid, comm)
        self.electrics = Electrics(setting)
        self.mechanics = None
        if loads.needs_mechanics(
            case, math.exp(-case.metal.vacancy_energy / (GAS_CONSTANT * case.temperature))
        ):
            self.mechanics = Mechanics(setting, creep_law or CREEP_LAWS[case.model.creep])
        self.transport = Transport(setting, self.electrics, self.mechanics)
        self.observers: list[Callable[[Trace, Plan], None]] = []
        """Run at the end of every loaded step, such as to integrate a quantity over time."""

    def inputs(self) -> dict[str, Value]:
        """Everything that a run starts from. Any of the case's numbers among them can be a control."""
        case = self.case
        values: dict[str, Value] = case.material_parameters() | loads.load_values(case)
        values |= self.setting.regularising_values()
        for index, void in enumerate(case.cell.voids):
            key = f"cell.voids.{index}"
            values |= {f"{key}.radius": void.radius, f"{key}.offset": void.offset}
            values |= {f"{key}.centre.{axis}": position for axis, position in enumerate(void.centre)}
        return values | {
            "interface area": self.setting.sector.area,
            "whole area": self.setting.sector.whole_area,
            "electrode width": case.cell.electrode_width,
            "electrolyte width": case.cell.electrolyte_width,
        }

    def derive(self, trace: Trace) -> None:
        """From the case's parameters to the equations' coefficients."""
        for derivation in self.setting.derivations:
            trace.run(derivation)

    def start(self, trace: Trace) -> None:
        """From `inputs` to the unrelaxed voids."""
        self.derive(trace)
        for name in ("current", "charge_mAh_cm2", "thickness_change_um", "atoms fed", "inflow"):
            trace.set(name, 0.0)
        trace.set("potential", np.zeros(self.electrics.equation.size))
        if self.mechanics:
            self.mechanics.start(trace)
        self.transport.start(trace)

    def begin(self, trace: Trace) -> None:
        """At t = 0, once the voids have relaxed: add any "defect", and measure under the first load."""
        if "defect" in trace.values:
            trace.combine("sites", {"sites": 1.0, "defect": 1.0})
        self.transport.recount(trace)
        self._measure(trace, Plan(0.0, 0.0, 0.0, load=0))

    def advance(self, trace: Trace, plan: Plan) -> None:
        trace.set("step", plan.step)
        plan.forecast(trace, "frozen sites", "sites")
        trace.set("forecast sites", trace["frozen sites"])
        if plan.load is None:
            self.transport.advance(trace, plan)
            return
        hold = loads.apply_current(trace, self.case, plan)
        self.electrics.solve(trace, hold, afresh=not plan.taken)
        trace.set("forecast resistance", trace["resistance"])
        plan.integrate(trace, "charge_mAh_cm2", "current", 1 / 3600)
        if self.mechanics:
            loads.apply_pressure(trace, self.case, plan)
            self.mechanics.advance(trace, plan)
        self.transport.advance(trace, plan)
        # ξ has landed near its forecast.
        self.electrics.equation.system.expect_little_change()
        self._measure(trace, plan)
        for observer in self.observers:
            observer(trace, plan)

    def _measure(self, trace: Trace, plan: Plan) -> None:
        trace.copy("frozen sites", "sites")
        self.electrics.solve(trace, loads.apply_current(trace, self.case, plan), afresh=not plan.length)
        self.electrics.measure(trace)

    @staticmethod
    def state(values: Values) -> dict[str, Value]:
        """What the next step needs, without this one's working fields."""
        return {
            name: value
            for name, value in values.items()
            if np.ndim(value) == 0 or name.removeprefix("previous ") in (*_KEPT_FIELDS, "defect")
        }

    def xi(self, sites: np.ndarray) -> np.ndarray:
        return sites[: self.setting.metal_nodes.count]

    @property
    def systems(self) -> dict[str, LinearSystem]:
        equations = [self.electrics.equation, self.transport.equation]
        if self.mechanics:
            equations += [self.mechanics.equation, self.mechanics.carry]
        return {equation.system.settings.system: equation.system for equation in equations}
