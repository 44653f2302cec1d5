"""Each parameter's share of a quantity's error bar."""

from matplotlib.figure import Figure

from voidpf.output.figures.labels import typeset
from voidpf.output.figures.style import BLUE, VERMILION, NewFigure, headline
from voidpf.output.text import with_unit
from voidpf.studies.uncertainty.data import UncertaintyData

_MOST_BARS = 15


def draw_uncertainty(result: UncertaintyData, new: NewFigure) -> Figure:
    """The shares of the variance, beside the signed effects that they are the squares of."""
    entries = list(result.parameters.items())[:_MOST_BARS]
    figure = new(figsize=(9, 1.8 + 0.45 * len(entries)), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    rows = range(len(entries))
    shares, effects = [100 * e["share"] for _, e in entries], [e["effect"] for _, e in entries]

    left.bar_label(
        left.barh(rows, shares, 0.6, color="0.45"), [f"{s:.1f} %" for s in shares], padding=3, fontsize=9
    )
    left.set(xlim=(0, 120), xticks=range(0, 101, 25), xlabel="share of the variance (%)")
    names = [f"{name}\n" + typeset(f"{e['value']:.4g} ± {e['error']:.2g} {e['unit']}") for name, e in entries]
    left.set_yticks(rows, names, fontsize=9)
    left.set_ylim(len(entries) - 0.5, -0.5)

    bars = right.barh(rows, effects, 0.6, color=[VERMILION if effect > 0 else BLUE for effect in effects])
    right.bar_label(bars, [f"{effect:+.2g}".replace("-", "−") for effect in effects], padding=3, fontsize=9)
    right.axvline(0, color="black", linewidth=0.8)
    reach = 1.6 * max(map(abs, effects)) or 1.0
    change = with_unit(f"change of {result.of}", typeset(result.unit))
    right.set(xlim=(-reach, reach), xlabel=f"{change}\nfor a rise by one standard deviation")
    right.locator_params(axis="x", nbins=5)

    count = len(result.parameters)
    some = f"; the first {len(entries)} of {count}" if count > len(entries) else ""
    headline(figure, result.case.title, typeset(result.statement) + some)
    return figure
