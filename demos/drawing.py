"""The paper's two kinds of picture: void outlines, and the phase field above the electrolyte's current."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from voidpf import Result
from voidpf.output import Frame

_MOST_RATIO = 3
_COMPACT = {"columnspacing": 1, "handlelength": 1.2, "handletextpad": 0.4}
_CURRENT_COLOURS = colormaps["viridis"].with_extremes(over="red")


def page(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def shades(count: int) -> np.ndarray:
    """Colours for curves that have an order."""
    return colormaps["viridis"](np.linspace(0, 0.85, count))


def outline(
    axes: Axes, result: Result, frame: Frame, label: str, deformed: bool = False, **line: Any
) -> np.ndarray:
    """Draw the wall (ξ = 0.5) of a case's single void in the paper's coordinates, and return its points."""
    void = result.case.cell.voids[0]
    origin, unit = (void.centre[0], 0), (void.radius, -void.radius)
    walls = [(wall - origin) / unit for wall in result.outlines_at(frame, deformed=deformed)]
    for index, wall in enumerate(walls):
        axes.plot(*wall.T, label=None if index else label, **line)
    axes.set(xlabel="along the interface, $x_1/R$", ylabel="depth, $x_2/R$", aspect="equal")
    axes.set(xlim=(-1.5, 1.5), ylim=(0, 1.15))
    return np.vstack(walls)


def outlines(axes: Axes, frames: Mapping[str, tuple[Result, Frame]], title: str, reach: float = 1.5) -> None:
    """Several walls by their labels, and dotted, the first run's wall at t = 0."""
    first, _ = next(iter(frames.values()))
    for (label, (result, frame)), colour in zip(frames.items(), shades(len(frames)), strict=True):
        outline(axes, result, frame, label, color=colour)
    outline(axes, first, first.frames[0], "start", color="black", linestyle=":")
    axes.set(title=title, xlim=(-reach, reach))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=6, frameon=False, **_COMPACT)


def fields(
    figure: FigureBase,
    frames: Mapping[str, tuple[Result, Frame]],
    columns: int,
    span: tuple[float, float],
    depth: float,
) -> np.ndarray:
    """A panel for each title, showing this `span` of y, to `depth` µm into the metal. Returns the panels."""
    panels = figure.subplots(len(frames) // columns, columns, sharex=True, sharey=True, squeeze=False)
    for axes, (title, (result, frame)) in zip(panels.flat, frames.items(), strict=True):
        result.plot_field("xi", frame, axes=axes, deformed=True, cmap="Greys", clim=(0, 1.8))
        result.plot_outlines(frame, axes=axes, deformed=True, color="black", linewidth=0.7)
        # An odd count keeps the far field, where the ratio is 1, off the border between two bands.
        levels = np.linspace(0, _MOST_RATIO, 32)
        bands = {"levels": levels, "extend": "max", "cmap": _CURRENT_COLOURS}
        current = result.plot_field("current_ratio", frame, axes=axes, **bands)
        axes.set(xlim=span, ylim=(0.7 * depth, -depth), xlabel="y (µm)")
        axes.set_title(title, fontsize=10)
        axes.label_outer()
    label = f"electrolyte: |i| / applied\n(red above {_MOST_RATIO})"
    figure.colorbar(current, ax=panels, ticks=range(_MOST_RATIO + 1), label=label, shrink=0.8, pad=0.02)
    return panels
