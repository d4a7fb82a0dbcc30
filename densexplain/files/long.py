"""Long sheets, which have a row for each series and date, and columns of keys that say which series."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from densexplain.files import headings
from densexplain.files.cell_values import MISSING, is_number
from densexplain.files.layout import Layout
from densexplain.files.series import NO_VALUES, Series
from densexplain.files.sheet import Sheet, text_of

_CODE_AND_LABEL = re.compile(r"([\w.@$-]+) ?: ?(\S.*)")


class LongSheet:
    """A sheet looked at as a long one. `series` numbers each row's series, or is None if it is not long."""

    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self._sheet, self._layout, self._names = sheet, layout, layout.names
        self._factors: dict[int, tuple[np.ndarray, list[str]]] = {}
        standard = [column for column, name in layout.names.items() if name in headings.STANDARD_VALUES]
        values = standard or [column for column in layout.numeric if layout.names[column] in headings.VALUES]
        self._standard = bool(standard)
        self._value = values[0] if values else None
        self._keys: list[int] = []
        self.series = self._find_series()

    def split(self, kept: np.ndarray, index: pd.PeriodIndex) -> list[Series]:
        """A series for each combination of keys and column of values, from the rows `kept`."""
        assert self.series is not None
        places, members = np.flatnonzero(kept), pd.factorize(self.series[kept])[0]
        groups = np.split(np.argsort(members, kind="stable"), np.cumsum(np.bincount(members))[:-1])
        firsts = places[[group[0] for group in groups]]
        steady = {c for c in self._labels if _count(members, self._codes(c)[kept]) == len(groups)}
        measures = self._measures(steady)
        self._check_units(steady)
        fields = {c: [self._texts(c)[code] for code in self._codes(c)[firsts]] for c in sorted(steady)}
        names = self._series_names(
            {c: texts for c, texts in fields.items() if c not in measures}, len(groups)
        )
        found = []
        for column in measures:
            filled = np.array([text.casefold() not in MISSING for text in self._texts(column)])
            filled = filled[self._codes(column)[kept]]
            for group, (name, *aliases) in zip(groups, names, strict=True):
                own = self._names[column]
                called = [
                    f"{one} {own}".strip() if len(measures) > 1 else one or own for one in (name, *aliases)
                ]
                rows, empty = self._layout.rows[places[group]], not filled[group].any()
                found.append(
                    Series(
                        called[0],
                        self._sheet,
                        column,
                        rows,
                        index[group],
                        self._layout.dates[0],
                        aliases=tuple(called[1:]),
                        left_out=NO_VALUES if empty else None,
                    )
                )
        return found

    def _factor(self, column: int) -> tuple[np.ndarray, list[str]]:
        if column not in self._factors:
            cells = np.array(self._sheet.cells(column, self._layout.rows.tolist()), dtype=object)
            codes, distinct = pd.factorize(cells)
            self._factors[column] = codes, [text_of(cell) for cell in distinct]
        return self._factors[column]

    def _codes(self, column: int) -> np.ndarray:
        return self._factor(column)[0]

    def _texts(self, column: int) -> list[str]:
        return self._factor(column)[1]

    def _is_numeric(self, column: int) -> bool:
        """Codes such as 000000 may be among others such as XEF000, and remarks among values."""
        if column not in self._layout.numeric:
            return False
        texts = [text for text in self._texts(column)[:1000] if text.casefold() not in MISSING]
        return sum(map(is_number, texts)) > len(texts) / 2

    @cached_property
    def _labels(self) -> list[int]:
        """The columns that may say something about a series, which dates and time stamps do not."""
        return [
            column
            for column, name in self._names.items()
            if column != self._value
            and name not in headings.DATES
            and name not in headings.TIME_STAMPS
            and not all(headings.is_time_stamp(text) for text in self._texts(column) if text)
        ]

    def _find_series(self) -> np.ndarray | None:
        rows, column = self._layout.rows, self._layout.dates[0]
        identified = self._standard or (
            self._value is not None and any(name in headings.IDENTIFIERS for name in self._names.values())
        )
        if not identified and len(set(self._sheet.cells(column, rows.tolist()))) == len(rows):
            return None
        dates, series = self._codes(column), np.zeros(len(rows), int)
        for certain, key in self._candidates():
            finer = _combined(series, self._codes(key))
            if finer.max() > series.max() and _tells_apart(dates, series, finer, certain):
                series = finer
                self._keys.append(key)
        return series if identified or self._keys else None

    def _candidates(self) -> list[tuple[bool, int]]:
        """The columns that may be keys, likeliest first, and whether each is one by its place or heading."""
        edge = self._layout.dates[0] if self._value is None else self._value
        ranked = []
        for column in self._labels:
            name, numeric = self._names[column], self._is_numeric(column)
            if "" in self._texts(column) and not self._standard:
                continue
            if name in headings.FLAGS:
                rank = 3
            elif (self._standard and column < edge) or (name in headings.IDENTIFIERS and not numeric):
                rank = 0
            elif not numeric or column < edge or name in headings.IDENTIFIERS:
                rank = 1 + numeric
            else:
                continue
            ranked.append((rank, column))
        return [(rank == 0, column) for rank, column in sorted(ranked)]

    def _measures(self, steady: set[int]) -> list[int]:
        """The columns of values. A number that is fixed for each series describes it, as a code does."""
        if self._value is not None and self._standard:
            return [self._value]
        measures = []
        for column, name in self._names.items():
            describes = name in headings.IDENTIFIERS or name in headings.FLAGS or name in headings.UNITS
            fixed = column in steady
            metadata = (describes and fixed) if self._value is None else (describes or fixed)
            if column == self._value or (
                column in self._labels
                and column not in self._keys
                and self._is_numeric(column)
                and not metadata
            ):
                measures.append(column)
        return measures

    def _check_units(self, steady: set[int]) -> None:
        for column in self._labels:
            units = [text for text in self._texts(column) if text]
            if self._names[column] in headings.UNITS and column not in steady and 1 < len(units) <= 20:
                assert self.series is not None
                codes = self._codes(column)
                given = np.array([bool(text) for text in self._texts(column)])[codes]
                if _count(self.series[given], codes[given]) > _count(self.series[given]):
                    self._sheet.note(
                        f"{self._names[column]!r} changes within a series, so its values may not be on one "
                        "scale. They were read as they stand."
                    )

    def _series_names(self, fields: dict[int, list[str]], count: int) -> list[list[str]]:
        """Each series' name, from the fewest keys that tell it from the others, and then its other names."""

        def rank(column: int) -> int:
            name = self._names[column]
            if name in headings.FLAGS or (self._is_numeric(column) and not self._standard):
                return 3 if column in self._keys else 4
            return 2 if name in headings.CATALOGUE_ENTRIES else int(name in headings.UNITS)

        def distinct(columns: Iterable[int]) -> int:
            return len(set(zip(*(fields[column] for column in columns), strict=True))) or 1

        chosen: list[int] = []
        for column in sorted(fields, key=rank):
            if distinct([*chosen, column]) > distinct(chosen):
                chosen.append(column)
        for column in chosen[::-1]:
            if distinct(set(chosen) - {column}) == count:
                chosen.remove(column)
        chosen.sort()
        # A code usually has its label next to it.
        labelled = [
            column + 1
            if column + 1 in fields
            and rank(column + 1) <= max(rank(column), 2)
            and distinct([column]) == distinct([column + 1]) == distinct([column, column + 1])
            and not _are_words(fields[column])
            and _are_words(fields[column + 1])
            else column
            for column in chosen
        ]
        spellings = [[_part(fields[c], 2) for c in labelled], [_part(fields[c], 1) for c in chosen]]
        spellings += [
            [_part(texts, part)] for c, texts in fields.items() if distinct([c]) == count for part in (1, 2)
        ]
        names = [
            [" ".join(filter(None, (part[one] for part in parts))) for parts in spellings]
            for one in range(count)
        ]
        return [list(dict.fromkeys(spelt)) for spelt in names]


