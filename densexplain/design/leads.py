"""Leads: columns that hold, in each period's row, the first months, weeks or days of the next period.

A lead's name says all about it, as in `oil_next_2_months`, so it survives whatever is done to a table.
"""

import re
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import pandas as pd

from densexplain.design.partial import UNITS, PartOfPeriod, parts_in

_NAME = re.compile(rf"(.+)_next_([1-9]\d*)_({'|'.join(UNITS.values())})s?(_sum)?", re.DOTALL)
_LENGTHS = {
    "hour": pd.DateOffset(hours=1),
    "day": pd.DateOffset(days=1),
    "week": pd.DateOffset(weeks=1),
    "month": pd.DateOffset(months=1),
    "quarter": pd.DateOffset(months=3),
    "half-year": pd.DateOffset(months=6),
}


class Lead(NamedTuple):
    """The first `size` of a series' `unit`s in the next period. `summed` if they are added up."""

    series: Hashable
    size: int
    unit: str
    summed: bool = False

    @property
    def column(self) -> str:
        return f"{self.series}_next_{self.size}_{self.unit}{'s' * (self.size > 1)}{'_sum' * self.summed}"

    @property
    def predictor(self) -> str:
        """Its name in a design, which stays the same as more of the period becomes known."""
        return f"{self.series}_so_far"

    def part_of(self, period: pd.Period) -> PartOfPeriod:
        whole = parts_in(period, self.unit)
        return PartOfPeriod(period, min(self.size, whole), whole, self.unit)

    def is_over_by(self, day: pd.Timestamp, period: pd.Period) -> bool:
        """Whether its part of `period` had ended when `day` began."""
        return bool(min(period.start_time + self.size * _LENGTHS[self.unit], period.end_time) <= day)


def leads_among(columns: Iterable[Hashable]) -> dict[Hashable, Lead]:
    """The leads of those series that are among `columns` too, by column."""
    names = {str(column): column for column in columns}
    return {
        name: Lead(names[found[1]], int(found[2]), found[3], bool(found[4]))
        for name in names
        if "_next_" in name and (found := _NAME.fullmatch(name)) and found[1] in names
    }


def stray_leads(columns: Iterable[Hashable]) -> list[Hashable]:
    """Columns that are named like leads, but whose series is not among them."""
    columns = list(columns)
    own = leads_among(columns)
    return [
        name for name in columns if name not in own and "_next_" in str(name) and _NAME.fullmatch(str(name))
    ]


def longest_leads(table: pd.DataFrame, latest: dict[Hashable, Any]) -> list[Hashable]:
    """For each series in `latest`, the longest of its leads that has a value in that period."""
    known = [
        (column, lead)
        for column, lead in leads_among(table.columns).items()
        if lead.series in latest and pd.notna(table[column].get(latest[lead.series]))
    ]
    longest = {lead.series: column for column, lead in sorted(known, key=lambda pair: pair[1].size)}
    return [longest[series] for series in latest if series in longest]
