"""The first moments of a step, while the press moves from the last pressure to the new one."""

from voidpf.case import Case
from voidpf.geometry.reach import wall_creep_rate

# Once a time step would creep by this much, the pressure may rise in it by only this factor.
_GENTLE_STRAIN, _PRESSURE_RISE = 0.005, 1.15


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
        and wall_creep_rate(case, pressure(elapsed + length)) * length > _GENTLE_STRAIN
    ):
        length *= 0.8
    return length
