"""An Excel workbook as a table."""

import io
import re
import warnings
from collections.abc import Mapping

import pandas as pd

from voidpf.case.spelling import about, quote
from voidpf.cycler import columns, layout
from voidpf.cycler.table import Table
from voidpf.errors import InputError

# Arbin, Neware and Landt put a row for each cycle or step, and the side channels, on sheets with these names.
_SUMMARY = re.compile(
    r"(?i)(stat(is|s)|cycle|step)(tics|[-_ ]?tab|s)?(by\w+)?([-_].*)?|log|idle|aux.*|detail[vt].*"
)


def read_workbook(raw: bytes, chosen: Mapping[str, str | None], sheet: str | None) -> Table:
    """The sheet that holds the records, with those on which they run on."""
    sheets = _sheets(raw, sheet)
    glance = layout.time_words(chosen)
    found = {}
    for name, cells in sheets.items():
        rows = cells.to_numpy().tolist()
        likely = [
            number
            for number, row in enumerate(rows)
            if any(isinstance(cell, str) and glance.search(cell) for cell in row)
        ]
        headers = layout.headers(rows.__getitem__, len(rows), likely, chosen)
        if any(len(header.roles) > 1 for header in headers):
            found[name] = rows, headers
    if not found:
        raise InputError(layout.NO_HEADER)
    names = [name for name, (_, headers) in found.items() if any(one.timed for one in headers)] or list(found)
    first, *others = [name for name in names if not _SUMMARY.fullmatch(name)] or names
    if not all(_continues(first, name) for name in others):
        listed = ", ".join(map(quote, [first, *others]))
        raise InputError(f'Sheets {listed} all hold data. Choose one, as in --sheet "{first}".')

    parts, states, doubts = [], [], []
    for name in (first, *others):
        rows, headers = found[name]
        where = layout.arrange(rows.__getitem__, len(rows), headers, chosen)
        if name == first:
            headings, meaning = where.headings, columns.identify(where.headings, chosen)
        with about(f"sheet {quote(name)}"):
            if columns.identify(where.headings, chosen) != meaning:
                raise InputError(f"Its columns differ from those of {quote(first)}. Choose one with --sheet.")
        lines = [f"{row + 1} of sheet {quote(name)}" if others else row + 1 for row in where.rows]
        parts.append(sheets[name].iloc[where.rows].set_axis(lines))
        states += where.states
        doubts += where.doubts
    return Table(pd.concat(parts), headings, meaning, "", states, doubts)


def _continues(first: str, name: str) -> bool:
    """Whether a long test runs on from one sheet to the other, as from Channel_3_1 to Channel_3_2."""
    channel = re.fullmatch(r"(?i)(channel[-_][0-9-]+)_1", first)
    vendors = re.match(r"(?i)channel|detail|record", first)
    return bool(vendors and re.fullmatch(rf"{re.escape(channel[1] if channel else first)}_+[0-9]+", name))


def _sheets(raw: bytes, sheet: str | None) -> dict[str, pd.DataFrame]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Styles that openpyxl lacks have no bearing on the numbers.
            sheets = pd.read_excel(
                io.BytesIO(raw), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
            )
    except Exception as error:  # openpyxl has no one error for a damaged workbook
        raise InputError(
            f"It is not a readable .xlsx workbook ({error}). Save it again, or as CSV."
        ) from None
    named = {name: cells for name, cells in sheets.items() if name.casefold() == (sheet or name).casefold()}
    if not named:
        raise InputError(f"It has no sheet {quote(sheet)}. Its sheets are {', '.join(map(quote, sheets))}.")
    return named
