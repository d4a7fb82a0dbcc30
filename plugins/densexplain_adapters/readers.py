"""From a fitted estimator and its input to a distribution: scikit-learn, NGBoost and quantile-forest."""

from typing import Any

import numpy as np

import densexplain as dx

# A Gaussian process holds a number for each pair of a new row and a training row.
_PAIRS_AT_ONCE = 2**21
_MOST_LEVELS = 1001
_USUAL_LEVELS = 201


def read_mean_and_std(estimator: Any, data: Any) -> Any:
    step = max(1, _PAIRS_AT_ONCE // len(getattr(estimator, "X_train_", [None])))
    rows = getattr(data, "iloc", data)
    starts = range(0, np.shape(data)[0], step)
    parts = [estimator.predict(rows[start : start + step], return_std=True) for start in starts]
    mean, std = (one_column(np.concatenate(values), estimator) for values in zip(*parts, strict=True))
    return dx.NormalMixture(1, mean, np.sqrt(std**2 + observation_noise(estimator)))


def observation_noise(estimator: Any) -> float:
    """The variance that `return_std` leaves out: a Gaussian process's `alpha`, in the units of y."""
    if not any(base.__name__ == "GaussianProcessRegressor" for base in type(estimator).__mro__):
        return 0.0
    alpha = np.unique(estimator.alpha)
    if len(alpha) > 1:
        raise TypeError(
            "This Gaussian process has one alpha per training row, so the noise of a new row is unknown. Use "
            "one alpha or a WhiteKernel, or pass a function from X to a distribution that adds the noise."
        )
    # With normalize_y, alpha applies to the scaled outcome.
    return float(alpha[0] * np.max(estimator._y_train_std) ** 2)


def read_ngboost(estimator: Any, data: Any) -> Any:
    # The object that pred_dist returns has a cdf too, but one that lays the rows along the wrong axis.
    law = getattr(estimator.pred_dist(data), "dist", None)
    if law is None:
        raise TypeError(
            f"NGBoost's {estimator.Dist.__name__} has no SciPy distribution of one outcome. Pass a function "
            "from X to a distribution, built from model.pred_dist(X).params."
        )
    return law


def read_forest(estimator: Any, data: Any) -> Any:
    # With one value per tree, the forest interpolates linearly between them: those knots are the whole law.
    whole = estimator.max_samples_leaf == 1 and 2 <= estimator.n_estimators <= _MOST_LEVELS
    levels = np.linspace(0, 1, estimator.n_estimators if whole else _USUAL_LEVELS)
    quantiles = estimator.predict(
        data, quantiles=levels.tolist(), interpolation="nearest" if whole else "linear"
    )
    if quantiles.ndim != 2:
        raise several_outcomes_error(estimator)
    return dx.QuantileGrid(levels, np.sort(quantiles, axis=1))  # they can cross by a rounding error only


def one_column(values: Any, estimator: Any) -> np.ndarray:
    column = np.asarray(values, dtype=np.float64).reshape(len(values), -1)
    if column.shape[1] != 1:
        raise several_outcomes_error(estimator)
    return column


def several_outcomes_error(estimator: Any) -> ValueError:
    return ValueError(f"This {type(estimator).__name__} forecasts several outcomes. Fit one model for each.")
