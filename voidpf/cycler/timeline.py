"""The time of each row, checked against the clock that many cyclers log beside it."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voidpf.cycler import clocks, numbers
from voidpf.cycler.columns import Column, factor
from voidpf.errors import InputError

_UNITS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": clocks.DAY}
_AGREEMENT = 0.02
_SAMPLES = 200
# Numbers with no unit are known by their size: the years 1982 to 2096 in Unix's seconds and in Excel's days.
_EPOCHS = ((4e8, 4e9, 1.0), (3e4, 7.2e4, clocks.DAY))


@dataclass(frozen=True)
class Clock:
    """A column of dates. It is only a witness, so one that cannot be read is passed over."""

    column: Column
    cells: pd.Series

    def sample(self) -> np.ndarray:
        """Rows that have a date, spread over the file."""
        rows = np.unique(np.linspace(0, len(self.cells) - 1, _SAMPLES).astype(int))
        return rows[(numbers.tidy(self.cells.iloc[rows]) != "").to_numpy()]

    def readings(self, rows: np.ndarray) -> list[np.ndarray]:
        """The seconds since the first of these rows, in each way that the dates can be read."""
        cells = numbers.tidy(self.cells.iloc[rows])
        if len(cells) < 2:
            return []
        with suppress(InputError):
            if clocks.is_date(cells.iloc[0]):
                return clocks.date_readings(cells.map(str))
            read = numbers.to_floats(cells, numbers.decimal_mark(numbers.marks(cells), []), "")
            scales = [scale for low, high, scale in _EPOCHS if low < read[0] < high]
            if self.column.has_unit:
                scales = [factor("time", self.column, None)]
            if np.isfinite(read).all() and read[-1] > read[0]:
                return [(read - read[0]) * scale for scale in scales]
        return []

    @property
    def slack(self) -> float:
        """How far off an interval may be, in seconds. Spreadsheets drop the seconds, or round the days."""
        cell = str(self.cells.iloc[0]).strip()
        if ":" in cell:
            return 2.0 if cell.count(":") > 1 else 61.0
        whole, _, decimals = cell.replace(",", ".").partition(".")
        return 2.0 + clocks.DAY / 10 ** len(decimals) * (len(whole) == 5 and not self.column.has_unit)


def proven_unit(time: np.ndarray, clock: Clock | None) -> str | None:
    """The unit in which these numbers keep pace with the clock, if there is one."""
    if clock is None:
        return None
    rows = clock.sample()
    steps, found = np.diff(time[rows]), set()
    for reading in clock.readings(rows):
        ticks = np.diff(reading)
        for unit, scale in _UNITS.items():
            # Interval by interval, so that a pause or a new step does not hide the pace.
            alike = np.abs(steps * scale - ticks) <= clock.slack + _AGREEMENT * ticks
            counted = ticks[alike].sum()
            total_alike = abs(steps[alike].sum() * scale - counted) < 0.2 * counted
            if alike.mean() > 0.7 and counted > 5 * clock.slack and total_alike:
                found.add(unit)
    return found.pop() if len(found) == 1 else None


def settle(
    time: np.ndarray, lines: pd.Index, column: Column, clock: Clock | None
) -> tuple[np.ndarray, list[str]]:
    """The time since the test began, in seconds and in order, and any warning."""
    doubts = []
    if (back := np.flatnonzero(np.diff(time) < 0)).size:
        fault = f"{column.label} goes back on line {lines[back[0] + 1]}"
        joined = _joined(time, clock) if clock else None
        if clock is None or joined is None:
            raise InputError(
                f"{fault}. Give the time since the test began, in order, and not the time in each step; "
                "--column time=HEADING chooses another column."
            )
        time, doubts = joined, [f"The {fault}, so its parts are joined by {clock.column.label}."]
    elif clock:
        doubts = _disagreement(time, column, clock)
    if time[-1] == time[0]:
        raise InputError(f"{column.label} never advances. At least two times are needed.")
    return time, doubts


def _joined(time: np.ndarray, clock: Clock) -> np.ndarray | None:
    """A time that starts again at each step, made continuous. The clock is coarse, so it only fills in."""
    steps, joined = np.diff(time), []
    for reading in clock.readings(np.arange(len(time))):
        ticks = np.diff(reading)
        if (ticks < -clock.slack).any():
            continue
        going_on = (steps >= 0) & (np.abs(steps - ticks) <= clock.slack)
        restarted = (time[1:] >= 0) & (np.abs(time[1:] - ticks) <= clock.slack)
        spans = np.select([going_on, restarted], [steps, time[1:]], np.maximum(ticks, 0))
        whole = time[0] + np.r_[0.0, np.cumsum(spans)]
        if abs(spans.sum() - reading[-1]) <= clock.slack + _AGREEMENT * reading[-1]:
            joined.append((np.count_nonzero(~going_on & ~restarted), whole))
    # Where day and month could be swapped, the reading that the time itself bears out is the right one.
    joined.sort(key=lambda pair: pair[0])
    best = [whole for misses, whole in joined if misses == joined[0][0]]
    return best[0].round(7) if best and all(np.allclose(whole, best[0]) for whole in best) else None


def _disagreement(time: np.ndarray, column: Column, clock: Clock) -> list[str]:
    rows = clock.sample()
    spans = [reading[-1] for reading in clock.readings(rows)]
    span = time[rows[-1]] - time[rows[0]] if spans else 0.0
    # A change to or from summer time moves the clock by an hour.
    if not spans or any(
        abs(other - span) <= clock.slack + _AGREEMENT * span
        or (abs(abs(other - span) - 3600) <= clock.slack + 1e-3 * span and span > 3 * 3600)
        for other in spans
    ):
        return []
    other = min(spans, key=lambda one: abs(one - span))
    scale = factor("time", column, None) if column.has_unit else None
    unit = proven_unit(time / scale, clock) if scale else None
    mend = (
        f"Its numbers keep pace with the clock as {unit}: if that is their unit, give --unit time={unit}."
        if unit and _UNITS[unit] != scale
        else f'If the test was paused, --column time="{clock.column.heading}" counts the pauses too.'
    )
    return [
        f"The time and the clock disagree: {column.label}, which is used, spans {span:.6g} s, and "
        f"{clock.column.label} spans {other:.6g} s. {mend}"
    ]
