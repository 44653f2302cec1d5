"""A user's Matplotlib settings neither break the figures nor change their files."""

import pytest
from matplotlib import pyplot, rc_context, rcParams
from matplotlib.figure import Figure
from matplotlib.texmanager import TexManager

from tests.output.synthetic import make_result, make_slopes
from voidpf.output.figures import draw_result, draw_sensitivities
from voidpf.output.figures.movie import snapshots
from voidpf.output.figures.style import png

HABITS = {
    "text.usetex": True,
    "text.color": "white",
    "figure.facecolor": "black",
    "figure.autolayout": True,
    "font.size": 22,
    "savefig.bbox": "tight",
    "savefig.transparent": True,
    "image.cmap": "jet",
}


@pytest.fixture(autouse=True)
def no_latex(monkeypatch):
    monkeypatch.setattr(TexManager, "make_dvi", lambda *_: pytest.fail("LaTeX was called"))


def test_files_are_the_same_under_any_settings():
    result = make_result(spacing=4, frames=2)

    def images():
        figures = draw_result(result) | draw_sensitivities(make_slopes(result))
        return [png(figure, 30) for figure in figures.values()], snapshots(result, 1, 30)

    plain = images()
    with rc_context(HABITS):
        assert images() == plain
        assert rcParams["text.usetex"] and rcParams["font.size"] == 22


def test_the_screen_follows_the_users_style_without_latex():
    result = make_result(spacing=4, frames=2)
    with rc_context({"text.usetex": True, "figure.facecolor": "black", "figure.dpi": 30}):
        for figure in [*result.plot().values(), *make_slopes(result).plot().values()]:
            figure.canvas.draw()
            assert figure.get_facecolor() == (0, 0, 0, 1)
            pyplot.close(figure)


def test_any_figure_can_be_saved_under_latex_settings():
    with rc_context({"text.usetex": True}):
        figure = Figure(layout="constrained")
        figure.subplots().set(xlabel="5 % of ξ, in µm", yscale="log")
        assert png(figure, 30).startswith(b"\x89PNG")
