"""A series that has been found in a sheet, before its cells are read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from densexplain.files.formats.sheet import Sheet

# Why a series may be left out.
NO_VALUES, NOT_NUMBERS, CODES = "series with no values", "columns of text or dates", "columns of one code"


class Publication(NamedTuple):
    """For each row, the vintage that it came out in, and the ordinal of the last one that it held in."""

    dates: pd.PeriodIndex
    until: np.ndarray | None

    def take(self, places: np.ndarray) -> "Publication":
        return Publication(self.dates[places], None if self.until is None else self.until[places])


@dataclass(frozen=True, eq=False)
class Series:
    """Where a series is, before its cells are read.

    Attributes:
        rows: Its rows of `sheet`, in order, and `index` the period of each.
        dates: The column of its dates, if it has any.
        aliases: Other names that it answers to, such as the codes behind its labels.
        context: The labels above and below its name, nearest first, for when that name is taken.
        left_out: Why it is read only when asked for, if so; "" for a reason not worth a warning.
        publication: When its rows were published, if it has several vintages.
    """

    name: str
    sheet: Sheet
    column: int
    rows: np.ndarray
    index: pd.Index
    dates: int | None = None
    aliases: tuple[str, ...] = ()
    context: tuple[str, ...] = ()
    left_out: str | None = None
    publication: Publication | None = None

    def error(self, message: str, row: int) -> ValueError:
        return self.sheet.error(message, row, self.name)
