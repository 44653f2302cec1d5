"""Small cases at the ends of what laboratories use. `make robustness` runs the large ones."""

import pytest

from tests.simulation.runs import conserves_lithium, event_times, flat, run, small_void, void

SLOW_SITES = {"parameters": "li_llzo", "metal__mobility": "3e-11 m^2/(N s)", "numerics__resolution": "draft"}
BUTLER_VOLMER = {"model__interface": "butler_volmer"}


def ends_well(case):
    result = run(case)
    assert result.final["step"] == len(case.protocol.steps) - 1 and conserves_lithium(result)
    return result


@pytest.mark.parametrize(
    "changes",
    [BUTLER_VOLMER, {"protocol__pressure": "2 MPa", "model__plating": "stored"}],
    ids=["kinetics", "creep"],
)
def test_plating_far_beyond_dense_metal(changes):
    result = ends_well(flat("Plate at 4 mA/cm2 for 2 h", **SLOW_SITES, **changes))
    assert result.final["interface_xi"] > 2
    assert result.final["resistance_ratio"] == pytest.approx(1, abs=1e-3)


def test_butler_volmer_plates_again_after_contact_is_lost():
    steps = "Strip at 4 mA/cm2 for 1 h", "Plate at 4 mA/cm2 for 2 min"
    result = ends_well(flat(*steps, parameters="li_llzo", numerics__resolution="draft", **BUTLER_VOLMER))
    assert event_times(result, "cut_off") and result.final["contact_fraction"] == 1


def test_the_highest_pressure_closes_a_void_at_once():
    result = ends_well(small_void("Rest for 2 s", protocol__pressure="15 MPa"))
    assert not result.voids and result.final["contact_fraction"] == 1


@pytest.mark.parametrize(("radius", "warned"), [(0.5, True), (2, False)])
def test_a_count_of_specks_is_doubted(radius, warned):
    voids = [void(centre, radius) for centre in (8, 20, 32)]
    result = run(small_void("Rest for 1 s", cell__voids=voids, numerics__relaxation="0 s"))
    assert result.history["void_count"][0] == 3
    assert any("specks" in warning for warning in result.warnings) == warned
