"""The reader keeps a file's own signs unless it is told otherwise."""

import warnings

import numpy as np
import pytest

from voidpf import InputError, ModelWarning
from voidpf.cycler import read_cycler


@pytest.fixture
def read(tmp_path):
    def read(current, voltage, headings="time/s,I/mA,U/V", **options):
        path = tmp_path / "cell.csv"
        np.savetxt(path, np.c_[np.arange(len(current)), current, voltage], delimiter=",", header=headings)
        data = read_cycler(path, area="1 cm2", **options)
        return data.current_density_mA_cm2, data.voltage_V

    return read


def record(seed):
    """The usual signs, with any open-circuit voltage, a growing resistance, noise, and a late voltage."""
    random = np.random.default_rng(seed)
    levels = random.permutation([-1.0, 0.0, 0.5, 1.0, -0.3])[: random.integers(2, 6)]
    current = np.repeat(levels, random.integers(3, 12, len(levels)))
    seen = np.r_[current[0], current[:-1]] if random.random() < 0.5 else current
    voltage = random.choice([0, 0, 0.1, 3.7]) + 0.03 * seen * np.linspace(1, 1.2, len(current))
    return current, voltage + 1e-4 * random.standard_normal(len(current))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(25))
def test_a_late_or_noisy_voltage_changes_no_sign(read, seed):
    current, voltage = record(seed)
    for options, sign in (({}, 1), ({"positive": "plating"}, 1), ({"positive": "stripping"}, -1)):
        np.testing.assert_allclose(read(current, voltage, **options), (sign * current, sign * voltage))


@pytest.mark.parametrize("seed", range(25))
def test_a_current_counted_the_other_way_is_never_read_in_silence(read, seed):
    current, voltage = record(seed)
    with pytest.raises(InputError, match="sign of column 'I/mA' is unclear"):
        read(-current, voltage)
    np.testing.assert_allclose(read(-current, voltage, positive="stripping"), (current, voltage))


@pytest.mark.parametrize("blip", [-0.001, 0.001])
@pytest.mark.parametrize("offset", [-0.012, 0.012])
def test_an_idle_channel_keeps_its_signs(read, blip, offset):
    current, voltage = [0, blip, 0, 0], offset + np.array([0, 3e-5, 1e-5, 0])
    with pytest.warns(ModelWarning, match="No voltage confirms"):
        np.testing.assert_allclose(read(current, voltage), (current, voltage))
    np.testing.assert_allclose(read(current, voltage, positive="plating"), (current, voltage))


@pytest.mark.filterwarnings("error")
def test_one_discharge_from_an_open_circuit_voltage_needs_no_option(read):
    current, voltage = [-1, -1, -1], [3.7, 3.6, 3.5]
    np.testing.assert_allclose(read(current, voltage), (current, voltage))


@pytest.mark.filterwarnings("error")
def test_a_potentiostat_keeps_its_signs_under_a_set_voltage(read):
    current, voltage = [18, 0.03, 0.02, 0.02], [-0.1, 0.3, 0.3, 0.3]
    np.testing.assert_allclose(read(current, voltage, "time/s,I/mA,Ewe/V"), (current, voltage))


def test_magnitudes_are_refused_under_a_potentiostats_headings_too(read):
    with pytest.raises(InputError, match="driven both ways"):
        read([1, 1, 1, 1], [0.02, 0.02, -0.02, -0.02], "time/s,I/mA,Ewe/V")


def test_the_voltage_alone_turns_only_on_proof_and_with_a_warning(read):
    current = np.array([1, 1, -1, -1])
    with pytest.warns(ModelWarning, match="its sign is changed"):
        np.testing.assert_allclose(read(current, -0.02 * current, positive="plating")[1], 0.02 * current)
    with pytest.warns(ModelWarning, match="Its sign is kept"):
        np.testing.assert_allclose(
            read(current, 3 - 0.02 * current, positive="plating")[1], 3 - 0.02 * current
        )


@pytest.mark.parametrize(("positive", "sign"), [(None, -1), ("stripping", -1), ("plating", 1)])
def test_a_state_column_signs_a_test_that_only_discharges(tmp_path, positive, sign):
    path = tmp_path / "cell.csv"
    path.write_text("time/s,I/mA,Md\n0,0,R\n1,2,D\n2,0.01,D\n")
    with warnings.catch_warnings(action="error"):
        data = read_cycler(path, area="1 cm2", positive=positive)
    assert data.current_density_mA_cm2.tolist() == [0, 2 * sign, 0.01 * sign]
