"""Fit parameters to measured voltage or resistance histories."""

import argparse
import os
from pathlib import Path
from typing import Any

from voidpf.cli import cycler_options, options, studying
from voidpf.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument(
        "--data",
        metavar="FILE",
        nargs="+",
        action="extend",
        required=True,
        help="cycler files; KEY=VALUE after a file changes the case for that file alone",
    )
    parser.add_argument(
        "--parameters",
        metavar="NAME,...",
        action="append",
        required=True,
        help="what to fit, such as metal.mobility,interface.resistance; the case gives the first guess",
    )
    studying.add_folder(parser)
    cycler_options.add_reading(parser)


def execute(arguments: argparse.Namespace) -> None:
    from voidpf.studies.fit.study import FitStudy

    parameters = [name.strip() for name in ",".join(arguments.parameters).split(",") if name.strip()]
    data = [(cycler_options.read_data(path, arguments), changes) for path, changes in _files(arguments.data)]
    studying.run_study(FitStudy, arguments, data, parameters)


def _files(words: list[str]) -> list[tuple[Path, dict[str, Any]]]:
    from voidpf.case import parse_override

    files: list[tuple[Path, dict[str, Any]]] = []
    for word in words:
        if "=" not in word or os.path.exists(word):
            files.append((Path(word), {}))
        elif files:
            files[-1][1].update([parse_override(word)])
        else:
            raise InputError(f"After --data, {word!r} comes before any file. Put it after the one it is for.")
    return files