def _combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    codes: np.ndarray = pd.factorize(first * (second.max() + 1) + second)[0]
    return codes


def _count(first: np.ndarray, second: np.ndarray | None = None) -> int:
    """How many distinct codes, or pairs of them, there are."""
    return len(pd.unique(first if second is None else _combined(first, second)))


def _tells_apart(dates: np.ndarray, series: np.ndarray, finer: np.ndarray, certain: bool) -> bool:
    """Whether splitting `series` into `finer` gives series, rather than sorts events or flags rows."""
    pairs = _combined(finer, dates)
    firsts = np.unique(pairs, return_index=True)[1]
    gained = len(firsts) - _count(series, dates)
    lengths = np.bincount(finer[firsts])
    if lengths.mean() < 2 and dates.max() > 0 and not (certain and gained):
        return False
    if certain:
        return True
    # The series that are split off must mostly share their dates with others.
    parents = series[np.unique(finer, return_index=True)[1]]
    split_off = len(firsts) - pd.Series(lengths).groupby(parents).max().sum()
    return bool(gained >= max(split_off / 2, min(2, dates.max() + 1)))


def _are_words(texts: list[str]) -> bool:
    return all(texts) and any(text != text.upper() for text in texts)


def _part(texts: list[str], part: int) -> list[str]:
    """Of "DE: Germany", the code (1) or the label (2), if that is enough to tell the texts apart."""
    found = [_CODE_AND_LABEL.fullmatch(text) for text in texts]
    parts = [one[part] for one in found if (one and not one[1].istitle()) or (one and len(one[1]) < 4)]
    return parts if len(parts) == len(texts) and len(set(parts)) == len(set(texts)) else texts
