"""A reduced functional inside the user's own taped code, and under pyadjoint's optimisers."""

import json
import subprocess

import firedrake as fd
import numpy as np
import pyadjoint
import pytest
from checkpoint_schedules import Revolve
from pyadjoint import AdjFloat, Control, MinimizationProblem, ReducedFunctional, TAOSolver

import voidpf
from tests.adjoint.checks import taping, taylor_order
from tests.processes import PATIENCE_S, process
from tests.simulation.runs import small_void

pytestmark = pytest.mark.filterwarnings("ignore::voidpf.ModelWarning")
CASE = small_void(
    "Strip at 0.2 mA/cm2 for 2 min",
    "Strip at 0.3 mA/cm2 for 2 min",
    numerics__relaxation="100 s",
    numerics__time_step="60 s",
)
CURRENTS = "current_density_by_step"


@pytest.fixture(scope="module")
def run():
    with taping() as tape:
        functional = voidpf.reduced_functional(CASE, wrt=CURRENTS)
        functional([0.2, 0.3]), functional.derivative()
    assert not tape.get_blocks()
    return functional


@pytest.fixture(scope="module")
def scheduled():
    case = CASE.replace({"numerics.memory_budget": "1 kB", "cell.voids.0.radius": "3.5 um"})
    return voidpf.reduced_functional(case, wrt=CURRENTS)


def slopes_at(functional, point):
    functional(point)
    return np.array(functional.derivative(), dtype=float)


def twice(first, second):
    """Two calls at different points, with controls that are functions of the user's, and a penalty."""
    with taping():
        a, b = AdjFloat(0.2), AdjFloat(0.5)
        total = first([a, b * b]) * second([a * b, a]) + 0.1 * (a - b) ** 2
        return ReducedFunctional(total, [Control(a), Control(b)])


def test_a_penalty_adds_to_the_gradient(run):
    with taping():
        m = AdjFloat(0.25)
        outer = ReducedFunctional(run([0.2, m]) + 3 * m**2, Control(m))
    alone = run.derivative()[1]
    assert alone > 1 and outer.derivative() == pytest.approx(alone + 1.5)


@pytest.mark.parametrize("second", ["run", "scheduled"])
def test_two_calls_give_the_whole_gradient_and_tangent(run, second, request):
    outer = twice(run, second := request.getfixturevalue(second))
    slopes = outer.derivative()
    f, df, g, dg = run([0.2, 0.25]), run.derivative(), second([0.1, 0.2]), second.derivative()
    by_hand = [g * df[0] + f * (0.5 * dg[0] + dg[1]) - 0.06, g * df[1] + f * 0.2 * dg[0] + 0.06]
    assert slopes == pytest.approx(by_hand, rel=1e-6)
    assert outer.tlm([1.0, -2.0]) == pytest.approx(np.dot(by_hand, [1, -2]), rel=1e-6)
    assert taylor_order(outer) >= 1.9


def test_a_hessian_action_through_two_calls(run):
    outer, base, direction = twice(run, run), np.array([0.21, 0.52]), np.array([0.4, -1.0])
    ahead, behind = (slopes_at(outer, (base + h * direction).tolist()) for h in (1e-3, -1e-3))
    slopes_at(outer, base.tolist())
    assert outer.hessian(direction.tolist()) == pytest.approx((ahead - behind) / 2e-3, rel=2e-4)


def test_the_runs_own_curvature_is_in_the_hessian(run):
    """It is slight beside that of the user's formulas above."""
    with taping():
        m = AdjFloat(0.15)
        outer = ReducedFunctional(3 * run([m, 2 * m]), Control(m))
    ahead, behind = (slopes_at(outer, 0.15 + h) for h in (1e-3, -1e-3))
    slopes_at(outer, 0.15)
    assert outer.hessian(1.0) == pytest.approx((ahead - behind) / 2e-3, rel=5e-3)


def test_a_hessian_under_a_schedule_is_refused(run, scheduled):
    outer = twice(run, scheduled)
    outer.derivative()
    with pytest.raises(voidpf.InputError, match="memory_budget"):
        outer.hessian([1.0, 0.0])


