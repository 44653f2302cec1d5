"""Cheap cases, and the ways to call sweeps, maps, dendrite risk and uncertainty as their users do."""

import csv
import json
import runpy
import sys
from pathlib import Path

from tests.processes import ROOT
from voidpf import Case, load
from voidpf.cli import main

SAMPLES = Path(__file__).parent / "samples" / "answers_version_1"


def small_void(changes=None):
    """The cell of the quick demos."""
    cell = {"height": "40 um", "electrode_width": "20 um", "electrolyte_width": "20 um"}
    return Case.from_dict(
        {
            "cell": cell | {"voids": [{"centre": "20 um", "radius": "4 um"}]},
            "protocol": {"steps": ["Strip at 0.1 mA/cm2 for 20 min"], "pressure": "0.5 MPa"},
            "numerics": {"resolution": "draft"},
        }
    ).replace(changes or {})


def flat(*steps):
    return Case.from_dict(
        {"cell": {"height": "5 um"}, "protocol": {"steps": list(steps)}, "numerics": {"resolution": "draft"}}
    )


def command(name, case, folder, *options):
    """The arguments of a command on this case, whose results go to ``folder / "out"``."""
    (folder / "case.toml").write_text(case.to_toml())
    return [name, str(folder / "case.toml"), "--out", str(folder / "out"), *options]


def refusal(capsys, name, case, folder, *options):
    """The message with which a command is refused. It must leave nothing behind."""
    assert main(command(name, case, folder, *options)) == 2
    assert not (folder / "out").exists()
    return capsys.readouterr().err


def run_demo(name, out, monkeypatch, options=("--quick",)):
    monkeypatch.setattr(sys, "argv", [name, *options, "--out", str(out)])
    runpy.run_path(str(ROOT / "demos" / f"{name}.py"), run_name="__main__")


def says_it_failed(folder, words):
    """Whether a study's result, printout, record and figure all own up, with these words."""
    found = load(folder)
    record = json.loads((folder / f"{found.STUDY}.json").read_text())
    notice = " ".join(found.plot()[found.STUDY].get_suptitle().split())
    texts = found.failures[0], " ".join(found.warnings), record["failures"][0], str(found), notice
    return not found.succeeded and not record["succeeded"] and all(words in text for text in texts)


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
