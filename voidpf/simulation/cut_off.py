"""When a step ends early because its voltage has climbed too far."""

from voidpf import names
from voidpf.case import Case
from voidpf.solvers.trace import Values

DEFAULT_RATIO = 100.0
"""With no voltage given, stripping ends at this many times the resistance of perfect contact."""
LAST_RATIO = 1e4
"""Stripping never goes past this: only the conductivity's floor would be left to carry the current."""


def voltage_limit(case: Case, load: int) -> float | None:
    step = case.protocol.steps[load]
    limits = [limit for limit in (step.until_voltage, case.protocol.cut_off) if limit is not None]
    return min(limits) if limits and step.kind in ("strip", "plate") else None


def nearness(case: Case, load: int, values: Values) -> float:
    """Reaches 1 at the step's cut-off."""
    limit = voltage_limit(case, load)
    near = abs(values[names.VOLTAGE]) / limit if limit else 0.0
    if case.protocol.steps[load].kind == "strip":
        near = max(near, values[names.RESISTANCE_RATIO] / (LAST_RATIO if limit else DEFAULT_RATIO))
    return float(near)
