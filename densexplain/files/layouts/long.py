"""Long sheets, which have a row for each series and date, and columns of keys that say which series."""

from dataclasses import dataclass, replace
from enum import IntEnum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from densexplain.common.names import listing
from densexplain.files.dates.spellings import stamp_of
from densexplain.files.formats.sheet import Sheet, filled_down, text_of
from densexplain.files.layouts import headings
from densexplain.files.layouts.data_area import Layout
from densexplain.files.series.cell_values import MISSING, is_number
from densexplain.files.series.found import NO_VALUES, Series
from densexplain.files.series.key_names import Field, names_from_keys
from densexplain.files.series.vintages import read_publication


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
        """Whether most texts are numbers. A few codes may look like numbers, and a few values be remarks."""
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
        vintage: The column that says when each figure was published, if that tells rows of one date apart.
    """

    sheet: Sheet
    layout: Layout
    value: _Column | None
    others: list[_Column]
    keys: list[_Column]
    series: np.ndarray
    vintage: _Column | None = None

    def split(self, kept: np.ndarray, index: pd.PeriodIndex, order: str | None) -> list[Series]:
        """A series for each combination of keys and column of values, from the rows `kept`.

        `order` is that of day and month, if the user gave it.
        """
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
                is_key=one in (self.keys or self._naming_column(fixed)),
                is_code=one.is_numeric and not _is_standard(self.value),
            )
            for one in fixed
            if one not in measures
        ]
        publication = None
        if self.vintage is not None:
            ends = (column for column, name in self.layout.names.items() if name in headings.VINTAGE_ENDS)
            columns = self.vintage.position, next(ends, None)
            publication = read_publication(self.sheet, self.layout.rows[places], *columns, order)
        found = []
        names = names_from_keys(fields, len(groups))
        for measure in measures:
            suffix = measure.heading if len(measures) > 1 else ""
            for group, own in zip(groups, names, strict=True):
                name, *aliases = (f"{text} {suffix}".strip() or measure.heading for text in own)
                where = self.sheet, measure.position, self.layout.rows[places[group]], index[group]
                left_out = None if measure.filled[places[group]].any() else NO_VALUES
                one = Series(name, *where, self.layout.dates[0], tuple(aliases), left_out=left_out)
                found.append(replace(one, publication=publication.take(group)) if publication else one)
        return found

    def _naming_column(self, fixed: list[_Column]) -> list[_Column]:
        """The vintages of a file's only series are named after its identifier, rather than "value"."""
        if self.vintage is None or self.value is None:
            return []
        return [one for one in fixed if one.heading in headings.IDENTIFIERS and not one.is_numeric][:1]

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
    # With `duplicates=`, columns of numbers are values to combine, and no keys.
    last = 0 if combines else layout.numeric[-1]
    vintage = None if combines else _vintage_column(sheet, layout)
    if vintage is not None:
        others = [one for one in others if not (one.is_numeric and one.heading in headings.HORIZONS)]
    ranks = {one: rank for one in others if (rank := _rank_as_key(one, dates, value, last)) is not None}
    if vintage is not None:
        ranks[vintage] = _Rank.VINTAGE
    keys, series, moments = [], np.zeros(len(rows), int), dates.codes
    for one in sorted(ranks, key=ranks.__getitem__):
        finer = _combined(series, one.codes)
        if one is vintage:
            if _count(finer, moments) > _count(series, moments):
                moments = _combined(moments, one.codes)
            else:
                vintage = None
        elif finer.max() > series.max() and (
            ranks[one] == _Rank.DIMENSION
            or _gives_series(moments, series, finer, ranks[one] == _Rank.ANNOUNCED, combines)
        ):
            keys.append(one)
            series = finer
    if not (announced or keys or vintage):
        return None
    return LongSheet(sheet, layout, value, others, keys, series, vintage)


def _vintage_column(sheet: Sheet, layout: Layout) -> _Column | None:
    """The column that is headed as the vintages, if it holds several dates."""
    for position, name in layout.names.items():
        if name in headings.VINTAGES:
            column = _Column.of(sheet, layout, position)
            if sum(stamp_of(text) is not None for text in column.texts) > max(1, len(column.texts) / 2):
                return column
    return None


def _is_standard(value: _Column | None) -> bool:
    return value is not None and value.heading in headings.STANDARD_VALUES


class _Rank(IntEnum):
    """The order in which columns are tried as keys. After ANNOUNCED, one counts only if dates repeat."""

    DIMENSION = auto()  # SDMX says that it is a key
    ANNOUNCED = auto()  # by its place or heading
    TEXT = auto()
    NUMBERED = auto()  # a number under a heading such as "id"
    VINTAGE = auto()
    NUMBER = auto()
    FLAG = auto()


def _rank_as_key(column: _Column, dates: _Column, value: _Column | None, last: int) -> _Rank | None:
    """None for a column that cannot be a key."""
    in_front, identifies = column.position < (value or dates).position, column.heading in headings.IDENTIFIERS
    if "" in column.texts and not _is_standard(value):
        return None
    if column.heading in headings.FLAGS:
        return _Rank.FLAG
    counts_rows = column.is_numeric and len(column.texts) == len(column.codes) and not identifies
    if _is_standard(value) and (column.position < dates.position or identifies) and not counts_rows:
        return _Rank.DIMENSION
    if (in_front and _is_standard(value)) or (identifies and not column.is_numeric):
        return _Rank.ANNOUNCED
    if not column.is_numeric:
        return _Rank.TEXT
    if identifies:
        return _Rank.NUMBERED
    # Before the `last` column, a number such as a maturity is a key if most dates have most of its values.
    crossed = _count(column.codes, dates.codes) >= 0.75 * len(column.texts) * len(dates.texts)
    return _Rank.NUMBER if in_front or (crossed and column.position < last) else None


def _gives_series(
    dates: np.ndarray, series: np.ndarray, finer: np.ndarray, certain: bool, combines: bool
) -> bool:
    """Whether splitting `series` into `finer` gives series, rather than sorts events or flags rows.

    It does if the parts have several rows each, and if it separates rows that had the same date.
    """
    firsts = np.unique(_combined(finer, dates), return_index=True)[1]
    parted = len(firsts) - _count(series, dates)
    lengths = np.bincount(finer[firsts])
    long_enough = lengths.mean() >= 2 or dates.max() == 0
    if certain:
        return bool(long_enough or parted)
    parents = series[np.unique(finer, return_index=True)[1]]
    split_off = len(firsts) - pd.Series(lengths).groupby(parents).max().sum()
    # With `duplicates=`, a column may name kinds of event. Those seldom share a date, and series mostly do.
    enough = parted >= (split_off / 2 if combines else 1)
    return bool(long_enough and enough and split_off >= min(2, dates.max() + 1))


def _combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    codes: np.ndarray = pd.factorize(first * (second.max() + 1) + second)[0]
    return codes


def _count(first: np.ndarray, second: np.ndarray) -> int:
    """How many distinct pairs of codes there are."""
    return int(_combined(first, second).max()) + 1
