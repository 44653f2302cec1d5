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
# Below this share of the quantity, a Taylor remainder is the solvers' own noise.
_NOISE = 2e-10
# A finer resolution keeps about a third of the error, so the change to it is about two thirds.
_FINER_ALLOWANCE = 1.5
# This factor on the regularising constants also keeps about a third of their effect.
_LESS_REGULARISED = 0.25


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
            remainders = np.abs(values - taped.value - derivative * steps)[:3]
            resolved = remainders[-1] > _NOISE * abs(taped.value)
            checks.append(
                {
                    "taylor_order": float(np.log2(remainders[:-1] / remainders[1:]).min())
                    if resolved
                    else None,
                    "central_difference": float((values[2] - values[3]) / (2 * steps[2])),
                    "taylor_steps": steps[:3].tolist(),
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
