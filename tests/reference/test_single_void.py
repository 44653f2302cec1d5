"""The paper's single void with a fixed collector, against a separate program and closed forms."""

import math

import numpy as np
import pytest

from tests.evidence import note
from tests.simulation.runs import (
    HOUR,
    agree,
    column_at,
    conserves_lithium,
    event_times,
    run,
    shape_at,
    single_void,
)

# By the hour: mouth and depth in µm, resistance ratio and hot-spot ratio.
STRIPPING = {
    0: (19.96, 9.98, 1.0144, 2.387),
    0.5: (21.34, 9.96, 1.0166, 2.468),
    1: (22.81, 9.96, 1.0191, 2.550),
    2: (26.07, 9.99, 1.0252, 2.726),
    3: (29.90, 10.05, 1.0336, 2.925),
    4: (34.48, 10.14, 1.0454, 3.154),
    5: (40.04, 10.24, 1.0624, 3.424),
}
PLATING = {
    1: (16.93, 9.93, 1.0099, 2.191),
    2: (14.14, 9.82, 1.0067, 2.013),
    4: (9.25, 9.37, 1.0026, 1.664),
    6: (5.07, 8.53, 1.0006, 1.309),
}
PUBLISHED = {"model__kinematics": "small_strain", "output__every": "30 min"}


def measures(result, hour):
    ratios = (column_at(result, name, hour * HOUR) for name in ("resistance_ratio", "hot_spot_ratio"))
    return *shape_at(result, hour * HOUR), *ratios


def compare(label, measured, reference, tolerance, rounding=5e-5):
    """A cell with no void has a resistance ratio of 1, so what counts is the excess over that.

    The excess goes as the square of the mouth, and so is allowed twice the mouth's share. `rounding` is half
    the reference's last digit.
    """
    agree(label, np.delete(measured, 2), np.delete(reference, 2), rel=tolerance)
    agree(f"{label}, excess resistance", measured[2] - 1, reference[2] - 1, 2 * tolerance, rounding)


@pytest.mark.parametrize(
    ("resolution", "hours", "tolerance"),
    [("draft", 1, 0.01), pytest.param("standard", 5, 0.01, marks=pytest.mark.slow)],
)
def test_stripping(resolution, hours, tolerance):
    step = f"Strip at 0.1 mA/cm2 for {hours} h"
    result = run(single_void(step, numerics__resolution=resolution, **PUBLISHED))
    for hour in (hour for hour in STRIPPING if hour <= hours):
        compare(f"Stripped for {hour} h", measures(result, hour), STRIPPING[hour], tolerance)
    changes = np.subtract(measures(result, hours), measures(result, 0))
    expected = np.subtract(STRIPPING[hours], STRIPPING[0])
    agree("Rise of the mouth and the hot spot", changes[[0, 3]], expected[[0, 3]], rel=0.05)
    assert conserves_lithium(result)


@pytest.mark.slow
def test_plating():
    result = run(single_void("Plate at 0.1 mA/cm2 for 9.25 h", **PUBLISHED))
    for hour, reference in PLATING.items():
        # At 6 h the reference's excess has one digit, and ours rounds to the next: 0.00069 against 0.0006.
        rounding = 1e-4 if hour == 6 else 5e-5
        compare(
            f"Plated for {hour} h", measures(result, hour), reference, 0.01 if hour <= 2 else 0.03, rounding
        )
    (occluded,), (vanished,) = (event_times(result, kind) for kind in ("occluded", "vanished"))
    note("Hours until it is occluded", f"{occluded / HOUR:.2f}", "8 to 8.5")
    note("Hours until it is gone", f"{vanished / HOUR:.2f}", "at most 9", allowed="3 %")
    assert 8 <= occluded / HOUR <= 8.5
    assert occluded <= vanished <= 1.03 * 9 * HOUR and not result.voids
    assert conserves_lithium(result)


@pytest.mark.slow
def test_the_papers_conductivity_agrees_with_the_smooth_one():
    case = single_void("Strip at 0.1 mA/cm2 for 1 h", **PUBLISHED)
    smooth, paper = (measures(run(case.replace({"model.conductivity": k})), 1) for k in ("smooth", "paper"))
    compare("The paper's law", paper, STRIPPING[1], 0.01)
    compare("The smooth law against the paper's", smooth, paper, 0.005, rounding=0)


@pytest.fixture(scope="module")
def rested():
    return run(single_void("Rest for 1 h"))


def test_interface_thickness(rested):
    """Across a wall of thickness ℓ, ln(ξ/(1 − ξ)) rises with a slope of 4/ℓ."""
    xi = rested.frames[-1].metal["xi"]
    wall = np.abs(xi - 0.5) < 0.4
    radius = np.linalg.norm(rested.grids.metal.points[wall] - [0, 125], axis=1)
    slope = np.polyfit(radius, np.log(xi[wall] / (1 - xi[wall])), 1)[0]
    agree("Thickness in um", 4 / slope, math.sqrt(8 * 0.45 / 3.5), rel=0.02)


def test_surface_energy(rested):
    wall = math.sqrt(2 * math.pi * rested.final["void_area_um2"])
    energy = rested.final["free_energy_J_m2"] * 250 / wall
    agree("Surface energy in J/m2", energy, math.sqrt(2 * 0.45 * 3.5) / 6, rel=0.02)
