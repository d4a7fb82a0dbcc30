"""What was known at each forecast origin. Whatever refits through time takes its data from here."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, TypeAlias

import pandas as pd

from densexplain.common.arguments import whole_number
from densexplain.common.fingerprint import fingerprint
from densexplain.common.names import find_name
from densexplain.common.periods import on_calendar, spans
from densexplain.design.lagged import Design, lagged_design
from densexplain.toolkit.alerts import DataWarning

Data: TypeAlias = pd.DataFrame | Callable[[Any], pd.DataFrame]

_MOST_NOTES = 3


@dataclass(frozen=True, eq=False)
class Vintage:
    """The predictors `X` and the target's values `observed`, up to `origin` and no further."""

    origin: Any
    X: pd.DataFrame
    observed: pd.Series
    groups: dict[str, list[str]]
    window: int | None

    @cached_property
    def __fingerprint__(self) -> str:
        return fingerprint(self.origin, self.X, self.observed, self.groups, self.window)

    def now(self) -> pd.DataFrame:
        """The one row to forecast from."""
        if self.origin not in self.X.index:
            raise ValueError(f"A predictor or a lag of the target is missing in {self.origin}.")
        return self.X.iloc[-1:].copy()

    def training(self, horizon: int) -> tuple[pd.DataFrame, pd.Series]:
        """The pairs (x_s, y_{s + horizon}) whose outcome had been seen; the latest, if there is a window."""
        y = self.observed.reindex(self.X.index + horizon).set_axis(self.X.index).dropna()
        if y.empty:
            raise ValueError(f"No outcome at horizon {horizon} is known by {self.origin}. Start later.")
        y = y if self.window is None else y.iloc[-self.window :]
        return self.X.loc[y.index].copy(), y

    def history(self, horizon: int) -> pd.DataFrame:
        """The rows before the origin, back to the start of the training sample."""
        return self.X.loc[self.training(horizon)[0].index[0] : self.origin - 1].copy()


@dataclass(frozen=True, eq=False)
class Timeline:
    """One vintage for each origin, and the target's values that forecasts are judged against."""

    origins: pd.Index
    vintages: list[Vintage]
    outcomes: pd.Series

    @property
    def target(self) -> Hashable:
        return self.vintages[0].observed.name

    def outcome(self, origin: Any, horizon: int) -> float:
        return float(self.outcomes.get(origin + horizon, float("nan")))


def timeline(
    data: Data,
    *,
    target: Hashable,
    lags: int,
    predictors: Sequence[Hashable] | None,
    start: Any,
    end: Any,
    window: int | None,
    reach: int,
    outcomes: pd.Series | None = None,
) -> Timeline:
    """Read all the data before anything is fitted. `reach` is the longest horizon."""
    window = None if window is None else whole_number(window, "window", 1)
    notes: list[str] = []

    def design_of(table: pd.DataFrame) -> Design:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            design = lagged_design(table, target=target, lags=lags, predictors=predictors)
        notes.extend(design.notes)
        return design

    def vintage(origin: Any, table: pd.DataFrame, design: Design) -> Vintage:
        observed = table[design.target].loc[:origin].astype(float)
        return Vintage(origin, design.X.loc[:origin], observed, design.groups, window)

    if callable(data):
        if start is None or end is None:
            raise ValueError("When data is a function, give the first and last origin as start= and end=.")
        origins = _between(_as_origin(start, "start"), _as_origin(end, "end"))
        tables = ((origin, _known_at(data, origin)) for origin in origins)
        vintages = [vintage(origin, table, design_of(table)) for origin, table in tables]
        if outcomes is None:
            outcomes = _first_releases(data, vintages, reach)
    else:
        table = on_calendar(data.to_frame() if isinstance(data, pd.Series) else data, "data")
        design = design_of(table)
        origins = _origins_within(design.X.index, start, end)
        if origins[-1] < design.X.index[-1] or end is not None:
            notes.clear()  # what is missing after the last origin is of no concern
            design = design_of(table.loc[: origins[-1]])
        vintages = [vintage(origin, table, design) for origin in origins]
        if outcomes is None:
            outcomes = table[design.target]
    for note in list(dict.fromkeys(reversed(notes)))[:_MOST_NOTES]:
        warnings.warn(note, DataWarning, stacklevel=3)
    return Timeline(origins, vintages, _checked_outcomes(outcomes, origins))


