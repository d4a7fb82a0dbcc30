"""What the path forecasters of all libraries share: the user's request, the windows, and the calendar."""

import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

import densexplain as dx

# A window is long enough once the values before it have less weight than this.
FORGOTTEN = 1e-6


@dataclass(frozen=True)
class Request:
    """The arguments of `as_paths`."""

    horizon: int
    draws: int
    seed: int
    settings: Mapping[str, Any] = field(default_factory=dict)

    def options(self, model: str, /, **defaults: Any) -> list[Any]:
        """The values of the settings that this model takes, in the order of `defaults`."""
        if unknown := [name for name in self.settings if name not in defaults]:
            offered = f"Its settings are {', '.join(defaults)}." if defaults else "It has no settings."
            raise TypeError(f"{model} does not take {unknown[0]}=. {offered}")
        return [self.settings.get(name, default) for name, default in defaults.items()]

    def noise(self, per_step: int = 1) -> np.ndarray:
        """Standard normal shocks, of shape (draws, horizon * per_step)."""
        return dx.toolkit.normal_noise(self.draws, self.horizon * per_step, seed=self.seed)


def checked_window(window: Any, least: int, most: float = np.inf) -> int:
    if isinstance(window, bool) or not isinstance(window, Integral) or not least <= int(window) <= most:
        limit = "or more" if np.isinf(most) else f"to {most:g}, which is what its sample allows"
        raise ValueError(
            f"window={window!r} is not valid. This model needs a whole number from {least} {limit}."
        )
    return int(window)


def warn_of_short_window(model: str, window: int, effect: str) -> None:
    warnings.warn(
        f"This {model} remembers more than the {window} periods in a row's window: {effect}. A longer "
        "window= (or lags=, where it is refitted) is closer to the model, and leaves fewer origins.",
        dx.toolkit.AccuracyWarning,
        stacklevel=2,
    )


@dataclass(frozen=True)
class Calendar:
    """The last date or period of a model's sample, and the step from one date to the next."""

    last: pd.Timestamp | pd.Period
    freq: Any

    @classmethod
    def of(cls, index: Any) -> "Calendar | None":
        """None if the index has no regular dates."""
        if isinstance(index, pd.PeriodIndex):
            return cls(index[-1], index.freq)
        freq = isinstance(index, pd.DatetimeIndex) and (index.freq or index.inferred_freq)
        return cls(index[-1], pd.tseries.frequencies.to_offset(freq)) if freq else None

    def steps_to(self, origin: Any) -> int:
        """How many periods `origin` lies after the sample's last; negative if before."""
        if isinstance(self.last, pd.Period):
            return int((pd.Period(origin, self.freq).ordinal - self.last.ordinal) // self.freq.n)
        ends = (origin.start_time, origin.end_time) if isinstance(origin, pd.Period) else (origin, origin)
        start, end = (pd.Timestamp(each).tz_localize(None) for each in ends)
        last = self.last.tz_localize(None)
        if start <= last:
            return 1 - int(np.sum(pd.date_range(last, start, freq=-self.freq) >= start))
        return int(np.sum(pd.date_range(last, end, freq=self.freq) <= end)) - 1

    def dates(self, first: int, count: int) -> pd.DatetimeIndex:
        """`count` dates, from the one that lies `first` steps after the sample's last."""
        return pd.date_range(self.last + first * self.freq, periods=count, freq=self.freq)


def calendar_for_trend(index: Any, model: str) -> Calendar | None:
    if (calendar := Calendar.of(index)) is None:
        warnings.warn(
            f"This {model} has a time trend but no dates, so every row gets the trend of the sample's end. "
            "To forecast from earlier origins too, fit it to data that are indexed by periods.",
            dx.toolkit.DataWarning,
            stacklevel=2,
        )
    return calendar


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class WindowPaths:
    """A subclass supplies `predict_cells`.

    Only a model with a trend or with features of the date has a `calendar`. Its forecasts start `shift`
    periods after the end of its sample.
    """

    name: str
    series: tuple[Hashable, ...]
    horizon: int
    windows: dx.toolkit.Windows
    calendar: Calendar | None = None
    shift: int = 0

    def __repr__(self) -> str:
        return f"<Paths of {', '.join(map(str, self.series))} over {self.horizon} steps, from {self.name}>"

    @property
    def design_defaults(self) -> dict[str, Any]:
        """The keywords with which `path_design` makes this forecaster's rows."""
        return self.windows.design_defaults(self.series, self.horizon)

    @property
    def at(self) -> Callable[[Any], Self]:
        """`at(origin)`: the forecaster with the trend and the dates that follow that origin."""
        if (calendar := self.calendar) is None:
            raise AttributeError("This forecaster does not depend on the date.")
        return lambda origin: replace(self, shift=calendar.steps_to(origin))

    def summary(self) -> str:
        ahead = (
            f", and {', '.join(map(str, self.windows.known_ahead))} ahead" if self.windows.known_ahead else ""
        )
        read = ", ".join(map(str, self.windows.lags))
        return f"{self.name}, which reads {max(self.windows.lags.values())} periods of {read}{ahead}."

    def predict_paths(self, X: pd.DataFrame, /) -> np.ndarray:
        steps, series = np.indices((self.horizon, len(self.series))).reshape(2, -1)
        return self.predict_cells(X, steps, series).reshape(len(X), -1, self.horizon, len(self.series))

    def predict_cells(self, X: pd.DataFrame, steps: np.ndarray, series: np.ndarray) -> np.ndarray:
        raise NotImplementedError


def lone_step(weights: np.ndarray) -> tuple[int, float] | None:
    """The position and the weight of the only step that a weighted sum of one series reads, if it is so."""
    steps = np.flatnonzero(weights)
    return (int(steps[0]), float(np.ravel(weights)[steps[0]])) if len(steps) == 1 else None
