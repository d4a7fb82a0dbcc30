"""What was known at one origin, and the predictors and outcomes that are made from it."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.fingerprint import fingerprint
from densexplain.common.messages import setting
from densexplain.common.names import find_name
from densexplain.common.periods import period_label, period_number, period_numbers, spans, within
from densexplain.design.groups import grouped
from densexplain.design.layout import Layout, positions
from densexplain.design.settings import Cumulate, DesignSettings


def outcomes_after(values: pd.Series, origins: pd.Index, horizon: int, cumulate: Cumulate) -> pd.Series:
    """What a forecast from each origin is for. NaN unless `values` has all the periods that make it up."""
    wanted = period_numbers(origins)[:, None] + _steps(horizon, cumulate)
    found = np.append(values.to_numpy(float), np.nan)[positions(values.index, wanted)]
    return pd.Series(
        found.mean(axis=1) if cumulate == "mean" else found.sum(axis=1), origins, name=values.name
    )


def _steps(horizon: int, cumulate: Cumulate) -> np.ndarray:
    return np.arange(1 if cumulate else horizon, horizon + 1)


@dataclass(frozen=True, eq=False)
class Vintage:
    """`data` holds the target and then the other predictors, up to `origin` and no further.

    `delays` says how many periods late a series is read. All else follows from these four, so nothing here
    can depend on later data.
    """

    origin: Any
    data: pd.DataFrame
    settings: DesignSettings
    delays: Mapping[Hashable, int] = field(default_factory=dict)

    @cached_property
    def __fingerprint__(self) -> str:
        # The names are settled by now, however they were spelt.
        settings = self.settings.recorded()
        return fingerprint(self.origin, self.data, settings, dict(self.delays))

    @property
    def target(self) -> Hashable:
        return self.data.columns[0]

    @cached_property
    def observed(self) -> pd.Series:
        """The target's own values."""
        return self.data.iloc[:, 0]

    @property
    def layout(self) -> Layout:
        return _layout(self)

    @property
    def origins(self) -> pd.Index:
        """The periods that have a row."""
        return self.layout.origins

    def at(self, origin: Any) -> "Vintage":
        """The same data as they stood at an earlier origin, without the values that were still to come."""
        data = self.data.loc[:origin]
        if self.delays:
            late = np.array([self.delays.get(series, 0) for series in data.columns])
            data = data.mask(period_numbers(data.index)[:, None] + late > period_number(origin))
        return replace(self, origin=origin, data=data)

    def excluding(self, periods: Iterable[Any]) -> "Vintage":
        return replace(self, settings=replace(self.settings, exclude=(*self.settings.exclude, *periods)))

    def columns_of(self, series: Hashable) -> list[Hashable]:
        """The design's columns that hold a series, the latest first."""
        return list(self.layout.columns[find_name(series, self.layout.columns, "column", "the data")])

    @property
    def groups(self) -> dict[str, list[Any]]:
        """The columns that play as one driver unless the user says otherwise."""
        groups = {
            f"past {series}" if series == self.target else str(series): list(columns)
            for series, columns in self.layout.columns.items()
            if columns and columns != [series]
        }
        if self.settings.seasonal:
            groups["season"] = list(self.layout.seasons)
        return groups

    def drivers(self, groups: Mapping[Any, Any] | None = None) -> dict[str, list[Hashable]]:
        """Every driver's columns. `groups` may name series, columns of the design, or default groups."""
        return grouped([*self.layout.names, *self.layout.seasons], self.layout.columns, self.groups, groups)

    @property
    def ages(self) -> dict[Hashable, int]:
        """How many periods before the origin each series has its latest value."""
        latest = len(self.data) - 1 - self.layout.present[::-1].argmax(axis=0)
        ages = period_number(self.origin) - period_numbers(self.data.index)[latest]
        return dict(zip(self.data.columns, ages.tolist(), strict=True))

    def rows(self, horizon: int) -> pd.DataFrame:
        """The predictors at every origin so far that has them all."""
        return self.layout.rows(np.arange(len(self.origins)), horizon)

    def now(self, horizon: int) -> pd.DataFrame:
        """The one row to forecast from."""
        if (self.layout.cells[-1] < 0).any():
            raise ValueError(
                f"A predictor or a lag of the target is missing in {period_label(self.origin)}: "
                f"{self.layout.holes()}."
            )
        return self.layout.rows(np.array([-1]), horizon)

    def outcomes(self, horizon: int) -> pd.Series:
        """The outcome of each row, if it had been seen."""
        return outcomes_after(self.observed, self.origins, horizon, self.settings.cumulate)

    def past_outcomes(self, horizon: int) -> pd.Series:
        """All that has been seen of what is forecast, whether or not it has a row, by its last period."""
        ends = self.observed.index
        return (
            outcomes_after(self.observed, ends - horizon, horizon, self.settings.cumulate)
            .set_axis(ends)
            .dropna()
        )

    def training(self, horizon: int) -> tuple[pd.DataFrame, pd.Series]:
        """The rows whose outcome had been seen and that touch no excluded period; the latest, in a window."""
        y = self.outcomes(horizon)
        kept = self._fitted_rows(y, horizon)
        return self.layout.rows(kept, horizon), y.take(kept)

    def history(self, horizon: int, background: Any = None) -> pd.DataFrame:
        """The rows before the origin that hold no excluded period.

        They go back to the start of the training sample, or lie in the span `background`.
        """
        kept = (self.origins < self.origin) & ~self.excluded()
        if background is None:
            kept[: self._fitted_rows(self.outcomes(horizon), horizon)[0]] = False
        elif not (kept := kept & within(self.origins, background, "background")).any():
            raise ValueError(
                setting("background", background) + f" has no row before {period_label(self.origin)}; the "
                f"rows cover {spans(self.origins)}. Start it earlier, or forecast from a later origin."
            )
        return self.layout.rows(np.flatnonzero(kept), horizon)

    def excluded(self, horizon: int | None = None) -> np.ndarray:
        """Which rows have an excluded period among their predictors or, given a horizon, in their outcome."""
        steps = set((-self.layout.backs).tolist())
        steps.update(() if horizon is None else _steps(horizon, self.settings.cumulate).tolist())
        touched = np.zeros(len(self.origins), dtype=bool)
        for span in self.settings.exclude:
            periods = period_numbers(self.layout.periods)[within(self.layout.periods, span, "exclude")]
            touched |= np.isin(period_numbers(self.origins)[:, None] + list(steps), periods).any(axis=1)
        return touched

    def _fitted_rows(self, y: pd.Series, horizon: int) -> np.ndarray:
        seen = ~np.isnan(y.to_numpy())
        kept = np.flatnonzero(seen & ~self.excluded(horizon))
        if not kept.size:
            when = f"at horizon {horizon} is known by {period_label(self.origin)}"
            if seen.any():
                raise ValueError(setting("exclude") + f" takes out every row whose outcome {when}.")
            raise ValueError(f"No outcome {when}. Start later.")
        return kept[-(self.settings.window or len(kept)) :]


# Not kept with the vintage: a layout for each of n origins would take memory of the order of n².
@lru_cache(maxsize=4)
def _layout(vintage: Vintage) -> Layout:
    return Layout(vintage.origin, vintage.data, vintage.settings, vintage.delays)
