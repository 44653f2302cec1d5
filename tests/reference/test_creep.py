"""A void under pressure on a rigid electrolyte, against a separate program and a sharp hole."""

import numpy as np
import pytest

from tests.evidence import note
from tests.simulation.runs import HOUR, agree, column_at, conserves_lithium, run, shape_at, single_void

# Mouth and depth in µm, by the hour.
START = (19.96, 9.98)
UNDEFORMED = {1: (19.58, 9.76), 7: (18.71, 9.22)}
DEFORMED = {1: (18.73, 9.34), 7: (13.55, 6.67)}
ADVECTED = {
    "Rest for 7 h at 0.6 MPa": {1: (17.95, 8.99), 3: (15.10, 7.60), 7: (11.19, 5.68)},
    "Strip at 0.1 mA/cm2 for 2 h at 0.5 MPa": {1: (21.65, 9.41), 2: (23.18, 8.78)},
    "Strip at 0.1 mA/cm2 for 1 h at 1 MPa": {0.5: (13.04, 6.23), 1: (10.66, 4.86)},
}
# The share of its area that a sharp hole loses in a second, by the pressure in MPa.
SHARP_HOLE = {0.6: 3.97e-5, 1.0: 1.45e-3}
RIGID = {"model__rigid_electrolyte": True, "output__every": "30 min"}


def compare(label, shape, reference):
    """Some shapes lie within 5 % of the first, where a void that stood still would pass on size alone."""
    agree(label, shape, reference, rel=0.05)
    agree(f"{label}, the change", np.subtract(shape, START), np.subtract(reference, START), rel=0.2)


@pytest.mark.slow
def test_small_strain():
    """By 7 h the wall has rippled, and the shape settles only slowly as the mesh is refined."""
    case = single_void("Rest for 7 h at 0.6 MPa", model__kinematics="small_strain", **RIGID)
    result, fine = run(case), run(case.replace({"numerics.resolution": "fine"}))
    for name, reference in {"Undeformed": UNDEFORMED, "Deformed": DEFORMED}.items():
        is_deformed = reference is DEFORMED
        compare(f"{name} at 1 h", shape_at(result, HOUR, is_deformed), reference[1])
        late = shape_at(fine, 7 * HOUR, is_deformed)
        agree(f"{name} at 7 h, at `fine`", late, reference[7], rel=0.05)
        agree(f"{name} at 7 h, against `fine`", shape_at(result, 7 * HOUR, is_deformed), late, rel=0.05)
    (last,) = result.extras["deformed_voids"]
    assert (last["mouth_um"], last["depth_um"]) == pytest.approx(shape_at(result, 7 * HOUR, True))
    assert conserves_lithium(result)
    assert any('Set model.kinematics = "advected"' in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("step", ADVECTED)
def test_advected(step):
    result = run(single_void(step, **RIGID))
    for hour, reference in ADVECTED[step].items():
        compare(f"{step}, at {hour} h", shape_at(result, hour * HOUR), reference)
    assert conserves_lithium(result)


def closure_rate(pressure, thinning=1.0, **changes):
    """−d ln(area)/dt while the void loses its second and third hundredths, past the elastic transient.

    The sharp hole neither hardens nor exchanges sites, so hardening is off and the mobility is low.
    Thinning the interface keeps its energy.
    """
    hundredth = 0.01 / SHARP_HOLE[pressure]
    case = single_void(
        f"Rest for {3 * hundredth} s at {pressure} MPa",
        metal__hardening_modulus="0 MPa",
        metal__mobility="1e-13 m2/(N s)",
        metal__barrier=f"{3.5 * thinning} MPa",
        metal__gradient_energy=f"{0.45 / thinning} MPa um2",
        numerics__relaxation="0 s",
        **changes,
    )
    areas = column_at(run(case), "void_area_um2", [hundredth, 3 * hundredth])
    return np.log(areas[0] / areas[1]) / (2 * hundredth)


@pytest.mark.slow
@pytest.mark.parametrize("pressure", SHARP_HOLE)
def test_closure_tends_to_the_sharp_holes(pressure):
    rates = [closure_rate(pressure, thinning, model__rigid_electrolyte=True) for thinning in (0.5, 1, 2)]
    excess = np.array(rates) / SHARP_HOLE[pressure] - 1
    found, over = ", ".join(f"{rate:.3g}" for rate in rates), ", ".join(f"{100 * e:.1f} %" for e in excess)
    note(f"Rate at {pressure} MPa, in 1/s", found, f"{SHARP_HOLE[pressure]:g}", over, "5 % in the last")
    assert (np.diff(np.abs(excess)) < 0).all()
    assert abs(excess[-1]) < 0.05


def test_a_coarse_mesh_does_not_lock():
    """Creep keeps the volume, so elements that locked would close the hole far too slowly."""
    rates = [
        closure_rate(1.0, numerics__resolution="draft", metal__poissons_ratio=ratio)
        for ratio in (0.38, 0.4999)
    ]
    agree("Against the sharp hole", rates, SHARP_HOLE[1.0], rel=0.1)
    agree("Nearly incompressible against lithium", rates[1], rates[0], rel=0.01)
