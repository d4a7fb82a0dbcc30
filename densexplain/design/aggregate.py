"""Bringing one series to a coarser frequency: whole periods, and the same part of every period."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from densexplain.common.periods import (
    check_span,
    closed_weekdays,
    coverage,
    days_in,
    on_periods_of,
    period_numbers,
)
from densexplain.design.leads import Lead
from densexplain.design.partial import UNITS, PartialValue

# Markets close for up to a week; a longer run of days without a value is a hole in the data.
LONGEST_CLOSURE = 7
# A series with more partly observed periods than this lists irregular events, and lacks nothing.
_MOST_GAPS = 12


class Aggregation:
    """A series within the longer periods of `calendar`. A week counts where it ends.

    Attributes:
        whole: The aggregate of what there is in each period.
        incomplete: The periods that are only partly observed.
    """

    def __init__(self, values: pd.Series, calendar: pd.PeriodIndex, how: str) -> None:
        self.observed, self.calendar, self.how = values.dropna(), calendar, how
        self.unit = UNITS.get(values.index.freqstr.split("-")[0].replace("2Q", "6M"))
        self.whole = self.observed.groupby(on_periods_of(self.observed.index, calendar)).agg(how)
        self.incomplete = self.whole.index
        if len(self.observed):
            self.incomplete = self.whole.index.intersection(self._periods[self._lacking].unique())

    @cached_property
    def _parts(self) -> pd.Series:
        """Every month, week or day of the periods that the series touches, with NaN where it has no value."""
        own = self.observed.index
        check_span(own)
        first, last = (
            on_periods_of(self.whole.index[0], own, "start"),
            on_periods_of(self.whole.index[-1], own),
        )
        parts = pd.period_range(first, last)
        return self.observed.reindex(parts[on_periods_of(parts, self.calendar) <= self.whole.index[-1]])

    @cached_property
    def _periods(self) -> pd.PeriodIndex:
        return on_periods_of(self._parts.index, self.calendar)

    @cached_property
    def _places(self) -> np.ndarray:
        """Where each part stands in its period, counting from 1."""
        ordinals = self._periods.asi8
        return np.arange(1, len(ordinals) + 1) - np.searchsorted(ordinals, ordinals)

    @cached_property
    def _lacking(self) -> np.ndarray:
        """Which parts are missing, other than for weekends and holidays."""
        lacking: np.ndarray = self._parts.isna().to_numpy(copy=True)
        if self.unit == "day":
            lacking[lacking] = _beyond_closures(self._parts.index[lacking], self.observed.index)
        return lacking

    @property
    def is_unfinished(self) -> bool:
        """Whether the series ends inside its last period."""
        return bool(len(self.observed) and self._lacking[self._parts.index > self.observed.index[-1]].any())

    @property
    def short_sums(self) -> pd.PeriodIndex:
        """The periods whose sum lacks a day, in a series that has no weekends to account for that."""
        days = self.observed.index
        if (self.how, self.unit) != ("sum", "day") or not len(days):
            return self.whole.index[:0]
        if closed_weekdays(days) or coverage(days) < 0.8:
            return self.whole.index[:0]
        return self._periods[self._parts.isna().to_numpy()].unique().difference(self.incomplete)

    def of_parts(self, places: Iterable[int]) -> pd.Series:
        """The aggregate of the same parts of each period. NaN where one of them is missing."""
        chosen = np.isin(self._places, list(places))
        parts, periods = self._parts[chosen], self._periods[chosen]
        result = parts.groupby(periods).agg(self.how)
        if self.unit == "day" and self.how != "sum":  # on days of closure the last price stands
            result = result.fillna(self._parts.ffill(limit=LONGEST_CLOSURE)[chosen].groupby(periods).last())
        return result.mask(result.index.isin(periods[self._lacking[chosen]]))

    def leads(self, *, whole: bool, days: Iterable[pd.Timestamp] = ()) -> dict[str, pd.Series]:
        """Columns of the next period's first parts: as many as the last period has, if it is unfinished.

        Also all of the parts if `whole`, and those that have ended before each of `days` in its period.
        """
        if self.unit is None or self.observed.empty:
            return {}
        sizes = {self._reached} if self.is_unfinished else set()
        sizes |= {int(self._places.max())} if whole else set()
        today = np.searchsorted(self._parts.index.end_time, pd.DatetimeIndex(list(days)))
        ended = self._places[today[today < len(self._places)]] - 1
        # Days are rounded down to whole weeks, or each vintage would need a column of its own.
        sizes |= set((ended - ended % 7 if self.unit == "day" else ended).tolist()) - {0}
        columns = {}
        for size in sorted(sizes):
            values = self.of_parts(range(1, size + 1))
            lead = Lead(self.observed.name, size, self.unit, self.how == "sum")
            columns[lead.column] = values.set_axis(values.index - 1)
        return columns

    def partial_values(self) -> list[PartialValue]:
        """A record of each partly observed period, with the same parts of the periods around it."""
        if self.unit is None:
            return []
        last = self.whole.index[-1:] if self.is_unfinished else self.whole.index[:0]
        irregular = self.unit == "day" or len(self.incomplete) > _MOST_GAPS
        reach = max(2, round(365.25 / days_in(self.calendar))) if days_in(self.calendar) >= 7 else 2
        found = []
        for period in last if irregular else self.incomplete:
            inside = self._periods == period
            places = self._places[inside & self._parts.notna().to_numpy()].tolist()
            places = list(range(1, self._reached + 1)) if self.unit == "day" else places
            alike = self.of_parts(places).reindex(pd.period_range(period - reach, period + reach))
            alike.iloc[reach] = self.whole[period]
            found.append(
                PartialValue(
                    self.observed.name,
                    period.ordinal,
                    len(places),
                    int(inside.sum()),
                    self.unit,
                    unfinished=period in last,
                    summed=self.how == "sum",
                    alike=tuple(alike.tolist()),
                )
            )
        return found

    @property
    def _reached(self) -> int:
        """The place of the last observation in its period."""
        return int(self._places[self._parts.index.get_loc(self.observed.index[-1])])


def aggregate_series(
    values: pd.Series, calendar: pd.PeriodIndex, how: str
) -> tuple[pd.Series, pd.PeriodIndex]:
    """`values` on periods like `calendar`'s, and those partly observed."""
    aggregation = Aggregation(values, calendar, how)
    return aggregation.whole, aggregation.incomplete


