"""Results made from formulas: voids with tanh walls that grow on a plain grid."""

from itertools import permutations

import numpy as np

from voidpf.case import Case
from voidpf.measures.grid import Grid
from voidpf.output import Frame, Grids, Result, Sensitivities

STRIP = "Strip at 0.1 mA/cm2 for 1 h"


def make_case(voids=((20, 5),), geometry="plane_strain", height=40, title="One void", steps=(STRIP,)):
    """Each void is (y, radius) or (y, z, radius), in um."""
    listed = [{"centre": [f"{c} um" for c in void[:-1]], "radius": f"{void[-1]} um"} for void in voids]
    cell = {"geometry": geometry, "height": f"{height} um", "voids": listed}
    cell |= {"electrode_width": "20 um", "electrolyte_width": "20 um"}
    return Case.from_dict({"title": title, "cell": cell, "protocol": {"steps": list(steps)}})


def box(*axes):
    """Simplices that fill a box, by Kuhn's rule."""
    shape = [len(axis) for axis in axes]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    index = np.arange(len(points)).reshape(shape)
    corners = index[(slice(-1),) * len(axes)].ravel()
    strides = np.array(index.strides) // index.itemsize
    return Grid(
        points, np.vstack([corners[:, None] + np.cumsum([0, *order]) for order in permutations(strides)])
    )


def wall_distance(case, points, growth):
    """The distance outside the nearest void."""
    gaps = [
        np.linalg.norm(points - [-void.offset, *void.centre], axis=1) - void.radius * growth
        for void in case.cell.voids
    ]
    return np.min([*gaps, np.full(len(points), 1e3)], axis=0)


def make_frame(case, grids, time_s, axes, deformed):
    growth = 1 + 0.3 * time_s / 3600

    def current(points):
        gap = wall_distance(case, points, growth)
        rim = growth * 2 * np.exp(-((gap - 1) ** 2 + points[:, 0] ** 2) / 6)
        return (1 + np.tanh(gap)) / 2 * (1 + rim)

    points = grids.metal.points
    metal = {
        "xi": (1 + np.tanh(wall_distance(case, points, growth) / 0.7)) / 2,
        "velocity_um_s": 1e-5 * points,
    }
    if deformed:
        metal["displacement_um"] = np.zeros_like(points)
        metal["displacement_um"][:, 0] = -0.4 * points[:, 0] * time_s / 3600
    points = grids.electrolyte.points
    electrolyte = {"potential_V": -0.01 * points[:, 0], "current_ratio": current(points)}
    samples = np.stack(np.meshgrid([0.0], *axes, indexing="ij"), axis=-1).reshape(-1, len(axes) + 1)
    return Frame(
        time_s, -0.1, metal, electrolyte, axes, current(samples).reshape([len(axis) for axis in axes]), grids
    )


def make_result(case=None, spacing=1.0, frames=3, deformed=False):
    case = case or make_case()
    lengths = [case.cell.height] + [case.cell.breadth] * (case.cell.geometry == "3d")
    axes = tuple(np.linspace(0, length, round(length / spacing) + 1) for length in lengths)
    x = np.linspace(0, 20, round(20 / spacing) + 1)
    grids = Grids(case.cell.geometry, box(x - 20, *axes), box(x, *axes))
    stored = [make_frame(case, grids, time_s, axes, deformed) for time_s in np.linspace(0, 3600, frames)]
    share = np.linspace(0, 1, 13)
    size = "area_um2" if case.cell.geometry == "plane_strain" else "volume_um3"
    history = {
        "time_s": 3600 * share,
        "current_density_mA_cm2": np.full(13, -0.1),
        "pressure_MPa": np.zeros(13),
        "voltage_V": -0.01 - share / 300,
        "hot_spot_mA_cm2": 0.28 + 0.06 * share,
        "hot_spot_ratio": 2.8 + 0.6 * share,
        "resistance_ratio": 1 + share / 3,
        "contact_fraction": 0.75 - share / 13,
        "void_count": np.full(13, len(case.cell.voids)),
        f"void_{size}": 39 + 27 * share**2,
        "lithium_error": 1e-12 * share,
    }
    voids = [{"mouth_um": 2.6 * v.radius, "depth_um": 1.3 * v.radius, size: 66.0} for v in case.cell.voids]
    events = [{"kind": "nucleated", "time_s": 1200.0}, {"kind": "cut_off", "time_s": 3600.0}]
    return Result(
        case, history, voids, events, grids, stored, {"seconds": 1.5}, ["A void nears the collector."]
    )


def make_slopes(result):
    derivatives = {
        "pressure": {"value": -0.05, "unit": "mA/cm2 per MPa", "elasticity": -0.07, "taylor_order": 2.01},
        "temperature": {"value": 0.0, "unit": "mA/cm2 per K", "elasticity": None},
        "current_density": {"value": 3.8, "unit": "", "elasticity": 1.12, "discretisation_error": 0.1},
    }
    edges = np.linspace(0, 3600, 13)
    timeline = {"start_s": edges[:-1], "end_s": edges[1:], "pressure": -1e-5 * np.cos(edges[1:] / 1500)}
    timeline["current_density"] = np.append(np.full(11, 1e-4), 1e-2)
    points, xi = result.grids.metal.points, result.frames[0].metal["xi"]
    defects = result.grids.metal, -xi * (1 - xi) * np.cos(points[:, 0] / 2)
    doubts = ["Two hot spots tie."]
    return Sensitivities(
        result.case,
        "hot_spot",
        0.34,
        "mA/cm2",
        derivatives,
        doubts,
        {"steps": [1e-2]},
        timeline,
        defects,
        result,
    )
