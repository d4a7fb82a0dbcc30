"""Real-time tables, which have a column for each vintage of a series: ROUTPUT65Q4, ROUTPUT66Q1 and so on."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import folded
from densexplain.common.periods import on_periods_of, period_label
from densexplain.design.leads import Lead, leads_among
from densexplain.design.partial import finished, partial_values, with_columns
from densexplain.design.settings import DesignSettings

# The Philadelphia Fed's quarters and months, and ALFRED's days.
_VINTAGE = re.compile(
    r"(?P<series>.+?)[_ ]?(?:(?P<year>(?:19|20)?\d\d):?(?:Q(?P<quarter>[1-4])|M(?P<month>1[0-2]|0?[1-9]))"
    r"|(?P<day>(?:19|20)\d\d-?(?:0[1-9]|1[0-2])-?[0-3]\d))",
    re.IGNORECASE,
)
# A two-digit year is read as at most this long after a column's last value, or else as before it.
_MOST_YEARS_LATER = 70


def vintage_columns(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each series' vintages, oldest first.

    A row says when the column was `published`, its `last` period that is no projection, and whether the
    series `projects`, that is, has values for periods that had not begun when they were published.
    """
    return {series: family for series, family in _dated_columns(table).items() if not _in_doubt(family)}


def doubtful_vintages(table: pd.DataFrame) -> list[Hashable]:
    """Columns that are named like vintages, but may as well be ordinary series."""
    return [name for family in _dated_columns(table).values() if _in_doubt(family) for name in family.index]


def _in_doubt(family: pd.DataFrame) -> bool:
    """Names such as trend2008Q4 and trend2020Q1, on columns that run past those dates and end together."""
    by_day = all(_VINTAGE.fullmatch(name)["day"] for name in family.index)  # type: ignore[index]
    return bool(family["projects"].any() and family["end"].nunique() == 1 and not by_day)


