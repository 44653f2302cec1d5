"""Each lesson runs, and finds what its text says."""

import re

import jupytext
import numpy as np
import pytest
from pytest import approx

from tests.course.conftest import COURSE

LESSONS = sorted(path.name for path in COURSE.glob("*.py"))


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_is_a_notebook_with_an_answer_to_each_exercise(name):
    def prose(path):
        cells = jupytext.read(path).cells
        return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")

    lesson, exercises = prose(COURSE / name).split("## Exercises")
    stages = re.findall(r"\*\*(Predict|Run|Explain)\.\*\*", lesson)
    assert stages and stages == ["Predict", "Run", "Explain"] * (len(stages) // 3)
    asked = re.findall(r"^(\d)\. ", exercises, re.MULTILINE)
    assert asked and asked == re.findall(r"^## (\d)\. ", prose(COURSE / "answers" / name), re.MULTILINE)


def test_current_crowding(run):
    lesson = run("1_current_crowding")
    # The peak of y/√(y² − 9.54²) through a Gaussian of 1 µm.
    assert lesson.hot_spots[10] == approx(2.3636, rel=0.02)
    assert lesson.hot_spots[10] / lesson.hot_spots[2.5] == approx(2, rel=0.1)
    assert 1 < lesson.result.final["resistance_ratio"] < 1.02
    assert lesson.length == approx(20.5)
    assert 1.09 < lesson.resisted < 1.5


def test_phase_field(run):
    lesson = run("2_phase_field")
    for kappa, wall in lesson.walls.items():
        assert wall == approx((np.sqrt(8 * kappa / 3.5), np.sqrt(2 * kappa * 3.5) / 6), rel=0.03)
    assert (np.diff(lesson.history["free_energy_J_m2"]) <= 0).all()
    (event,), (void,) = lesson.rested.events, lesson.rested.voids
    assert event["kind"] == "vanished" and event["time_s"] == approx(7200, rel=0.25)
    assert 10 < void["mouth_um"] < 12
    assert 0.98 < lesson.bulk < 0.999


def test_creep(run):
    lesson = run("3_creep")
    # From a stiff ODE solver.
    assert lesson.strengths == approx({4e-5: 0.4938, 3e-4: 0.6893, 3e-3: 0.9953, 2e-2: 1.3236}, rel=0.005)
    assert lesson.rates[1.0] / lesson.rates[0.5] == approx(200, rel=0.03)
    assert 0 < lesson.lost[0.5] < 0.04 and 0.3 < lesson.lost[1.0] < 0.5
    assert np.percentile(lesson.result.frames[-1].metal["von_mises_stress_MPa"], 99) < 0.85


def test_growth_and_healing(run):
    lesson = run("4_growth_and_healing")
    # The sizes are those of an independent program.
    assert (lesson.void["mouth_um"], lesson.void["depth_um"]) == approx((29.90, 10.05), rel=0.03)
    assert 0.05 < lesson.gained / lesson.removed < 0.15
    area = lesson.history["void_area_um2"]
    assert lesson.cycled.voids[0]["mouth_um"] == approx(20, rel=0.03)
    assert area[-1] / area[0] == approx(1.1, abs=0.03)
    assert lesson.history["step"][area.argmax()] == 1
    mouths = {pressure: result.voids[0]["mouth_um"] for pressure, result in lesson.pressed.items()}
    assert mouths == approx({0.5: 21.65, 1.0: 10.66}, rel=0.05)


def test_adjoint(run):
    lesson = run("5_adjoint")
    assert lesson.by_adjoint == approx(lesson.by_nudging, rel=1e-5)
    elasticities = {name: entry["elasticity"] for name, entry in lesson.slopes.derivatives.items()}
    assert 1.01 < elasticities["current_density"] < 1.06
    assert 0.4 < elasticities["cell.voids.0.radius"] < 0.5
    assert lesson.orders == approx({"the adjoint": 2, "1 % too high": 1}, abs=0.1)


@pytest.mark.slow
def test_protocol_design(run):
    lesson = run("6_protocol_design")
    assert 0 > lesson.gradient[0] > lesson.gradient[1] > lesson.gradient[2]
    assert lesson.found[0.002] == approx(lesson.forecast[0.002], rel=0.1)
    gains = [-lesson.found[moved] / lesson.slopes.value for moved in (0.5, -0.5)]
    assert gains == approx([0.18, 0.15], abs=0.01)
    assert lesson.found[0.5] / lesson.forecast[0.5] == approx(10, rel=0.2)
    assert lesson.peaks[-0.5] < lesson.peaks[0.5]
    assert lesson.peaks[-0.5] == approx(lesson.results[-0.5].history["hot_spot_mA_cm2"][0], rel=1e-3)


def test_real_cells(run):
    lesson = run("7_real_cells")
    assert lesson.bulk == {(1, 0.3): False, (1, 0.7): True, (2, 0.3): False, (2, 0.7): True}
    assert lesson.rates[1e4][[0, -1]] == approx([lesson.rates[0][0], 5 / 1e4], rel=0.01)
    assert lesson.fitted == approx(1.2e4, rel=0.1)
    assert lesson.predicted == lesson.measured and lesson.charge < 1.25 / 2
