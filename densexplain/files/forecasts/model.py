"""Forecasts from a file as a model. Nothing is fitted: a row's origin says which forecast is its own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.common.periods import on_periods_of, period_label, period_numbers, spans
from densexplain.densities.samples import Samples
from densexplain.files.forecasts.laws import ByRow, average_law
from densexplain.protocols import CompleteDensity
from densexplain.toolkit.alerts import DataWarning, warn

# Forecasts that typically miss by this many standard deviations of the outcome are of something else.
_FAR_OFF = 10


@dataclass(frozen=True, eq=False, repr=False)
class FileForecasts:
    """What `read_forecasts` returns: a model whose forecasts are those of a file.

    Attributes:
        name: The file.
        default_label: What a backtest, a pool and a figure call it.
        calendar: The origins.
        laws: The one-row distribution for each horizon and origin's number, unless the file has paths.
        paths: For each origin's number, the draws or the one point forecast, by horizon and draw.
        cumulated: Whether each forecast is of the mean or the sum over its horizon.
        recipe: The whole path and the options that read it again, for a study file. None for a table.
        digest: Of the numbers. It is part of the repr, by which fits are told apart.
    """

    name: str
    default_label: str
    calendar: pd.Index
    laws: Mapping[int, Mapping[int, CompleteDensity]] = field(default_factory=dict)
    paths: Mapping[int, pd.DataFrame] = field(default_factory=dict)
    cumulated: bool = False
    recipe: tuple[Path, Mapping[str, Any]] | None = None
    digest: str = ""

    def __repr__(self) -> str:
        return f"{self.default_label} from {self.name}, made in {spans(self.origins, 2)} ({self.digest})"

    @property
    def origins(self) -> pd.Index:
        """The origins that have a forecast."""
        numbers = {number for laws in self.laws.values() for number in laws} | set(self.paths)
        return self.calendar[np.isin(period_numbers(self.calendar), list(numbers))]

    @property
    def horizons(self) -> list[int]:
        return sorted({*self.laws, *(int(step) for path in self.paths.values() for step in path.index)})

    def fit(self, X: Any, y: Any, *, horizon: int = 1) -> "FileForecaster":
        """The file's forecasts at one horizon. `y` only tells what is forecast, and in which units."""
        laws = self._laws_at(horizon, getattr(y, "attrs", {}).get("cumulate") if horizon > 1 else None)
        if not laws:
            raise ValueError(
                f"{self.name} has no forecast at horizon {horizon}. It has {listing(self.horizons)}."
            )
        outcomes = pd.Series(y, dtype=float).dropna()
        forecaster = FileForecaster(self.name, self.default_label, horizon, self.calendar, laws, outcomes)
        forecaster.check_units()
        return forecaster

    def from_origin(
        self, origin: Any, horizons: Iterable[int], cumulate: str | None = None
    ) -> dict[int, CompleteDensity]:
        """The forecasts from one origin, at those of the horizons that it has. It must have one."""
        horizons = list(horizons)
        number = period_numbers(_as_origins(pd.Index([origin]), self.calendar, self.name))[0]
        own = replace(self, paths={number: self.paths[number]}) if number in self.paths else self
        laws = {each: own._laws_at(each, cumulate if each > 1 else None).get(number) for each in horizons}
        if not (found := {each: law for each, law in laws.items() if law is not None}):
            raise ValueError(
                f"{self.name} has no forecast from the origin {period_label(origin)} at horizon "
                f"{listing(horizons, 4)}. It has the origins {spans(self.origins)}, and the horizons "
                f"{listing(self.horizons)}. The origin is the last period with data."
            )
        return found

    def _laws_at(self, horizon: int, cumulate: str | None) -> Mapping[int, CompleteDensity]:
        if self.cumulated and horizon > 1 and not cumulate:
            raise ValueError(
                f"The forecasts in {self.name} are of the mean or the sum over the horizon, and the outcome "
                "is of one period. Add " + setting("cumulate", "mean") + ", or leave out cumulated=True."
            )
        summed = bool(cumulate) and not self.cumulated
        if summed and not self.paths:
            raise ValueError(
                f"The outcome is the {cumulate} over the horizon, which the forecasts of single periods in "
                f"{self.name} do not settle. Give draws of whole paths; or, if each forecast there is of "
                f"that {cumulate} already, read it with cumulated=True."
            )
        laws = dict(self.laws.get(horizon, {}))
        for number, path in self.paths.items():
            steps = path.index.get_indexer(range(1 if summed else horizon, horizon + 1))
            if (steps >= 0).all():
                values = path.to_numpy()[steps]
                if not (np.isnan(values) == np.isnan(values[-1])).all():
                    raise ValueError(
                        f"The draws in {self.name} make no paths. Number them alike in each period."
                    )
                totals = values.sum(axis=0) / (len(steps) if cumulate == "mean" else 1)
                laws[number] = Samples(totals[~np.isnan(totals)])
        return laws


