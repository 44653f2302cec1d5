"""Kernels are compiled once, together, and ahead of time if asked."""

import subprocess
from importlib import import_module

import firedrake as fd
import pytest

import voidpf
from tests.processes import PATIENCE_S, process
from tests.simulation.runs import run, small_void, void
from voidpf.cli import main
from voidpf.simulation.rehearsal import rehearsals
from voidpf.solvers import backlog
from voidpf.solvers.assembly import Assembly
from voidpf.solvers.release import assembly_route

pytestmark = pytest.mark.filterwarnings("ignore::voidpf.ModelWarning")
direct_only = pytest.mark.skipif(
    assembly_route() != "direct", reason="Firedrake keeps the other route's cache"
)
CASE = small_void(
    "Strip at 0.2 mA/cm2 for 2 min", "Plate at 0.1 mA/cm2 for 1 min", protocol__pressure="0.7 MPa"
)


@pytest.fixture
def batches(monkeypatch):
    """The signatures of the forms in each batch that is compiled, or found in the cache."""
    found, clear = [], backlog.Backlog.clear

    def noting(self):
        found.append({order.form.signature() for order in self._orders})
        clear(self)

    monkeypatch.setattr(backlog.Backlog, "clear", noting)
    return found


def take(batches):
    forms = set().union(*batches)
    batches.clear()
    return forms


def test_new_values_and_a_new_mesh_need_no_new_kernels(batches):
    run(small_void("Strip at 0.2 mA/cm2 for 5 s", protocol__pressure="0.7 MPa"))
    first = take(batches)
    other = {"temperature": "310 K", "cell__height": "47 um", "cell__voids": [void(12, 3), void(30, 3.5)]}
    run(small_void("Plate at 0.13 mA/cm2 for 4 s", protocol__pressure="0.4 MPa", **other))
    assert batches and take(batches) <= first


def test_compile_prepares_every_form_of_a_gradient_in_a_few_batches(batches, tmp_path, capsys):
    (tmp_path / "case.toml").write_text(CASE.to_toml(), encoding="utf-8")
    assert main(["compile", str(tmp_path / "case.toml"), "--wrt", "pressure,current_density"]) == 0
    assert "are compiled" in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == ["case.toml"]
    prepared = take(batches)
    voidpf.sensitivity(CASE)
    assert len(batches) <= 6 < len(prepared) / 5
    assert take(batches) == prepared


@pytest.mark.parametrize(
    ("options", "words"), [(["--of", "voltage"], "needs --wrt"), (["--wrt", "presure"], "pressure")]
)
def test_compile_refuses_bad_options_at_once(batches, tmp_path, capsys, options, words):
    (tmp_path / "case.toml").write_text(CASE.to_toml(), encoding="utf-8")
    assert main(["compile", str(tmp_path / "case.toml"), *options]) == 2
    assert words in capsys.readouterr().err and not batches


def test_a_rehearsal_keeps_each_kind_of_step_and_those_that_controls_name():
    steps = ["Strip at 1 mA/cm2 for 1 mAh/cm2", "Hold at 5 mV for 1 h at 1 MPa", *["Rest for 1 h"] * 20]
    case = small_void(*steps, protocol__cycles=3)
    for controls, count in [([], 3), (["protocol.steps.7.pressure"], 8)]:
        (short,) = rehearsals(case, controls)
        assert [step.kind for step in short.protocol.unrolled] == ["strip", "hold", *["rest"] * (count - 2)]
        assert sum(step.duration for step in short.protocol.unrolled) < 20


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setitem(import_module("pyop2.configuration").configuration, "cache_dir", str(tmp_path))
    return tmp_path / "voidpf"


def mean(power, *shared):
    return Assembly(fd.SpatialCoordinate(fd.UnitIntervalMesh(1))[0] ** power * fd.dx, *shared)


@direct_only
def test_a_bar_names_what_is_compiling_and_only_then(cache, monkeypatch, capsys):
    monkeypatch.setattr(backlog, "_QUIET_S", 1e-9)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    for is_cold in (True, False):
        shared = backlog.Backlog()
        shared.shows_progress = True
        square, cube = mean(2, shared, "square"), mean(3, shared, "cube")
        assert (square(), cube()) == pytest.approx((1 / 3, 1 / 4))
        assert ("1/2 forms, cube" in capsys.readouterr().err) == is_cold


@direct_only
@pytest.mark.parametrize("harm", ["lose the library", "cut the record"])
def test_a_damaged_cache_is_mended(cache, harm):
    mean(2)()
    (library,), (record,) = cache.glob("*.so"), (path for path in cache.iterdir() if not path.suffix)
    if harm == "lose the library":
        library.unlink()
    else:
        record.write_bytes(record.read_bytes()[:20])
    assert mean(2)() == pytest.approx(1 / 3)
    assert library.exists() and record.stat().st_size > 20


@direct_only
def test_a_cache_that_cannot_be_written_is_named(cache):
    cache.write_text("in the way")
    with pytest.raises(voidpf.RunError, match="cannot be kept in .*FIREDRAKE_CACHE_DIR"):
        mean(2)()


@direct_only
def test_a_full_cache_needs_no_compiler_and_an_empty_one_says_so(cache, monkeypatch):
    mean(2)()
    monkeypatch.setattr("voidpf.solvers.direct.compiler.command", lambda: (str(cache / "no-such-compiler"),))
    assert mean(2)() == pytest.approx(1 / 3)
    with pytest.raises(voidpf.RunError, match="C compiler.*no-such-compiler"):
        mean(3)()


_ON_RANKS = """
import sys, firedrake as fd
from pyop2.configuration import configuration
from voidpf.solvers.assembly import Assembly
from voidpf.solvers.backlog import Backlog
from voidpf.solvers.direct import compiler
world, built, build = fd.COMM_WORLD, [], compiler.build
x, shared = fd.SpatialCoordinate(fd.UnitIntervalMesh(4))[0], Backlog()
configuration["cache_dir"] = f"{sys.argv[1]}/{world.rank}"
compiler.build = lambda code: built.append(code) or build(code)
means = [Assembly(x**power * fd.dx, shared) for power in (1, 2, 3, 4)]
found = [round(1 / mean()) for mean in means], world.allgather(len(built))
if world.rank == 0:
    print(*found)
"""


@direct_only
def test_ranks_share_the_compiling_though_they_share_no_disk(tmp_path):
    command = process("-c", _ON_RANKS, tmp_path, ranks=2)
    done = subprocess.run(**command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.stdout.strip() == "[2, 3, 4, 5] [2, 2]", done.stderr
