"""What was known at one origin, and the predictors and outcomes that are made from it."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.fingerprint import fingerprint
from densexplain.common.messages import setting
from densexplain.common.names import find_name, listing
from densexplain.common.periods import period_label, period_number, period_numbers, spans, within
from densexplain.design.groups import grouped
from densexplain.design.seasons import season_columns
from densexplain.design.settings import Cumulate, DesignSettings

# One unpublished level takes three values out of a second difference.
LONGEST_BRIDGE = 3


def outcomes_after(values: pd.Series, origins: pd.Index, horizon: int, cumulate: Cumulate) -> pd.Series:
    """What a forecast from each origin is for. NaN unless `values` has all the periods that make it up."""
    wanted = period_numbers(origins)[:, None] + _steps(horizon, cumulate)
    found = np.append(values.to_numpy(float), np.nan)[_positions(values.index, wanted)]
    return pd.Series(
        found.mean(axis=1) if cumulate == "mean" else found.sum(axis=1), origins, name=values.name
    )


def _steps(horizon: int, cumulate: Cumulate) -> np.ndarray:
    return np.arange(1 if cumulate else horizon, horizon + 1)


def _positions(index: pd.Index, wanted: np.ndarray) -> np.ndarray:
    """Where the periods numbered `wanted` stand in a sorted `index`; -1 where they are absent."""
    numbers = period_numbers(index)
    nearest = np.searchsorted(numbers, wanted).clip(max=len(numbers) - 1)
    return np.where(numbers[nearest] == wanted, nearest, -1)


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
        return list(self._columns[find_name(series, self._columns, "column", "the data")])

    @property
    def groups(self) -> dict[str, list[Any]]:
        """The columns that play as one driver unless the user says otherwise."""
        groups = {
            f"past {series}" if series == self.target else str(series): list(columns)
            for series, columns in self._columns.items()
            if columns and columns != [series]
        }
        if self.settings.seasonal:
            groups["season"] = list(season_columns(self._calendar[:1]))
        return groups

    def drivers(self, groups: Mapping[Any, Any] | None = None) -> dict[str, list[Hashable]]:
        """Every driver's columns. `groups` may name series, columns of the design, or default groups."""
        defaults = self.groups
        columns = [*self._sources, *(defaults["season"] if self.settings.seasonal else [])]
        return grouped(columns, self._columns, defaults, groups)

    @property
    def ages(self) -> dict[Hashable, int]:
        """How many periods before the origin each series has its latest value."""
        latest = len(self.data) - 1 - self._present[-2::-1].argmax(axis=0)
        ages = period_number(self.origin) - period_numbers(self.data.index)[latest]
        return dict(zip(self.data.columns, ages.tolist(), strict=True))

    def rows(self, horizon: int) -> pd.DataFrame:
        """The predictors at every origin so far that has them all."""
        return self._rows(np.arange(len(self.origins)), horizon)

    def _rows(self, places: np.ndarray, horizon: int) -> pd.DataFrame:
        rows = self.X.take(places)
        if not self.settings.seasonal:
            return rows
        return pd.concat([rows, season_columns(rows.index + horizon).set_axis(rows.index)], axis="columns")

    def now(self, horizon: int = 1) -> pd.DataFrame:
        """The one row to forecast from."""
        if self.origins.empty or self.origins[-1] != self.origin:
            raise ValueError(
                f"A predictor or a lag of the target is missing in {period_label(self.origin)}: "
                f"{self.holes()}."
            )
        return self._rows(np.array([-1]), horizon)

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
        return self._rows(kept, horizon), y.take(kept)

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
        return self._rows(np.flatnonzero(kept), horizon)

    def excluded(self, horizon: int | None = None) -> np.ndarray:
        """Which rows have an excluded period among their predictors or, given a horizon, in their outcome."""
        steps = {-back for _, back in self._sources.values()}
        steps.update(() if horizon is None else _steps(horizon, self.settings.cumulate).tolist())
        touched = np.zeros(len(self.origins), dtype=bool)
        for span in self.settings.exclude:
            periods = period_numbers(self._calendar)[within(self._calendar, span, "exclude")]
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

    def lacking(self) -> pd.DataFrame:
        """For each period, whether its row lacks a value of each series."""
        flags = np.zeros((len(self._calendar), self.data.shape[1]), dtype=bool)
        np.logical_or.at(flags.T, self._series, (self._cells < 0).T)
        return pd.DataFrame(flags, self._calendar, self.data.columns)

    def holes(self, bridged: bool = False) -> str:
        """The values that the origin's row lacks, in words; or those for which an earlier one stands in."""
        absent = (self._exact_cells[-1] < 0) & ((self._cells[-1] >= 0) == bridged)
        backs: dict[Hashable, list[int]] = {}
        for (place, back), is_absent in zip(self._sources.values(), absent, strict=True):
            if is_absent:
                backs.setdefault(self.data.columns[place], []).insert(0, back)
        names: dict[str, list[Hashable]] = {}
        for series, steps in backs.items():
            names.setdefault(spans(pd.Index([self.origin - step for step in steps])), []).append(series)
        return "; ".join(f"no value of {listing(each, 5)} for {when}" for when, each in names.items())

    @cached_property
    def origins(self) -> pd.Index:
        """The periods that have a row."""
        return self._calendar[(self._cells >= 0).all(axis=1)]

    @cached_property
    def X(self) -> pd.DataFrame:
        """The rows without the season, which depends on the horizon."""
        cells, names = self._cells[(self._cells >= 0).all(axis=1)], list(self._sources)
        if (self.data.dtypes == np.float64).all():
            return pd.DataFrame(self.data.to_numpy()[cells, self._series], self.origins, names)
        taken = (self.data.iloc[rows, place].array for rows, place in zip(cells.T, self._series, strict=True))
        return pd.DataFrame(dict(zip(names, taken, strict=True)), self.origins)

    @cached_property
    def _calendar(self) -> pd.Index:
        first = self.data.index[0]
        if isinstance(first, pd.Period):
            return pd.period_range(first, self.origin, name="origin")
        return pd.RangeIndex(first, self.origin + 1, name="origin")

    @cached_property
    def _columns(self) -> dict[Hashable, list[Hashable]]:
        target, *others = self.data.columns
        given = self.settings.predictor_lags
        counts = dict.fromkeys(others, given if isinstance(given, int) else 1)
        for name, count in given.items() if isinstance(given, Mapping) else ():
            counts[find_name(name, self.data.columns, "column", "the predictors")] = count
        if target in counts:
            raise ValueError(
                setting("predictor_lags")
                + f" names the target {target!r}. Set its lags with "
                + setting("lags")
                + "."
            )
        columns: dict[Hashable, list[Hashable]] = {
            series: [series]
            if count == 1 and series != target
            else [f"{series}_lag{n}" for n in range(count)]
            for series, count in ({target: self.settings.lags} | counts).items()
        }
        made = [name for series, names in columns.items() if names != [series] for name in names]
        made += ["season", *season_columns(self._calendar[:1])] if self.settings.seasonal else []
        if taken := [name for name in made if name in counts]:
            raise ValueError(f"The design needs the column names {listing(taken)}. Rename those columns.")
        return columns

    @cached_property
    def _sources(self) -> dict[Hashable, tuple[int, int]]:
        """For each column of `X`: its series' place in the data, and how many periods back it is read."""
        return {
            name: (place, self.delays.get(series, 0) + lag)
            for place, (series, names) in enumerate(self._columns.items())
            for lag, name in enumerate(names)
        }

    @cached_property
    def _series(self) -> np.ndarray:
        return np.array([place for place, _ in self._sources.values()], dtype=int)

    @cached_property
    def _present(self) -> np.ndarray:
        """Which cells of the data hold a value, with a last row of False for position -1."""
        return np.vstack([self.data.notna().to_numpy(), np.zeros(self.data.shape[1], dtype=bool)])

    def _cells_for(self, numbers: np.ndarray) -> np.ndarray:
        backs = np.array([back for _, back in self._sources.values()], dtype=int)
        cells = _positions(self.data.index, numbers[:, None] - backs)
        return np.where(self._present[cells, self._series], cells, -1)

    @cached_property
    def _exact_cells(self) -> np.ndarray:
        """By period and column of `X`, the row of the data that it is read from; -1 where that is missing."""
        return self._cells_for(period_numbers(self._calendar))

    @cached_property
    def _cells(self) -> np.ndarray:
        """The same, but with `ragged` the origin's row, never fitted on, takes the value before a hole."""
        if self.settings.ragged is None:
            return self._exact_cells
        recent = self._cells_for(period_number(self.origin) - np.arange(LONGEST_BRIDGE + 1))
        return np.vstack([self._exact_cells[:-1], recent.max(axis=0)])
