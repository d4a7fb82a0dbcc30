"""Long sheets, which have a row for each series and date, and columns of keys that say which series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from densexplain.common.names import listing
from densexplain.files.formats.sheet import Sheet, filled_down, text_of
from densexplain.files.layouts import headings
from densexplain.files.layouts.data_area import Layout
from densexplain.files.series.cell_values import MISSING, is_number
from densexplain.files.series.found import NO_VALUES, Series
from densexplain.files.series.key_names import Field, series_names


@dataclass(eq=False)
class _Column:
    """A column's distinct `texts`, and for each row of data the place of its own among them."""

    position: int
    heading: str
    codes: np.ndarray
    texts: list[str]

    @classmethod
    def of(cls, sheet: Sheet, layout: Layout, position: int, *, merged: bool = False) -> "_Column":
        column = sheet.cells(position, layout.rows.tolist())
        codes, cells = pd.factorize(np.array(filled_down(column) if merged else column, dtype=object))
        alike, texts = pd.factorize(np.array(list(map(text_of, cells)), dtype=object))
        return cls(position, layout.names.get(position, ""), alike[codes], list(texts))

    @cached_property
    def filled(self) -> np.ndarray:
        known: np.ndarray = np.array([text.casefold() not in MISSING for text in self.texts])[self.codes]
        return known

    @cached_property
    def is_numeric(self) -> bool:
        """Codes such as 000000 may be among others such as XEF000, and remarks among values."""
        texts = [text for text in self.texts[:1000] if text.casefold() not in MISSING]
        return sum(map(is_number, texts)) > len(texts) / 2


@dataclass(frozen=True)
class LongSheet:
    """The parts of a long sheet.

    Attributes:
        value: The column that is headed as the values, if one is.
        others: The columns that are neither that, nor dates, nor time stamps.
        keys: Those of them that tell the series apart.
        series: The number of each row's series.
    """

    sheet: Sheet
    layout: Layout
    value: _Column | None
    others: list[_Column]
    keys: list[_Column]
    series: np.ndarray

    def split(self, kept: np.ndarray, index: pd.PeriodIndex) -> list[Series]:
        """A series for each combination of keys and column of values, from the rows `kept`."""
        places, members = np.flatnonzero(kept), pd.factorize(self.series[kept])[0]
        groups = np.split(np.argsort(members, kind="stable"), np.cumsum(np.bincount(members))[:-1])
        firsts = places[[group[0] for group in groups]]
        fixed = [one for one in self.others if _count(members, one.codes[kept]) == len(groups)]
        measures = self._measures(fixed)
        self._note_changing_units()
        for key in self.keys:
            self.sheet.note_spellings(key.heading, key.texts)
        fields = [
            Field(
                one.position,
                one.heading,
                tuple(one.texts[code] for code in one.codes[firsts]),
                is_key=one in self.keys,
                is_code=one.is_numeric and not _is_standard(self.value),
            )
            for one in fixed
            if one not in measures
        ]
        found = []
        names = series_names(fields, len(groups))
        for measure in measures:
            suffix = measure.heading if len(measures) > 1 else ""
            for group, own in zip(groups, names, strict=True):
                name, *aliases = (f"{text} {suffix}".strip() or measure.heading for text in own)
                where = self.sheet, measure.position, self.layout.rows[places[group]], index[group]
                left_out = None if measure.filled[places[group]].any() else NO_VALUES
                found.append(Series(name, *where, self.layout.dates[0], tuple(aliases), left_out=left_out))
        return found

    def _measures(self, fixed: list[_Column]) -> list[_Column]:
        """The columns of values. A number that is `fixed` within each series may describe it instead."""
        numeric = [one for one in self.others if one.is_numeric and one not in self.keys]
        if self.value is None:
            return [one for one in numeric if not (one in fixed and headings.describes(one.heading))]
        numeric = [
            one for one in numeric if not (headings.describes(one.heading) or _is_standard(self.value))
        ]
        if constant := [one for one in numeric if one in fixed and self.keys]:
            names = listing(one.heading for one in constant)
            self.sheet.note(f"numbers that never change within a series were left out: {names}.")
        return sorted({self.value, *numeric} - set(constant), key=lambda one: one.position)

    def _note_changing_units(self) -> None:
        for one in self.others:
            if one.heading in headings.UNITS and 1 < len(one.texts) <= 20:
                series = self.series[one.filled]
                if len(series) and _count(series, one.codes[one.filled]) > len(pd.unique(series)):
                    self.sheet.note(
                        f"{one.heading!r} changes within a series, so its values may not be on one scale. "
                        "They were read as they stand."
                    )


