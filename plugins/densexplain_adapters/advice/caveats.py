"""Warnings of what a fit was told and its forecasts do not keep: offsets, and monotone constraints."""

import json
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

import densexplain as dx
from densexplain_adapters import boosters
from densexplain_adapters.forecaster import comes_from, is_a
from densexplain_adapters.sklearn.wrappers import unwrap

# The losses under which CatBoost starts from the outcomes' own mean or quantiles, unless it has a baseline.
_CATBOOST_STARTS = ("RMSE", "MAE", "Quantile", "MultiQuantile")


def warn_of_caveats(obj: Any, *, keeps_its_fit: bool) -> None:
    """`obj` is an estimator, perhaps in wrappers, or a dict of them."""
    estimators = [unwrap(each).estimator for each in (obj.values() if isinstance(obj, Mapping) else [obj])]
    # One level alone may start from 0 because that is its quantile, as where most outcomes are 0.
    if keeps_its_fit and all(map(_starts_from_zero, estimators)):
        offset = "init_score" if comes_from(estimators[0], "lightgbm") else "baseline"
        _warn(
            f"This {type(estimators[0]).__name__} starts from 0, as it does when it is fitted with an offset "
            f"({offset}=). Its forecasts and their drivers then leave the offset out. Pass a function from X "
            "that adds it, as in lambda X: densexplain.QuantileGrid(levels, np.column_stack([model.predict("
            "X) + offset(X) for model in models])). If it had no offset, all is well."
        )
    if caveat := next(filter(None, map(_constraint_caveat, estimators)), None):
        _warn(caveat)


def is_constrained(estimator: Any) -> bool:
    """Whether one of scikit-learn's estimators was told to rise or fall with a column."""
    signs = getattr(estimator, "monotonic_cst", None)
    return signs is not None and bool(np.any(list(signs.values()) if isinstance(signs, Mapping) else signs))


def _starts_from_zero(estimator: Any) -> bool:
    """Whether a booster was due to start from the outcomes' average, and did not."""
    if comes_from(estimator, "lightgbm"):
        settings = boosters.lightgbm_settings(estimator)
        if settings.get("boosting") != "gbdt" or settings.get("boost_from_average") != "1":
            return False
        # LightGBM adds its start to the first tree, whose shrinkage then becomes 1.
        text = getattr(estimator, "booster_", estimator).model_to_string(num_iteration=1)
        is_custom = boosters.objective_of(estimator).name == boosters.CUSTOM
        return not is_custom and re.findall(r"(?m)^shrinkage=(.*)", text)[:1] not in ([], ["1"])
    if comes_from(estimator, "catboost") and boosters.objective_of(estimator).name in _CATBOOST_STARTS:
        given = json.loads(estimator.get_metadata()["params"]).get("flat_params", {})
        return given.get("boost_from_average", True) and not np.any(estimator.get_scale_and_bias()[1])
    return False


def _constraint_caveat(estimator: Any) -> str | None:
    name = type(estimator).__name__
    if is_a(estimator, "sklearn", "ForestRegressor") and not comes_from(estimator, "quantile_forest"):
        if not is_constrained(estimator):
            return None
        return (
            f"The monotonic_cst of this {name} binds its mean, which is the forest's own. The spread is "
            "free, so a quantile or a chance may go against the constraint. The forests of quantile-forest "
            "bind every quantile."
        )
    if comes_from(estimator, "xgboost") and boosters.objective_of(estimator).levels:
        if boosters.is_native(estimator):
            signs: Any = re.findall(r'"monotone_constraints":"(.*?)"', estimator.save_config())
        else:
            given = estimator.get_params().get("monotone_constraints")
            signs = list(given.values()) if isinstance(given, Mapping) else given
        setting = "monotone_constraints" if "1" in str(signs) else None
    elif is_a(estimator, "sklearn", "HistGradientBoostingRegressor") and is_constrained(estimator):
        setting = "monotonic_cst" if estimator.loss in ("quantile", "absolute_error") else None
    else:
        return None
    return setting and (
        f"Under a quantile loss, {name} sets its leaves anew after it has applied {setting}, so its own "
        "forecasts may break the constraint, and their drivers with them. CatBoost's Quantile loss keeps it."
    )


def _warn(message: str) -> None:
    warnings.warn(message, dx.toolkit.DataWarning, stacklevel=3)
