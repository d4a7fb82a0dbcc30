"""From a fitted estimator's input to raw parameters, and on to a distribution: scikit-learn and NGBoost."""

from functools import partial
from typing import Any

import numpy as np

import densexplain as dx
from densexplain_adapters import boosters
from densexplain_adapters.forecaster import (
    Reader,
    as_columns,
    comes_from,
    is_a,
    one_column,
)

# A Gaussian process holds a number for each pair of a new row and a training row.
_PAIRS_AT_ONCE = 2**21


def read_mean_and_std(estimator: Any) -> Reader:
    return Reader(partial(_mean_and_std, estimator, _observation_noise(estimator)), _normal)


def read_ngboost(estimator: Any) -> Reader:
    return Reader(partial(_ngboost_parameters, estimator), partial(_ngboost_law, estimator))


def read_uncertainty(estimator: Any) -> Reader:
    return Reader(partial(predictions, estimator, 2), _normal_from_log_std)


def predictions(estimator: Any, width: int, data: Any) -> np.ndarray:
    is_booster = comes_from(estimator, *boosters.LIBRARIES)
    return as_columns(
        boosters.raw_values(estimator, data) if is_booster else estimator.predict(data), width, estimator
    )


def _mean_and_std(estimator: Any, noise: float, data: Any) -> np.ndarray:
    step = max(1, _PAIRS_AT_ONCE // len(getattr(estimator, "X_train_", [None])))
    rows = getattr(data, "iloc", data)
    starts = range(0, np.shape(data)[0], step)
    parts = [estimator.predict(rows[start : start + step], return_std=True) for start in starts]
    mean, std = (one_column(np.concatenate(values), estimator) for values in zip(*parts, strict=True))
    return np.hstack([mean, np.sqrt(std**2 + noise)])


def _observation_noise(estimator: Any) -> float:
    """The variance that `return_std` leaves out: a Gaussian process's `alpha`, in the units of y."""
    if not is_a(estimator, "sklearn", "GaussianProcessRegressor"):
        return 0.0
    alpha = np.unique(estimator.alpha)
    if len(alpha) > 1:
        raise TypeError(
            "This Gaussian process has one alpha per training row, so the noise of a new row is unknown. Use "
            "one alpha or a WhiteKernel, or pass a function from X to a distribution that adds the noise."
        )
    # With normalize_y, alpha applies to the scaled outcome.
    return float(alpha[0] * np.max(estimator._y_train_std) ** 2)


def _normal(matrix: np.ndarray) -> Any:
    return dx.NormalMixture(1, matrix[:, :1], matrix[:, 1:])


def _normal_from_log_std(matrix: np.ndarray) -> Any:
    return dx.NormalMixture(1, matrix[:, :1], np.exp(matrix[:, 1:]))


def _ngboost_parameters(estimator: Any, data: Any) -> np.ndarray:
    return estimator.pred_param(
        data.tocsr() if hasattr(data, "tocsr") else np.asarray(data, dtype=np.float64)
    )


def _ngboost_law(estimator: Any, matrix: np.ndarray) -> Any:
    if (estimator.Dist.__module__, estimator.Dist.__name__) == ("ngboost.distns.normal", "Normal"):
        return _normal_from_log_std(matrix)
    # NGBoost's own object has a cdf too, but one that lays the rows along the wrong axis.
    law = getattr(getattr(estimator, "_dist_class", estimator.Dist)(matrix.T), "dist", None)
    if law is None:
        raise TypeError(
            f"NGBoost's {estimator.Dist.__name__} has no SciPy distribution of one outcome. Pass a function "
            "from X to a distribution, built from model.pred_dist(X).params."
        )
    return law
