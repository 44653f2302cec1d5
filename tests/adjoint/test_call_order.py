"""A reduced functional's methods give the right answer, or refuse, in whatever order they are called."""

import pytest

import voidpf
from tests.simulation.runs import small_void
from voidpf.solvers.linear import LinearSystem, SolveFailure
from voidpf.solvers.newton import Equation

pytestmark = pytest.mark.filterwarnings("ignore::voidpf.ModelWarning")
CASE = small_void("Strip at 0.2 mA/cm2 for 8 min", numerics__relaxation="100 s")


def taped(budget="2 GB"):
    return voidpf.reduced_functional(CASE.replace({"numerics.memory_budget": budget}), wrt="current_density")


@pytest.fixture(scope="module")
def in_memory():
    return taped()


def test_derivatives_in_a_row_under_a_schedule(in_memory):
    scheduled = taped("1 kB")
    with pytest.raises(voidpf.InputError, match="memory_budget"):
        scheduled.hessian([1.0])
    in_memory([0.2])
    for current in (None, 0.25):
        if current:
            in_memory([current]), scheduled([current])
        (slope,) = in_memory.derivative()
        for weight in (1.0, 1.0, 3.0):
            assert scheduled.derivative(weight) == pytest.approx([weight * slope], rel=1e-7)


def test_a_hessian_action_needs_no_derivative_before_it(in_memory):
    slopes = []
    for current in (0.2999, 0.3001, 0.1):
        in_memory([current])
        slopes += in_memory.derivative()
    in_memory([0.3])
    assert in_memory.hessian([1.0]) == pytest.approx([(slopes[1] - slopes[0]) / 2e-4], rel=5e-3)


def fail(*_, **__):
    raise SolveFailure("transport", "a stand-in")


def test_there_is_no_derivative_where_the_replay_failed(in_memory, monkeypatch):
    monkeypatch.setattr(Equation, "evaluate", fail)
    for call in (lambda: in_memory([0.4]), in_memory.derivative, lambda: in_memory.tlm([1.0])):
        with pytest.raises(voidpf.RunError, match="replay failed"):
            call()


def test_a_derivative_whose_solve_fails_is_refused(in_memory, monkeypatch):
    in_memory([0.2])
    monkeypatch.setattr(LinearSystem, "solve", fail)
    for call in (in_memory.derivative, lambda: in_memory.tlm([1.0]), lambda: in_memory.hessian([1.0])):
        with pytest.raises(voidpf.RunError, match="No derivative can be given.*transport.*Try"):
            call()