def _dated_columns(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    matches = defaultdict(list)
    for column in table.columns if isinstance(table.index, pd.PeriodIndex) else ():
        if isinstance(column, str) and (match := _VINTAGE.fullmatch(column)):
            matches[match["series"]].append(match)
    families = {}
    for series, found in matches.items():
        ends = {match.string: table[match.string].last_valid_index() for match in found}
        dated = {name: (*_published(name, end), end) for name, end in ends.items() if end}
        family = pd.DataFrame(dated.values(), list(dated), ["published", "projects", "end"])
        if len(family) < 2 or series in table.columns or family["published"].hasnans:
            continue
        family["projects"], family["last"] = family["projects"].any(), family["end"]
        if family["projects"].any():
            if table[family.index].isin([0, 1, float("nan")]).all(axis=None):
                continue  # dummies, such as covid_2020Q2
            begun = on_periods_of(pd.PeriodIndex(family["published"], freq="D"), table.index)
            family["last"] = list(map(min, family["end"], begun - 1))
        families[series] = family.sort_values("published")
    return families


@lru_cache(maxsize=2**14)  # a study asks about the same columns many times
def _published(name: str, last: pd.Period) -> tuple[pd.Timestamp, bool]:
    """The day in a column's name, or NaT, and whether the column's `last` period began after that date."""
    match, first_day = _VINTAGE.fullmatch(name), last.start_time
    assert match is not None
    if match["day"]:
        day = pd.to_datetime(match["day"], errors="coerce")
        return day, day < first_day
    year = int(match["year"])
    if year < 100:
        latest = first_day.year + _MOST_YEARS_LATER
        year = latest - (latest - year) % 100
    # Vintages are taken in the middle of their quarter or month.
    day = pd.Timestamp(year, int(match["month"] or 3 * int(match["quarter"]) - 1), 15)
    return day, day.to_period("M" if match["month"] else "Q").end_time < first_day


def series_names(table: pd.DataFrame) -> dict[Hashable, list[Hashable]]:
    """The columns of each series of a table: one, or all of its vintages, and their leads."""
    families, leads = vintage_columns(table), leads_among(table.columns)
    names: dict[Hashable, list[Hashable]] = {}
    for column in table.columns:
        own = leads[column].series if column in leads else column
        match = _VINTAGE.fullmatch(own) if families and isinstance(own, str) else None
        names.setdefault(match["series"] if match and match["series"] in families else own, []).append(column)
    return names


def renamed(table: pd.DataFrame, names: Mapping[Hashable, Hashable]) -> pd.DataFrame:
    """`table` with new names for its series, which are keys of `series_names`. Vintages keep their dates."""
    columns = series_names(table)
    new_names = {
        column: new if column == old else f"{new}_{str(column).removeprefix(str(old)).lstrip('_ ')}"
        for old, new in names.items()
        for column in columns[old]
    }
    return with_columns(table, {column: new_names.get(column, column) for column in table.columns})


@dataclass(frozen=True, eq=False)
class Releases:
    """A real-time table as a function from an origin to the table known then.

    `families` has the vintages of each series that is used, and `names` lists those and the other columns.
    """

    table: pd.DataFrame
    families: dict[str, pd.DataFrame]
    names: list[Hashable]
    target: str | None  # None if the target has no vintages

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
        leads = leads_among(table.columns)
        names = [
            name
            for series, columns in series_names(table).items()
            for name in ([series] if series in families else columns)
            if name not in leads
        ]
        return cls(
            table, families, names, next((name for name in families if folded(name) == wanted[0]), None)
        )

    @cached_property
    def leads(self) -> dict[Hashable, Lead]:
        return leads_among(self.table.columns)

    @property
    def first_origin(self) -> Any:
        """The first at which every series has a vintage."""
        ready = max(family["published"].iloc[0] for family in self.families.values())
        if self.target is not None:
            own = self.families[self.target]
            if not (own["published"] >= ready).any():
                raise ValueError(
                    f"Every vintage of {self.target!r} is older than {ready.date()}, the first of "
                    "another series. Leave that one out with " + setting("predictors") + "."
                )
            return own["last"][own["published"] >= ready].min()
        period = on_periods_of(ready.to_period("D"), self.table.index)
        return period - 1 if self.day_of(period - 1) >= ready else period

    def day_of(self, origin: Any) -> pd.Timestamp:
        """The day on which the forecast from `origin` is made.

        That is when the target first ran to the origin: the vintage 65Q4 serves the origin 1965Q3.
        """
        if self.target is None:
            # The first predictor that has vintages of outturns sets the day, if it does so before the next
            # period is over. By then the outcome would be known.
            family = next((one for one in self.families.values() if not one["projects"].any()), None)
            days = [] if family is None else family["published"][family["last"] == origin][:1]
            return next((day for day in days if day <= (origin + 1).end_time), origin.end_time)
        family = self.families[self.target]
        # Where a release was put off, no vintage ends at the origin, and a later one would know too much.
        family = family[~(family["last"] > origin).cummax()]
        if family.empty:
            raise ValueError(
                f"The first vintage is later than the origin {period_label(origin)}. Start later."
            )
        days = family["published"][family["last"] == origin]
        return days.iloc[0] if len(days) else family["published"].iloc[-1]

    def __call__(self, origin: Any) -> pd.DataFrame:
        return self._as_of(self.day_of(origin))

    def latest(self) -> pd.DataFrame:
        """The last vintage of each series, up to the last period in which some figure is no projection."""
        table = self._as_of(pd.Timestamp.max)
        ends = [
            self.families[name]["last"].iloc[-1] if name in self.families else table[name].last_valid_index()
            for name in self.names
        ]
        return table.loc[: max(filter(None, ends))]

    def first_releases(self, series: Hashable) -> pd.Series:
        """Each period's value in the first vintage that has it as an outturn."""
        partial = partial_values(self.table)
        if series not in self.families:
            return finished(self.table[series], partial)
        columns = [
            finished(self._outturns(str(series), name), partial) for name in self.families[series].index
        ]
        return pd.concat(columns, axis="columns").bfill(axis="columns").iloc[:, 0].rename(series)

    def _outturns(self, series: str, column: Hashable) -> pd.Series:
        return self.table[column].where(self.table.index <= self.families[series].at[column, "last"])

    def _as_of(self, day: pd.Timestamp) -> pd.DataFrame:
        chosen: dict[Hashable, Hashable] = {}
        for name in self.names:
            if name not in self.families:
                chosen[name] = name
            elif len(out := self.families[name].index[self.families[name]["published"] <= day]):
                chosen[name] = out[-1]
        names = {column: name for name, column in chosen.items()}
        own = self.families[str(self.target)].loc[chosen[self.target]] if self.target in chosen else None
        for column, lead in self.leads.items():
            # A series without vintages has no dates of its own, so it goes by that of the target's vintage.
            in_time = own is None or lead.is_over_by(own["published"], own["last"] + 1)
            if lead.series in names and (in_time or names[lead.series] in self.families):
                names[column] = lead._replace(series=names[lead.series]).column
        known = with_columns(self.table, names)
        if own is not None:  # a model must not be fitted to projections of what it forecasts
            known[self.target] = self._outturns(str(self.target), own.name)
        return known
