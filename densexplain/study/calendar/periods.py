"""Which reading a period, a quarter or a year stands for in one round."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.periods import as_period, period_label, period_number, spans
from densexplain.study.calendar.readings import Course, Form, Reading
from densexplain.study.calendar.units import RATES, History

YEAR_ON_YEAR: Final = "year-on-year"
A_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52}
Span = tuple[Any, Any]


@dataclass(frozen=True, eq=False)
class Calendar:
    """The series as known at `origin`, the target first. The forecast ends `reach` periods later."""

    origin: Any
    histories: Mapping[Hashable, History]
    reach: int
    year_on_year: bool = False

    @property
    def target(self) -> Hashable:
        return next(iter(self.histories))

    @property
    def end(self) -> Any:
        return self.origin + self.reach

    @property
    def index(self) -> pd.Index:
        return self.histories[self.target].stages[0].index

    @property
    def per_year(self) -> int:
        """Zero unless a whole number of periods make a calendar year."""
        return 0 if (count := self.histories[self.target].per_year) > 12 else count

    def reading(self, series: Hashable, first: Any, last: Any = None, form: Form | None = None) -> Reading:
        """A series in a period or over a span, by default in the form that the page reports."""
        last, history = first if last is None else last, self.histories[series]
        length = period_number(last) - period_number(first) + 1
        if form is None:
            viewed = self.year_on_year and series == self.target
            if viewed or history.steps == (YEAR_ON_YEAR,) or (history.grows and self.is_year(first, last)):
                form = YEAR_ON_YEAR
            else:
                form = "level" if self.is_year(first, last) else "modelled"
        is_quarter = length > 1 and (first, last) in self.blocks(4, first, last).values()
        if form == "modelled" and is_quarter and len(history.steps) == 1 and history.steps[0] in RATES:
            form = "growth"
        return Reading(series, first, last, form)

    def at_horizon(self, horizon: int) -> Reading:
        return self.reading(self.target, self.origin + horizon)

    def is_year(self, first: Any, last: Any) -> bool:
        return self.per_year > 1 and (first, last) in self.blocks(1, first, last).values()

    def blocks(self, a_year: int, first: Any, last: Any) -> dict[str, Span]:
        """The calendar years (1) or quarters (4) that end between two periods, by their labels."""
        if not self.per_year or self.per_year % a_year:
            return {}
        length, found = self.per_year // a_year, {}
        for step in range(period_number(last) - period_number(first) + 1):
            end = (first + step).asfreq("M", "end")
            if end.month % (12 // a_year) == 0:
                label = str(end.year) if a_year == 1 else f"{end.year}Q{end.quarter}"
                found[label] = (first + step - length + 1, first + step)
        return found

    def years(self) -> dict[tuple[Hashable, str], Reading]:
        """Each series' average in each calendar year that the forecast completes."""
        return {
            (series, label): self.reading(series, *span)
            for series in self.histories
            for label, span in self._ahead(1, series).items()
        }

    def year_ends(self) -> dict[tuple[Hashable, str], Reading]:
        """The same for each year's last quarter: Q4 over Q4, or for a level its mean in Q4."""
        if self.per_year < 4:
            return {}
        return {
            key: Reading(year.series, year.last - self.per_year // 4 + 1, year.last, year.form)
            for key, year in self.years().items()
        }

    def quarters(self) -> dict[tuple[Hashable, str], Reading]:
        """A monthly model's quarters."""
        return {
            (series, label): self.reading(series, *span)
            for series in self.histories
            for label, span in (self._ahead(4, series) if self.per_year == 12 else {}).items()
        }

    def span(self, text: str, keyword: str) -> Span:
        """The first and last period of a year, a quarter, a period or a horizon, as given for `keyword`."""
        text = str(text).strip()
        if text.isdecimal() and len(text) < 4:
            return self.origin + int(text), self.origin + int(text)
        first, last = (as_period(text, keyword, self.index, last=end) for end in (False, True))
        if isinstance(first, pd.Period) and first == last and self.per_year:
            named = as_period(text, keyword)
            if named.end_time - named.start_time < (first.end_time - first.start_time) / 1.5:
                raise ValueError(
                    setting(keyword) + f" names {text}, which is shorter than the periods of the data. "
                    f"Write {period_label(first)}."
                )
        return first, last

    def periods_in(self, unit: str | None) -> int:
        """How many of the data's periods make one year, quarter, month or week."""
        own = self.histories[self.target].per_year
        if unit in (None, "period") or own == A_YEAR[unit]:
            return 1
        if not self.per_year or own % A_YEAR[unit]:
            raise ValueError(f'the periods of the data do not make up {unit}s. Count in "periods".')
        return own // A_YEAR[unit]

    def lacks(self, reading: Reading) -> str:
        """In words, the missing past values that leave a reading undefined; empty if there are none."""
        history = self.histories[reading.series]
        future = np.ones((max(1, history.step_of(reading.last)), 1, 1)) / 100
        if not np.isnan(Course(self.histories, {reading.series: future}).read(reading)).any():
            return ""
        start = reading.first - max(history.per_year, reading.length)
        wanted = pd.Index([start + step for step in range(max(0, 1 - history.step_of(start)))])
        absent = wanted[history.level.reindex(wanted).isna()]
        return f"no value of {reading.series!r} for {spans(absent) if len(absent) else 'its earlier periods'}"

    def past(self, reading: Reading) -> pd.Series:
        """The same reading of each span of the history that is a whole number of lengths earlier."""
        history, length = self.histories[reading.series], reading.length
        periods = history.stages[0].index
        back = np.arange(-history.step_of(reading.last) % length, len(periods), length)[::-1]
        latest = Reading(reading.series, history.last - length + 1, history.last, reading.form)
        course = Course(self.histories, {reading.series: np.empty((0, len(back), 1))}, back)
        return pd.Series(course.read(latest)[:, 0], periods[-1 - back], name=reading.series)

    def _ahead(self, a_year: int, series: Hashable) -> dict[str, Span]:
        return self.blocks(a_year, min(self.histories[series].last, self.origin) + 1, self.end)
