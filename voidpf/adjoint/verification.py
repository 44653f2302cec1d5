"""Checks of a gradient: against replays of the same discrete run, and against runs that are more exact."""

from collections.abc import Callable
from typing import Any

import numpy as np

from voidpf.adjoint.reduced_functional import TapedRun
from voidpf.case import Case
from voidpf.case.refinement import coarsened, refined
from voidpf.simulation.console import progress_bar

# Of each control's scale. The last two make the central difference.
_PERTURBATIONS = np.array([0.004, 0.002, 0.001, -0.001])
LEAST_TAYLOR_ORDER, _MOST_HALVINGS = 1.9, 4
# Below this share of the quantity, a Taylor remainder is the solvers' own noise.
_NOISE = 2e-10
# A finer resolution keeps about a third of the error, so the change to it is about two thirds.
_FINER_ALLOWANCE = 1.5
# This factor on the regularising constants also keeps about a third of their effect.
_LESS_REGULARISED = 0.25


def _order(remainders: np.ndarray) -> float:
    return float(np.log2(remainders[:-1] / remainders[1:]).min())


def replay_checks(
    taped: TapedRun, derivatives: np.ndarray, progress: bool
) -> tuple[list[dict[str, Any]], float]:
    """For each control, the Taylor order and the central difference; and the value on a plain replay."""
    base = np.array([control.value for control in taped.controls])
    checks = []
    with progress_bar("Checking", len(base) * len(_PERTURBATIONS) + 1, progress, counting="replays") as bar:

        def replay(values: np.ndarray) -> float:
            bar.update()
            return float(taped.functional(values.tolist()))

        for direction, control, derivative in zip(
            np.eye(len(base)), taped.controls, derivatives, strict=True
        ):
            steps = control.scale * _PERTURBATIONS
            values = np.array([replay(base + step * direction) for step in steps])
            central = float((values[2] - values[3]) / (2 * steps[2]))
            steps, remainders = steps[:3], np.abs(values - taped.value - derivative * steps)[:3]
            noise = _NOISE * abs(taped.value)
            # An edge that crosses cells puts small ripples on the quantity. Shorter steps get inside one
            # ripple, where a right derivative has order 2 and a wrong one order 1.
            for _ in range(_MOST_HALVINGS):
                if remainders[-1] < 8 * noise or _order(remainders) >= LEAST_TAYLOR_ORDER:
                    break
                if progress:
                    bar.total += 1
                step = steps[-1] / 2
                remainder = abs(replay(base + step * direction) - taped.value - derivative * step)
                steps, remainders = np.r_[steps[1:], step], np.r_[remainders[1:], remainder]
            checks.append(
                {
                    "taylor_order": _order(remainders) if remainders[-1] > noise else None,
                    "central_difference": central,
                    "taylor_steps": steps.tolist(),
                    "taylor_remainders": remainders.tolist(),
                }
            )
        return checks, replay(base)


def second_resolution(
    case: Case, value: float, derivatives: np.ndarray, tape: Callable[[Case], TapedRun]
) -> tuple[dict[str, Any], np.ndarray]:
    """The details of a run at the neighbouring resolution, and each derivative's estimated error."""
    finer = case.numerics.resolution != "fine"
    neighbour = refined(case) if finer else coarsened(case)
    details, errors = _compare(tape(neighbour), value, derivatives, _FINER_ALLOWANCE if finer else 1.0)
    return {"resolution": neighbour.numerics.resolution, **details}, errors


def less_regularised(
    case: Case, value: float, derivatives: np.ndarray, tape: Callable[[Case], TapedRun]
) -> tuple[dict[str, Any], np.ndarray]:
    """The same, from a run whose floors, springs and rounded corners are all smaller."""
    factor = _LESS_REGULARISED * case.numerics.regularisation
    details, errors = _compare(tape(case.replace({"numerics.regularisation": factor})), value, derivatives)
    return {"factor": factor, **details}, errors


def _compare(
    other: TapedRun, value: float, derivatives: np.ndarray, allowance: float = _FINER_ALLOWANCE
) -> tuple[dict[str, Any], np.ndarray]:
    other_derivatives, _ = other.gradient()
    details = {
        "value": other.value,
        "value_error": allowance * abs(other.value - value),
        "derivatives": {
            c.name: float(derivative) for c, derivative in zip(other.controls, other_derivatives, strict=True)
        },
    }
    return details, allowance * np.abs(other_derivatives - derivatives)