@dataclass(frozen=True, eq=False, repr=False)
class FileForecaster:
    """The forecasts of one horizon. `outcomes` are those that were known at the fit, by origin.

    With `fixed`, every row gets that law. Otherwise each gets that of the origin in its label.
    """

    name: str
    own_driver: str
    horizon: int
    calendar: pd.Index
    laws: Mapping[int, CompleteDensity]
    outcomes: pd.Series
    fixed: CompleteDensity | None = None

    def __repr__(self) -> str:
        return f"FileForecaster({self.name!r}, horizon={self.horizon})"

    @property
    def origins(self) -> pd.Index:
        """The origins that have a forecast."""
        return self.calendar[np.isin(period_numbers(self.calendar), list(self.laws))]

    def predict_density(self, X: pd.DataFrame, /) -> Any:
        if self.fixed is not None:
            laws, codes = [self.fixed], np.zeros(len(X), dtype=int)
        else:
            codes, origins = pd.factorize(self._periods(X.index))
            laws = [self._law(number, origins[place]) for place, number in enumerate(period_numbers(origins))]
        return laws[0] if len(X) == 1 else ByRow(laws, codes)

    def at(self, origin: Any) -> "FileForecaster":
        """The forecast from one origin, for rows with any label."""
        if self.fixed is not None:
            return self
        origins = self._periods(pd.Index([origin]))
        return replace(self, fixed=self._law(period_numbers(origins)[0], origins[0]))

    def sits_out(self, origin: Any) -> bool:
        """Whether a pool goes without it: so it does before the fit's own origin, where the file has none."""
        number = period_numbers(self._periods(pd.Index([origin])))[0]
        if number in self.laws or self.outcomes.empty:
            return False
        return bool(number < period_numbers(self._periods(self.outcomes.index)).max() + self.horizon)

    def usual(self, origins: pd.Index) -> "FileForecaster":
        """The average of the forecasts from those origins. If none has one, the past outcomes stand in."""
        known = [self.laws[each] for each in period_numbers(self._periods(origins)) if each in self.laws]
        return replace(self, fixed=average_law(known) if known else Samples(self.outcomes.to_numpy()))

    def posterior_draws(self) -> list["FileForecaster"]:
        """The file says nothing of its own uncertainty, so it adds none to the bands of a pool."""
        return [self, self]

    def summary(self) -> str:
        return f"Forecasts read from {self.name}, made in {spans(self.origins)}."

    def check_units(self) -> None:
        """Warn of forecasts of another quantity, such as an index for its rate of growth."""
        dated = isinstance(self.outcomes.index, pd.PeriodIndex | pd.DatetimeIndex)
        if dated != isinstance(self.calendar, pd.PeriodIndex) or not self.outcomes.std() > 0:
            return
        numbers = period_numbers(self._periods(self.outcomes.index))
        recent = np.flatnonzero(np.isin(numbers, list(self.laws)))[-9:]
        laws = [self.laws[number] for number in numbers[recent]] or [self.laws[min(self.laws)]]
        middles = np.array([law.quantile(np.array([0.5]))[0, 0] for law in laws])
        outcomes = self.outcomes.to_numpy()[recent if len(recent) else slice(-1, None)]
        reach = np.ptp(self.outcomes.to_numpy())
        if np.median(np.abs(middles - outcomes)) > max(_FAR_OFF * self.outcomes.std(), 2 * reach):
            warn(
                f"The forecasts in {self.name} lie far from the outcomes, so they may be in other units. If "
                "they are of a level and the target is its growth, read them with transform=.",
                DataWarning,
            )

    def _law(self, number: int, origin: Any) -> CompleteDensity:
        if number not in self.laws:
            raise ValueError(
                f"{self.name} has no forecast from the origin {period_label(origin)} at horizon "
                f"{self.horizon}. It has them from {spans(self.origins)}. Add it, or keep to those origins."
            )
        return self.laws[number]

    def _periods(self, labels: pd.Index) -> pd.Index:
        return _as_origins(labels, self.calendar, self.name)


def _as_origins(labels: pd.Index, calendar: pd.Index, name: str) -> pd.Index:
    if not isinstance(calendar, pd.PeriodIndex):
        if pd.api.types.is_integer_dtype(labels):
            return labels
    elif isinstance(labels, pd.DatetimeIndex):
        return on_periods_of(labels.tz_localize(None).to_period("h"), calendar)
    elif isinstance(labels, pd.PeriodIndex) and labels.freq == calendar.freq:
        return labels
    raise ValueError(
        f"The forecasts in {name} are found by their origin, such as {period_label(calendar[0])}, but "
        f"the rows have labels such as {period_label(labels[0])}. Label the rows with their origins, at "
        "the file's frequency; if that was misread, give it to read_forecasts as freq=."
    )
