"""Axisymmetric and three-dimensional cells."""

import numpy as np
import pytest
from scipy import integrate, special

import voidpf
from tests.adjoint.checks import taylor_order
from tests.simulation.runs import agree, conserves_lithium, run, small_void

STRIP = "Strip at 0.1 mA/cm2 for 20 min"
WIDTHS = {"cell__electrode_width": "12 um", "cell__electrolyte_width": "12 um"}


def hemisphere(*steps, radius=4, **changes):
    """In a cylinder with the area of the 20 µm square of `in_a_box`."""
    cell = {"cell__geometry": "axisymmetric", "cell__height": f"{20 / np.sqrt(np.pi)} um"}
    return small_void(*steps, **(WIDTHS | cell | {"cell__voids": [{"radius": f"{radius} um"}]} | changes))


def in_a_box(*steps, side=20, **changes):
    voids = [{"centre": [f"{side / 2} um"] * 2, "radius": "4 um"}]
    cell = {"cell__geometry": "3d", "cell__height": f"{side} um", "cell__voids": voids}
    return small_void(*steps, **(WIDTHS | cell | changes))


def round_a_disc(radius):
    """The peak, through a 1 µm Gaussian, of the current round an insulating disc on a half-space."""

    def excess(r):
        return 2 / np.pi * (radius / np.sqrt(r * r - radius**2) - np.arcsin(radius / r))

    def smoothed(centre):
        def integrand(t):
            r = radius + t * t
            return 2 * t * r * (1 + excess(r)) * np.exp(-((r - centre) ** 2) / 2) * special.i0e(r * centre)

        return integrate.quad(integrand, 1e-6, 4)[0]

    return max(smoothed(centre) for centre in radius + np.linspace(0, 2.5, 126))


def check_against_the_disc(case, rel):
    result = run(case)
    # Contact ends where the metal's conductivity falls to the electrolyte's, at ξ = 0.141.
    disc = result.voids[0]["mouth_um"] / 2 + case.metal.interface_thickness / 4 * np.log(0.141 / 0.859)
    label = f"The peak current round a disc, `{case.cell.geometry}`"
    agree(label, result.history["hot_spot_ratio"][0], round_a_disc(disc), rel=rel)


UNRELAXED = {"numerics__relaxation": "0 s", "cell__electrolyte_width": "40 um"}


def test_axisymmetric_current_round_a_disc():
    case = hemisphere(
        "Rest for 1 s", radius=6, cell__height="60 um", numerics__resolution="standard", **UNRELAXED
    )
    check_against_the_disc(case, rel=0.01)


def test_a_hemisphere_has_its_volume_and_conserves_lithium():
    result = run(hemisphere(STRIP, numerics__relaxation="0 s", numerics__resolution="standard"))
    agree(
        "A hemisphere's volume in µm³", result.history["void_volume_um3"][0], 2 / 3 * np.pi * 4**3, rel=0.01
    )
    assert conserves_lithium(result)


def test_axisymmetric_gradient():
    assert (
        taylor_order(
            voidpf.reduced_functional(hemisphere("Strip at 0.2 mA/cm2 for 5 min"), wrt="current_density")
        )
        >= 1.9
    )


@pytest.mark.slow
def test_3d_current_round_a_disc():
    check_against_the_disc(in_a_box("Rest for 1 s", side=50, **UNRELAXED), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("pressure", [None, "0.7 MPa"])
def test_3d_agrees_with_axisymmetry(pressure):
    wrt = ["current_density"] + ["pressure"] * bool(pressure)
    solid = voidpf.sensitivity(in_a_box(STRIP, protocol__pressure=pressure), wrt=wrt)
    ring = voidpf.sensitivity(
        hemisphere(STRIP, protocol__pressure=pressure, numerics__resolution="standard"), wrt=wrt
    )
    assert conserves_lithium(solid.result)
    load = pressure or "fixed collector"
    for key in ("mouth_um", "depth_um", "volume_um3"):
        agree(f"`{key}`, {load}", solid.result.voids[0][key], ring.result.voids[0][key], rel=0.03)
    agree(f"Hot spot, {load}", solid.value, ring.value, rel=0.03)
    for name in wrt:
        slopes = (found.derivatives[name]["value"] for found in (solid, ring))
        agree(f"Its derivative for `{name}`, {load}", *slopes, rel=0.03)


@pytest.mark.slow
def test_3d_gradient():
    case = in_a_box("Strip at 0.2 mA/cm2 for 1 min", numerics__relaxation="0 s", numerics__solver="iterative")
    assert taylor_order(voidpf.reduced_functional(case, wrt="current_density")) >= 1.9
