"""LightGBM, XGBoost and CatBoost, in scikit-learn's style or their own: columns, objectives, raw values."""

import json
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from densexplain_adapters.columns import Columns
from densexplain_adapters.forecaster import comes_from, is_a

LIBRARIES = ("lightgbm", "xgboost", "catboost")
UNCERTAINTY = "RMSEWithUncertainty"
CUSTOM = "custom"

_LIGHTGBM_OBJECTIVE = ("objective", "objective_type", "app", "application", "loss")
_MEDIANS = ("regression_l1", "l1", "mean_absolute_error", "mae", "reg:absoluteerror", "MAE")


@dataclass(frozen=True)
class Objective:
    """What a booster minimises. `levels` are the quantiles that this estimates, if any."""

    name: str
    levels: tuple[float, ...] = ()


def objective_of(model: Any) -> Objective:
    """From the fitted trees' own record, or else from the settings."""
    readers = {"lightgbm": _lightgbm, "xgboost": _xgboost, "catboost": _catboost}
    objective = next(read(model) for library, read in readers.items() if comes_from(model, library))
    return Objective(objective.name, (0.5,)) if objective.name in _MEDIANS else objective


def columns_of(model: Any) -> Columns:
    spell: Callable[[Hashable], str]
    if comes_from(model, "lightgbm"):
        names, spell = getattr(model, "booster_", model).feature_name(), underscored
    elif comes_from(model, "xgboost"):
        booster = model if is_native(model) else model.get_booster()
        names, spell = booster.feature_names, _joined
        if names is None:
            return Columns(width=booster.num_features())
    else:
        names, spell = model.feature_names_, str
    invented = any(names == [f"{prefix}{place}" for place in range(len(names))] for prefix in ("", "Column_"))
    return Columns(tuple(names), spell=spell, invented=invented)


def raw_values(model: Any, data: Any) -> Any:
    """The sums of the trees: quantiles, or CatBoost's mean and log standard deviation."""
    if comes_from(model, "catboost"):
        return model.predict(data, prediction_type="RawFormulaVal")
    if is_a(model, "xgboost", "Booster"):
        from xgboost import DMatrix

        names = None if isinstance(data, pd.DataFrame) else model.feature_names
        return model.predict(DMatrix(data, feature_names=names, enable_categorical=True))
    return model.predict(data)


def is_native(model: Any) -> bool:
    """Whether it is a Booster, which exists only once it is trained."""
    return is_a(model, "lightgbm", "Booster") or is_a(model, "xgboost", "Booster")


def quieten(model: Any) -> None:
    """A backtest fits hundreds of times: no log, and no folder from CatBoost, unless the user set them."""
    given = {name for name, value in model.get_params().items() if value is not None}
    if comes_from(model, "lightgbm") and not given & {"verbose", "verbosity"}:
        model.set_params(verbose=-1)
    if comes_from(model, "catboost"):
        if not given & {"verbose", "verbose_eval", "silent", "logging_level"}:
            model.set_params(logging_level="Silent")
        if not given & {"allow_writing_files", "train_dir"}:
            model.set_params(allow_writing_files=False)


def lightgbm_settings(model: Any) -> dict[str, str]:
    """All settings of a fitted LightGBM model under their main names, as its model file records them."""
    text = getattr(model, "booster_", model).model_to_string(num_iteration=1)
    return dict(re.findall(r"(?m)^\[(\w+): (.*)\]$", text.partition("\nend of trees")[2]))


def _lightgbm(model: Any) -> Objective:
    booster = model if is_native(model) else getattr(model, "_Booster", None)
    # In LightGBM 4.4, a Booster(model_str=) has no params.
    settings = model.get_params() if booster is None else booster.params or lightgbm_settings(booster)
    name = next((settings[key] for key in _LIGHTGBM_OBJECTIVE if settings.get(key)), "regression")
    if callable(name) or name.lower() in ("none", "null", "na", CUSTOM):
        return Objective(CUSTOM)
    name, alpha = name.lower(), settings.get("alpha")
    return Objective(name, (0.9 if alpha is None else float(alpha),) if name == "quantile" else ())


def _xgboost(model: Any) -> Objective:
    settings = {} if is_native(model) else model.get_params()
    if callable(settings.get("objective")):
        return Objective(CUSTOM)
    name, levels = settings.get("objective") or "reg:squarederror", settings.get("quantile_alpha")
    if is_native(model) or model.__sklearn_is_fitted__():
        booster = model if is_native(model) else model.get_booster()
        record = json.loads(booster.save_config())["learner"]["objective"]
        name, text = record["name"], record.get("quantile_loss_param", {}).get("quantile_alpha", "")
        levels = _numbers(text.strip("[]()"))
    if name != "reg:quantileerror" or levels is None:
        return Objective(name)
    # XGBoost holds them in single precision.
    return Objective(name, tuple(float(str(level)) for level in np.ravel(levels).astype(np.float32)))


def _catboost(model: Any) -> Objective:
    settings = model.get_all_params() if model.is_fitted() else model.get_params()
    loss = settings.get("objective") or settings.get("loss_function") or "RMSE"
    if not isinstance(loss, str) or loss.startswith("PythonUserDefined"):
        return Objective(CUSTOM)
    name, _, rest = loss.partition(":")
    options = dict(option.split("=") for option in rest.split(";") if option)
    return Objective(
        name, _numbers(options.get("alpha", "0.5")) if name in ("Quantile", "MultiQuantile") else ()
    )


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(float(number) for number in text.split(",") if number.strip())


def underscored(name: Hashable) -> str:
    return str(name).replace(" ", "_")


def _joined(name: Hashable) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