def as_long(sheet: Sheet, layout: Layout, *, combines: bool) -> LongSheet | None:
    """The sheet as a long one, if its headings or its repeated dates show that it is."""
    names, rows = layout.names, layout.rows
    values = [column for column, name in names.items() if name in headings.STANDARD_VALUES]
    announced = bool(values)
    values += [column for column in layout.numeric if names[column] in headings.VALUES]
    announced |= bool(values) and any(name in headings.IDENTIFIERS for name in names.values())
    if not announced and len(set(sheet.cells(layout.dates[0], rows.tolist()))) == len(rows):
        return None
    dates = _Column.of(sheet, layout, layout.dates[0])
    value = _Column.of(sheet, layout, values[0]) if values else None
    in_front = set(range(dates.position)) - set(layout.numeric)
    others = [
        _Column.of(sheet, layout, column, merged=column in in_front and not _is_standard(value))
        for column, name in names.items()
        if column not in values[:1] and name not in headings.DATES and name not in headings.TIME_STAMPS
    ]
    others = [one for one in others if not all(map(headings.is_time_stamp, filter(None, one.texts)))]
    # Whoever combines rows means their numbers as values.
    last = 0 if combines else layout.numeric[-1]
    ranks = {one: rank for one in others if (rank := _rank_as_key(one, dates, value, last)) is not None}
    keys, series = [], np.zeros(len(rows), int)
    for one in sorted(ranks, key=ranks.__getitem__):
        finer = _combined(series, one.codes)
        if finer.max() > series.max() and _gives_series(
            dates.codes, series, finer, ranks[one] == 0, combines
        ):
            keys.append(one)
            series = finer
    return LongSheet(sheet, layout, value, others, keys, series) if announced or keys else None


def _is_standard(value: _Column | None) -> bool:
    return value is not None and value.heading in headings.STANDARD_VALUES


def _rank_as_key(column: _Column, dates: _Column, value: _Column | None, last: int) -> int | None:
    """0 for a key by its place or heading, more for one that is tried if dates repeat, None for none."""
    in_front, identifies = column.position < (value or dates).position, column.heading in headings.IDENTIFIERS
    if "" in column.texts and not _is_standard(value):
        return None
    if column.heading in headings.FLAGS:
        return 3
    if (in_front and _is_standard(value)) or (identifies and not column.is_numeric):
        return 0
    if not column.is_numeric:
        return 1
    # Before the `last` column, a number such as a maturity is a key if most dates have most of its values.
    crossed = _count(column.codes, dates.codes) >= 0.75 * len(column.texts) * len(dates.texts)
    return 2 if in_front or identifies or (crossed and column.position < last) else None


def _gives_series(
    dates: np.ndarray, series: np.ndarray, finer: np.ndarray, certain: bool, combines: bool
) -> bool:
    """Whether splitting `series` into `finer` gives series, rather than sorts events or flags rows."""
    firsts = np.unique(_combined(finer, dates), return_index=True)[1]
    parted = len(firsts) - _count(series, dates)
    lengths = np.bincount(finer[firsts])
    long_enough = lengths.mean() >= 2 or dates.max() == 0
    if certain:
        return bool(long_enough or parted)
    parents = series[np.unique(finer, return_index=True)[1]]
    split_off = len(firsts) - pd.Series(lengths).groupby(parents).max().sum()
    # Whoever combines rows may have kinds of event, which seldom share a date, as series mostly do.
    enough = parted >= (split_off / 2 if combines else 1)
    return bool(long_enough and enough and split_off >= min(2, dates.max() + 1))


def _combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    codes: np.ndarray = pd.factorize(first * (second.max() + 1) + second)[0]
    return codes


def _count(first: np.ndarray, second: np.ndarray) -> int:
    """How many distinct pairs of codes there are."""
    return int(_combined(first, second).max()) + 1
