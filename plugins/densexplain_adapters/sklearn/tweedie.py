"""Regressors under a Tweedie loss. They estimate the mean; the law also needs a dispersion."""

import json
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters import boosters
from densexplain_adapters.forecaster import Reader, comes_from, is_a
from densexplain_adapters.sklearn.readers import predictions
from densexplain_adapters.sklearn.wrappers import fitted_copy, unwrap

_FOLDS = 5
_USUAL_POWER = 1.5


def power_of(estimator: Any) -> float | None:
    """The loss's power, if it is a Tweedie loss with an atom at zero."""
    if is_a(estimator, "sklearn", "TweedieRegressor"):
        power = estimator.power
    elif not _is_tweedie_booster(estimator):
        return None
    elif comes_from(estimator, "catboost"):
        settings = estimator.get_all_params() if estimator.is_fitted() else estimator.get_params()
        power = (settings.get("objective") or settings["loss_function"]).partition("variance_power=")[2]
    elif is_a(estimator, "xgboost", "Booster"):
        objective = json.loads(estimator.save_config())["learner"]["objective"]
        power = objective["tweedie_regression_param"]["tweedie_variance_power"]
    else:
        native = boosters.is_native(estimator)
        settings = boosters.lightgbm_settings(estimator) if native else estimator.get_params()
        power = settings.get("tweedie_variance_power") or _USUAL_POWER
    return float(power) if 1 < float(power) < 2 else None


def read_tweedie(outer: Any, training: tuple[pd.DataFrame, pd.Series] | None) -> Reader:
    inside = unwrap(outer)
    estimator, power = inside.estimator, power_of(inside.estimator)
    assert power is not None
    if training is None:
        raise TypeError(
            f"A fitted {type(estimator).__name__} under a Tweedie loss keeps no dispersion, which sets the "
            "spread and the chance of zero. Have it fitted here, with densexplain.as_model(model).fit(X, y). "
            "Or, with `X_test` and `y_test` rows that it was not fitted to, pass this function:\n"
            f"    power, mean = {power:g}, model.predict(X_test)\n"
            "    dispersion = np.mean((y_test - mean) ** 2 / mean**power)\n"
            "    forecaster = lambda X: densexplain.Tweedie(model.predict(X), power=power, "
            "dispersion=dispersion)"
        )
    table, y = training
    # A model's errors on its own training rows are too small, so each fifth is forecast from the others.
    means = np.empty(len(y))
    for fold in np.array_split(np.arange(len(y)), min(_FOLDS, len(y))):
        rest = np.setdiff1d(np.arange(len(y)), fold)
        other = unwrap(fitted_copy(outer, table.iloc[rest], y.iloc[rest]))
        means[fold] = _means(other.estimator, other.part(None).inputs(table.iloc[fold]))[:, 0]
    return Reader(partial(_means, estimator), partial(law, power, _dispersion(y.to_numpy(), means, power)))


def law(power: float, dispersion: float, means: np.ndarray) -> dx.Tweedie:
    return dx.Tweedie(means, power=power, dispersion=dispersion)


def _is_tweedie_booster(estimator: Any) -> bool:
    is_booster = comes_from(estimator, *boosters.LIBRARIES)
    return is_booster and "tweedie" in boosters.objective_of(estimator).name.lower()


def _means(estimator: Any, data: Any) -> np.ndarray:
    values = predictions(estimator, 1, data)
    return np.exp(values) if comes_from(estimator, "catboost") else values


def _dispersion(y: np.ndarray, means: np.ndarray, power: float) -> float:
    """By maximum likelihood, searched for around Pearson's estimate."""
    from scipy.optimize import minimize_scalar

    start = np.log(np.mean((y - means) ** 2 / means**power))
    best = minimize_scalar(
        lambda log: -law(power, np.exp(log), means).logpdf(y[:, None]).sum(), bounds=(start - 5, start + 3)
    )
    return float(np.exp(best.x))
