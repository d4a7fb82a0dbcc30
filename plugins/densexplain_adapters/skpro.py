"""skpro's distributions. The common ones are restated, since skpro takes one point per row and call."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.forecaster import Reader, several_outcomes_error
from densexplain_adapters.transformed import Scale, chained


def read_skpro(estimator: Any) -> Reader:
    """The raw value that passes from the estimator to the law is skpro's own distribution, not a matrix."""
    return Reader(partial(_predict, estimator), as_density)


def _predict(estimator: Any, data: Any) -> Any:
    return estimator.predict_proba(pd.DataFrame(data))


def as_density(law: Any) -> Any:
    """For a lone row, some regressors give a scalar distribution, which has no shape."""
    if law.ndim and law.shape[1] != 1:
        raise several_outcomes_error(law)
    return _restated(law) if law.ndim else ColumnByColumn(law)


def _restated(law: Any) -> Any:
    from scipy import stats

    def parameter(name: str) -> np.ndarray:
        return law.get_params_df()[name].to_numpy(dtype=np.float64)

    match type(law).__name__ if type(law).__module__.startswith("skpro.") else None:
        case "Normal":
            return dx.NormalMixture(1, parameter("mu"), parameter("sigma"))
        case "TDistribution":  # skpro's own cdf overflows at many degrees of freedom
            return stats.t(parameter("df"), parameter("mu"), parameter("sigma"))
        case "LogNormal":  # and this one is NaN below zero
            return stats.lognorm(parameter("sigma"), scale=np.exp(parameter("mu")))
        case "Laplace":
            return stats.laplace(parameter("mu"), parameter("scale"))
        case "Empirical" | "QPD_Empirical":
            weights = None if law.weights is None else _per_row(law.weights, law.index)
            return dx.Samples(_per_row(law.spl.iloc[:, 0], law.index), weights=weights)
        case "TransformedDistribution" if law.inverse_transform is not None:  # NaN outside its range
            forward, inverse = (
                partial(chained, [each], names=law.distribution.columns)
                for each in (law.inverse_transform, law.transform)
            )
            return Scale(forward, inverse)(dx.as_density(as_density(law.distribution)))
    if hasattr(law, "_get_scipy_param") and hasattr(law, "_get_scipy_object"):
        args, keywords = law._get_scipy_param()
        return law._get_scipy_object()(
            *(np.broadcast_to(value, law.shape) for value in args),
            **{name: np.broadcast_to(value, law.shape) for name, value in keywords.items()},
        )
    return ColumnByColumn(law)


def _per_row(draws: pd.Series, rows: pd.Index) -> np.ndarray:
    """From an index of (draw, row) to an array of (row, draw)."""
    return draws.unstack(level=0).loc[rows].to_numpy(dtype=np.float64)


class ColumnByColumn:
    """Any skpro distribution with an exact cdf. It offers the further methods that are exact too."""

    def __init__(self, law: Any) -> None:
        self.law = law
        exact = law.get_tag("capabilities:exact")
        if "cdf" not in exact:
            raise TypeError(
                f"skpro only estimates the cdf of {type(law).__name__}, from new random draws at each call. "
                "Pass a function from X to a distribution with an exact cdf."
            )
        if "ppf" in exact:
            self.quantile = lambda levels: self._at(law.ppf, np.atleast_2d(levels))
        if "pdf" in exact and law.get_tag("distr:measuretype") == "continuous":
            self.pdf = self._pdf

    def cdf(self, y: np.ndarray, /) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):
            values = self._at(self.law.cdf, y)
        if np.isnan(values).any() and hasattr(self, "quantile"):  # some give NaN outside their support
            lowest, highest = self.quantile(np.array([1e-12, 1 - 1e-12])).T[:, :, None]
            values = np.select([~np.isnan(values), y <= lowest, y >= highest], [values, 0, 1], np.nan)
        return values

    def _pdf(self, y: np.ndarray, /) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):
            values = self._at(self.law.pdf, y)
        return np.where(np.isnan(values) & np.isin(self.cdf(y), (0, 1)), 0, values)

    def _at(self, method: Callable[[np.ndarray], Any], points: np.ndarray) -> np.ndarray:
        if not self.law.ndim:
            return np.array([[float(method(point)) for point in points[0]]])
        columns = [np.broadcast_to(column[:, None], self.law.shape) for column in points.T]
        return np.hstack([np.asarray(method(column), dtype=np.float64) for column in columns])
