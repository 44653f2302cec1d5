"""The quantities that a case offers, by name. Needs no Firedrake, so refusals are quick."""

from collections.abc import Mapping

import numpy as np

from voidpf.adjoint.controls import CURRENT, did_you_mean
from voidpf.case import Case
from voidpf.errors import InputError


def quantity_units(case: Case) -> dict[str, str]:
    size, unit = ("area", "um2") if case.cell.geometry == "plane_strain" else ("volume", "um3")
    return {
        "hot_spot": CURRENT,
        "peak_hot_spot": CURRENT,
        "plating_hot_spot": CURRENT,
        "hot_spot_ratio": "",
        "resistance": "ohm cm2",
        "resistance_ratio": "",
        "voltage": "V",
        "contact_fraction": "",
        f"void_{size}": unit,
        f"high_current_{size}": unit,
        "thickness_change": "um",
    }


def resolve_quantity(case: Case, of: str) -> str:
    known, name = quantity_units(case), of.strip().lower()
    if name not in known:
        raise InputError(
            f'"{of}" is not a quantity.{did_you_mean(name, known)} Choose from {", ".join(known)}.'
        )
    steps = case.protocol.steps
    if name == "plating_hot_spot" and not any(s.current_density > 0 or (s.voltage or 0) > 0 for s in steps):
        raise InputError("plating_hot_spot needs a step that plates. Add one, or use peak_hot_spot.")
    return name


def counted_hot_spots(history: Mapping[str, np.ndarray], of: str) -> np.ndarray:
    """The hot spot in each row of a history, or zero in rows that the quantity `of` leaves out."""
    counts = history["current_density_mA_cm2"] > 0 if of == "plating_hot_spot" else True
    return np.where(counts, history["hot_spot_mA_cm2"], 0.0)
