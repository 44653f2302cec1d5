"""Dendrite risk: the onset in known histories, and the critical current density in real cells."""

import subprocess

import numpy as np
import pytest

import voidpf
from tests.processes import process
from tests.studies.support import (
    SAMPLES,
    command,
    flat,
    refusal,
    run_demo,
    says_it_failed,
    small_void,
    table,
)
from voidpf.cli import main
from voidpf.studies.dendrite_risk import study
from voidpf.studies.dendrite_risk.result import DendriteRisk

HISTORY = {
    "time_s": np.array([0.0, 10, 20, 30, 40]),
    "current_density_mA_cm2": np.array([-1.0, -1, 1, 1, 1]),
    "hot_spot_mA_cm2": np.array([8.0, 9, 2, 3, 5]),
    "hot_spot_position_um": np.array([1.0, 2, 3, 4, 5]),
    "step": np.array([0, 0, 1, 1, 1]),
}
PLATING = flat("Plate at 0.1 mA/cm2 for 1 min")


@pytest.mark.parametrize(("critical", "time", "place"), [(1.0, 10, 3), (2.5, 25, 4), (4.5, 37.5, 5)])
def test_the_onset_is_at_a_steps_start_or_between_its_rows(critical, time, place):
    onset = study.first_passing(HISTORY, critical)
    assert (onset["time_s"], onset["position_um"]) == (time, [place])


def test_stripping_starts_no_dendrite():
    assert study.first_passing(HISTORY, 6.0) is None


@pytest.mark.parametrize(
    ("case", "critical", "words"),
    [
        (small_void(), "1 mA/cm2", "no step plates"),
        (PLATING, "1", "no unit"),
        (PLATING, "0 A/m2", "positive"),
    ],
)
def test_refusals(case, critical, words, tmp_path, capsys):
    assert words in refusal(capsys, "dendrite", case, tmp_path, "--critical", critical)


def test_in_perfect_contact_the_critical_current_density_is_the_local_one(tmp_path, capsys, monkeypatch):
    call = command("dendrite", PLATING, tmp_path, "--critical", "2.5 A/m2")
    run = study.DendriteStudy.simulate

    def fail_in_the_search(self, case):
        if case != PLATING:
            raise voidpf.RunError("No step converged.")
        return run(self, case)

    monkeypatch.setattr(study.DendriteStudy, "simulate", fail_in_the_search)
    assert main(call) == 1 and "No step converged" in capsys.readouterr().err
    assert says_it_failed(tmp_path / "out", "No step converged")
    assert DendriteRisk.load(tmp_path / "out").peak["hot_spot_mA_cm2"] == pytest.approx(0.1, rel=5e-3)

    monkeypatch.undo()
    assert main([*call, "--resume"]) == 0
    printed, risk = capsys.readouterr(), DendriteRisk.load(tmp_path / "out")
    assert "never" in printed.out and "not a model of their growth" in printed.out
    assert "As given" not in printed.err
    assert risk.onset is None and risk.critical_current_density_mA_cm2 == pytest.approx(0.25, rel=5e-3)


def test_a_run_that_is_cut_off_is_no_proof_that_the_critical_current_is_never_passed():
    case = flat("Plate at 0.1 mA/cm2 for 1 min or until 1 V")  # It starts at 7.3 V.
    with pytest.warns(voidpf.ModelWarning):
        risk = voidpf.dendrite_risk(case, "0.2 mA/cm2")
    assert risk.onset is None and any(text.startswith("A step is cut off") for text in risk.warnings)


def test_a_held_voltage_gives_an_onset_but_no_critical_current_density():
    with pytest.warns(voidpf.ModelWarning, match="held voltage"):
        risk = voidpf.dendrite_risk(flat("Rest for 1 min", "Hold at 10 V for 1 min"), "0.1 mA/cm2")
    # Ohm's law across 40 um of 5.5e-6 S/m.
    assert (risk.onset["time_s"], risk.onset["hot_spot_mA_cm2"]) == pytest.approx((60, 0.1375), rel=5e-3)
    assert risk.critical_current_density_mA_cm2 is None and len(risk.plot()["dendrite_risk"].axes) == 2


def test_the_demo_and_a_fresh_run_at_its_critical_current_density(tmp_path, monkeypatch):
    run_demo("dendrite_risk", tmp_path, monkeypatch)
    risk = DendriteRisk.load(tmp_path)
    assert (risk.onset["time_s"], risk.onset["step"]) == (pytest.approx(1200), 1)
    assert 4 < abs(risk.onset["position_um"][0] - 20) < 6  # Just outside the void's mouth.
    assert {row["risk"] for row in table(tmp_path / "dendrite_risk.csv") if row["step"] == "0"} == {"0.0"}

    current = risk.critical_current_density_mA_cm2
    steps = [f"Strip at {current} mA/cm2 for 20 min", f"Plate at {current} mA/cm2 for 5 min"]
    history = voidpf.simulate(risk.case.replace({"protocol.steps": steps})).history
    assert history["hot_spot_mA_cm2"][history["step"] == 1].max() == pytest.approx(0.3, rel=3e-3)


@pytest.mark.slow
def test_two_ranks(tmp_path):
    call = command("dendrite", PLATING, tmp_path, "--critical", "0.05 mA/cm2")
    subprocess.run(**process("-m", "voidpf", *call, ranks=2), check=True)
    risk = DendriteRisk.load(tmp_path / "out")
    assert risk.onset["time_s"] == 0 and risk.critical_current_density_mA_cm2 == pytest.approx(0.05, rel=5e-3)


def test_version_1_opens():
    risk = DendriteRisk.load(SAMPLES)
    assert "0.179 mA/cm2 applied" in str(risk) and len(risk.plot()["dendrite_risk"].axes) == 3
    assert max(row["risk"] for row in risk.rows()) == pytest.approx(1.12, abs=0.01)
