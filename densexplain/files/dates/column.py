"""A column of dates as periods. What one cell leaves open, the whole column may settle."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.periods import (
    FREQUENCIES,
    MONTH_CODES,
    WEEKDAY_CODES,
    frequency_letter,
)
from densexplain.files.dates.days import (
    check_century,
    check_day_counts,
    first_day,
    full_year,
    order_of_day_and_month,
    plain_dates,
)
from densexplain.files.dates.frequencies import (
    at_one_frequency,
    letter_of,
    periods_of_days,
    periods_of_ranges,
    series_at_one_frequency,
)
from densexplain.files.dates.locating import heading_of
from densexplain.files.dates.numbered import settled
from densexplain.files.dates.spellings import RANGES, Stamp, stamp_of
from densexplain.files.formats.sheet import Cell, Sheet, text_of
from densexplain.files.series.cell_values import is_number

_ANCHORED = re.compile(rf"([QYA])E?-({'|'.join(MONTH_CODES)})|(W)-({'|'.join(WEEKDAY_CODES)})")


@dataclass(frozen=True)
class DateHints:
    """What the user has said: a key of FREQUENCIES, one of ORDERS, and the month that ends a fiscal year
    or the day that ends a week."""

    freq: str | None = None
    order: str | None = None
    anchor: str | None = None

    @classmethod
    def of(cls, freq: str | None, order: str | None) -> "DateHints":
        if found := _ANCHORED.fullmatch(str(freq).strip().upper()):
            return cls(frequency_letter(found[1] or found[3]), order, found[2] or found[4])
        return cls(None if freq is None else frequency_letter(freq), order)


def with_pattern(sheet: Sheet, pattern: str, *, across: bool) -> Sheet:
    """`sheet` with dates for the cells that fit a strptime pattern.

    Values may fit by chance, so numbers become dates only in the column, or the row if the dates run
    `across`, where most of them do.
    """
    parsed: dict[Cell, Cell] = {}
    for cell in {cell for row in sheet.rows for cell in row}:
        with suppress(ValueError, re.error):
            day = datetime.strptime(text_of(cell), pattern).replace(tzinfo=None)
            parsed[cell] = day.replace(year=full_year(day.year % 100)) if "%y" in pattern else day
    columns = [sheet.rows.column(column) for column in range(sheet.width)]
    fits = [len(parsed.keys() & line) for line in (sheet.rows if across else columns)]
    best = int(np.argmax(fits)) if fits else 0

    def read(cell: Cell, line: int) -> Cell:
        return parsed[cell] if cell in parsed and (line == best or not is_number(cell)) else cell

    return sheet.with_columns(
        {
            column: [read(cell, row if across else column) for row, cell in enumerate(cells)]
            for column, cells in enumerate(columns)
        }
    )


def read_dates(
    sheet: Sheet, column: int, rows: np.ndarray, hints: DateHints, series: np.ndarray | None = None
) -> tuple[np.ndarray, pd.PeriodIndex]:
    """Which of `rows` are at the chosen frequency, and their periods. A long file has a `series` for each."""
    dates, kind, ranges = read_days(sheet, column, rows, hints, long=series is not None)
    kept = dates.notna()
    if ranges:
        return kept, periods_of_ranges(sheet, dates[kept], kind).rename("period")
    fixed = {"D": hints.freq, "M": hints.freq, "W": "W-SUN"}.get(kind, kind)
    if series is not None and kind in ("D", "M"):
        kept &= series_at_one_frequency(sheet, rows, dates, series, hints.freq)
    dates = dates[kept]
    if fixed is None and (dates == dates[0]).all():
        if kind == "D" and len(dates) == 1:
            raise sheet.error("one date does not show the frequency. Give it with " + setting("freq") + ".")
        fixed = kind
    anchored = f"{fixed}-{hints.anchor}" if hints.anchor and kind != "W" else fixed
    if kind == "Q":  # 2024Q1 keeps its name in a fiscal year
        periods = pd.PeriodIndex.from_ordinals(dates.to_period("Q").asi8, freq=anchored)
    else:
        heading = heading_of(sheet, column) if kind == "D" else None
        periods = periods_of_days(dates.rename(heading), anchored, sheet.note)
    return kept, periods.rename("period")


class Days(NamedTuple):
    """Each row's first day, the frequency that the dates are written in, and whether as time ranges."""

    firsts: pd.DatetimeIndex
    kind: str
    ranges: bool = False


def read_days(sheet: Sheet, column: int, rows: np.ndarray, hints: DateHints, *, long: bool = False) -> Days:
    """Rows at another frequency than the chosen one have NaT."""
    cells = sheet.cells(column, rows.tolist())
    if (dates := plain_dates(cells, hints.order)) is not None:
        return Days(dates, "D")
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    by_row = dict(zip(rows[np.unique(codes, return_index=True)[1]].tolist(), distinct, strict=True))
    stamps = {row: stamp for row, cell in by_row.items() if (stamp := stamp_of(cell))}
    stamps = settled(sheet, by_row, stamps, hints.freq, heading_of(sheet, column))
    stamps = at_one_frequency(sheet, by_row, stamps, hints.freq, long)
    days = _days(sheet, by_row, stamps, hints, long)
    kind, ranges = letter_of(next(iter(stamps.values()))), any(one.kind in RANGES for one in stamps.values())
    return Days(pd.DatetimeIndex([days.get(row) for row in by_row])[codes], kind, ranges)


def _days(
    sheet: Sheet, cells: Mapping[int, Cell], stamps: dict[int, Stamp], hints: DateHints, long: bool
) -> dict[int, datetime | None]:
    """The start of each date, by row."""
    kind = letter_of(next(iter(stamps.values())))
    if kind not in ("D", "M") and hints.freq not in (None, kind):
        raise sheet.error(
            f"its dates are {FREQUENCIES[kind]}, so " + setting("freq", hints.freq) + " does not fit. Read "
            "it without; the frequency is changed when tables are joined."
        )
    if not hints.anchor and (fiscal := [row for row, stamp in stamps.items() if stamp.kind == "fiscal"]):
        sheet.note(
            f"{text_of(cells[fiscal[0]])!r} is a fiscal year, and was read as "
            f"{full_year(stamps[fiscal[0]].year)}, the calendar year that it ends in. To line it up with "
            "months or quarters, give its last month to " + setting("freq") + ", as in 'Y-MAR' or 'Y-JUN'."
        )
    order = hints.order
    if any(stamp.kind == "unordered" for stamp in stamps.values()):
        order = order or order_of_day_and_month(sheet, cells, stamps, hints.freq)
    days = {row: first_day(stamp, order, sheet.day_zero) for row, stamp in stamps.items()}
    for row, day in days.items():
        if day is None:
            hint = (" with " + setting("date_format", order)) if stamps[row].kind == "unordered" else ""
            raise sheet.error(f"{text_of(cells[row])!r} is not a possible date" + hint + ". Correct it.", row)
    if any((stamp.day if stamp.kind == "unordered" else stamp.year) < 100 for stamp in stamps.values()):
        check_century(sheet, pd.DatetimeIndex(list(days.values())), long)
    if counts := {row: stamp.year for row, stamp in stamps.items() if stamp.kind == "serial"}:
        check_day_counts(sheet, counts, days)
    return days
