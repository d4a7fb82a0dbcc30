"""Differences and growth rates that follow the calendar."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name, folded
from densexplain.common.periods import days_in, every_period, spans
from densexplain.design.calendars import on_calendar
from densexplain.design.releases import series_names


@dataclass(frozen=True)
class _Transform:
    apply: Callable[[pd.Series], pd.Series]
    needs_positive: bool = False


def _periods_a_year(values: pd.Series) -> int:
    days = days_in(values.index) if isinstance(values.index, pd.PeriodIndex) else 0
    if days != 7 and (days < 7 or 365.25 % days):
        raise ValueError(
            f"A yearly rate of {values.name!r} needs weeks, months, quarters, half-years or years. Join the "
            "data at such a frequency first, as with " + setting("freq", "M") + "."
        )
    return round(365.25 / days)


TRANSFORMS = {
    "level": _Transform(lambda x: x),
    "diff": _Transform(lambda x: x.diff()),
    "diff2": _Transform(lambda x: x.diff().diff()),
    "log": _Transform(np.log, True),
    "log-diff": _Transform(lambda x: np.log(x).diff(), True),
    "log-diff2": _Transform(lambda x: np.log(x).diff().diff(), True),
    "growth": _Transform(lambda x: 100 * (x / x.shift() - 1), True),
    "annualised": _Transform(lambda x: 100 * _periods_a_year(x) * np.log(x).diff(), True),
    "year-on-year": _Transform(lambda x: 100 * (x / x.shift(_periods_a_year(x)) - 1), True),
    "ratio-diff": _Transform(lambda x: (x / x.shift().replace(0, np.nan)).diff()),
}


def transform(table: pd.DataFrame, transforms: Mapping[Hashable, str]) -> pd.DataFrame:
    """A copy of `table` with the named columns transformed and the others as they were.

    A value that needs a missing or skipped period is NaN, never a change over a longer span. In daily
    data without weekends, Monday follows Friday. In a real-time table, a series' name stands for all its
    vintages. With n periods a year:

    | Name | Value at t |
    |---|---|
    | "level" | x(t) |
    | "diff", "diff2" | Δx(t), Δ²x(t) |
    | "log", "log-diff", "log-diff2" | log x(t), Δlog x(t), Δ²log x(t) |
    | "growth" | 100 (x(t) / x(t − 1) − 1) |
    | "annualised" | 100 n Δlog x(t) |
    | "year-on-year" | 100 (x(t) / x(t − n) − 1) |
    | "ratio-diff" | Δ(x(t) / x(t − 1)), which is FRED's code 7 |

    Example:
        >>> prices = pd.DataFrame({"cpi": [100.0, 101.0]}, pd.period_range("2022Q1", periods=2, freq="Q"))
        >>> dx.transform(prices, {"cpi": "annualised"})["cpi"].round(2).tolist()
        [nan, 3.98]
    """
    if not isinstance(transforms, Mapping):
        raise TypeError(
            f"Give each column its transformation, as in {{'cpi': 'annualised'}}, not {transforms!r}."
        )
    table = on_calendar(table, "table")
    attrs, table.attrs = table.attrs, {}
    periods = every_period(table.index)
    columns = dict(table.items())
    series = series_names(table) | {column: [column] for column in table.columns}
    chosen = {
        column: spelling
        for wanted, spelling in transforms.items()
        for column in series[find_name(wanted, series, "column", "the table")]
    }
    for column, spelling in chosen.items():
        name = folded(spelling).replace("_", "-").replace("annualized", "annualised")
        name = find_name(name, TRANSFORMS, "transformation", "densexplain")
        if table[column].dtype.kind not in "fiub":
            raise ValueError(f"Column {column!r} holds {table[column].dtype} values; {name!r} needs numbers.")
        values = table[column].astype(float)
        if TRANSFORMS[name].needs_positive and (values <= 0).any():
            raise ValueError(
                f"{name!r} needs positive values, but column {column!r} is zero or negative in "
                f"{spans(values.index[values <= 0], 3)}. If it is already a rate, use 'level' or 'diff'."
            )
        columns[column] = TRANSFORMS[name].apply(values.reindex(periods)).reindex(table.index)
    result = pd.DataFrame(columns, table.index)
    # FRED's codes are for the levels, and must not be applied to the result again.
    result.attrs = {key: value for key, value in attrs.items() if key != "fred_transform"}
    return result