def straddles(periods: pd.PeriodIndex, calendar: pd.PeriodIndex) -> bool:
    """Whether some of `periods` lie across two of `calendar`'s. Weeks are allowed to."""
    starts, ends = (on_periods_of(periods, calendar, how) for how in ("start", "end"))
    return periods.freqstr[0] != "W" and not starts.equals(ends)


def _beyond_closures(absent: pd.PeriodIndex, observed: pd.PeriodIndex) -> np.ndarray:
    """Which of the absent days weekends and holidays do not account for."""
    following = np.searchsorted(observed.asi8, absent.asi8)
    outside = (following == 0) | (following == len(observed))
    inside = np.clip(following, 1, len(observed) - 1)
    run = observed.asi8[inside] - observed.asi8[inside - 1] - 1
    weekend = closed_weekdays(observed)
    closed = absent.day_of_week.isin(weekend) | ((absent.day_of_year == 1) & bool(weekend))
    beyond: np.ndarray = (outside | (run > LONGEST_CLOSURE)) & ~np.asarray(closed)
    return beyond


def fill_lone_gaps(
    values: pd.Series, calendar: pd.PeriodIndex, *, look_ahead: bool
) -> tuple[pd.Series, pd.PeriodIndex, pd.PeriodIndex]:
    """Put each missing value that has both neighbours midway between them, or else at the one before it.

    Returns the values, the periods that were filled, and those of `calendar` that took in a later value.
    Without `look_ahead` no later value is used.
    """
    check_span(values.index)
    values = values.reindex(pd.period_range(values.index[0], values.index[-1]))
    midway = (values.shift(1) + values.shift(-1)) / 2
    filled = values.index[values.isna() & midway.notna()]
    if not look_ahead:
        return values.fillna(values.shift(1).where(midway.notna())), filled, calendar[:0]
    own, following = (on_periods_of(periods, calendar) for periods in (filled, filled + 1))
    return values.fillna(midway), filled, own[period_numbers(own) != period_numbers(following)]