def distinct_horizons(horizons: Any) -> list[int]:
    given = list(horizons) if isinstance(horizons, Iterable) and not isinstance(horizons, str) else [horizons]
    if not given:
        raise ValueError("horizons is empty. Give at least one, as in horizons=[1, 4].")
    return list(dict.fromkeys(whole_number(horizon, "horizon", 1) for horizon in given))


def _as_origin(value: Any, name: str, calendar: pd.Index | None = None) -> Any:
    """A period of `calendar`. A longer one stands for its first period as start, and its last as end."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if calendar is None and whole:
        return int(value)
    if calendar is not None and not isinstance(calendar, pd.PeriodIndex):
        if not whole:
            raise ValueError(f"The rows of the data are numbered, so {name}={value!r} must be a number too.")
        return int(value)
    try:
        period = value if isinstance(value, pd.Period) else pd.Period(str(value))
    except ValueError:
        period = pd.NaT
    if period is pd.NaT:
        raise ValueError(f'{name}={value!r} is not a period. Write it like "1996Q4" or "1996-10".')
    if calendar is None:
        return period
    if isinstance(value, str) and period.freqstr[0] == calendar.freqstr[0]:
        return pd.Period(value, freq=calendar.freq)  # quarters of a fiscal year keep their names
    return period.asfreq(calendar.freq, how=name)


def _between(first: Any, last: Any) -> pd.Index:
    if getattr(first, "freq", None) != getattr(last, "freq", None):
        raise ValueError(f"start ({first}) and end ({last}) must be periods of the same frequency.")
    if first > last:
        raise ValueError(f"start ({first}) is after end ({last}). They are the first and the last origin.")
    if isinstance(first, pd.Period):
        return pd.period_range(first, last, name="origin")
    return pd.RangeIndex(first, last + 1, name="origin")


def _origins_within(complete: pd.Index, start: Any, end: Any) -> pd.Index:
    last = complete[-1] if end is None else _as_origin(end, "end", complete)
    middle = min(complete[len(complete) // 2], last)
    first = middle if start is None else _as_origin(start, "start", complete)
    for name, origin in (("end", last), ("start", first)):
        if not complete[0] < origin <= complete[-1]:
            raise ValueError(
                f"{name}={str(origin)!r} is out of range: the origins with every predictor run from "
                f"{complete[0]} to {complete[-1]}, and a model needs earlier ones to be fitted on."
            )
    return _between(first, last)


def _known_at(data: Callable[[Any], pd.DataFrame], origin: Any) -> pd.DataFrame:
    try:
        table = data(origin)
    except Exception as error:
        error.add_note(f"This came from the data function, called with the origin {origin}.")
        raise
    table = on_calendar(table, f"The data function's table for {origin}")
    if getattr(table.index[0], "freq", None) != getattr(origin, "freq", None):
        raise ValueError(
            f"The data function's rows are labelled like {table.index[0]}, but the origins like {origin}. "
            "Write start= and end= as the rows are labelled."
        )
    return table.loc[:origin]


def _first_releases(data: Callable[[Any], pd.DataFrame], vintages: list[Vintage], reach: int) -> pd.Series:
    """Each period's value in the first table that has it. Tables after the last origin may not exist yet."""
    releases = [vintage.observed for vintage in vintages]
    for step in range(1, reach + 1):
        period = vintages[-1].origin + step
        try:
            table = _known_at(data, period)
            releases.append(table[find_name(releases[0].name, table.columns, "target column", "the data")])
        except (LookupError, OSError, ValueError) as error:
            warnings.warn(
                f"The data function has no table for {period} ({type(error).__name__}: {error}), so the "
                "outcomes from then on are unknown.",
                DataWarning,
                stacklevel=4,
            )
            break
    values = pd.concat(releases).dropna()
    return values[~values.index.duplicated()]


def _checked_outcomes(outcomes: Any, origins: pd.Index) -> pd.Series:
    if not isinstance(outcomes, pd.Series):
        raise TypeError(f"outcomes is a {type(outcomes).__name__}; pass a Series of the target, by period.")
    values = on_calendar(outcomes.to_frame(), "outcomes").iloc[:, 0].astype(float)
    if getattr(values.index[0], "freq", None) != getattr(origins[0], "freq", None):
        raise ValueError(f"outcomes is labelled like {values.index[0]}, but the origins like {origins[0]}.")
    if (infinite := values.abs() == float("inf")).any():
        raise ValueError(f"The outcome is infinite in {spans(values.index[infinite])}. Correct it.")
    return values
