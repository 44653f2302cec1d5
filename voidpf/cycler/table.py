"""A file's measurements as cells under headings, whatever the file was."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from voidpf.cycler.columns import Column


@dataclass(frozen=True)
class Table:
    cells: pd.DataFrame
    """Indexed by line number from 1. Text, or in a workbook, whatever a cell holds."""
    headings: Sequence[object]
    columns: dict[str, Column]
    separator: str
    states: Sequence[str]
    """For each row, what the step above it is called. Empty unless the file has layers."""
    doubts: list[str]
