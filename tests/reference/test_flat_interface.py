"""A cell without voids or pressure, against a separate finite-volume program."""

import numpy as np
import pytest

from tests.reference.flat_layer import interface_xi
from tests.simulation.runs import HOUR, agree, column_at, conserves_lithium, flat, run

HOURS_BY_CURRENT = {-0.1: [0.5, 1, 2, 3, 4], -0.2: [1], 0.1: [1, 2, 8]}


def step(current, seconds):
    return f"{'Plate' if current > 0 else 'Strip'} at {abs(current)} mA/cm2 for {seconds:.0f} s"


@pytest.mark.parametrize("current", HOURS_BY_CURRENT)
def test_xi_at_the_interface(current):
    times = HOUR * np.array(HOURS_BY_CURRENT[current])
    reference, _ = interface_xi(current, times[-1])
    result = run(flat(step(current, times[-1]), output__every="30 min"))
    label = f"ξ at {current:+} mA/cm², after {', '.join(map(str, HOURS_BY_CURRENT[current]))} h"
    agree(label, column_at(result, "interface_xi", times), reference(times), absolute=1e-3)
    assert conserves_lithium(result)


@pytest.mark.parametrize("current", [pytest.param(i, marks=pytest.mark.slow) for i in (0.1, 0.2, 0.5)] + [1])
def test_time_until_xi_falls_to_a_half(current):
    _, seconds = interface_xi(-current, 10 * HOUR)
    history = run(flat(step(-current, 1.05 * seconds))).history
    measured = np.interp(-0.5, -history["interface_xi"], history["time_s"])
    agree(f"Hours until ξ is 0.5, at -{current} mA/cm²", measured / HOUR, seconds / HOUR, rel=0.005)


def test_the_reference_has_converged():
    (coarse, coarse_half), (fine, fine_half) = (interface_xi(-1, HOUR, nodes) for nodes in (120, 240))
    agree("Its xi", coarse([100, 500]), fine([100, 500]), absolute=1e-4)
    agree("Its time to a half", coarse_half, fine_half, rel=1e-3)
