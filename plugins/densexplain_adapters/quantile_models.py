"""A dict from level to quantile regressor: scikit-learn's, QuantReg results, or anything with `predict`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters import estimators, statsmodels_results
from densexplain_adapters.forecaster import comes_from
from densexplain_adapters.readers import one_column

PerLevel = Mapping[float, Any]


def check_template(models: PerLevel) -> None:
    _check_levels(models)
    for level, model in models.items():
        if comes_from(model, "statsmodels"):
            statsmodels_results.require_template(model)
        elif not hasattr(model, "get_params"):
            raise TypeError(f"The {type(model).__name__} at level {level} cannot be cloned for a new fit.")


def check_fitted(models: PerLevel) -> None:
    _check_levels(models)
    for model in models.values():
        if comes_from(model, "statsmodels"):
            statsmodels_results.require_fitted(model)
        elif comes_from(model, "sklearn"):
            estimators.require_fitted(model)


def forecast(models: PerLevel, table: pd.DataFrame) -> Any:
    return dx.QuantileGrid(list(models), np.hstack([_predict(model, table) for model in models.values()]))


def refit(templates: PerLevel, table: pd.DataFrame, y: pd.Series) -> PerLevel:
    return {
        level: statsmodels_results.refit(template, table, y, q=level)
        if comes_from(template, "statsmodels")
        else estimators.refit(template, table, y)
        for level, template in templates.items()
    }


def _predict(model: Any, table: pd.DataFrame) -> np.ndarray:
    if comes_from(model, "statsmodels"):
        return one_column(statsmodels_results.predict(model, table), model)
    return one_column(model.predict(estimators.as_fitted_to(model, table)), model)


def _check_levels(models: PerLevel) -> None:
    if len(models) < 2 or not all(0 < level < 1 for level in models):
        raise ValueError(
            f"A dict of quantile models needs two or more levels between 0 and 1 (0.05 for 5%); its keys are "
            f"{list(models)}."
        )
    for level, model in models.items():
        if not hasattr(model, "predict"):
            raise TypeError(f"The {type(model).__name__} at level {level} has no predict method.")
        own = _own_level(model, level)
        if own is None or not np.allclose(own, level):
            aim = "the mean, or another centre" if own is None else f"the {own} quantile"
            raise ValueError(
                f"The model at level {level} estimates {aim}. Give each key a quantile regressor of that "
                f'level, such as GradientBoostingRegressor(loss="quantile", alpha={level}).'
            )


def _own_level(model: Any, assumed: float) -> Any:
    """The level that the model's settings state: None if it is no quantile, `assumed` if they do not say."""
    if comes_from(model, "statsmodels"):
        is_quantile = type(getattr(model, "model", model)).__name__ == "QuantReg"
        return getattr(model, "q", assumed) if is_quantile else None
    last = estimators.last_step(model)
    settings = last.get_params(deep=False) if hasattr(last, "get_params") else {}
    loss = settings.get("loss") or settings.get("objective")
    if loss == "quantile" or (loss is None and "quantile" in settings):
        return settings.get("quantile", settings.get("alpha", assumed))
    if loss == "absolute_error":
        return 0.5
    return None if loss in ("squared_error", "huber", "poisson", "gamma") else assumed
