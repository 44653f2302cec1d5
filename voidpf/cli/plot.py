"""Draw the figures of stored results."""

import argparse

from voidpf.cli import drawing, ranks
from voidpf.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    drawing.add_folders(parser)
    parser.add_argument("--movie", action="store_true", help="also write movie.gif")


def execute(arguments: argparse.Namespace) -> None:
    ranks.on_first(lambda: _plot(arguments))


def _plot(arguments: argparse.Namespace) -> None:
    result, folder = drawing.open_folders(arguments)

    from matplotlib.figure import Figure

    from voidpf.output.figures import draw_result, draw_sensitivities
    from voidpf.output.figures.movie import movie
    from voidpf.output.figures.style import png
    from voidpf.studies.base.result import StudyResult

    if isinstance(result, StudyResult):
        if arguments.movie:
            raise drawing.needs_a_run("A movie", arguments)
        return drawing.write(folder, {f"{result.STUDY}.png": png(result.figure(Figure))})
    figures = draw_result(result) | (draw_sensitivities(result.sensitivities) if result.sensitivities else {})
    if not figures:
        raise InputError(
            f"The run in {arguments.folder} has saved nothing to draw yet. Wait for it, or resume it."
        )
    files = {f"{name}.png": png(figure) for name, figure in figures.items()}
    if arguments.movie:
        files["movie.gif"] = movie(result)
    drawing.write(folder, files)
