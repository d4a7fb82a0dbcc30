"""The distribution that the rows of one forecast describe."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from densexplain.densities.checking.arguments import as_points, as_thresholds
from densexplain.densities.histogram import Histogram
from densexplain.densities.normal.mixture import NormalMixture
from densexplain.densities.pooled import pool_densities
from densexplain.densities.quantile_grid import QuantileGrid
from densexplain.densities.samples import Samples
from densexplain.files.forecasts.records import Records
from densexplain.protocols import Array, CompleteDensity, Tail

# Published chances are rounded. A sum that is further than this from 1, or in proportion from 100, is wrong.
_ROUNDING = 0.02
# Bins of figures that are published to one decimal, as in "0.5 to 0.9", leave this gap.
_LAST_DECIMAL = 0.1


def law_of(records: Records, rows: pd.DataFrame) -> CompleteDensity:
    """From the quantiles, the bins, or the mean and standard deviation of one origin and horizon."""
    if "probability" in rows:
        return _histogram(records, rows.sort_values(["lower", "upper"]))
    if "sd" in rows:
        if not rows["sd"].iloc[0] > 0:
            raise records.error("needs a standard deviation above 0.", rows)
        return NormalMixture(1, rows[["value"]].to_numpy(), rows[["sd"]].to_numpy())
    rows = rows.sort_values("quantile")
    if len(rows) < 2 or rows["quantile"].iloc[-1] > 1:
        raise records.error("needs two quantiles or more, at levels from 0 to 1 or in percent.", rows)
    return QuantileGrid(rows["quantile"].to_numpy(), rows["value"].to_numpy()[None, :])


def average_law(laws: Sequence[Any]) -> CompleteDensity:
    """The mixture of one-row laws, in equal parts."""
    if all(isinstance(law, Samples) for law in laws):
        values, weights = (np.hstack([getattr(law, part) for law in laws]) for part in ("values", "weights"))
        return Samples(values, weights=weights)
    return pool_densities(laws, np.full(len(laws), 1 / len(laws)))


def _histogram(records: Records, rows: pd.DataFrame) -> Histogram:
    lower, upper, chances = (rows[part].to_numpy(float) for part in ("lower", "upper", "probability"))
    if not (chances >= 0).all():
        raise records.error("has a chance that is negative or missing. Correct it.", rows[~(chances >= 0)])
    total = chances.sum()
    if min(abs(total - 1), abs(total / 100 - 1)) > _ROUNDING + 1e-12:
        raise records.error(
            f"has chances that add up to {total:.4g}, not to 1 or 100. Look for a bin that is missing or "
            "mistyped.",
            rows,
        )
    gaps = lower[1:] - upper[:-1]
    if (upper <= lower).any() or (gaps < -1e-9).any():
        raise records.error("has bins that overlap, or one that does not end above its start.", rows)
    inner = gaps[np.isfinite(lower[:-1])]
    if len(inner) and np.allclose(inner, _LAST_DECIMAL) and (gaps <= _LAST_DECIMAL + 1e-9).all():
        records.sheet.note("each bin, such as 0.5 to 0.9, was taken to reach to the start of the next.")
        upper = np.r_[lower[1:], upper[-1] + _LAST_DECIMAL]
    upper = np.r_[np.where(np.abs(lower[1:] - upper[:-1]) < 1e-9, lower[1:], upper[:-1]), upper[-1]]
    edges = np.unique(np.r_[lower, upper])
    shares = np.zeros(len(edges) - 1)  # a bin that is not listed has no chance
    shares[np.searchsorted(edges, lower)] = chances / total
    try:
        return Histogram(edges, shares)
    except ValueError as error:
        raise records.error(f"has bins that make no distribution: {error}", rows) from None


class ByRow:
    """Row i has the one-row law `laws[codes[i]]`. No law is copied, however many rows share it."""

    def __init__(self, laws: Sequence[CompleteDensity], codes: np.ndarray) -> None:
        self.laws, self.codes, self.n_rows = laws, codes, len(codes)
        self.nbytes = codes.nbytes

    def cdf(self, y: ArrayLike, /) -> Array:
        return self._at_points("cdf", y)

    def sf(self, y: ArrayLike, /) -> Array:
        return self._at_points("sf", y)

    def pdf(self, y: ArrayLike, /) -> Array:
        return self._at_points("pdf", y)

    def logpdf(self, y: ArrayLike, /) -> Array:
        return self._at_points("logpdf", y)

    def quantile(self, levels: ArrayLike, /) -> Array:
        return np.vstack([law.quantile(np.asarray(levels)) for law in self.laws])[self.codes]

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        cases = np.column_stack([self.codes, as_thresholds(threshold, order, tail, self)])
        distinct, places = np.unique(cases, axis=0, return_inverse=True)
        moments = [self.laws[int(code)].partial_moment(at, order, tail=tail)[0] for code, at in distinct]
        return np.array(moments)[places.ravel()]

    def _at_points(self, method: str, y: ArrayLike) -> Array:
        points = as_points(y, self)
        if len(points) == 1:
            return np.vstack([getattr(law, method)(points) for law in self.laws])[self.codes]
        values = np.empty(points.shape)
        for code, law in enumerate(self.laws):
            own = self.codes == code
            values[own] = getattr(law, method)(points[own].reshape(1, -1)).reshape(-1, points.shape[1])
        return values
