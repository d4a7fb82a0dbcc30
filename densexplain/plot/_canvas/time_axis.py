"""The axis of rows. Dates are matplotlib dates, so users can add their own marks to it."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import date2num

from densexplain.common.frames import plain
from densexplain.common.labels import as_periods
from densexplain.design.calendars import date_periods
from densexplain.plot._canvas.frame import Frame, number_ticks
from densexplain.plot._canvas.text import fit_names
from densexplain.plot._data.wording import labels_of

_STRIDES = (1, 2, 5, 10, 20, 50, 100, 200, 500)


def like_rows(values: Any, rows: pd.Index) -> Any:
    """A Series or table with plain types, and with periods for its dates if `rows` are periods."""
    values = plain(values)
    if isinstance(rows, pd.PeriodIndex) and isinstance(values.index, pd.DatetimeIndex):
        periods = as_periods(values.index)
        return values.set_axis(date_periods(values.index, "the dates") if periods is None else periods)
    return values


class TimeAxis:
    """Where rows are drawn. `order` sorts them; `centres` and `widths` are in that order.

    Labels that are not distinct dates or numbers keep their order, one unit apart.
    """

    def __init__(self, index: pd.Index) -> None:
        periods = as_periods(index)
        index = index if periods is None else periods
        self.dated = index.is_unique and isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
        self._numeric = index.is_unique and index.dtype.kind in "iuf"
        self.order = index.argsort() if self.dated or self._numeric else np.arange(len(index))
        self.index = index = index[self.order]
        if self.dated and isinstance(index, pd.PeriodIndex):
            start, end = (date2num(periods.to_timestamp().to_numpy()) for periods in (index, index + 1))
            self.centres, self.widths = (start + end) / 2, end - start
            return
        if self.dated:
            self.centres = date2num(index.tz_localize(None).to_numpy())
        else:
            self.centres = np.asarray(index if self._numeric else self.order, dtype=float)
        self.widths = np.full(len(index), np.diff(self.centres).min() if len(index) > 1 else 1.0)

    def set_ticks(self, frame: Frame) -> None:
        low, high = self.centres[0] - self.widths[0] / 2, self.centres[-1] + self.widths[-1] / 2
        if self.dated:
            frame.ax.xaxis_date()
        frame.ax.set_xlim(low, high)
        if self.dated and high - low > 4 * 366:
            years = range(self.index[0].year, self.index[-1].year + 2)
            starts = {year: date2num(np.datetime64(f"{year:04}-01-01")) for year in years}
            choices = [[(starts[year], str(year)) for year in years if year % step == 0] for step in _STRIDES]
        elif self._numeric and len(self.index) > 12:
            choices = number_ticks(low, high)
        else:
            rows = list(zip(self.centres, self._labels(frame.width), strict=True))
            densest = math.ceil(len(rows) / 30)
            choices = [rows[::step] for step in range(densest, len(rows) + 1, densest)]
        frame.place_ticks(*choices)

    def _labels(self, width: float) -> list[str]:
        index = self.index
        if isinstance(index, pd.DatetimeIndex) and index.normalize().is_unique:
            index = index.strftime("%Y-%m-%d")
        return fit_names(labels_of(index), 0.9 * width / min(len(index), 3), 1)
