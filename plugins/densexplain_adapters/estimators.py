"""Estimators in scikit-learn's style, alone or at the end of a Pipeline or a parameter search."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from densexplain_adapters import readers
from densexplain_adapters.forecaster import by_name, comes_from, point_forecast_error, require_width
from densexplain_adapters.skpro_laws import read_skpro


def check_template(estimator: Any) -> None:
    _reader(last_step(estimator))


def check_fitted(estimator: Any) -> None:
    check_template(estimator)
    require_fitted(estimator)
    readers.observation_noise(last_step(estimator))


def forecast(estimator: Any, table: pd.DataFrame) -> Any:
    data = as_fitted_to(estimator, table)
    while (inner := _inner(estimator)) is not None:
        for _, step in getattr(estimator, "steps", [])[:-1]:
            data = data if step in (None, "passthrough") else step.transform(data)
        estimator = inner
    return _reader(estimator)(estimator, data)


def refit(template: Any, table: pd.DataFrame, y: pd.Series) -> Any:
    """A fitted clone. Seeds that were left open become 0, so that a backtest can be repeated."""
    from sklearn.base import clone

    estimator = template.clone() if comes_from(template, "skpro") else clone(template)
    settings = estimator.get_params(deep=True)
    unseeded = [name for name, value in settings.items() if name.endswith("random_state") and value is None]
    if unseeded:
        estimator.set_params(**dict.fromkeys(unseeded, 0))
    estimator.fit(table, y)
    return estimator


def last_step(estimator: Any) -> Any:
    """The estimator that makes the forecast."""
    inner = _inner(estimator)
    return estimator if inner is None else last_step(inner)


def require_fitted(estimator: Any) -> None:
    last = last_step(estimator)
    if comes_from(last, "ngboost"):
        fitted = bool(last.base_models)
    elif comes_from(last, "skpro"):
        fitted = last.is_fitted
    else:
        # Not check_is_fitted, which lets a Gaussian process forecast from its prior.
        own_word = getattr(last, "__sklearn_is_fitted__", None)
        fitted = own_word() if own_word else any(name.endswith("_") for name in vars(last))
    if not fitted:
        raise TypeError(
            f"This {type(last).__name__} is not fitted. Call its fit(X, y) first; a parameter search needs "
            "refit=True."
        )


def as_fitted_to(estimator: Any, table: pd.DataFrame) -> Any:
    """`table` in the form that the estimator saw in its fit."""
    names = getattr(estimator, "feature_names_in_", None)
    if names is not None:
        return by_name(table, np.asarray(names).tolist())
    width = getattr(estimator, "n_features_in_", None) or getattr(estimator, "n_features", None)
    if width is None:
        return table
    require_width(table, width)
    return table.to_numpy()


def _inner(estimator: Any) -> Any:
    bases = {base.__name__ for base in type(estimator).__mro__ if base.__module__.startswith("sklearn.")}
    if "Pipeline" in bases:
        return estimator.steps[-1][1]
    if "BaseSearchCV" in bases:
        return getattr(estimator, "best_estimator_", estimator.estimator)
    return None


def _reader(estimator: Any) -> Callable[[Any, Any], Any]:
    if comes_from(estimator, "ngboost"):
        return readers.read_ngboost
    if comes_from(estimator, "quantile_forest"):
        return readers.read_forest
    if comes_from(estimator, "skpro") and hasattr(estimator, "predict_proba"):
        return read_skpro
    name = type(estimator).__name__
    if not hasattr(estimator, "predict"):
        raise TypeError(f"{name} makes no forecasts. Pass a regressor, or a Pipeline that ends in one.")
    if "return_std" in inspect.signature(estimator.predict).parameters:
        return readers.read_mean_and_std
    raise point_forecast_error(name)
