"""The derivatives of `voidpf new real_cell`: calibrated, under 3 MPa, through stripping and plating."""

import tomllib

import pytest

import voidpf
from tests.adjoint.checks import central_differences, taylor_order
from tests.simulation.runs import agree, conserves_lithium
from voidpf.adjoint.reduced_functional import TapedRun
from voidpf.case import templates

pytestmark = pytest.mark.slow
BOTH = ["pressure", "current_density"]


def test_the_slopes_of_a_real_cell():
    case = voidpf.Case.from_dict(tomllib.loads(templates.text("real_cell")))
    taped = TapedRun(case, "hot_spot", BOTH)
    slopes = taped.gradient()[0]
    assert conserves_lithium(taped.result) and not taped.result.warnings
    agree("dJ/dp and dJ/di, against central differences", slopes, central_differences(taped), rel=0.02)
    assert taylor_order(taped.functional) >= 1.9
    del taped
    fine = TapedRun(case.replace({"numerics.resolution": "fine"}), "hot_spot", BOTH)
    agree("dJ/dp and dJ/di, against `fine`", slopes, fine.gradient()[0], rel=0.02)
