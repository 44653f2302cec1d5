"""One field or outline at a time, on axes that the user has made."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from voidpf.case import Case
from voidpf.case.spelling import about, choose, nearest, quote
from voidpf.errors import InputError
from voidpf.output.data import Array, Frame
from voidpf.output.figures.planes import Plane, plan, section
from voidpf.output.figures.window import along_label


@dataclass
class FlatView:
    """How a frame is laid on the page. `Result.plot_field` describes the choices."""

    case: Case
    frame: Frame
    deformed: bool
    view: str
    z_um: float | None

    def __post_init__(self) -> None:
        with about("view"):
            self.view = choose(self.view, ("section", "plan"))
        cell = self.case.cell
        if cell.geometry != "3d" and (self.view == "plan" or self.z_um is not None):
            raise InputError(
                f"Only a 3d cell has a plan or a z, and this is {cell.geometry}. Leave them out."
            )
        if self.z_um is None:
            return
        if self.view == "plan":
            raise InputError("z_um places a section, and a plan shows every z. Leave one of them out.")
        if not (isinstance(self.z_um, Real) and 0 <= self.z_um <= (cell.breadth or cell.height)):
            raise InputError(f"z_um must be a number from 0 to {cell.breadth:g}, not {quote(self.z_um)}.")

    def walls(self) -> list[Array]:
        plane = self._plane("metal")
        xi = plane.sample(self.frame.metal["xi"])
        if not xi.min() < 0.5 < xi.max():
            return []
        return list(Figure().add_subplot().tricontour(plane.mesh(), xi, levels=[0.5]).allsegs[0])

    def draw_walls(self, axes: Axes, style: dict[str, Any]) -> list[Line2D]:
        # An empty line keeps a time with no void in the legend, and in step with the cycle of colours.
        first, *others = self.walls() or [np.empty((0, 2))]
        lines = axes.plot(*first.T, **style)
        alike = {key: value for key, value in style.items() if key not in ("label", "c")}
        alike["color"] = lines[0].get_color()
        for wall in others:
            lines += axes.plot(*wall.T, **alike)
        self._label(axes)
        return lines

    def draw_field(self, axes: Axes, name: str, style: dict[str, Any]) -> Collection:
        parts = dict.fromkeys(self.frame.metal, "metal") | dict.fromkeys(
            self.frame.electrolyte, "electrolyte"
        )
        if name not in parts:
            hint = f"Did you mean {close!r}? " if (close := nearest(str(name), parts)) else ""
            raise InputError(f"This run has no field {quote(name)}. {hint}It has {', '.join(parts)}.")
        plane, values = self._plane(parts[name]), getattr(self.frame, parts[name])[name]
        shown = plane.sample(values if values.ndim == 1 else np.linalg.norm(values, axis=1))
        self._label(axes)
        if "levels" in style:
            return axes.tricontourf(plane.mesh(), shown, **style)
        style.setdefault("shading", "gouraud")
        return axes.tripcolor(plane.mesh(), shown, **style)

    def _plane(self, part: str) -> Plane:
        grid = getattr(self.frame.grids, part)
        displacement = getattr(self.frame, part).get("displacement_um") if self.deformed else None
        return (
            plan(grid, displacement)
            if self.view == "plan"
            else section(self.case, grid, displacement, self.z_um)
        )

    def _label(self, axes: Axes) -> None:
        """Labels that the user has set stay."""
        in_plan = self.view == "plan"
        axes.set_xlabel(axes.get_xlabel() or ("y (µm)" if in_plan else along_label(self.case, self.z_um)))
        axes.set_ylabel(axes.get_ylabel() or ("z (µm)" if in_plan else "x (µm)"))
        if axes.get_aspect() == "auto":
            axes.set_aspect("equal")
        if not in_plan and axes.get_autoscaley_on():
            axes.yaxis.set_inverted(True)
