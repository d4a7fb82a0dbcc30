"""Differences and growth rates that follow the calendar."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name, folded, listing
from densexplain.common.periods import closed_weekdays, days_in, every_period, period_numbers, spans
from densexplain.design.aggregate import LONGEST_CLOSURE
from densexplain.design.calendars import on_calendar
from densexplain.design.leads import Lead, leads_among
from densexplain.design.partial import PartialValue, partial_values, record
from densexplain.design.releases import series_names
from densexplain.toolkit.alerts import DataWarning, warn

# x(0) is a series, and x(j) the values that it is compared with, j periods before.
_Lagged: TypeAlias = Callable[[int], pd.Series]


@dataclass(frozen=True)
class _Transform:
    """A formula in x and n, the number of periods in a year. `reach` is its longest lag, or None for n."""

    formula: Callable[[_Lagged, int], pd.Series]
    reach: int | None = 1
    needs_positive: bool = False
    needs_year: bool = False

    def apply(self, values: pd.Series) -> pd.Series:
        """For a series with a row for every period."""
        return _of_series(values, self)[0]


def _log_diff(x: _Lagged, lag: int = 0) -> pd.Series:
    return np.log(x(lag)) - np.log(x(lag + 1))


def _ratio(x: _Lagged, lag: int = 0) -> pd.Series:
    return x(lag) / x(lag + 1).replace(0, np.nan)


TRANSFORMS = {
    "level": _Transform(lambda x, n: x(0), 0),
    "diff": _Transform(lambda x, n: x(0) - x(1)),
    "diff2": _Transform(lambda x, n: (x(0) - x(1)) - (x(1) - x(2)), 2),
    "log": _Transform(lambda x, n: np.log(x(0)), 0, True),
    "log-diff": _Transform(lambda x, n: _log_diff(x), 1, True),
    "log-diff2": _Transform(lambda x, n: _log_diff(x) - _log_diff(x, 1), 2, True),
    "growth": _Transform(lambda x, n: 100 * (_ratio(x) - 1), 1, True),
    "annualised": _Transform(lambda x, n: 100 * n * _log_diff(x), 1, True, True),
    "year-on-year": _Transform(lambda x, n: 100 * (x(0) / x(n) - 1), None, True, True),
    "ratio-diff": _Transform(lambda x, n: _ratio(x) - _ratio(x, 1), 2),
}


def transform(table: pd.DataFrame, transforms: Mapping[Hashable, str]) -> pd.DataFrame:
    """A copy of `table` with the named columns transformed and the others as they were.

    A value that needs a missing or skipped period is NaN, never a change over a longer span. In daily
    data without weekends, a day follows the trading day before it. A series that has a value only every
    k periods changes from one value to the next, with a warning. In a real-time table, a series' name
    stands for all its vintages. A part of a period, from `join_tables`, is compared with the same part of
    an earlier one if it is a sum, or year on year. With n periods a year:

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
    partial, attrs, table.attrs = partial_values(table), table.attrs, {}
    periods, leads = every_period(table.index), leads_among(table.columns)
    series = {column: [column] for column in table.columns} | series_names(table)
    chosen = {
        column: _checked_name(spelling)
        for wanted, spelling in transforms.items()
        for column in series[find_name(wanted, series, "column", "the table")]
    }
    chosen |= {column: chosen[lead.series] for column, lead in leads.items() if lead.series in chosen}
    columns = dict(table.items())
    doubts: dict[str, list[Hashable]] = {}
    for column, name in chosen.items():
        how, values = TRANSFORMS[name], _checked_values(table[column], name).reindex(periods)
        if column in leads:
            whole = table[leads[column].series].astype(float).reindex(periods)
            result = _of_lead(values, whole, leads[column], how)
        else:
            result, doubt = _of_series(values, how)
            for place, one in enumerate(partial):
                if one.series == column and one.alike:
                    partial[place] = _like_for_like(result, values, one, how)
            if doubt:
                doubts.setdefault(doubt, []).append(column)
        columns[column] = result.reindex(table.index)
    for doubt, names in doubts.items():
        warn(f"Transforming {listing(names, 5)}: " + doubt, DataWarning)
    transformed = pd.DataFrame(columns, table.index)
    # FRED's codes are for the levels, and must not be applied to the result again.
    transformed.attrs = {key: value for key, value in attrs.items() if key != "fred_transform"}
    return record(transformed, partial)


def _checked_name(spelling: str) -> str:
    name = folded(spelling).replace("_", "-").replace("annualized", "annualised")
    return str(find_name(name, TRANSFORMS, "transformation", "densexplain"))


