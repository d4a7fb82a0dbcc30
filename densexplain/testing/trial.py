"""A forecaster under test, with the rows and points at which it is probed."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.frames import as_table
from densexplain.densities.checking.faults import shaped
from densexplain.densities.predicting import predict
from densexplain.host.adapt import as_forecaster
from densexplain.protocols import Array, CompleteDensity
from densexplain.testing.runner import require_close

_MOST_ROWS = 6
# None is round, so that none falls on a knot of a quantile grid.
LEVELS = np.array([0.0123, 0.1371, 0.3517, 0.5219, 0.6853, 0.8791, 0.9863])


class Trial:
    """Up to six rows, spread evenly over `X`. The forecaster only ever gets copies of them."""

    def __init__(self, forecaster: Any, X: Any) -> None:
        self.forecaster: Any = as_forecaster(forecaster)
        table = as_table(X, "X")
        self._rows = table.iloc[np.unique(np.linspace(0, len(table) - 1, _MOST_ROWS).round().astype(int))]
        if len(self._rows.drop_duplicates()) < 2 and table.shape[1]:
            raise ValueError("The checks compare rows with each other, so X needs at least two that differ.")

    @property
    def rows(self) -> pd.DataFrame:
        return self._rows.copy()

    def forecast(self, rows: pd.DataFrame | None = None, forecaster: Any = None) -> CompleteDensity:
        return predict(
            self.forecaster if forecaster is None else forecaster, self.rows if rows is None else rows
        )

    @cached_property
    def density(self) -> CompleteDensity:
        return self.forecast()

    @property
    def quantiles(self) -> Array:
        """Each row's quantiles at `LEVELS`."""
        return self._quantiles.copy()

    @cached_property
    def _quantiles(self) -> Array:
        quantiles = np.array(self.density.quantile(LEVELS.copy()), dtype=np.float64)
        return shaped(quantiles, (len(self._rows), len(LEVELS)), "quantile")

    @cached_property
    def spread(self) -> Array:
        """A positive length per row, as a column."""
        width = self.quantiles[:, -2:-1] - self.quantiles[:, 1:2]
        return np.where(width > 0, width, 1e-3 * (1 + np.abs(self.quantiles[:, :1])))

    @property
    def edges(self) -> Array:
        """Increasing points, (1, k), that cover all rows and lie beside their atoms, not on them."""
        beside = self.quantiles + 0.0137 * self.spread
        return np.unique(np.quantile(beside, np.linspace(0, 1, 9), method="nearest"))[None]

    @cached_property
    def cdf(self) -> Array:
        """The first forecast's cdf at `edges`."""
        return np.array(self.density.cdf(self.edges))

    def require_same(self, other: Any, fault: str, fix: str) -> None:
        """Fail unless the forecaster `other` forecasts the rows as this one does."""
        expected = self.cdf
        require_close(self.forecast(forecaster=other).cdf(self.edges), expected, fault, fix)
