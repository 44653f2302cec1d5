"""What is saved comes back, and other programs can read it."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

from tests.output.synthetic import make_case, make_result, make_slopes
from voidpf.case import Case
from voidpf.errors import InputError, RunError
from voidpf.loading import load

pytestmark = pytest.mark.usefixtures("no_figures")


def content(frame):
    return vars(frame) | {"grids": [frame.grids.metal.points, frame.grids.electrolyte.points]}


@pytest.mark.parametrize("case", [make_case(), make_case([(10, 10, 5)], "3d", height=20)], ids=["2d", "3d"])
def test_a_result_comes_back_exactly(case, tmp_path):
    result = make_result(case, spacing=2)
    result.extras = {"deformed_voids": [{"mouth_um": 1 / 3}]}
    result.save(tmp_path)
    back = load(tmp_path)
    for name in ("case", "voids", "events", "cost", "warnings", "status", "extras", "versions", "final"):
        assert getattr(back, name) == getattr(result, name)
    assert_equal(back.history, result.history)
    assert [column.dtype for column in back.history.values()] == [c.dtype for c in result.history.values()]
    assert_equal(vars(back.grids.metal), vars(result.grids.metal))
    assert_equal(list(map(content, back.frames)), list(map(content, result.frames)))
    assert Case.from_file(tmp_path / "case.toml") == case


def test_the_files_are_plain_csv_and_json(result, tmp_path):
    result.save(tmp_path)
    rows = list(csv.DictReader((tmp_path / "history.csv").read_text().splitlines()))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["format_version"] == 1
    assert summary["final"] == {name: float(text) for name, text in rows[-1].items()}
    assert summary["versions"]["numpy"] == np.__version__


def test_vtk_reads_what_the_collection_lists(result, tmp_path):
    vtk = pytest.importorskip("vtkmodules.vtkIOXML")
    result.save(tmp_path)
    *_, metal, _ = ElementTree.parse(tmp_path / "fields.pvd").iter("DataSet")
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / metal.get("file")))
    reader.Update()
    assert float(metal.get("timestep")) == 3600
    assert_array_equal(
        memoryview(reader.GetOutput().GetPointData().GetArray("xi")), result.frames[-1].metal["xi"]
    )


def test_sensitivities_come_back_with_their_run(result, tmp_path):
    slopes = make_slopes(result)
    slopes.save(tmp_path)
    back = load(tmp_path).sensitivities
    for name in ("case", "of", "value", "unit", "derivatives", "warnings", "verification"):
        assert getattr(back, name) == getattr(slopes, name)
    assert_equal(back.timeline, slopes.timeline)
    assert_array_equal(back.defect_map[1], slopes.defect_map[1])
    assert back.result.final == result.final
    assert [line.split()[0] for line in str(back).splitlines()[3:6]] == [
        "current_density",
        "pressure",
        "temperature",
    ]


def test_saving_a_loaded_result_over_itself_keeps_its_frames(result, tmp_path):
    result.save(tmp_path)
    load(tmp_path).save(tmp_path, force=True)
    assert_equal(content(load(tmp_path).frames[-1]), content(result.frames[-1]))


def test_a_result_never_shows_a_later_runs_frames(result, tmp_path):
    result.save(tmp_path)
    earlier = load(tmp_path)
    result.save(tmp_path, force=True)
    with pytest.raises(InputError, match="Another run has replaced"):
        earlier.frames[0]


def test_nan_is_refused_before_earlier_results_go(result, tmp_path):
    result.save(tmp_path)
    result.history["voltage_V"][3] = np.nan
    with pytest.raises(RunError, match="voltage_V"):
        result.save(tmp_path, force=True)
    assert np.isfinite(load(tmp_path).history["voltage_V"]).all()


@pytest.mark.parametrize("name", ["summary.json", "sensitivity.json"])
def test_a_newer_format_is_refused(name, result, tmp_path):
    make_slopes(result).save(tmp_path)
    (tmp_path / name).write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="version 2.*Upgrade"):
        load(tmp_path)


@pytest.mark.parametrize("name", ["summary.json", "fields/grids.npz", "fields/metal_00001.vtu"])
def test_a_file_cut_short_is_named(name, result, tmp_path):
    result.save(tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:700])
    with pytest.raises(InputError, match=f"{name} is damaged"):
        list(load(tmp_path).frames)


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no results"):
        load(tmp_path)
