"""The frame, the voids and the pictures at one time, against voids whose shapes are known."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import voidpf
from tests.output.synthetic import make_case, make_result
from tests.output.test_samples import SAMPLES
from voidpf.output.merging import on_one_grid

CELLS = {"plane_strain": [(20, 5)], "axisymmetric": [(0, 5)], "3d": [(10, 10, 5)]}


@pytest.fixture(scope="module", params=CELLS)
def grown(request):
    """The void's radius grows from 5 to 6.5 µm, and by the end the metal is squeezed to 0.6 of its depth."""
    case = make_case(CELLS[request.param], request.param, height=20 if request.param == "3d" else 40)
    return make_result(case, spacing=0.625, deformed=True)


def test_frames_are_found_by_their_time(result):
    assert result.times_s.tolist() == [0, 1800, 3600]
    assert result.frame_at(1800 + 1e-7) is result.frames[1] is result.frame_at(2000, nearest=True)
    assert result.frame_at() is result.frames[-1] and result.frame_at(0) is result.frames[0]


@pytest.mark.parametrize("deformed", [False, True])
def test_voids_and_outlines_have_the_known_shape(grown, deformed):
    squeeze, (y, *_) = 0.6 if deformed else 1, grown.case.cell.voids[0].centre
    size = np.pi * 6.5**2 / 2 if grown.grids.geometry == "plane_strain" else 2 * np.pi * 6.5**3 / 3
    (void,) = grown.voids_at(3600, deformed=deformed).voids
    assert (void.mouth_um, void.depth_um) == pytest.approx((13, 6.5 * squeeze), rel=0.01)
    assert void.size == pytest.approx(size * squeeze, rel=0.02)
    assert grown.voids_at(grown.frames[0]).voids[0].mouth_um == pytest.approx(10, rel=0.01)

    lines = grown.plot_outlines(axes=(axes := Figure().subplots()), deformed=deformed, label="wall")
    along, x = np.vstack([line.get_xydata() for line in lines]).T
    assert np.hypot(along - y, x / squeeze) == pytest.approx(6.5, rel=0.02)
    assert (along.min() - y, along.max() - y) == pytest.approx((-6.5, 6.5), rel=0.01)
    assert len({line.get_color() for line in lines}) == 1 and axes.get_legend_handles_labels()[1] == ["wall"]


@pytest.mark.parametrize("deformed", [False, True])
def test_a_field_is_drawn_where_it_is(grown, deformed):
    axes = Figure().subplots()
    grown.plot_field("xi", axes=axes, deformed=deformed)
    bands = grown.plot_field("potential_V", 0, axes=axes, levels=[-0.1, -0.05])
    x = bands.get_paths()[0].vertices[:, 1]
    assert (x.min(), x.max()) == pytest.approx((5, 10))
    assert axes.dataLim.intervaly == pytest.approx((-12 if deformed else -20, 20)) and axes.yaxis_inverted()
    speed = grown.plot_field("velocity_um_s", axes=axes).get_array()
    assert speed.ndim == 1 and speed.min() >= 0


def test_a_3d_cell_is_cut_anywhere_or_seen_in_plan():
    result = make_result(make_case(CELLS["3d"], "3d", height=20), spacing=0.625)
    assert np.hypot(*(np.vstack(result.outlines_at(0, z_um=13)) - (10, 0)).T) == pytest.approx(4, rel=0.03)
    assert np.hypot(*(np.vstack(result.outlines_at(0, view="plan")) - 10).T) == pytest.approx(5, rel=0.02)
    assert result.outlines_at(0, z_um=19) == []
    result.plot_field("current_ratio", axes=(axes := Figure().subplots()), view="plan")
    assert axes.get_ylabel() == "z (µm)" and not axes.yaxis_inverted()
    with pytest.raises(voidpf.InputError, match="from 0 to 20"):
        result.outlines_at(z_um=21)


def test_the_users_labels_and_limits_stay(result):
    axes = Figure().subplots()
    axes.set(xlabel="mine", ylim=(-3, 3))
    result.plot_field(axes=axes)
    assert axes.get_xlabel() == "mine" and axes.get_ylim() == (-3, 3)


def test_voids_are_measured_on_their_own_mesh():
    coarse, fine = make_result(spacing=2.0), make_result(spacing=0.8)
    last = replace(fine.frames[-1], grids=replace(fine.grids, number=1))
    grids, frames = on_one_grid(coarse.grids, [coarse.frames[0], last], [0, 1])
    merged = replace(coarse, grids=grids, frames=frames)
    assert merged.frame_at(0).grids is grids
    for time in 0, merged.frames[0]:
        assert merged.voids_at(time).total_size == coarse.voids_at(0).total_size


def test_a_released_run_gives_its_own_history_again():
    result = voidpf.load(SAMPLES / "result_format_1")
    for time, row in (0, 0), (600, -1):
        found = result.voids_at(time)
        assert found.total_size == pytest.approx(result.history["void_area_um2"][row])
        assert found.contact_fraction == pytest.approx(result.history["contact_fraction"][row])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda result: result.frame_at(2000), "nearest are at 1800 s"),
        (lambda result: result.voids_at(-1), "No fields were stored at -1 s"),
        (lambda result: result.frame_at("1 h"), "number of seconds"),
        (lambda result: result.frame_at(np.nan, nearest=True), "number of seconds"),
        (lambda result: result.plot_field("potential", axes=Figure().subplots()), "mean 'potential_V'"),
        (lambda result: result.outlines_at(view="plan"), "Only a 3d cell"),
        (lambda result: result.outlines_at(view="side"), "section, plan"),
        (lambda result: replace(result, frames=[]).voids_at(), "before it stored any"),
    ],
)
def test_a_bad_request_says_what_to_do(result, ask, message):
    with pytest.raises(voidpf.InputError, match=message):
        ask(result)
