"""Loads on the collector, and creep laws. Without a void, the metal is in confined compression."""

import numpy as np
import pytest
import ufl

import voidpf
from tests.simulation.runs import agree, column_at, conserves_lithium, flat, run, small_void

SHEAR, BULK, WIDTH = 4900 / (2 * 1.38), 4900 / (3 * 0.24), 40
CONFINED = BULK + 4 * SHEAR / 3


def test_each_step_has_its_own_pressure():
    """These pressures are too low for creep to show."""
    steps = "Rest for 10 s", "Rest for 10 s at 0.05 MPa", "Rest for 10 s at 0 MPa", "Rest for 10 s"
    result = run(flat(*steps, protocol__pressure="0.1 MPa"))
    ends, pressures = [10, 20, 30, 40], np.array([0.1, 0.05, 0, 0.1])
    assert column_at(result, "pressure_MPa", ends) == pytest.approx(pressures)
    agree(
        "Elastic change of thickness in nm",
        1e3 * column_at(result, "thickness_change_um", ends),
        -1e3 * pressures * WIDTH / CONFINED,
        absolute=1e-4,
    )
    # The metal that enters at the collector has relaxed, so the elastic stress is that further in.
    inner = result.grids.metal.points[:, 0] > -WIDTH / 2
    last = {name: values[inner] for name, values in result.frames[-1].metal.items()}
    assert last["hydrostatic_stress_MPa"] == pytest.approx(-0.1 * BULK / CONFINED, rel=1e-3)
    assert last["von_mises_stress_MPa"] == pytest.approx(0.1 * 2 * SHEAR / CONFINED, rel=1e-3)


class Viscous(voidpf.CreepLaw):
    """The strain rate is 1e-5/s for each MPa."""

    def log_rate(self, stress, resistance, metal):
        return ufl.ln(1e-5 * stress)


def test_a_users_creep_law_relaxes_like_a_maxwell_solid():
    case = flat("Rest for 80 s at 1 MPa", numerics__time_step="0.5 s", numerics__pressure_ramp="0.1 s")
    result = run(case, creep_law=Viscous())
    times = np.array([10, 20, 40, 80])
    deviator = 4 * SHEAR / 3 / CONFINED * np.exp(-3 * SHEAR * 1e-5 * BULK / CONFINED * times)
    exact = -(1 - deviator) * WIDTH / BULK
    label = "A Maxwell solid's change of thickness in µm"
    agree(label, column_at(result, "thickness_change_um", times), exact, rel=1e-3)
    assert result.extras["creep_law"] == "Viscous"


def test_a_driven_collector_fills_the_void_with_what_it_feeds():
    case = small_void("Rest for 100 s", protocol__collector_speed="1e-3 um/s")
    result, still = run(case), run(case.replace({"protocol.collector_speed": None}))
    agree("A driven collector's travel in µm", result.final["thickness_change_um"], -0.1, rel=0.01)
    filled = still.final["void_area_um2"] - result.final["void_area_um2"]
    agree("The area that it fills in µm²", filled, 0.1 * 40, rel=0.05)
    assert conserves_lithium(result)


@pytest.mark.slow
@pytest.mark.parametrize("pressure", [None, "0 MPa"], ids=["fixed", "free"])
def test_the_kinematics_agree_with_no_load(pressure):
    """A fixed collector needs no mechanics. A free one has it solved in both."""
    case = small_void(
        "Strip at 0.1 mA/cm2 for 1 h", protocol__pressure=pressure, numerics__resolution="standard"
    )
    advected, small = (
        [result.voids[0]["mouth_um"], result.voids[0]["depth_um"], result.final["hot_spot_ratio"]]
        for result in (run(case.replace({"model.kinematics": k})) for k in ("advected", "small_strain"))
    )
    agree("Mouth, depth and hot spot", advected, small, rel=0.005)
