"""A dict from level to quantile regressor: any library's, or anything with `predict`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from densexplain_adapters.forecaster import Adapted, Part, Reader, Refitted, comes_from
from densexplain_adapters.levels import QuantileLaw, stated_levels
from densexplain_adapters.old_pickles import check_fitted, forecast, refit  # noqa: F401
from densexplain_adapters.sklearn.readers import predictions
from densexplain_adapters.sklearn.wrappers import check_template, fitted_copy, unwrap
from densexplain_adapters.statsmodels.results import quantile_part
from densexplain_adapters.statsmodels.templates import Template, template_of
from densexplain_adapters.transformed import Scale, scale_of
from densexplain_adapters.trees import accelerated

PerLevel = Mapping[float, Any]


def as_forecaster(models: PerLevel) -> Adapted:
    _check_levels(models)
    parts: list[Part] = []
    scales: list[Scale | None] = []
    for level, model in models.items():
        if comes_from(model, "statsmodels"):
            parts.append(quantile_part(model))
            scales.append(None)
            continue
        inside = unwrap(model)
        inside.require_fitted()
        parts.append(inside.part(Reader(partial(predictions, inside.estimator, 1), np.asarray)))
        scales.append(scale := scale_of(inside.targets))
        if scale is not None:
            _require_level(level, stated_levels(inside.estimator), [level if scale.rises else 1 - level])
    return accelerated(Adapted(models, tuple(parts), QuantileLaw(tuple(models), tuple(scales))))


def as_model(models: PerLevel) -> Refitted:
    _check_levels(models)
    templates, fitted = dict(models), False
    for level, model in models.items():
        if comes_from(model, "statsmodels"):
            templates[level] = template_of(model)
        else:
            check_template(model)
            fitted |= unwrap(model).has_a_fit
    return Refitted(templates, _refit, fitted)


def _refit(templates: PerLevel, table: pd.DataFrame, y: pd.Series, horizon: int) -> Adapted:
    return as_forecaster(
        {
            level: template.fit(table, y, q=level)
            if isinstance(template, Template)
            else fitted_copy(template, table, y)
            for level, template in templates.items()
        }
    )


def _check_levels(models: PerLevel) -> None:
    if not all(0 < level < 1 for level in models):
        raise ValueError(
            f"A dict of quantile models needs levels between 0 and 1 (0.05 for 5%); its keys are "
            f"{list(models)}."
        )
    for level, model in models.items():
        inside = unwrap(model)
        if not hasattr(inside.estimator, "predict"):
            raise TypeError(f"The {type(model).__name__} at level {level} has no predict method.")
        if not comes_from(model, "statsmodels"):
            # A falling transformation of the outcome mirrors the levels. Only a fitted one can be asked.
            _require_level(
                level, stated_levels(inside.estimator), [level, 1 - level] if inside.targets else [level]
            )
        elif type(getattr(model, "model", model)).__name__ == "QuantReg":
            _require_level(level, (getattr(model, "q", level),), [level])
        else:
            _require_level(level, (), [level])


def _require_level(level: float, stated: tuple[float, ...] | None, accepted: list[float]) -> None:
    if stated is None or (len(stated) == 1 and np.isclose(stated[0], accepted).any()):
        return
    aim = (
        f"the {', '.join(f'{each:g}' for each in stated)} quantile"
        if stated
        else "the mean, or another centre"
    )
    if len(stated) > 1:
        raise ValueError(f"The model at level {level} estimates {aim}s. Pass it by itself, not in a dict.")
    raise ValueError(
        f"The model at level {level} estimates {aim}. Give each key a quantile regressor of that level, such "
        f'as GradientBoostingRegressor(loss="quantile", alpha={accepted[0]:g}) or LGBMRegressor(objective='
        f'"quantile", alpha={accepted[0]:g}). For a loss of your own, build a densexplain.QuantileGrid in a '
        "function."
    )
