"""The first moments of a step, while the press moves from the last pressure to the new one."""

import math

from voidpf.case import Case
from voidpf.case.constants import GAS_CONSTANT

# Once a time step would creep by this much, the pressure may rise in it by only this factor.
_GENTLE_STRAIN, _PRESSURE_RISE = 0.005, 1.15
# The mean stress round a hole, over the stack pressure.
_WALL_STRESS = 0.8


def share(case: Case, elapsed: float) -> float:
    return min(elapsed / case.numerics.pressure_ramp, 1.0)


def shorten(case: Case, position: int, elapsed: float, length: float) -> float:
    """Creep grows so steeply with pressure that Newton's method can follow only small rises."""
    first, last = (
        (case.protocol.pressure_during(k) or 0.0) if k >= 0 else 0.0 for k in (position - 1, position)
    )

    def pressure(time: float) -> float:
        return first + (last - first) * share(case, time)

    while (
        pressure(elapsed + length) > _PRESSURE_RISE * pressure(elapsed)
        and _wall_creep_rate(case, pressure(elapsed + length)) * length > _GENTLE_STRAIN
    ):
        length *= 0.8
    return length


def _wall_creep_rate(case: Case, pressure: float) -> float:
    """Roughly, the share of its area that a void loses in a second."""
    metal, stress = case.metal, _WALL_STRESS * pressure
    drive = min(stress / metal.initial_resistance, 10.0)
    if case.model.creep == "anand":
        drive = math.sinh(drive)
    thermal = math.exp(-metal.creep_activation_energy / (GAS_CONSTANT * case.temperature))
    rate = metal.creep_prefactor * thermal * drive ** min(1 / metal.rate_sensitivity, 50.0)
    return rate / (1 + rate * metal.viscosity / stress)
