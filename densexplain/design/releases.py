"""Real-time tables, which have a column for each vintage of a series: ROUTPUT65Q4, ROUTPUT66Q1 and so on."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from densexplain.common.names import folded
from densexplain.common.periods import period_label
from densexplain.design.settings import DesignSettings

# The Philadelphia Fed's quarters and months, and ALFRED's days.
_VINTAGE = re.compile(
    r"(?P<series>.+?)[_ ]?(?:(?P<year>(?:19|20)?\d\d):?(?:Q(?P<quarter>[1-4])|M(?P<month>1[0-2]|0?[1-9]))"
    r"|(?P<day>(?:19|20)\d\d-?(?:0[1-9]|1[0-2])-?[0-3]\d))",
    re.IGNORECASE,
)
# A two-digit year that would have to be this long after a column's last value is in fact before it.
_MOST_YEARS_LATER = 70


def vintage_columns(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each series' vintages, oldest first: when the column was `published`, and its `last` period.

    Columns are vintages only if none of them has a value from after its date.
    """
    matches = defaultdict(list)
    for column in table.columns if isinstance(table.index, pd.PeriodIndex) else ():
        if isinstance(column, str) and (match := _VINTAGE.fullmatch(column)):
            matches[match["series"]].append(match)
    families = {}
    for series, found in matches.items():
        ends = {match: table[match.string].last_valid_index() for match in found}
        dated = {
            match.string: (_published(match, end), end) for match, end in ends.items() if end is not None
        }
        if (
            len(dated) > 1
            and series not in table.columns
            and all(day is not None for day, _ in dated.values())
        ):
            family = pd.DataFrame(dated.values(), list(dated), ["published", "last"])
            families[series] = family.sort_values("published")
    return families


def _published(match: re.Match[str], last: pd.Period) -> pd.Timestamp | None:
    first_day = last.start_time
    if match["day"]:
        day = pd.to_datetime(match["day"], errors="coerce")
        return day if day >= first_day else None
    year = int(match["year"])
    if year < 100:
        year = first_day.year + (year - first_day.year) % 100
    # Vintages are taken in the middle of their quarter or month.
    day = pd.Timestamp(year, int(match["month"] or 3 * int(match["quarter"]) - 1), 15)
    is_later = day.to_period("M" if match["month"] else "Q").end_time >= first_day
    return day if is_later and year - first_day.year <= _MOST_YEARS_LATER else None


def series_names(table: pd.DataFrame) -> dict[Hashable, list[Hashable]]:
    """The columns of each series of a table: one, or all of its vintages."""
    families = vintage_columns(table)
    names: dict[Hashable, list[Hashable]] = {}
    for column in table.columns:
        match = _VINTAGE.fullmatch(column) if families and isinstance(column, str) else None
        names.setdefault(match["series"] if match and match["series"] in families else column, []).append(
            column
        )
    return names


def renamed(table: pd.DataFrame, names: Mapping[Hashable, Hashable]) -> pd.DataFrame:
    """`table` with new names for its series, which are keys of `series_names`. Vintages keep their dates."""
    columns = series_names(table)
    return table.rename(
        columns={
            column: new if column == old else f"{new}_{str(column).removeprefix(str(old)).lstrip('_ ')}"
            for old, new in names.items()
            for column in columns[old]
        }
    )


@dataclass(frozen=True, eq=False)
class Releases:
    """A real-time table as a function from an origin to the table known then.

    That is when the first of `families` first ran to the origin: the vintage 65Q4 serves the origin 1965Q3.
    """

    table: pd.DataFrame
    families: dict[str, pd.DataFrame]
    names: dict[Hashable, list[Hashable]]

    @classmethod
    def of(cls, table: pd.DataFrame, settings: DesignSettings) -> "Releases | None":
        """None unless the settings use a series with vintages, and name none of its columns."""
        wanted = [folded(name) for name in (settings.target, *(settings.predictors or ()))]
        families = {
            series: family
            for series, family in vintage_columns(table).items()
            if (settings.predictors is None or folded(series) in wanted)
            and set(map(folded, family.index)).isdisjoint(wanted)
        }
        if not families:
            return None
        names = series_names(table)
        for series in names.keys() - families.keys():
            names |= {column: [column] for column in names[series]}
        ordered = sorted(families, key=lambda series: folded(series) != wanted[0])
        names = {name: columns for name, columns in names.items() if name in families or columns == [name]}
        return cls(table, {series: families[series] for series in ordered}, names)

    @property
    def _leading(self) -> pd.DataFrame:
        return next(iter(self.families.values()))

    @property
    def first_origin(self) -> Any:
        """The first at which every series has a vintage."""
        ready = max(family["published"].iloc[0] for family in self.families.values())
        return self._leading["last"][self._leading["published"] >= ready].min()

    def __call__(self, origin: Any) -> pd.DataFrame:
        published, last = self._leading["published"], self._leading["last"]
        if (last == origin).any():
            return self._as_of(published[last == origin].iloc[0])
        if not (last < origin).any():
            raise ValueError(
                f"The first vintage is later than the origin {period_label(origin)}. Start later."
            )
        # No vintage ends there, as when a release was put off. A later one would know too much.
        return self._as_of(published[last < origin].iloc[-1])

    def latest(self) -> pd.DataFrame:
        table = self._as_of(pd.Timestamp.max)
        return table.loc[: table.last_valid_index()]

    def first_releases(self, series: Hashable) -> pd.Series:
        """Each period's value in the first vintage that has it."""
        columns = self.families[series].index if series in self.families else [series]
        return self.table[columns].bfill(axis="columns").iloc[:, 0].rename(series)

    def _as_of(self, day: pd.Timestamp) -> pd.DataFrame:
        chosen = {}
        for name in self.names:
            if name not in self.families:
                chosen[name] = name
            elif len(out := self.families[name].index[self.families[name]["published"] <= day]):
                chosen[name] = out[-1]
        return self.table[list(chosen.values())].set_axis(list(chosen), axis="columns")
