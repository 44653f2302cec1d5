"""Write stored results as one self-contained page, report.html."""

import argparse

from voidpf.cli import drawing, ranks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    drawing.add_folders(parser)


def execute(arguments: argparse.Namespace) -> None:
    ranks.on_first(lambda: _report(arguments))


def _report(arguments: argparse.Namespace) -> None:
    result, folder = drawing.open_folders(arguments)

    from voidpf.output.report import report
    from voidpf.studies.base.result import StudyResult

    if isinstance(result, StudyResult):
        raise drawing.needs_a_run("A report", arguments)
    drawing.write(folder, {"report.html": report(result).encode()})
