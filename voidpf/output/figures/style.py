"""What all figures share: colours, titles, and the way to an image."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from matplotlib import colormaps, rc_context, rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

from voidpf.output.text import time_unit

# Figure itself for files, which leaves pyplot and its backend alone; pyplot.figure for the screen.
NewFigure = Callable[..., Figure]
Item = TypeVar("Item")

# From Okabe and Ito's palette for colour-blind readers.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
# The palest end of viridis is lost on white paper.
_TIME_COLOURS = ListedColormap(colormaps["viridis_r"](np.linspace(0.12, 1, 256)))
# A file keeps the user's fonts, which a title in another script may need.
_USERS_OWN = ("backend", "font.family", "font.serif", "font.sans-serif")


@contextmanager
def styled(new: NewFigure = Figure) -> Iterator[None]:
    """The settings to draw under. A file looks the same for every user; the screen follows their style.

    Neither uses LaTeX, which cannot set the labels' µ, ξ and %.
    """
    defaults = [key for key in rcParamsDefault if key not in _USERS_OWN] if new is Figure else []
    changes = {key: rcParamsDefault[key] for key in defaults if rcParams[key] != rcParamsDefault[key]}
    with rc_context(changes | {"text.usetex": False}):
        yield


def without_latex(figure: Figure) -> Figure:
    """The figure, made safe to draw under the user's settings. Ticks still to come copy those it has now."""
    if rcParams["text.usetex"]:
        with rc_context({"text.usetex": False}):
            for text in figure.findobj(Text):
                text.set_usetex(False)
    return figure


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most ``most`` evenly spaced items, with the first and the last."""
    return [
        items[index] for index in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    ]


def headline(figure: Figure, title: str, subject: str, y: float | None = None) -> None:
    """Head a figure with the case's title, which is never read as mathematics, and what it shows."""
    width = int(10 * figure.get_figwidth())
    title = " ".join("".join(letter if letter.isprintable() else " " for letter in title).split())
    lines = [title if len(title) <= width else title[: width - 1] + "…"] if title else []
    text = "\n".join([*lines, *textwrap.wrap(subject, width)])
    figure.suptitle(text, y=y, fontsize=11, parse_math=False, usetex=False)


def banner(figure: Figure, text: str) -> None:
    """Add a notice that cannot be missed to a figure's headline."""
    lines = textwrap.wrap(text, int(10 * figure.get_figwidth()), max_lines=4)
    figure.set_figheight(figure.get_figheight() + 0.2 * len(lines))
    box = {"facecolor": "#F9E7D9", "edgecolor": VERMILION, "pad": 2}
    text = "\n".join([figure.get_suptitle(), *lines]).strip()
    figure.suptitle(text, fontsize=11, parse_math=False, usetex=False, bbox=box)


def steady_scale(axes: Axes, values: np.ndarray) -> None:
    """Label the y axis in full, and do not magnify rounding into a trend."""
    axes.ticklabel_format(axis="y", useOffset=False)
    middle = values.mean()
    if np.ptp(values) < 1e-3 * abs(middle):
        axes.set_ylim(middle - 0.01 * abs(middle), middle + 0.01 * abs(middle))


class TimeColours:
    """A colour for each time up to ``end_s``."""

    def __init__(self, end_s: float) -> None:
        unit, self._seconds = time_unit(end_s)
        self.label = f"time ({unit})"
        self.scale = ScalarMappable(Normalize(0, end_s / self._seconds or 1), _TIME_COLOURS)

    def __call__(self, time_s: float) -> str:
        return to_hex(self.scale.to_rgba(np.array([time_s / self._seconds]))[0])


def png(figure: Figure, dpi: int = 150) -> bytes:
    """The figure as a PNG image. Its layout is fixed from then on."""
    image = io.BytesIO()
    without_latex(figure)
    with styled(), warnings.catch_warnings():
        # A title in a script that the font lacks is no reason to doubt a result.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        if engine := figure.get_layout_engine():
            # Left to savefig, this would cost a whole drawing that is thrown away.
            figure.set_dpi(dpi)
            engine.execute(figure)
            figure.set_layout_engine(None)
        # The default of 6 takes half as long again, for a file only a tenth smaller.
        figure.savefig(image, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return image.getvalue()
