"""MAPIE's conformal regressors. The ends of their intervals, at many confidence levels, are quantiles."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.forecaster import Adapted, Part, Refitted, calibration_split, is_a
from densexplain_adapters.sklearn.wrappers import fitted_copy, unwrap

_OF_SCORES = ("SplitConformalRegressor", "CrossConformalRegressor", "JackknifeAfterBootstrapRegressor")
_OF_QUANTILES = ("ConformalizedQuantileRegressor", "CrossConformalizedQuantileRegressor")
# Where two would share a rank among the scores, the earlier is kept.
_CONFIDENCES = (0.9, 0.8, 0.5, 0.95, 0.98, 0.99, 0.7, 0.6, 0.4, 0.3, 0.2, 0.1, 0.85, 0.75)


@dataclass(frozen=True, eq=False)
class Intervals:
    """The raw values are the intervals' lower ends, and then their upper ends. `misses` is 1 − confidence."""

    wrapper: Any
    misses: np.ndarray

    def raw(self, data: Any) -> np.ndarray:
        wrapper = self.wrapper
        options = getattr(wrapper, "_predict_params", None)
        options = options if isinstance(options, dict) else {}
        if is_a(wrapper, "mapie", *_OF_QUANTILES):
            middle, ends = wrapper.predict_interval(data)
            return np.column_stack([ends[:, 0], ends[:, 1], middle])
        if is_a(wrapper, "mapie", "TimeSeriesRegressor"):
            ends = wrapper.predict(data, confidence_level=1 - self.misses)[1]
            return np.hstack([ends[:, 0], ends[:, 1]])
        inner = wrapper._mapie_regressor
        score = inner.conformity_score_function_
        if inner.method != "plus" or is_a(score, "mapie", "StdConformityScore"):
            ends = inner.predict(data, alpha=self.misses, **options)[1]
            return np.hstack([ends[:, 0], ends[:, 1]])
        # Each score has a forecast of its own here. MAPIE would sort them anew for each row and level.
        scores = inner.conformity_scores_
        forecasts = inner.estimator_.predict(data, False, **options)[1]
        low, high = (
            np.sort(score.get_estimation_distribution(forecasts, each, X=data))  # NaN comes last
            for each in (-scores if score.sym else scores, scores)
        )
        count = np.isfinite(high).sum(axis=1).min()
        ranks = _ranks(self.misses, count, score.sym)
        return np.hstack([low[:, count - ranks], high[:, ranks - 1]])

    def law(self, matrix: np.ndarray) -> dx.QuantileGrid:
        levels = np.r_[self.misses / 2, 1 - self.misses / 2, 0.5]
        return dx.QuantileGrid(levels[: matrix.shape[1]], matrix)


def as_forecaster(wrapper: Any) -> Adapted:
    _require_regressor(wrapper)
    if not _is_calibrated(wrapper):
        raise TypeError(
            f"This {type(wrapper).__name__} is not calibrated. Call its conformalize(X, y) or "
            "fit_conformalize(X, y) first."
        )
    if is_a(wrapper, "mapie", *_OF_QUANTILES):
        inner = getattr(wrapper, "_mapie_quantile_regressor", wrapper)
        misses = np.ravel(inner.alpha)
        learner = (wrapper.central_estimators_ if inner is wrapper else inner.estimators_)[0]
    else:
        inner = getattr(wrapper, "_mapie_regressor", wrapper)
        misses, learner = _misses(inner, getattr(wrapper, "_alphas", ())), inner.estimator_.single_estimator_
    reader = Intervals(wrapper, misses)
    return Adapted(wrapper, (Part(wrapper, reader, unwrap(learner).part(None).first),), reader.law)


def as_model(wrapper: Any) -> Refitted:
    _require_regressor(wrapper)
    if not is_a(wrapper, "mapie", "TimeSeriesRegressor") and (
        _is_calibrated(wrapper) or getattr(wrapper, "_is_fitted", False)
    ):
        raise TypeError(
            f"This {type(wrapper).__name__} holds a fit already. To have it refitted, pass a new one, with "
            "prefit=False if it takes that."
        )
    return Refitted(wrapper, _refit, _is_calibrated(wrapper))


def _refit(template: Any, table: pd.DataFrame, y: pd.Series, horizon: int) -> Adapted:
    if is_a(template, "mapie", "TimeSeriesRegressor"):
        return as_forecaster(fitted_copy(template, table, y))
    wrapper = copy.deepcopy(template)
    if hasattr(wrapper, "fit_conformalize"):
        inner = getattr(wrapper, "_mapie_regressor", wrapper)
        if getattr(inner, "random_state", 0) is None:
            inner.random_state = 0  # so that a backtest can be repeated
        wrapper.fit_conformalize(table.reset_index(drop=True), y.reset_index(drop=True))
    else:
        learning, calibrating = calibration_split(table, y, horizon)
        wrapper.fit(*learning).conformalize(*calibrating)
    return as_forecaster(wrapper)


def _misses(inner: Any, own: Any) -> np.ndarray:
    """Those of the user's levels and of the usual ones that the scores can resolve."""
    count, symmetric = np.isfinite(inner.conformity_scores_).sum(), inner.conformity_score_function_.sym
    misses = np.r_[own, np.round(1 - np.array(_CONFIDENCES), 2)]
    # MAPIE refuses a level that lies within one score of either end.
    misses = misses[np.minimum(misses, 1 - misses) * (count if symmetric else count // 2) > 1]
    if not len(misses):
        raise ValueError(f"{count} calibration rows are too few for an interval. Calibrate on more.")
    return misses[np.unique(_ranks(misses, count, symmetric), return_index=True)[1]]


def _ranks(misses: np.ndarray, count: int, symmetric: bool) -> np.ndarray:
    """Which score, counted from the least, gives an interval's upper end."""
    return np.ceil((1 - (misses if symmetric else misses / 2)) * (count + 1)).astype(int)


def _is_calibrated(wrapper: Any) -> bool:
    flags = ("_is_conformalized", "is_conformalized", "is_fitted_and_conformalized")
    return any(getattr(wrapper, flag, False) for flag in flags) or "conformity_scores_" in vars(wrapper)


def _require_regressor(obj: Any) -> None:
    if not is_a(obj, "mapie", *_OF_SCORES, *_OF_QUANTILES, "TimeSeriesRegressor"):
        raise TypeError(
            f"Of MAPIE, the conformal regressors are adapted, and {type(obj).__name__} is not. For a "
            "classifier over numbers or bins, pass the classifier itself."
        )
    if getattr(obj, "method", None) == "aci":
        raise TypeError(
            'Under method="aci", MAPIE adapts each confidence level by itself, so its intervals are not the '
            'quantiles of one distribution. Use method="enbpi".'
        )
