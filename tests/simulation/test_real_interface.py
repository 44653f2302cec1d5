"""The drag on the metal at an interface, the loss of contact, and the rest of the cell in series."""

import numpy as np
import pytest

import voidpf
from tests.simulation.runs import agree, conserves_lithium, event_times, real_flat, run

# 40 µm of electrolyte at 0.041 S/m, and the interface, in Ω cm².
BULK, INTERFACE = 40e-6 / 0.041 * 1e4, 5.0
STRIP = "Strip at 1.3 mA/cm2 for 4 h"


def rests_on_the_tail(result):
    return any("tail" in warning for warning in result.warnings)


@pytest.mark.parametrize("creep", ["anand", "power_law"])
def test_the_drag_is_in_series_with_any_creep_law(creep):
    bulk = real_flat("Rest for 1 s", model__creep=creep)
    dragged = bulk.replace({"metal.viscosity": "1e4 MPa s"})
    for stress in (0.2, 0.5, 3):
        alone, in_series = (voidpf.creep_rate(case, stress)[0] for case in (bulk, dragged))
        assert 1 / in_series == pytest.approx(1 / alone + 1e4 / stress, rel=1e-9)


def test_a_bar_that_is_pulled_fast_flows_at_the_stress_of_its_drag():
    case = real_flat("Rest for 1 s", metal__viscosity="1e4 MPa s")
    _, stress = voidpf.tension_curve(case, rate=1e-3)
    assert stress[-1] == pytest.approx(10, rel=1e-3)


def test_a_cell_that_loses_contact_runs_away():
    result = run(real_flat(STRIP, pressure=0.2))
    (lost,), (cut,) = event_times(result, "contact_lost"), event_times(result, "cut_off")
    assert lost < cut < 2 * lost and result.final["resistance_ratio"] == pytest.approx(100, rel=0.01)
    assert conserves_lithium(result) and not rests_on_the_tail(result)


def test_porous_metal_reacts_over_the_share_that_touches():
    final = run(real_flat("Strip at 0.5 mA/cm2 for 1 h", pressure=3, metal__viscosity="1e4 MPa s")).final
    xi = final["interface_xi"]
    assert 0.75 < xi < 0.9
    touching = xi**2 * (xi**2 - 3 * xi + 3)
    agree("Voltage", final["voltage_V"], -0.5e-3 * (BULK + INTERFACE / touching), rel=0.005)


@pytest.mark.parametrize(
    "changes",
    [{"pressure": 0.45}, {"pressure": 0.2, "parameters": "zhao2022"}],
    ids=["a plateau", "an ideal interface"],
)
def test_a_result_that_rests_on_the_tail_says_so(changes):
    result = run(real_flat("Strip at 1.3 mA/cm2 for 30 min", **changes))
    assert result.final["contact_fraction"] == 0 and not event_times(result, "cut_off")
    assert rests_on_the_tail(result)


def test_the_series_resistance_is_in_the_voltage_and_not_in_the_ratio():
    steps = "Plate at 0.2 mA/cm2 for 1 min", "Hold at -100 mV for 1 min"
    history = run(real_flat(*steps, cell__series_resistance="300 ohm cm2")).history
    whole, held = 1e-3 * (300 + BULK + INTERFACE), history["step"] == 1
    agree("Voltage", history["voltage_V"][~held], 0.2 * whole, rel=1e-4)
    agree("Current", history["current_density_mA_cm2"][held], -0.1 / whole, rel=1e-3)
    assert history["resistance_ratio"] == pytest.approx(np.ones(len(held)), abs=0.02)


def test_the_drag_and_the_series_resistance_are_controls():
    case = real_flat(
        "Strip at 0.5 mA/cm2 for 10 min",
        "Plate at 0.5 mA/cm2 for 2 min",
        pressure=3,
        metal__viscosity="1e4 MPa s",
        cell__series_resistance="300 ohm cm2",
    )
    functional = voidpf.reduced_functional(case, "voltage", ["viscosity", "series_resistance"])
    drag, series = map(float, functional.derivative())
    assert series == pytest.approx(0.5e-3, rel=1e-9)
    more, less = (float(functional([1e4 + change, 300.0])) for change in (10, -10))
    assert drag == pytest.approx((more - less) / 20, rel=1e-3) and drag > 0
