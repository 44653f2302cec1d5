"""Interface kinetics and electrical protocols, against closed forms and limits."""

import functools
import math

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.simulation.runs import HOUR, agree, conserves_lithium, event_times, flat, run, small_void

R, F = 8.314462618, 96485.33212
CELL = {"electrolyte__conductivity": "0.04 S/m", "interface__resistance": "20 ohm cm2"}
# Here every law reacts over the same part of the interface. test_real_interface.py has the porous one.
SAME_AREA = CELL | {"model__kinematics": "small_strain"}
# In volts per mA/cm², which is kΩ cm².
BULK, INTERFACE = 40e-6 / 0.04 * 10, 20e-3


def overpotential(current, alpha):
    """Butler–Volmer, with the exchange current that gives the same resistance at a small current."""
    thermal = R * 298 / F
    exchange = thermal / INTERFACE
    return thermal * brentq(
        lambda x: exchange * (math.exp(alpha * x) - math.exp((alpha - 1) * x)) - current, -40, 40
    )


def ends(result, name):
    """A column at the end of each protocol step."""
    return result.history[name][np.diff(result.history["step"], append=np.inf) > 0]


@pytest.mark.parametrize("interface", ["ideal", "resistive"])
def test_a_flat_cell_obeys_ohms_law(interface):
    steps = (
        "Strip at 0.5 mA/cm2 for 10 s",
        "Plate at 2 mA/cm2 for 5 s",
        "Hold at -15 mV for 5 s",
        "Rest for 5 s",
    )
    result = run(flat(*steps, model__interface=interface, **SAME_AREA))
    drop = INTERFACE * (interface == "resistive")
    currents = np.array([-0.5, 2, -0.015 / (BULK + drop), 0])
    agree(
        f"Ohm's law, `{interface}`: current",
        ends(result, "current_density_mA_cm2")[:3],
        currents[:3],
        rel=1e-4,
    )
    agree(
        f"Ohm's law, `{interface}`: voltage",
        ends(result, "voltage_V")[:3],
        currents[:3] * (BULK + drop),
        rel=1e-4,
    )
    assert ends(result, "overpotential_V") == pytest.approx(currents * drop, abs=1e-6)
    assert ends(result, "hot_spot_mA_cm2") == pytest.approx(np.abs(currents), rel=1e-4)
    assert result.final["voltage_V"] == 0
    for ratio in ("resistance_ratio", "hot_spot_ratio"):
        assert result.history[ratio] == pytest.approx(1, rel=1e-4)
    assert result.final["charge_mAh_cm2"] == pytest.approx(currents @ [10, 5, 5, 5] / HOUR, rel=1e-3)
    assert conserves_lithium(result)


@functools.cache
def pulsed(alpha):
    steps = "Strip at 5 mA/cm2 for 1 s", "Plate at 20 mA/cm2 for 0.5 s", "Hold at -200 mV for 0.5 s"
    return run(
        flat(*steps, model__interface="butler_volmer", interface__transfer_coefficient=alpha, **SAME_AREA)
    )


@pytest.mark.parametrize("alpha", [0.5, 0.3])
def test_a_flat_cell_obeys_butler_volmer(alpha):
    result = pulsed(alpha)
    currents = np.array([-5, 20, brentq(lambda i: BULK * i + overpotential(i, alpha) + 0.2, -100, 0)])
    drops = np.array([overpotential(current, alpha) for current in currents])
    law = f"Butler–Volmer, α = {alpha}"
    agree(f"{law}: current", ends(result, "current_density_mA_cm2"), currents, rel=1e-4)
    agree(f"{law}: overpotential", ends(result, "overpotential_V"), drops, rel=1e-4)
    agree(f"{law}: voltage", ends(result, "voltage_V"), BULK * currents + drops, rel=1e-4)
    assert result.history["resistance_ratio"] == pytest.approx(1, rel=1e-4)


def test_lithium_is_conserved_in_a_short_hold():
    assert conserves_lithium(pulsed(0.5))


def test_temperature_acts_on_conduction_and_kinetics():
    energies = {
        "electrolyte__conduction_activation_energy": "30 kJ/mol",
        "interface__activation_energy": "40 kJ/mol",
    }
    case = flat(
        "Plate at 1 mA/cm2 for 1 s", temperature="60 degC", model__interface="resistive", **CELL, **energies
    )
    cooling = (1 / 333.15 - 1 / 298) / R
    exact = BULK * math.exp(30e3 * cooling) + INTERFACE * math.exp(40e3 * cooling)
    agree("Voltage at 60 °C", run(case).final["voltage_V"], exact, rel=1e-4)


def first_response(current=0.1, **changes):
    case = small_void(
        f"Strip at {current} mA/cm2 for 1 ms", numerics__time_step="1 ms", **SAME_AREA | changes
    )
    final = run(case).final
    return np.array([final["voltage_V"], final["hot_spot_ratio"]])


def test_resistive_tends_to_ideal_as_the_resistance_falls():
    ideal = first_response(model__interface="ideal")
    gaps = np.array(
        [
            first_response(model__interface="resistive", interface__resistance=f"{resistance} ohm cm2")
            / ideal
            - 1
            for resistance in (0.1, 0.01, 0.001)
        ]
    )
    print(f"Voltage and hot spot over the ideal ones, less 1, at 0.1, 0.01 and 0.001 ohm cm2:\n{gaps}")
    assert (np.abs(gaps[1:] / gaps[:-1]) < 0.25).all()
    assert np.abs(gaps[-1]).max() < 0.005


def test_butler_volmer_tends_to_resistive_at_a_small_current():
    linear = first_response(model__interface="resistive")
    gaps = np.array(
        [
            first_response(i, model__interface="butler_volmer") / linear / [i / 0.1, 1] - 1
            for i in (1, 0.1, 0.01)
        ]
    )
    print(f"Voltage and hot spot over the resistive ones, less 1, at 1, 0.1 and 0.01 mA/cm2:\n{gaps}")
    # With α = ½ the first correction is quadratic.
    assert gaps[2] / gaps[1] == pytest.approx(0.01, rel=0.1)
    assert np.abs(gaps[-1]).max() < 1e-5


def test_a_capacity_ends_a_step():
    result = run(flat("Plate at 0.2 mA/cm2 for 0.05 mAh/cm2", "Strip at 0.1 mA/cm2 for 0.02 mAh/cm2"))
    assert ends(result, "time_s") == pytest.approx([900, 1620])
    assert ends(result, "charge_mAh_cm2") == pytest.approx([0.05, 0.03])


def test_a_voltage_ends_a_step_and_the_protocol_goes_on():
    result = run(
        flat(
            "Strip at 1 mA/cm2 for 1 h or until 0.1 V", "Rest for 1 min", model__interface="resistive", **CELL
        )
    )
    (cut,) = event_times(result, "cut_off")
    agree("Voltage at the cut-off", ends(result, "voltage_V")[0], -0.1, rel=0.003)
    assert cut < HOUR and ends(result, "time_s") == pytest.approx([cut, cut + 60])
    assert not result.warnings


def test_a_step_that_starts_past_its_limit_says_so():
    result = run(flat("Plate at 1 mA/cm2 for 1 h or until 5 mV", "Rest for 1 s", **CELL))
    assert event_times(result, "cut_off")[0] < 0.01
    assert any("ended at once" in warning for warning in result.warnings)


def test_a_limit_that_cannot_be_reached_says_so():
    result = run(flat("Strip at 1 mA/cm2 for 1 h or until 1000 V", numerics__resolution="draft", **CELL))
    assert event_times(result, "cut_off")
    assert any("no contact was left" in warning for warning in result.warnings)
