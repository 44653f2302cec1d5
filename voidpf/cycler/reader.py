"""From a cycler's file to its measurements."""

import dataclasses
import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from voidpf.case.spelling import about, choose, quote
from voidpf.case.units import quantity
from voidpf.cycler import channels, clocks, numbers, signs, timeline
from voidpf.cycler.columns import ROLES, Column, candidates, check_unit, clean, factor
from voidpf.cycler.data import CyclerData
from voidpf.cycler.source import read_tables
from voidpf.cycler.table import Table
from voidpf.errors import InputError, ModelWarning

_SUMMARY = r"(?i)\s*(totals?|sum|mean|average)\W*$"
_USUAL_UNITS = {"time": "s", "current": "A", "voltage": "V", "resistance": "ohm", "pressure": "MPa"}


@dataclasses.dataclass(frozen=True)
class _Options:
    area: float | None
    """In cm²."""
    positive: str | None
    chosen: Mapping[str, str | None]
    units: Mapping[str, str]


def read_cycler(
    path: str | os.PathLike[str],
    *,
    area: str | None = None,
    positive: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    units: Mapping[str, str] | None = None,
) -> CyclerData:
    """Read a cycler's text or Excel export, a Battery Data Format file, or any table with such headings.

    Args:
        path: The file.
        area: The cell's area, such as ``"0.5 cm2"``. A current in amperes or a resistance in ohms needs it.
        positive: What a positive current does to the metal: ``"plating"`` or ``"stripping"``. It is needed
            only where the file leaves that unclear.
        columns: Headings by role, such as ``{"voltage": "Ewe/V"}``, where they are not recognised or there is
            a choice. The roles are time, current, voltage, resistance and pressure. None leaves one out.
        sheet: The name of a workbook's sheet, if several hold data.
        units: Units by role, such as ``{"current": "A"}``, where a heading has none or a wrong one.

    Raises:
        InputError: The file cannot be read, or a unit, number or sign in it is ambiguous.
    """
    with about("area"):
        square_cm = None if area is None else quantity(str(area), "cm2")
        if square_cm is not None and square_cm <= 0:
            raise InputError(f"{quote(area)} should be positive.")
    with about("positive"):
        positive = None if positive is None else choose(positive, signs.DIRECTIONS)
    with about("column"):
        chosen = {choose(role, ROLES): heading for role, heading in (columns or {}).items()}
    with about("unit"):
        stated = {choose(role, ROLES): str(unit).strip() for role, unit in (units or {}).items()}
        options = _Options(square_cm, positive, chosen, {k: check_unit(k, v) for k, v in stated.items()})

    with about(os.fspath(path)):
        # A wrong code page garbles a unit and is refused, so the next is tried.
        errors = []
        for table in read_tables(Path(path).expanduser(), chosen, sheet):
            try:
                if isinstance(table, InputError):
                    raise table
                values, doubts = _measurements(table, options)
            except InputError as error:
                errors.append(error)
                continue
            for doubt in doubts:
                warnings.warn(f"{os.fspath(path)}: {doubt}", ModelWarning, stacklevel=2)
            return CyclerData(Path(path).name, *(values.get(role) for role in ROLES))  # type: ignore[arg-type]
        raise next((error for error in errors if "cell's area" in str(error)), errors[0])


def _measurements(table: Table, options: _Options) -> tuple[dict[str, np.ndarray], list[str]]:
    columns = table.columns
    cells = pd.DataFrame({role: numbers.tidy(table.cells[column.index]) for role, column in columns.items()})
    cells = cells[~table.cells[0].map(str).str.match(_SUMMARY)]
    cells, doubts = _data_rows(cells, columns["time"])
    clock = next(
        (
            timeline.Clock(column, table.cells.loc[cells.index, column.index])
            for column in candidates("clock", table.headings, {})
            if column.index != columns["time"].index
        ),
        None,
    )
    values, used, unsure = _values(cells, table, clock, options)
    doubts = table.doubts + doubts + unsure
    dropped = channels.drop_unconnected(values, table, options.chosen)
    if len(values) < 2:
        fault = "It has times, but nothing measured at them. Export a current or a voltage too."
        raise InputError(" ".join([fault, *dropped]))

    values["time"], unsure = timeline.settle(values["time"], cells.index, used["time"], clock)
    doubts += unsure + dropped
    for role in ("current", "pressure"):
        if role in values:
            # A load logged less often than the voltage holds its next reading, as every row does.
            values[role] = pd.Series(values[role]).bfill().ffill().to_numpy()
    across = -1 if options.positive == "stripping" else 1
    if "current" in values:
        states = [table.cells[column.index] for column in candidates("state", table.headings, {})]
        states += [pd.Series(table.states, table.cells.index)] if table.states else []
        state = signs.directions(one.loc[cells.index] for one in states)
        try:
            current, across, unsure = signs.orient(
                columns, values["current"], values.get("voltage"), state, options.positive
            )
        except InputError as error:
            raise InputError(" ".join([*dropped, str(error)])) from None
        values["current"] = current + 0.0
        doubts += unsure
    if "voltage" in values:
        values["voltage"] = across * values["voltage"] + 0.0
    return values, doubts + channels.doubts(values, table, options.chosen)


