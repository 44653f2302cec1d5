"""A protocol's loads as named numbers, and their application to a time step."""

from voidpf import names
from voidpf.case import Case
from voidpf.model.plan import Plan
from voidpf.solvers.trace import Trace

# MPa. Below this, the stress that vacancies cause in a clamped cell moves nothing.
_NEGLIGIBLE_STRESS = 1e-3


def load_values(case: Case) -> dict[str, float]:
    values = {}
    for index, step in enumerate(case.protocol.steps):
        values[names.load(names.CURRENT, index)] = step.current_density
        values[names.load(names.STEP_VOLTAGE, index)] = step.voltage or 0.0
        values[names.load(names.PRESSURE, index)] = case.protocol.pressure_during(index) or 0.0
    return values


def needs_mechanics(case: Case, vacancies: float) -> bool:
    """False when nothing loads the metal: a fixed collector, and too few vacancies to strain it."""
    protocol, chemical_stress = case.protocol, case.metal.youngs_modulus * vacancies
    return protocol.is_pressed or bool(protocol.collector_speed) or chemical_stress > _NEGLIGIBLE_STRESS


def apply_current(trace: Trace, case: Case, plan: Plan) -> bool:
    """Set the step's current, or its voltage if that is held. Returns whether it is."""
    assert plan.load is not None
    hold = case.protocol.steps[plan.load].kind == "hold"
    if hold:
        trace.copy(names.HELD_VOLTAGE, names.load(names.STEP_VOLTAGE, plan.load))
    if not (hold and plan.taken):
        trace.copy(names.CURRENT, names.load(names.CURRENT, plan.load))
    return hold


def apply_pressure(trace: Trace, case: Case, plan: Plan) -> None:
    assert plan.load is not None
    held = case.protocol.pressure_during(plan.load) is None
    trace.set(names.COLLECTOR_HELD, float(held))
    # Against a held collector, growth would squeeze every void shut and then raise gigapascals.
    trace.set(names.GROWING, float(case.model.plating == "growth" and not held))
    trace.set(names.COLLECTOR_SPEED, case.protocol.collector_speed or 0.0)
    weights = {} if held else {names.load(names.PRESSURE, plan.load): plan.ramp}
    if not held and plan.previous_load is not None:
        before = names.load(names.PRESSURE, plan.previous_load)
        weights[before] = weights.get(before, 0.0) + 1 - plan.ramp
    trace.combine(names.PRESSURE, weights)