def _checked_values(values: pd.Series, name: str) -> pd.Series:
    if values.dtype.kind not in "fiub":
        raise ValueError(f"Column {values.name!r} holds {values.dtype} values; {name!r} needs numbers.")
    values = values.astype(float)
    if TRANSFORMS[name].needs_positive and (values <= 0).any():
        raise ValueError(
            f"{name!r} needs positive values, but column {values.name!r} is zero or negative in "
            f"{spans(values.index[values <= 0], 3)}. If it is already a rate, use 'level' or 'diff'."
        )
    return values


def _periods_a_year(values: pd.Series, how: _Transform, step: int = 1) -> int:
    """For a series with a value in every `step`-th row; 0 if the formula has no use for it."""
    if not how.needs_year:
        return 0
    days = step * days_in(values.index) if isinstance(values.index, pd.PeriodIndex) else 0
    if days < 7 or (364 % days and 365.25 % days):
        raise ValueError(
            f"A yearly rate of {values.name!r} needs weeks, months, quarters, half-years or years. Join the "
            "data at such a frequency first, as with " + setting("freq", "M") + "."
        )
    return round((365.25 if 364 % days else 364) / days)


def _of_series(values: pd.Series, how: _Transform) -> tuple[pd.Series, str]:
    """The transformed values, and what the user should be told of them, if anything."""
    own, step = _on_own_calendar(values) if how.reach != 0 else (values, 1)
    n = _periods_a_year(values, how, step)
    result = how.formula(own.shift, n).reindex(values.index)
    observed = np.flatnonzero(values.notna())
    # The first values have nothing to be compared with, so losing them is expected.
    expected = observed[n if how.reach is None else how.reach :]
    lost = values.index[expected[np.isnan(result.to_numpy()[expected])]]
    if len(observed) and not result.count():
        return result, (
            "no value is left, since none has the earlier ones that it is compared with. Use more data, or "
            "join them at the series' own frequency with " + setting("freq") + "."
        )
    daily = getattr(values.index, "freqstr", "") == "D"
    if len(lost) > (0 if daily else max(4, len(observed) / 4)):
        return result, (
            f"the result is missing in {spans(lost, 3)}, for want of an earlier value. A sum over those "
            "periods would be short. Join the levels at a lower frequency first, with "
            + setting("freq")
            + "."
        )
    return result, f"only one period in {step} has a value, so each change spans {step}." * (step > 1)


def _on_own_calendar(values: pd.Series) -> tuple[pd.Series, int]:
    """The rows in which a series could have a value, and how many periods lie between those of them."""
    observed = values.index[values.notna()]
    gaps = np.diff(period_numbers(observed))
    if len(gaps) > 2 and 1 < (step := int(np.gcd.reduce(gaps))) == np.median(gaps):
        if isinstance(observed, pd.PeriodIndex):
            return values.reindex(pd.period_range(observed[0], observed[-1])[::step]), step
        return values.reindex(range(observed[0], observed[-1] + 1, step)), step
    if closed_weekdays(observed):
        # One day of each hole is kept, so that no change spans it.
        return values.reindex(observed.union(observed[:-1][gaps - 1 > LONGEST_CLOSURE] + 1)), 1
    return values, 1


def _of_lead(values: pd.Series, whole: pd.Series, lead: Lead, how: _Transform) -> pd.Series:
    """The series' next value if the known part of the next period were all of it.

    A sum, and a year-on-year rate, compare that part with the same part of the earlier period.
    """

    def lagged(lag: int) -> pd.Series:
        return values.shift(lag) if lag == 0 or lead.summed or how.reach is None else whole.shift(lag - 1)

    return how.formula(lagged, _periods_a_year(values, how))


def _like_for_like(result: pd.Series, values: pd.Series, one: PartialValue, how: _Transform) -> PartialValue:
    """Mend the values of `result` that set a part of a period against a whole one. Returns the new record."""
    middle, period = len(one.alike) // 2, one.part(values.index).period
    alike = pd.Series(one.alike, pd.period_range(period - middle, period + middle), dtype=float)
    if how.reach == 0:
        return replace(one, alike=tuple(how.formula(alike.shift, 0).tolist()))
    if period in values.index and (one.summed or how.reach is None):
        if not np.isclose(values[period], alike[period], rtol=1e-12, atol=0):
            warn(
                f"{one.series!r} has only {one.part(values.index)}, and was changed after the join, so that "
                "part is compared with whole periods. Make the change before joining.",
                DataWarning,
            )
        else:
            n = _periods_a_year(values, how)
            lags = (0, n) if how.reach is None else range(how.reach + 1)
            mended = how.formula((alike.where(alike > 0) if how.needs_positive else alike).shift, n)
            touched = result.index.intersection(pd.PeriodIndex([period + lag for lag in lags]))
            result[touched] = mended[touched].fillna(result[touched])
    return replace(one, alike=())
