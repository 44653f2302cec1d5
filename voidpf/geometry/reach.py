"""How far the voids may move during a protocol, guessed before it runs.

The guesses only place small cells. A run checks that its voids stay among them, and starts again on
a wider mesh if they do not, so a poor guess costs time and no accuracy.
"""

import math
from dataclasses import dataclass

import numpy as np

from voidpf.case import Case
from voidpf.case.constants import FARADAY, GAS_CONSTANT
from voidpf.geometry.symmetry import Sector

# The mean stress round a hole, over the stack pressure.
_WALL_STRESS = 0.8
_MOST_STEPS = 400
# By this fall of ξ, as the linear estimate has it, contact is lost and stripping has stopped.
_LOST_CONTACT = 0.3
# Metal that is plated back lands nearer the voids than it was taken from, so cycling narrows them: as
# if this share of it were a gain, up to a limit in shares of what was stripped.
_RATCHET, _MOST_RATCHET = 0.15, 0.75


@dataclass(frozen=True)
class Reach:
    stripped: float
    """The most metal that is ever missing, net, in µm."""
    plated: float
    """The most that is ever gained, with an allowance for what cycling leaves at the voids' edges."""
    depletion: float
    """The largest fall of ξ on a flat interface."""
    remaining: float
    """The share of a void's radius that creep leaves."""


def estimate_reach(case: Case) -> Reach:
    metal, protocol = case.metal, case.protocol
    steps = (protocol.steps * min(protocol.cycles, _MOST_STEPS))[:_MOST_STEPS]
    durations = np.array([step.duration for step in steps])
    currents = np.array([step.current_density or _held_current(case, step.voltage) for step in steps])
    pressures = [protocol.pressure_during(k) or 0.0 for k in range(len(steps))]
    speeds = -10 * metal.site_volume / FARADAY * currents
    if case.model.kinematics == "advected":
        # Porous metal, in a layer about 1 µm thick, compacts and makes up for what is stripped.
        supply = np.array([wall_creep_rate(case, 0.6 * pressure) for pressure in pressures])
        speeds -= np.clip(speeds, 0, supply)
    missing = np.r_[0.0, np.cumsum(speeds * durations)]

    # Lost sites spread inwards from the interface like heat, from a first layer as thick as the
    # distance that a vacancy diffuses before it is annihilated.
    site_energy = GAS_CONSTANT * case.temperature / metal.site_volume
    spreading = math.pi / 4 * metal.diffusivity * 2 * metal.barrier / site_energy
    first_layer = metal.diffusivity / (site_energy * metal.mobility)
    ends = np.cumsum(durations)
    age = np.maximum(ends[:, None] - (ends - durations), 0)
    depletion = (age / np.sqrt(first_layer + spreading * age)) @ np.diff(speeds, prepend=0.0)

    # The metal between the voids carries the whole load. The wall's stress allows for a tenth being void.
    crowding = max(0.9 / max(1 - _open_share(case), 0.3), 1.0)
    strain = float(durations @ [wall_creep_rate(case, crowding * pressure) for pressure in pressures])
    if protocol.collector_speed:
        depth = max((void.radius for void in case.cell.voids), default=1.0)
        strain += 4 * abs(protocol.collector_speed) * ends[-1] / max(_open_share(case) * depth, 1e-3)
    remaining = math.exp(-strain / 2)
    if case.model.kinematics == "small_strain":
        remaining = 0.85 + 0.15 * remaining
    deepest = max(depletion.max(), 1e-9)
    before_cut_off = min(_LOST_CONTACT / deepest, 1.0)
    stripped = missing.max() * before_cut_off
    plated_back = np.maximum(-np.diff(np.maximum(missing, 0)), 0).sum()
    plated = -missing.min() + min(_RATCHET * plated_back, _MOST_RATCHET * stripped)
    return Reach(stripped, plated, deepest * before_cut_off, remaining)


def _open_share(case: Case) -> float:
    """Of the interface, as the voids' shadows fall on it."""
    radii = np.array([void.radius for void in case.cell.voids])
    shadows = 2 * radii if case.cell.geometry == "plane_strain" else math.pi * radii**2
    return float(shadows.sum() / Sector.of(case).whole_area)


def _held_current(case: Case, voltage: float | None) -> float:
    resistance = case.cell.electrolyte_width / case.electrolyte.conductivity * 1e-5
    if case.model.interface != "ideal":
        resistance += case.interface.resistance * 1e-3
    return (voltage or 0.0) / resistance


def wall_creep_rate(case: Case, pressure: float) -> float:
    """Roughly, the share of its area that a void loses in a second."""
    metal = case.metal
    drive = min(_WALL_STRESS * pressure / metal.initial_resistance, 10.0)
    if case.model.creep == "anand":
        drive = math.sinh(drive)
    thermal = math.exp(-metal.creep_activation_energy / (GAS_CONSTANT * case.temperature))
    return metal.creep_prefactor * thermal * drive ** min(1 / metal.rate_sensitivity, 50.0)