def _values(
    cells: pd.DataFrame, table: Table, clock: timeline.Clock | None, options: _Options
) -> tuple[dict[str, np.ndarray], dict[str, Column], list[str]]:
    """Each column that is not empty in its internal unit, the columns with the units used, and warnings."""
    marks = {role: numbers.marks(cells[role]) for role in table.columns}
    values, used, bare = {}, {}, {}
    doubts: list[str] = []
    for role, column in table.columns.items():
        with about(column.label):
            if role == "time" and ":" in str(cells[role].iloc[0]):
                values[role], doubts = clocks.seconds(cells[role], column.unit)
                used[role] = dataclasses.replace(column, unit="")
                continue
            mark = numbers.decimal_mark(marks[role], marks.values())
            read = numbers.to_floats(cells[role], mark, table.separator)
            if not np.isfinite(read).any():
                continue
            unit = options.units.get(role) or (column.unit if column.has_unit else None)
            unit = unit or (timeline.proven_unit(read, clock) if role == "time" else None)
            if role in ("resistance", "pressure") and role not in options.chosen and not np.nansum(abs(read)):
                values[role] = read  # It is about to be left out, so it needs neither a unit nor an area.
            elif unit is None:
                bare[role] = column
            else:
                used[role] = dataclasses.replace(column, unit=unit)
                values[role] = read * factor(role, used[role], options.area)
                doubts += _overruled(role, column, used[role])
    if bare:
        first, *others = (column.label for column in bare.values())
        nor = f", nor has {' or '.join(others)}" if others else ""
        example = " ".join(f"--unit {role}={_USUAL_UNITS[role]}" for role in bare)
        raise InputError(
            f"{first}: It has no unit{nor}. State what the cycler used, as in {example} (in Python, units=), "
            "or put it in the heading."
        )
    return values, used, doubts


def _overruled(role: str, written: Column, used: Column) -> list[str]:
    """A warning if a stated unit replaces another, since one option may serve several files."""
    if not written.has_unit or written.unit == used.unit:
        return []
    try:
        # An odd area, so that mA and mA/cm2 differ.
        same = math.isclose(factor(role, written, math.pi), factor(role, used, math.pi))
    except InputError:
        same = False
    return [] if same else [f"The {written.label} is read in {used.unit}, as stated, not in {written.unit}."]


def _data_rows(cells: pd.DataFrame, time: Column) -> tuple[pd.DataFrame, list[str]]:
    """Without empty rows, comments, repeated headings and a footer."""
    timed = np.array([numbers.is_timelike(cell) for cell in cells["time"]], bool)
    if not timed.any():
        raise InputError(f"There are no times under {time.label}. Export the measurements too.")
    doubts = []
    others = cells.drop(columns="time")
    last = np.flatnonzero(timed)[-1]
    for position, (line, cell) in zip(np.flatnonzero(~timed), cells["time"][~timed].items(), strict=True):
        measured = any(map(numbers.is_timelike, others.loc[line]))
        if not measured or cell.startswith("#") or clean(cell) == time.heading:
            continue
        if cell and position < last:
            raise InputError(f"{time.label}: {quote(cell)} on line {line} is not a time. Mend or remove it.")
        doubts.append(line)
    if doubts:
        more = f", and {len(doubts) - 1} more like it" * (len(doubts) > 1)
        return cells[timed], [f"Line {doubts[0]} has no time, and is left out{more}."]
    return cells[timed], []
