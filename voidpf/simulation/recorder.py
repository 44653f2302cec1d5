"""Turns accepted steps into a history, events, frames and warnings."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from voidpf import names
from voidpf.measures.events import detect
from voidpf.measures.voids import Census
from voidpf.model import Plan, functionals
from voidpf.output.data import Frame
from voidpf.simulation import validity
from voidpf.simulation.march import Stride
from voidpf.simulation.meshes import Meshes
from voidpf.simulation.view import Peak, View
from voidpf.solvers.trace import Values

# µm. Until a monolayer has moved, the imbalance of atoms is measured against one.
_MONOLAYER = 3e-4
_FRAMES = 10
_EVENT_PRECISION = 1 / 16


@dataclass
class Log:
    """All that a recorder has gathered, in a form that a checkpoint can hold."""

    history: dict[str, list[float]] = field(default_factory=dict)
    events: list[dict[str, Any]] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)
    frames: int = 0
    next_frame: float = 0.0
    first_atoms: float = 0.0
    moved: float = 0.0
    through_tail: float = 0.0


class Recorder:
    def __init__(self, meshes: Meshes, values: Values, log: Log | None = None) -> None:
        self._case = meshes.case
        self._size = "area_um2" if self._case.cell.geometry == "plane_strain" else "volume_um3"
        self.move_to(meshes, values)
        self.log = log or Log(first_atoms=self._atoms(values))
        self.rivals: list[list[Peak]] = []
        """The two highest hot spots, for each row recorded here."""

    def move_to(self, meshes: Meshes, values: Values) -> None:
        """Measure on the latest mesh from now on."""
        self.model = model = meshes[meshes.latest]
        self.view = View(model, meshes.latest)
        self._sites, self.census = values[names.SITES], self.view.census(values)
        self._integrals = [
            functionals.high_current_size(model, f"high_current_{self._size}"),
            model.transport.free_energy,
        ]

    def _atoms(self, values: Values) -> float:
        """As a thickness of metal."""
        return float(
            self.model.setting.comm.allreduce(values[names.ATOMS].sum()) / self.model.setting.sector.area
        )

    def record(self, time: float, stride: Stride) -> Frame | None:
        """Note one step, and return its fields if they are due."""
        log, values, plan = self.log, stride.trace.values, stride.plan
        census, peaks = self.view.census_and_peaks(values)
        self.rivals.append(peaks[:2])
        if plan:
            log.events += self._events(self.census, census, values[names.SITES], plan, 0.0, 1.0)
        self._sites, self.census = values[names.SITES], census
        doubts = list(validity.of_voids(self._case, self.census))
        if plan and plan.load is not None:
            reacted = plan.length * abs(values[names.CURRENT]) * values[names.PLATING_SPEED]
            log.moved += reacted + plan.length * abs(values[names.INFLOW])
            in_tail = self.view.tail_share(values) > validity.MOST_TAIL_SHARE
            log.through_tail = (log.through_tail if plan.taken else 0.0) + in_tail * reacted
            doubts += validity.of_tail(
                self._case, time, log.through_tail, stride.ends_load and not stride.cut_off
            )
            if stride.cut_off:
                log.events.append({"kind": "cut_off", "time_s": time, "step": stride.position})
                doubts += validity.of_cut_off(self._case, plan.load, plan.taken, values)
        for name, value in self._row(time, stride).items():
            log.history.setdefault(name, []).append(value)
        frame = self.view.frame(time, values) if self._frame_is_due(time, stride) else None
        if frame:
            log.frames += 1
            doubts += validity.of_fields(frame)
        for kind, message in doubts:
            log.warnings.setdefault(kind, message)
        return frame

    def _events(
        self, first: Census, last: Census, sites: np.ndarray, plan: Plan, low: float, high: float
    ) -> list[dict[str, Any]]:
        """What happens between two shares of a step, timed by halving, with ξ taken as linear in time."""
        middle = (low + high) / 2
        events = detect(first, last, plan.start + middle * plan.length)
        if not events or high - low <= _EVENT_PRECISION:
            return events
        between = self.view.census({names.SITES: (1 - middle) * self._sites + middle * sites})
        return self._events(first, between, sites, plan, low, middle) + self._events(
            between, last, sites, plan, middle, high
        )

    def _frame_is_due(self, time: float, stride: Stride) -> bool:
        every, protocol = self._case.output.every, self._case.protocol
        interval = every or protocol.cycles * sum(step.duration for step in protocol.steps) / _FRAMES
        if time + 1e-9 * interval >= self.log.next_frame:
            self.log.next_frame = (math.floor(time / interval + 1e-9) + 1) * interval
            return True
        last = stride.position + 1 == protocol.cycles * len(protocol.steps)
        return stride.ends_load and (last or not every)

    def _row(self, time: float, stride: Stride) -> dict[str, float]:
        values, census = stride.trace.values, self.census
        plated = 3600 * values[names.CHARGE] * values[names.PLATING_SPEED]
        imbalance = self._atoms(values) - self.log.first_atoms - plated - values[names.ATOMS_FED]
        _, place = self.rivals[-1][0]
        return {
            "time_s": time,
            "current_density_mA_cm2": values[names.CURRENT],
            "pressure_MPa": self._case.protocol.pressure_during(stride.position) or 0.0,
            **{
                name: values[name]
                for name in (names.VOLTAGE, names.HOT_SPOT, names.HOT_SPOT_RATIO, names.RESISTANCE_RATIO)
            },
            "contact_fraction": census.contact_fraction,
            "interface_xi": census.interface_xi,
            "void_count": len(census.voids),
            f"void_{self._size}": census.total_size,
            "lithium_error": abs(imbalance) / max(self.log.moved, _MONOLAYER),
            **{name: values[name] for name in (names.OVERPOTENTIAL, names.THICKNESS_CHANGE, names.CHARGE)},
            **{integral.output: integral.evaluate(values) for integral in self._integrals},
            **dict(zip(("hot_spot_position_um", "hot_spot_position_z_um"), map(float, place), strict=False)),
            "step": stride.position,
        }

    def history(self) -> dict[str, np.ndarray]:
        return {name: np.array(column) for name, column in self.log.history.items()}
