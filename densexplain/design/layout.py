"""The columns of a design: which cell of the data each lag is read from, and the seasons."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name, listing
from densexplain.common.periods import MONTH_CODES, WEEKDAY_CODES, period_number, period_numbers, spans
from densexplain.design.leads import leads_among
from densexplain.design.settings import DesignSettings

# How many periods old a stand-in may be. One missing level leaves three gaps in a second difference.
_LONGEST_BRIDGE = 3


def positions(index: pd.Index, wanted: np.ndarray) -> np.ndarray:
    """Where the periods numbered `wanted` stand in a sorted `index`; -1 where they are absent."""
    numbers = period_numbers(index)
    nearest = np.searchsorted(numbers, wanted).clip(max=len(numbers) - 1)
    return np.where(numbers[nearest] == wanted, nearest, -1)


class Layout:
    """The design of `data`, whose first column is the target, over the `periods` up to `origin`.

    Attributes:
        columns: The design's columns for each column of the data, the latest first.
        seasons: The season's columns, which depend on the horizon and are in none of the arrays.
        series: For each column, its series' place in the data.
        backs: For each column, how many periods before the row's own it is read.
        cells: By period and column, the row of the data that is read; -1 where the value is missing.
        bridged: For each column, whether the origin's row has an earlier value in place of a missing one.
        origins: The periods that lack nothing, and so have a row.
    """

    def __init__(
        self,
        origin: Any,
        data: pd.DataFrame,
        settings: DesignSettings,
        delays: Mapping[Hashable, int],
        *,
        bridges: bool,
    ) -> None:
        self.origin, self.data = origin, data
        if isinstance(origin, pd.Period):
            ordinals = np.arange(data.index.asi8[0], origin.ordinal + 1, origin.freq.n)
            self.periods = pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, data.index.dtype), name="origin")
        else:
            self.periods = pd.RangeIndex(data.index[0], origin + 1, name="origin")
        self.seasons = list(season_columns(self.periods[:1])) if settings.seasonal else []
        self.columns = _columns(data.columns, settings, self.seasons)
        self.names = [name for names in self.columns.values() for name in names]
        sources = [
            (place, delays.get(series, 0) + lag)
            for place, (series, names) in enumerate(self.columns.items())
            for lag in range(len(names))
        ]
        self.series, self.backs = np.array(sources, dtype=int).reshape(-1, 2).T
        self._values = data.to_numpy() if set(data.dtypes) == {np.dtype(float)} else None
        self.present = data.notna().to_numpy() if self._values is None else ~np.isnan(self._values)
        self.cells = self._cells(period_numbers(self.periods))
        missing = self.cells[-1] < 0
        if bridges:  # the origin's row is never fitted on
            self.cells[-1] = self._cells(period_number(origin) - np.arange(_LONGEST_BRIDGE + 1)).max(axis=0)
        self.bridged = missing & (self.cells[-1] >= 0)
        self._complete = np.flatnonzero((self.cells >= 0).all(axis=1))
        self.origins = self.periods[self._complete]

    def _cells(self, numbers: np.ndarray) -> np.ndarray:
        backs, each = np.unique(self.backs, return_inverse=True)
        cells = positions(self.data.index, numbers[:, None] - backs)[:, each]
        return np.where(self.present[cells, self.series], cells, -1)

    @cached_property
    def _labels(self) -> pd.Index:
        return pd.Index(self.names, tupleize_cols=False)

    def rows(self, places: np.ndarray, horizon: int) -> pd.DataFrame:
        """A new table, for these places among `origins`."""
        cells, index = self.cells[self._complete[places]], self.origins[places]
        if self._values is not None:
            rows = pd.DataFrame(self._values[cells, self.series], index, self._labels)
        else:
            taken = (self.data.iloc[at, place].array for at, place in zip(cells.T, self.series, strict=True))
            rows = pd.DataFrame(dict(enumerate(taken)), index).set_axis(self._labels, axis="columns")
        if not self.seasons:
            return rows
        return pd.concat([rows, season_columns(index + horizon).set_axis(index)], axis="columns")

    def lacking(self) -> pd.DataFrame:
        """For each period, whether its row lacks a value of each series."""
        flags = np.zeros((len(self.periods), self.data.shape[1]), dtype=bool)
        np.logical_or.at(flags.T, self.series, (self.cells < 0).T)
        return pd.DataFrame(flags, self.periods, self.data.columns)

    def holes(self, chosen: np.ndarray | None = None) -> str:
        """In words, what the origin's row lacks in the `chosen` columns; by default all that it lacks."""
        chosen = self.cells[-1] < 0 if chosen is None else chosen
        names: dict[str, list[Hashable]] = {}
        for place in np.unique(self.series[chosen]):
            backs = self.backs[chosen & (self.series == place)][::-1].tolist()
            when = spans(pd.Index([self.origin - back for back in backs]))
            names.setdefault(when, []).append(self.data.columns[place])
        return "; ".join(f"no value of {listing(each, 5)} for {when}" for when, each in names.items())


def _columns(
    series: pd.Index, settings: DesignSettings, seasons: list[str]
) -> dict[Hashable, list[Hashable]]:
    leads = leads_among(series)
    target, *others = (name for name in series if name not in leads)
    given = settings.predictor_lags
    counts = dict.fromkeys(others, given if isinstance(given, int) else 1)
    for name, count in given.items() if isinstance(given, Mapping) else ():
        counts[find_name(name, [target, *others], "column", "the predictors")] = count
    if target in counts:
        raise ValueError(
            setting("predictor_lags")
            + f" names the target {target!r}. Set its lags with "
            + setting("lags")
            + "."
        )
    lagged = {target: settings.lags} | {name: count for name, count in counts.items() if count > 1}
    made: dict[Hashable, list[Hashable]] = {
        name: [f"{name}_lag{lag}" for lag in range(count)] for name, count in lagged.items()
    }
    made |= {column: [lead.predictor] for column, lead in leads.items()}
    needed = [
        *(name for names in made.values() for name in names),
        *seasons,
        *(["season"] if seasons else []),
    ]
    if taken := [name for name in needed if name in counts]:
        raise ValueError(f"The design needs the column names {listing(taken)}. Rename those columns.")
    return {name: made.get(name, [name]) for name in series}


def season_columns(periods: pd.Index) -> pd.DataFrame:
    """A column for each season but the first, which a model's intercept stands for."""
    names, codes = _seasons(periods)
    flags = np.asarray(codes)[:, None] == np.arange(1, len(names))
    return pd.DataFrame(flags.astype(float), columns=[f"season_{name}" for name in names[1:]])


def _seasons(periods: pd.Index) -> tuple[tuple[str, ...], np.ndarray]:
    match periods.freqstr.split("-")[0] if isinstance(periods, pd.PeriodIndex) else None:
        case "6M" | "2Q":
            return ("H1", "H2"), periods.asfreq("M", "start").month // 7
        case "Q":
            return ("Q1", "Q2", "Q3", "Q4"), periods.quarter - 1
        case "M" | "W":
            return tuple(map(str.title, MONTH_CODES)), periods.month - 1
        case "D":
            return tuple(map(str.title, WEEKDAY_CODES)), periods.day_of_week
        case "h":
            return tuple(f"{hour:02}h" for hour in range(24)), periods.hour
    raise ValueError(
        setting("seasonal", True) + " needs hours, days, weeks, months, quarters or half-years, but the rows "
        f"are labelled like {periods[0]}. Leave it out."
    )