def test_the_outer_tape_leaves_the_functional_at_its_latest_call(run):
    outer, expected = twice(run, run), slopes_at(run, [0.4, 0.1])
    slopes_at(outer, [0.3, 0.6])
    assert [control.tape_value() for control in run.controls] == [0.4, 0.1]
    assert run.derivative() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("inner", ["run", pytest.param("scheduled", marks=pytest.mark.slow)])
def test_the_runs_own_controls_can_be_the_users_too(inner, request):
    inner = request.getfixturevalue(inner)
    slopes = slopes_at(inner, [0.3, 0.4])
    inner([0.2, 0.3])
    with taping():
        a, b = (control.control for control in inner.controls)
        outer = ReducedFunctional(a * b + inner([b, 2 * a]) + a**2, inner.controls)
    assert inner.derivative() == pytest.approx(slopes, rel=1e-6)
    assert outer.derivative() == pytest.approx([0.7 + 2 * slopes[1], 0.2 + slopes[0]], rel=1e-6)
    assert taylor_order(outer) >= 1.9


def test_the_users_tape_may_have_a_schedule_too(run):
    with taping() as tape:
        tape.enable_checkpointing(Revolve(3, 1))
        m, total = AdjFloat(0.2), AdjFloat(0.0)
        control = Control(m)
        for k in tape.timestepper(iter(range(3))):
            total = total + run([m, (1 + k) * m])
        outer = ReducedFunctional(total, control)
    outer(AdjFloat(0.1))
    expected = sum(slopes_at(run, [0.1, 0.1 * k]) @ [1, k] for k in (1, 2, 3))
    assert outer.derivative() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["blmvm", pytest.param("bnls", marks=pytest.mark.slow)])
def test_tao_finds_the_bounds(run, method):
    """The hot spot rises with both currents."""
    run([0.2, 0.3])
    problem = MinimizationProblem(run, bounds=[(0.15, 0.4), (0.25, 0.4)])
    best = TAOSolver(
        problem, {"tao_type": method, "tao_gatol": 1e-6, "tao_bnk_init_type": "constant"}
    ).solve()
    assert [float(value) for value in best] == pytest.approx([0.15, 0.25])
    assert run(best) == pytest.approx(run([0.15, 0.25])) and f"{2 * best[0]:.2f}" == "0.30"


def test_tao_and_scipy_recover_a_current_from_its_hot_spot(run):
    target = float(run([0.2, 0.26]))
    with taping():
        m = fd.Function(fd.FunctionSpace(fd.UnitIntervalMesh(4), "R", 0), val=0.3)
        outer = ReducedFunctional((run([0.2, m]) - target) ** 2, Control(m, riesz_map="l2"))
    for method in "lmvm", "nls":
        outer(fd.Function(m))
        options = {"tao_type": method, "tao_gatol": 1e-6} | (
            {"tao_nls_init_type": "constant"} if method == "nls" else {}
        )
        best = TAOSolver(MinimizationProblem(outer), options).solve()
        assert float(best) == pytest.approx(0.26, rel=1e-4)
    assert pyadjoint.minimize(run, bounds=[[0.15, 0.25], [0.4, 0.4]]) == pytest.approx([0.15, 0.25])


def test_bad_values_are_refused(run):
    with pytest.raises(voidpf.InputError, match="each of the 2 controls, not 1"):
        run([0.2])
    for value in "0.3", fd.Function(fd.FunctionSpace(fd.UnitIntervalMesh(4), "CG", 1)):
        with pytest.raises(TypeError, match="index 1 takes a number"):
            run([0.2, value])


@pytest.mark.slow
def test_two_ranks_agree_and_an_error_on_one_ends_both():
    command = process("-m", "tests.adjoint.users_tape_on_ranks", ranks=2)
    done = subprocess.run(**command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 1 and "Rank 1 met this error alone" in done.stderr, done.stderr
    by_rank = json.loads(next(line for line in done.stdout.splitlines() if line.startswith("[[")))
    assert by_rank == [pytest.approx([1.5, 0.15])] * 2
