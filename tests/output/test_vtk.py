"""The files as VTK reads them, which is how ParaView does."""

from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from tests.output.synthetic import make_case, make_result, make_slopes
from voidpf.loading import load

pytest.importorskip("vtkmodules")
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

CASES = {
    "plane_strain": make_case(),
    "axisymmetric": make_case([(0, 5)], "axisymmetric"),
    "3d": make_case([(10, 10, 5)], "3d", height=20),
}


def opened(path):
    reader = vtkXMLUnstructuredGridReader(file_name=str(path))
    reader.Update()
    assert not reader.GetErrorCode()
    return reader.GetOutput()


def integrals(grid):
    """ParaView's Integrate Variables."""
    integrate = vtkIntegrateAttributes()
    integrate.SetInputData(grid)
    integrate.Update()
    parts = integrate.GetOutput().GetCellData(), integrate.GetOutput().GetPointData()
    return {p.GetArrayName(k): p.GetArray(k).GetTuple(0) for p in parts for k in range(p.GetNumberOfArrays())}


def check_cells(path, cell, width):
    grid = opened(path)
    if cell.geometry == "3d":
        assert integrals(grid)["Volume"] == approx([width * cell.height * cell.breadth])
        return
    assert integrals(grid)["Area"] == approx([width * cell.height])
    # Triangles that face both ways are lit unevenly, and their normals cancel.
    normals = np.zeros((grid.GetNumberOfCells(), 3))
    for index, normal in enumerate(normals):
        triangle = grid.GetCell(index)
        triangle.ComputeNormal(*map(triangle.GetPoints().GetPoint, range(3)), normal)
    assert normals[:, 2] == approx(1)


def check_folder(folder, cell):
    for entry in ElementTree.parse(folder / "fields.pvd").iter("DataSet"):
        width = cell.electrode_width if entry.get("name") == "metal" else cell.electrolyte_width
        check_cells(folder / entry.get("file"), cell, width)
    check_cells(folder / "defect_map.vtu", cell, cell.electrode_width)


@pytest.mark.parametrize("geometry", CASES)
def test_every_file_has_the_cells_size_and_its_values(geometry, tmp_path, no_figures):
    result = make_result(CASES[geometry], spacing=4, frames=2, deformed=True)
    make_slopes(result).save(tmp_path)
    check_folder(tmp_path, result.case.cell)

    metal, dimension = opened(tmp_path / "fields/metal_00001.vtu"), result.grids.metal.points.shape[1]
    for name, values in result.frames[1].metal.items():
        read = vtk_to_numpy(metal.GetPointData().GetArray(name))
        assert read.shape[1:] == (3,) * (values.ndim - 1)
        assert_array_equal(read[:, :dimension] if values.ndim == 2 else read, values)
    # The potential is −0.01 x, across 20 µm.
    electrolyte = integrals(opened(tmp_path / "fields/electrolyte_00001.vtu"))
    assert electrolyte["potential_V"][0] == approx(
        -0.1 * electrolyte.get("Volume", electrolyte.get("Area"))[0]
    )
    assert_array_equal(load(tmp_path).frames[1].metal["xi"], result.frames[1].metal["xi"])


@pytest.mark.slow
@pytest.mark.parametrize("geometry", CASES)
def test_the_files_of_a_real_run(geometry, tmp_path, no_figures):
    """netgen's cells, mirrored into the whole cell."""
    pytest.importorskip("firedrake")
    from voidpf import sensitivity

    changes = {"numerics.resolution": "draft", "numerics.relaxation": "0 s", "cell.height": "8 um"}
    centre = {"plane_strain": "4 um", "axisymmetric": "0 um", "3d": ["4 um", "4 um"]}[geometry]
    changes |= {"cell.voids": [{"centre": centre, "radius": "2 um"}], "numerics.cell_scale": 1.5}
    changes |= {"cell.electrode_width": "6 um", "cell.electrolyte_width": "5 um"}
    changes |= {"cell.breadth": "8 um"} if geometry == "3d" else {}
    case = CASES[geometry].replace(changes | {"protocol.steps": ["Strip at 0.1 mA/cm2 for 1 s"]})
    sensitivity(case, wrt="current_density").save(tmp_path)
    check_folder(tmp_path, case.cell)
