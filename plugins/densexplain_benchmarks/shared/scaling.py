"""From the user's units to those in which the priors are stated."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_benchmarks.shared.arrays import Array, row_products

_FEWEST_ROWS = 5
_LEAST_NOISE = 1e-5  # as a share of the outcome's standard deviation, so that an exact fit has a scale
_OUTLYING = 15  # times the median residual, or ten standard deviations of normal noise
_MOST_TRIMS = 5


@dataclass(frozen=True, eq=False)
class Scaling:
    """The regressors are an intercept and (x − centres) @ loadings.T; the outcome is (y − centre) / scale.

    A constant column loads on nothing. Copies of a column share one regressor equally.
    """

    columns: tuple[Hashable, ...]
    centres: Array
    loadings: Array
    centre: float
    scale: float

    def regressors(self, X: Any) -> Array:
        return self.from_values(dx.toolkit.predictor_matrix(X, self.columns))

    def from_values(self, values: Array) -> Array:
        return np.column_stack([np.ones(len(values)), row_products(values - self.centres, self.loadings)])

    def outcome(self, scaled: Array) -> Array:
        return self.centre + self.scale * scaled

    def coefficients(self, scaled: Array) -> Array:
        """Coefficients (k, regressors) as an intercept and one slope per column, in the user's units."""
        slopes = self.scale * scaled[:, 1:] @ self.loadings
        return np.column_stack([self.outcome(scaled[:, 0]) - slopes @ self.centres, slopes])


class Sample(NamedTuple):
    """Scaled training rows, oldest first. `X` starts with the intercept, and the noise in `y` is about 1."""

    X: Array
    y: Array
    index: pd.Index
    scaling: Scaling


def scaled_sample(X: Any, y: Any) -> Sample:
    data = dx.toolkit.training_data(X, y).in_time_order()
    if len(data.y) < _FEWEST_ROWS:
        raise ValueError(f"There are {len(data.y)} training rows; this model needs at least {_FEWEST_ROWS}.")
    centre, spread = map(float, dx.toolkit.centre_and_spread(data.y))
    if spread == 0:
        raise ValueError(f"y is constant ({data.y[0]:g} in every row), so it has no density to forecast.")
    values = np.ascontiguousarray(data.X)  # sums round differently in another layout
    centres, spreads = dx.toolkit.centre_and_spread(values)
    loadings = _loadings(values - centres, spreads)
    regressors = Scaling(data.columns, centres, loadings, centre, 1.0).from_values(values)
    scale = _noise_scale(regressors, data.y - centre)
    scaling = Scaling(data.columns, centres, loadings, centre, scale)
    return Sample(regressors, (data.y - centre) / scale, data.index, scaling)


def _loadings(centred: Array, spreads: Array) -> Array:
    """Standardise the columns, and average exact copies into one regressor.

    Otherwise the horseshoe would give one copy all the credit, and rounding errors would choose which.
    """
    varying = np.flatnonzero(spreads)
    if len(varying) == 0:
        return np.zeros((0, len(spreads)))
    spread = spreads[varying]
    standard = centred[:, varying] / spread
    correlation = standard.T @ standard / len(centred)
    first_copy = np.argmax(np.abs(correlation) > 1 - 1e-12, axis=1)
    _, regressor, copies = np.unique(first_copy, return_inverse=True, return_counts=True)
    signs = np.sign(correlation[np.arange(len(varying)), first_copy])
    loadings = np.zeros((len(copies), len(spreads)))
    loadings[regressor, varying] = signs / (spread * copies[regressor])
    return loadings


def _noise_scale(regressors: Array, y: Array) -> float:
    """The standard error of least squares, without gross outliers. The fit itself uses every row.

    The priors are stated in this unit. In units of y's spread they would be far too wide for a tight fit, or
    for data with one huge outlier.
    """
    scale = float(y.std())
    for trim in range(_MOST_TRIMS):
        coefficients, _, rank, _ = np.linalg.lstsq(regressors, y, rcond=1e-10)
        if len(y) - rank < _FEWEST_ROWS or dx.toolkit.centre_and_spread(y)[1] == 0:
            break
        sizes = np.abs(y - regressors @ coefficients)
        error, least = np.sqrt(sizes @ sizes / (len(y) - rank)), _LEAST_NOISE * y.std()
        if error < least:  # after trimming, an exact fit means that the outliers were all the noise there is
            return scale if trim else float(least)
        scale, usual = float(error), sizes <= _OUTLYING * np.median(sizes)
        if usual.all():
            break
        regressors, y = regressors[usual], y[usual]
    return scale
