"""The record that a joined table keeps of values that do not rest on exactly their own period."""

import json
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import pandas as pd

from densexplain.common.periods import period_label

# The record is text in the table's attrs, since pandas copies those at every step and Parquet stores them.
RECORD = "partly_observed"
UNITS = {"h": "hour", "D": "day", "W": "week", "M": "month", "Q": "quarter", "6M": "half-year"}
_DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 30.4375, "quarter": 91.3125, "half-year": 182.625}


class PartOfPeriod(NamedTuple):
    """`known` of the `of` months, or other `unit`s, in a `period`."""

    period: pd.Period
    known: int
    of: int
    unit: str

    @property
    def is_whole(self) -> bool:
        return self.known >= self.of

    def __str__(self) -> str:
        share = "all" if self.is_whole else f"{self.known} of the {self.of} {self.unit}s"
        return f"{share} of {period_label(self.period)}"


@dataclass(frozen=True)
class PartialValue:
    """A value in a joined table that rests on a part of its period, or on the next period too.

    Attributes:
        ordinal: That of its period.
        known: How many of the period's `of` months, or other `unit`s, were observed.
        unfinished: Whether the series ends inside the period, so that the rest is still to come.
        looks_ahead: Whether a gap in the period was filled with the help of the next period.
        summed: Whether the parts are added up.
        alike: The same parts of the periods around it, with its own value in the middle. Empty once the
            series has become a change or a rate.
    """

    series: Hashable
    ordinal: int
    known: int = 0
    of: int = 0
    unit: str = ""
    unfinished: bool = False
    looks_ahead: bool = False
    summed: bool = False
    alike: tuple[float, ...] = ()

    def part(self, calendar: pd.PeriodIndex) -> PartOfPeriod:
        return PartOfPeriod(
            pd.Period(ordinal=self.ordinal, freq=calendar.freq), self.known, self.of, self.unit
        )


def parts_in(period: pd.Period, unit: str) -> int:
    """How many `unit`s a period has. For weeks it is the usual number."""
    return round((period.end_time - period.start_time) / pd.Timedelta(days=_DAYS[unit]))


def partial_values(table: pd.DataFrame) -> list[PartialValue]:
    """What is on record about the table's columns, unless its periods have been changed since."""
    record = json.loads(table.attrs.get(RECORD, "{}"))
    if not record or record["freq"] != getattr(table.index, "freqstr", None):
        return []
    names = {str(column): column for column in table.columns}
    return [
        PartialValue(**one | {"series": names[one["series"]], "alike": tuple(one["alike"])})
        for one in record["values"]
        if one["series"] in names
    ]


def record(table: pd.DataFrame, values: Iterable[PartialValue]) -> pd.DataFrame:
    """`table` itself, with `values` as its record."""
    listed = [asdict(one) | {"series": str(one.series)} for one in values]
    table.attrs = {key: value for key, value in table.attrs.items() if key != RECORD}
    if listed:
        table.attrs[RECORD] = json.dumps({"freq": table.index.freqstr, "values": listed})
    return table


def with_columns(table: pd.DataFrame, names: Mapping[Hashable, Hashable]) -> pd.DataFrame:
    """The columns that are keys of `names`, renamed to its values, in the record too."""
    values = [replace(one, series=names[one.series]) for one in partial_values(table) if one.series in names]
    return record(table[list(names)].set_axis(list(names.values()), axis="columns"), values)


def finished(values: pd.Series, partial: Iterable[PartialValue]) -> pd.Series:
    """A column without the value of a period that is not over, which is no outcome to fit or to score."""
    ordinals = [one.ordinal for one in partial if one.unfinished and one.series == values.name]
    return values.mask(pd.Index(values.index.asi8).isin(ordinals)) if ordinals else values
