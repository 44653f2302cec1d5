"""A result's fields as Firedrake functions, against exact integrals and the run's own."""

import json
import subprocess
from dataclasses import replace

import firedrake as fd
import numpy as np
import pytest

import voidpf
from tests.adjoint.checks import taping
from tests.output.synthetic import box, make_case, make_result
from tests.output.test_samples import SAMPLES
from tests.processes import PATIENCE_S, process
from tests.simulation.runs import flat, run, small_void
from voidpf.geometry.domain import Domain
from voidpf.model.nodes import Nodes
from voidpf.output import Frame, Grids
from voidpf.output.merging import on_one_grid


def stripped(result, time_s=None):
    """The missing sites, as a thickness of metal. Nearly all that remain hold an atom."""
    fields = voidpf.functions_at(result, time_s)
    xi = fields.metal["xi"]
    return fd.assemble((1 - xi**2 * (xi**2 - 3 * xi + 3)) * fields.dx_metal) / result.case.cell.height


def quadratic_result(geometry, spacing=2):
    """Stored as a run stores it, with x² + y as each scalar, in a cell 4 µm wide in each direction."""
    along = [np.arange(0, 4.1, spacing)] * (2 if geometry == "3d" else 1)
    domain = Domain.from_grid(box(np.arange(-4, 4.1, spacing), *along), False, fd.COMM_SELF)
    parts = [
        Nodes(fd.FunctionSpace(part.mesh, "CG", 2)).grid() for part in (domain.metal, domain.electrolyte)
    ]
    metal, electrolyte = (part.points[:, 0] ** 2 + part.points[:, 1] for part in parts)
    fields = {"xi": metal, "velocity_um_s": parts[0].points}, {"potential_V": electrolyte}
    frame = Frame(0.0, 0.0, *fields, tuple(along), np.ones([3] * len(along)), Grids(geometry, *parts))
    return replace(make_result(make_case([], geometry), 10), grids=frame.grids, frames=[frame])


@pytest.mark.parametrize(
    ("geometry", "volume", "interface"),
    [
        ("plane_strain", 256 / 3 + 32, 64 / 3),
        ("axisymmetric", 2 * np.pi * 256, 2 * np.pi * 64),
        pytest.param("3d", 4 * (256 / 3 + 32), 256 / 3, marks=pytest.mark.slow),
    ],
)
def test_integrals_of_a_quadratic_are_exact(geometry, volume, interface, tmp_path, no_figures):
    (result := quadratic_result(geometry)).save(tmp_path)
    for source in result, voidpf.load(tmp_path):
        fields = voidpf.functions_at(source)
        xi, potential = fields.metal["xi"], fields.electrolyte["potential_V"]
        assert fd.assemble(xi * fields.dx_metal) == pytest.approx(volume, rel=1e-12)
        assert fd.assemble(potential * fields.dx_electrolyte) == pytest.approx(volume, rel=1e-12)
        assert fd.assemble(xi * potential * fields.ds_interface) == pytest.approx(interface, rel=1e-12)
        area = {"plane_strain": 4, "axisymmetric": 16 * np.pi, "3d": 16}[geometry]
        assert fd.assemble(fields.metal["velocity_um_s"][0] * fields.ds_collector) == pytest.approx(-4 * area)


@pytest.mark.parametrize(("make", "tolerance"), [(small_void, 1e-5), (flat, 1e-2)])
def test_the_metal_that_goes_obeys_faradays_law(make, tolerance):
    """Half of the one cell is solved, and a strip of the other, whose profile is linear between nodes."""
    result = run(make("Strip at 0.2 mA/cm2 for 8 min", numerics__relaxation="100 s"))
    faraday = 2 * 480 * 13.1 / 96485.33
    assert stripped(result, 480) - stripped(result, 0) == pytest.approx(faraday, rel=tolerance)


def test_a_released_run_obeys_ohms_law_and_tapes_nothing():
    result = voidpf.load(SAMPLES / "result_format_1")
    with taping() as tape:
        first, last = voidpf.functions_at(result, 0), voidpf.functions_at(result)
    assert not tape.get_blocks() and last.time_s == 600
    assert first.metal_mesh is last.metal_mesh and last.metal["xi"].ufl_element().degree() == 2
    assert first.metal["xi"].dat.data_ro.min() == result.frames[0].metal["xi"].min()
    # The mean gradient in V/µm carries the applied current, 1 A/m².
    gradient = fd.assemble(last.electrolyte["potential_V"].dx(0) * last.dx_electrolyte) / (8 * 4)
    assert abs(gradient) * 1e6 * result.case.electrolyte.conductivity == pytest.approx(1, rel=1e-6)


def test_each_time_is_on_its_own_mesh():
    coarse, fine = quadratic_result("plane_strain"), quadratic_result("plane_strain", 1)
    later = replace(fine.frames[0], time_s=5.0, grids=replace(fine.grids, number=1))
    grids, frames = on_one_grid(coarse.grids, [coarse.frames[0], later], [0, 1])
    merged = replace(coarse, grids=grids, frames=frames)
    sizes = [voidpf.functions_at(merged, time).metal_mesh.num_cells() for time in (0, 5, merged.frames[0])]
    assert sizes == [8, 32, 8]


def test_a_grid_that_no_run_made_is_linear(result):
    xi = voidpf.functions_at(result).metal["xi"]
    assert xi.ufl_element().degree() == 1
    assert sorted(xi.dat.data_ro) == sorted(result.frames[-1].metal["xi"])


def test_only_a_run_has_fields():
    with pytest.raises(voidpf.InputError, match="theirs as `.result`"):
        voidpf.functions_at(voidpf.load(SAMPLES / "sensitivity_format_1").sensitivities)


ON_RANKS = """
import json, sys
import firedrake as fd, voidpf
result = voidpf.load(sys.argv.pop())
for comm in None, fd.COMM_SELF:
    fields = voidpf.functions_at(result, comm=comm)
    xi, potential = fields.metal["xi"], fields.electrolyte["potential_V"]
    found = [fd.assemble(xi * fields.dx_metal), fd.assemble(xi * potential * fields.ds_interface)]
    if fd.COMM_WORLD.rank == 0:
        print(json.dumps([fields.metal_mesh.comm.size, *found]))
"""


def test_two_ranks_share_the_meshes_or_each_take_the_whole():
    command = process("-c", ON_RANKS, SAMPLES / "result_format_1", ranks=2)
    done = subprocess.run(**command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    shared, whole = (json.loads(line) for line in done.stdout.splitlines() if line.startswith("["))
    assert (shared[0], whole[0]) == (2, 1) and shared[1:] == pytest.approx(whole[1:], rel=1e-12)


def test_two_meshes_in_three_dimensions_merge_into_one_that_fills_the_box():
    coarse, fine = quadratic_result("3d"), quadratic_result("3d", 4 / 3)
    later = replace(fine.frames[0], time_s=5.0, grids=replace(fine.grids, number=1))
    grids, frames = on_one_grid(coarse.grids, [coarse.frames[0], later], [0, 1])
    corners = grids.metal.points[grids.metal.cells]
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(64, rel=1e-12)
    for frame in frames:
        assert frame.metal["velocity_um_s"] == pytest.approx(grids.metal.points, abs=1e-12)
