"""Checks of a reduced functional that do not use the product's own verification."""

from contextlib import contextmanager

import numpy as np
import pyadjoint

from tests.evidence import note
from tests.simulation.runs import small_void

CYCLE = ("Strip at 0.2 mA/cm2 for 8 min", "Rest for 2 min", "Plate at 0.15 mA/cm2 for 5 min")


def short_cycle(**changes):
    return small_void(*CYCLE, **({"numerics__relaxation": "100 s"} | changes))


@contextmanager
def taping():
    """A user's own tape."""
    with pyadjoint.set_working_tape() as tape:
        pyadjoint.continue_annotation()
        try:
            yield tape
        finally:
            pyadjoint.pause_annotation()


def taped_point(functional):
    return np.array([float(control.tape_value()) for control in functional.controls])


def central_differences(taped, share=0.002):
    base, differences = np.array([control.value for control in taped.controls]), []
    for step in share * np.diag(base):
        high, low = (taped.functional((base + sign * step).tolist()) for sign in (1, -1))
        differences.append((high - low) / (2 * step.sum()))
    return differences


def taylor_order(functional, direction=None, away=0.01):
    """The lowest order of the remainder along a direction, at a point away from the taped one."""
    taped = taped_point(functional)
    direction = np.abs(taped) * np.cos(np.arange(len(taped))) if direction is None else np.array(direction)
    base = taped + away * direction
    value = functional(base.tolist())
    slope = np.dot(functional.derivative(), direction)
    steps = np.array([2e-3, 1e-3, 5e-4])
    remainders = np.abs([functional((base + h * direction).tolist()) - value - h * slope for h in steps])
    functional(taped.tolist())
    order = np.log2(remainders[:-1] / remainders[1:]).min()
    print(f"Remainders of {remainders}")
    note("Taylor order", f"{order:.2f}")
    return order
