"""The options that say how to read a cycler's file."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from voidpf.cli import ranks
from voidpf.errors import InputError

if TYPE_CHECKING:
    from voidpf.cycler import CyclerData


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading cycler files")
    group.add_argument("--area", help='the cell\'s area, as in "0.5 cm2"; needed for amperes or ohms')
    group.add_argument(
        "--positive", metavar="plating|stripping", help="what a positive current does, if the file is unclear"
    )
    group.add_argument(
        "--column",
        metavar="ROLE=HEADING",
        action="append",
        default=[],
        help="the column for time, current, voltage, resistance or pressure; ROLE=none leaves it out",
    )
    group.add_argument(
        "--unit",
        metavar="ROLE=UNIT",
        action="append",
        default=[],
        help="the unit of a column whose heading has none, as in current=A; may be repeated",
    )
    group.add_argument("--sheet", help="the sheet of an Excel workbook, if several hold data")


def read_data(path: Path, arguments: argparse.Namespace) -> CyclerData:
    from voidpf.cycler import read_cycler

    headings = _pairs(arguments.column, '--column takes ROLE=HEADING, such as voltage="Ewe/V"')
    columns = {role: None if text.casefold() == "none" else text for role, text in headings.items()}
    # No unit has a comma, so one option may list several.
    stated = [part for text in arguments.unit for part in text.split(",")]
    units = _pairs(stated, "--unit takes ROLE=UNIT, such as current=A")
    return ranks.on_all(
        lambda: read_cycler(
            path,
            area=arguments.area,
            positive=arguments.positive,
            columns=columns,
            sheet=arguments.sheet,
            units=units,
        )
    )


def _pairs(texts: list[str], usage: str) -> dict[str, str]:
    pairs = {}
    for text in texts:
        role, _, value = (part.strip() for part in text.partition("="))
        if not value:
            raise InputError(f"{usage}, and not {text!r}.")
        pairs[role] = value
    return pairs
