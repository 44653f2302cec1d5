"""The controls that a case offers, by name. Needs no Firedrake, so refusals are quick."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from voidpf.case import Case, keys, units
from voidpf.case.spelling import nearest
from voidpf.case.steps import sentence
from voidpf.errors import InputError

CURRENT, PRESSURE = "mA/cm2", "MPa"
_CREEP = ("creep_", "rate_", "initial_", "saturation_", "hardening_", "youngs_", "poissons_", "viscosity")
_HARDENING = ("saturation_", "hardening_")
# By unit, for a control whose value is zero.
_TYPICAL = {"J/mol": 1e4, "V": 0.01, CURRENT: 0.1, "ohm cm2": 10.0, "MPa s": 1e3}


@dataclass(frozen=True)
class Control:
    name: str
    value: float
    unit: str
    factors: Mapping[str, float]
    """The model's inputs that move with it, and by how much for each unit."""
    is_position: bool = False

    @property
    def scale(self) -> float:
        """A typical magnitude, for sizing perturbations."""
        if self.is_position:
            return 10.0
        return abs(self.value) or _TYPICAL.get(self.unit, 1.0)


def available_controls(case: Case) -> dict[str, Control]:
    found = [*_whole_loads(case), *_step_loads(case), *_materials(case), *_voids(case)]
    return {control.name: control for control in found}


def _whole_loads(case: Case) -> Iterable[Control]:
    steps, pressure = case.protocol.steps, case.protocol.pressure
    if pressure is not None and (shared := [k for k, step in enumerate(steps) if step.pressure is None]):
        yield Control("pressure", pressure, PRESSURE, {f"pressure {k}": 1.0 for k in shared})
    elif own := {k: step.pressure for k, step in enumerate(steps) if step.pressure is not None}:
        most = max(own.values())
        yield Control(
            "pressure", most, PRESSURE, {f"pressure {k}": p / most if most else 1.0 for k, p in own.items()}
        )
    if most := max(abs(step.current_density) for step in steps):
        factors = {f"current {k}": s.current_density / most for k, s in enumerate(steps) if s.current_density}
        yield Control("current_density", most, CURRENT, factors)


def _step_loads(case: Case) -> Iterable[Control]:
    for k, step in enumerate(case.protocol.steps):
        key, pressure = f"protocol.steps.{k}", case.protocol.pressure_during(k)
        if pressure is not None:
            yield Control(f"{key}.pressure", pressure, PRESSURE, {f"pressure {k}": 1.0})
        if current := step.current_density:
            yield Control(
                f"{key}.current_density", abs(current), CURRENT, {f"current {k}": current / abs(current)}
            )
        if step.voltage is not None:
            yield Control(f"{key}.voltage", step.voltage, "V", {f"voltage {k}": 1.0})


def _materials(case: Case) -> Iterable[Control]:
    for key, value in case.material_parameters().items():
        yield Control(key, value, keys.describe(key).unit, {key: 1.0})


def _voids(case: Case) -> Iterable[Control]:
    for k, void in enumerate(case.cell.voids):
        key = f"cell.voids.{k}"
        yield Control(f"{key}.radius", void.radius, "um", {f"{key}.radius": 1.0})
        yield Control(f"{key}.offset", void.offset, "um", {f"{key}.offset": 1.0}, is_position=True)
        for axis, position in enumerate(void.centre if case.cell.geometry != "axisymmetric" else ()):
            name = f"{key}.centre.{axis}" if len(void.centre) > 1 else f"{key}.centre"
            yield Control(name, position, "um", {f"{key}.centre.{axis}": 1.0}, is_position=True)


def _matters(case: Case, name: str, pressed: bool) -> bool:
    """Whether a material parameter is part of this case's equations."""
    section, _, key = name.rpartition(".")
    if section == "interface":
        kinds = ("butler_volmer",) if key == "transfer_coefficient" else ("resistive", "butler_volmer")
        return case.model.interface in kinds
    if key.startswith(_CREEP):
        rigid = section == "electrolyte" and case.model.rigid_electrolyte
        return pressed and not rigid and not (key.startswith(_HARDENING) and case.model.creep != "anand")
    return True


def resolve_controls(case: Case, wrt: str | Sequence[str]) -> list[Control]:
    """Expand groups, accept a parameter without its section where that is clear, and refuse the rest."""
    known = available_controls(case)
    pressed = "pressure" in known or bool(case.protocol.collector_speed)
    groups = {
        "all": [name for name in ("pressure", "current_density") if name in known]
        + [name for name in case.material_parameters() if _matters(case, name, pressed)]
        + [name for name in known if name.endswith(".radius")],
        "voids": [name for name in known if name.startswith("cell.voids.")],
        "pressure_by_step": [name for name in known if name.endswith(".pressure")],
        "current_density_by_step": [name for name in known if name.endswith(".current_density")],
    }
    names: list[str] = []
    for asked in wrt.split(",") if isinstance(wrt, str) else wrt:
        asked = asked.strip().lower().replace("center", "centre")
        asked = "pressure" if asked == "protocol.pressure" else asked
        short = [name for name in case.material_parameters() if name.endswith(f".{asked}")]
        if len(short) > 1:
            raise InputError(f'The control "{asked}" could be {" or ".join(short)}. Give one of those.')
        matches = [asked] if asked in known else groups.get(asked) or short
        if not matches:
            raise InputError(_unknown_control(asked, [*known, *groups]))
        names += matches
    if not names:
        raise InputError("Name at least one control, such as current_density.")
    return [known[name] for name in dict.fromkeys(names)]


def _unknown_control(asked: str, known: list[str]) -> str:
    if asked in ("pressure", "pressure_by_step"):
        return 'The collector carries no pressure in this case. Set protocol.pressure, such as "0.5 MPa".'
    if asked in ("current_density", "current_density_by_step"):
        return "No step of this protocol sets a current. Add one, or choose another control."
    if asked == "voids":
        return "This case has no voids. Add one to cell.voids, or choose another control."
    return (
        f'"{asked}" is not a control of this case.{did_you_mean(asked, known)} Controls are pressure, '
        "current_density, temperature, a parameter such as metal.mobility, cell.voids.0.radius, "
        "protocol.steps.0.pressure, or a group: all, voids, pressure_by_step, current_density_by_step."
    )


def did_you_mean(asked: str, known: Iterable[str]) -> str:
    return f' Did you mean "{near}"?' if (near := nearest(asked, known)) else ""


def with_controls(case: Case, values: Mapping[str, float]) -> Case:
    """The case with these controls set, in the controls' own units."""
    known, steps = available_controls(case), list(case.protocol.steps)
    changes: dict[str, object] = {}
    for name, value in values.items():
        control = known[name]
        if (
            name == "pressure"
            and any(step.pressure is None for step in steps)
            and case.protocol.pressure is not None
        ):
            changes["protocol.pressure"] = units.write(value, PRESSURE)
        elif name in ("pressure", "current_density") or name.startswith("protocol."):
            for load, factor in control.factors.items():
                kind, index = load.split()
                field = "current_density" if kind == "current" else kind
                steps[int(index)] = dataclasses.replace(steps[int(index)], **{field: factor * value})  # type: ignore[arg-type]
                changes[f"protocol.steps.{index}"] = sentence(steps[int(index)])
        else:
            changes[name] = units.write(value, control.unit) if control.unit else float(value)
    return case.replace(changes)
