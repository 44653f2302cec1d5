"""Ellipses, micrographs, functions of position, and patches on the interface."""

import math
import shutil

import numpy as np
import pytest
from PIL import Image

import voidpf
from tests.simulation.runs import agree, conserves_lithium, run, small_void, void

STRIP = "Strip at 0.2 mA/cm2 for 10 min"
ELLIPSE = small_void(STRIP, cell__voids=[void(12, 7) | {"depth": "3.5 um"}])
MEASURES = "hot_spot_ratio", "hot_spot_position_um", "void_area_um2", "contact_fraction"


def level(x, y):
    return np.hypot(x / 3.5, (y - 12) / 7)


@pytest.fixture(scope="module")
def ellipse():
    return run(ELLIPSE)


def test_an_ellipse_has_its_semi_axes():
    (found,) = run(ELLIPSE.replace({"protocol.steps": "Rest for 1 s", "numerics.relaxation": "0 s"})).voids
    agree(
        "Shape",
        [found[k] for k in ("mouth_um", "depth_um", "area_um2")],
        [14, 3.5, math.pi * 12.25],
        rel=0.01,
    )


def test_a_picture_of_the_ellipse_gives_its_result_and_is_kept(ellipse, tmp_path):
    x, y = 0.1 * (np.mgrid[:50, :200] + 0.5)
    Image.fromarray(level(x, y)[::-1] > 1).save(tmp_path / "section.png")
    case = ELLIPSE.replace(
        {"cell.voids": [], "cell.image": {"file": tmp_path / "section.png", "pixel_size": "0.1 um"}}
    )
    result = run(case, out=tmp_path / "run")
    agree("Measures", *([r.final[name] for name in MEASURES] for r in (result, ellipse)), rel=0.015)
    assert conserves_lithium(result)

    original = (tmp_path / "section.png").read_bytes()
    (tmp_path / "section.png").unlink()
    moved = shutil.move(tmp_path / "run", tmp_path / "moved")
    assert (moved / "image" / "section.png").read_bytes() == original
    assert voidpf.load(moved).case == voidpf.Case.from_file(moved / "case.toml") == case


def test_a_function_of_position_gives_the_first_xi():
    def half_circle(x, y):
        return (1 + math.tanh(2 / 1.0142 * (math.hypot(x, y - 12) - 4))) / 2

    circle = small_void(STRIP, cell__voids=[void(12, 4)])
    result = run(circle.replace({"cell.voids": []}), initial_xi=half_circle)
    agree("Measures", *([r.final[name] for name in MEASURES] for r in (result, run(circle))), rel=0.015)
    assert result.extras["initial_xi"] == "half_circle"


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x, y: x, "from 0 in a void to 1"),
        (lambda x: 1, r"function of \(x, y\)"),
        (lambda x, y: 0, "some metal"),
    ],
)
def test_a_function_that_is_no_phase_field_is_refused(function, cause):
    with pytest.raises(voidpf.InputError, match=cause):
        run(ELLIPSE, initial_xi=function)


def test_the_depth_is_a_control_and_a_circles_radius_moves_both_semi_axes():
    circle = small_void(STRIP)
    wrt = ["cell.voids.0.radius", "cell.voids.0.depth"]
    functional = voidpf.reduced_functional(circle.replace({"cell.voids.0.depth": "4 um"}), "void_area", wrt)
    radius, depth = map(float, functional.derivative())
    more, less = (float(functional([4.0, 4 + change])) for change in (0.01, -0.01))
    assert depth == pytest.approx((more - less) / 0.02, rel=1e-3) and depth == pytest.approx(
        2 * math.pi, rel=0.1
    )
    (both,) = voidpf.reduced_functional(circle, "void_area", wrt[0]).derivative()
    assert float(both) == pytest.approx(radius + depth, rel=1e-4)


def patched(resistance, width="10 um"):
    patch = {"centre": "20 um", "width": width, "resistance": f"{resistance} ohm cm2"}
    return small_void(
        "Strip at 0.1 mA/cm2 for 1 s", parameters="li_llzo", cell__voids=[], cell__patches=[patch]
    )


def test_a_patch_is_in_parallel_with_the_rest_of_a_resistive_interface():
    """So resistive that the electrolyte's potential is level."""
    case = patched(3e4).replace({"interface.resistance": "1e4 ohm cm2"})
    resistance = 15e-6 / 0.041 * 1e4 + 1 / (0.75 / 1e4 + 0.25 / 3e4)
    agree("Voltage", run(case).history["voltage_V"][0], -1e-4 * resistance, rel=1e-3)


def test_a_blocking_patch_constricts_the_current_as_the_closed_form_says():
    """Strips of contact with period p and share f add (p/π) ln(1/sin(πf/2)) of electrolyte."""
    case = patched(1e9, "20 um").replace(
        {
            "interface.resistance": "1e-3 ohm cm2",
            "cell.electrolyte_width": "60 um",
            "numerics.resolution": "standard",
        }
    )
    added = 60 * (run(case).history["resistance_ratio"][0] - 1)
    # The rim is blurred by 0.25 µm either way, and so good an interface conducts through all of that.
    narrowest, widest = (40 / math.pi * math.log(1 / math.cos(math.pi * w / 80)) for w in (19.49, 20))
    assert narrowest < added < widest


def test_a_patch_is_a_control():
    wrt = [f"cell.patches.0.{key}" for key in ("resistance", "width")]
    functional = voidpf.reduced_functional(patched(20), "voltage", wrt)
    slopes, point = np.array(functional.derivative(), dtype=float), np.array([20.0, 10.0])
    differences = [
        (float(functional(list(point + h))) - float(functional(list(point - h)))) / 2e-3
        for h in 1e-3 * np.eye(2)
    ]
    assert slopes == pytest.approx(differences, rel=1e-3) and (slopes < 0).all()
