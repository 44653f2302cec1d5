"""The first phase field: dense metal, or the user's own ξ, with the case's voids cut out of it."""

from functools import cached_property

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from voidpf import names
from voidpf.geometry import shapes
from voidpf.model.setting import Setting
from voidpf.physics import sites
from voidpf.solvers.equation import LinearEquation
from voidpf.solvers.trace import Trace

_DEGREE = 6


class Carving:
    """Only a run's first mesh needs its equations, so they are made on first use."""

    def __init__(self, setting: Setting, initial_xi: shapes.InitialXi | None) -> None:
        self._setting, self._initial_xi = setting, initial_xi

    def start(self, trace: Trace) -> None:
        case, points = self._setting.case, self._setting.metal_nodes.own_points
        xi = shapes.sample(self._initial_xi, points) if self._initial_xi else np.ones(len(points))
        trace.set(names.SITES, np.r_[xi, np.zeros(len(points))])
        if case.cell.image:
            trace.set(names.WALL_DISTANCE, shapes.wall_distance(case, points))
            trace.copy(names.past(names.SITES), names.SITES)
            trace.run(self._cut_picture)
        for index, void in enumerate(case.cell.voids):
            key = f"cell.voids.{index}"
            trace.combine(names.void_centre(0), {f"{key}.offset": -1.0})
            for axis in range(len(void.centre)):
                trace.copy(names.void_centre(axis + 1), f"{key}.centre.{axis}")
            trace.copy(names.VOID_RADIUS, f"{key}.radius")
            trace.copy(names.VOID_DEPTH, f"{key}.depth")
            trace.copy(names.past(names.SITES), names.SITES)
            trace.run(self._cut_void)

    @cached_property
    def _cut_picture(self) -> LinearEquation:
        return self._cutting(self._setting.symbols.field(names.WALL_DISTANCE, self._setting.metal_space))

    @cached_property
    def _cut_void(self) -> LinearEquation:
        """One at a time, so that any number of voids share one kernel."""
        number, region = self._setting.symbols.number, self._setting.domain.metal
        centre = [number(names.void_centre(k)) for k in range(region.dimension)]
        position = fd.SpatialCoordinate(region.mesh)
        return self._cutting(
            sites.spheroid_distance(position, centre, number(names.VOID_RADIUS), number(names.VOID_DEPTH))
        )

    def _cutting(self, distance: Expr) -> LinearEquation:
        """Takes from the "past sites" the void whose wall lies at this distance."""
        setting = self._setting
        (xi, potential), (site_test, atom_test) = (
            setting.sites(names.SITES),
            fd.TestFunctions(setting.sites_space),
        )
        left = setting.sites(names.past(names.SITES))[0] * sites.wall_profile(distance, setting.metal)
        misfit = setting.domain.metal.integral((xi - left) * site_test + potential * atom_test, _DEGREE)
        return LinearEquation(
            setting.symbols, names.SITES, misfit, setting.solver("carry", user_options=False)
        )
