"""The demos that are read from top to bottom. Those of the studies are run with the studies' tests."""

import ast
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import jupytext
import pytest
from pytest import approx

from voidpf import load

pytest.importorskip("firedrake")
DEMOS = Path(__file__).parents[2] / "demos"
NARRATED = [path for path in sorted(DEMOS.glob("*.py")) if path.read_text().startswith("# %%")]


@pytest.fixture
def run(monkeypatch, tmp_path):
    def variables(name, *options):
        monkeypatch.setattr(sys, "argv", [name, *options])
        return SimpleNamespace(**runpy.run_path(str(DEMOS / f"{name}.py"), run_name="__main__"))

    monkeypatch.chdir(tmp_path)
    return variables


@pytest.mark.parametrize("path", NARRATED, ids=lambda path: path.stem)
def test_a_demo_is_a_notebook_that_can_be_copied_alone(path):
    assert sum(cell.cell_type == "markdown" for cell in jupytext.read(path).cells) >= 4
    nodes = list(ast.walk(ast.parse(path.read_text())))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert not imported & {other.stem for other in DEMOS.glob("*.py")}


def test_the_main_demo_finds_the_slopes_of_an_independent_program(run, capsys):
    slopes = run("hot_spot_gradient").slopes
    assert slopes.value == approx(0.2481, rel=0.01)
    assert slopes.derivatives["current_density"]["value"] == approx(2.637, rel=0.02)
    assert slopes.derivatives["pressure"]["value"] == approx(-0.0551, rel=0.08)
    printed = capsys.readouterr().out
    assert "more pressure lowers it" in printed and "more current density raises it" in printed
    assert Path("results/hot_spot_gradient/fields.png").exists()

    (legend,) = (axes.get_legend() for axes in slopes.result.plot()["fields"].axes if axes.get_legend())
    assert (
        f"{slopes.value:.4g} mA/cm" in legend.get_texts()[0].get_text() and f"{slopes.value:.4g}" in printed
    )


@pytest.mark.slow
def test_it_runs_in_small_strain_with_checks(run, capsys):
    run("hot_spot_gradient", "--small-strain", "--verify")
    printed = capsys.readouterr().out
    assert "creep never reaches the current" in printed
    assert printed.count("; central difference") == 2
    assert load("results/hot_spot_gradient_small_strain").sensitivities.verification


@pytest.mark.slow
def test_the_real_cell_fails_under_3_mpa_and_not_under_7(run, capsys):
    run("real_cell", "--quick")
    printed = capsys.readouterr().out
    assert "Under 3 MPa the cell reaches the cut-off" in printed and "7 MPa the cell completes" in printed


@pytest.mark.slow
def test_the_micrograph_gives_the_area_that_was_drawn(run):
    demo = run("micrograph", "--quick")
    start = demo.result.voids_at(0)
    assert len(start.voids) == 2
    assert start.total_size == approx(demo.void.sum() * demo.pixel_um**2, rel=0.1)
