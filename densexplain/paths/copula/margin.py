"""One direct forecast inside a copula."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.densities.predicting import predict
from densexplain.paths.copula.scores import normal_scores
from densexplain.paths.reading import Cell
from densexplain.protocols import Array, CompleteDensity


@dataclass(frozen=True, eq=False)
class Margin:
    """The forecaster of one series at one step. `seasons` are the columns that hold the season of step 1."""

    forecaster: Any
    series: Hashable
    step: int
    seasons: tuple[Hashable, ...] = ()

    @property
    def cell(self) -> Cell:
        return self.series, self.step

    def rows(self, X: pd.DataFrame) -> pd.DataFrame:
        return in_season(X, self.seasons, self.step)

    def density(self, X: pd.DataFrame) -> CompleteDensity:
        return predict(self.forecaster, self.rows(X))

    def at(self, origin: Any) -> "Margin":
        return replace(self, forecaster=self.forecaster.at(origin)) if offers(self.forecaster, "at") else self

    def past_scores(self, X: pd.DataFrame, y: pd.Series) -> pd.Series:
        """The normal scores of the outcomes that it was fitted on. `X` has the season of step 1."""
        values = y.to_numpy(dtype=float)
        if offers(self.forecaster, "at") and isinstance(X.index, pd.PeriodIndex | pd.DatetimeIndex):
            parts = [(self.at(origin), slice(row, row + 1)) for row, origin in enumerate(X.index)]
        else:
            parts = [(self, slice(None))]
        scores: list[Array] = [normal_scores(one.density(X.iloc[rows]), values[rows]) for one, rows in parts]
        return pd.Series(np.concatenate(scores), X.index)


def in_season(X: pd.DataFrame, seasons: Sequence[Hashable], step: int) -> pd.DataFrame:
    """A copy of the rows with the season of `step`, as the direct forecast of that horizon has it."""
    rows = X.copy()
    if seasons and (step - 1) % (len(seasons) + 1):
        flags = X[list(seasons)].to_numpy(dtype=float)
        every = np.column_stack([1 - flags.sum(axis=1), flags])  # the first season has no column
        rows[list(seasons)] = np.roll(every, step - 1, axis=1)[:, 1:]
    return rows
