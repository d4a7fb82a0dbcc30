"""A study's models: built from their names, or taken as they are if they are fitted."""

from collections.abc import Mapping
from dataclasses import fields, replace
from numbers import Integral
from typing import Any

import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.design.settings import DesignSettings
from densexplain.host.adapt import as_forecaster, as_model, is_fitted, is_labelled
from densexplain.outcome.forecaster import OutcomeForecaster
from densexplain.protocols import DensityForecaster, DensityModel
from densexplain.storage.saving import load
from densexplain.study.prepare.fitted_paths import design_for_paths, forecasters_from_paths
from densexplain.study.prepare.named_models import built_model
from densexplain.study.spec.named_parts import is_saved, refuse_placeholder
from densexplain.study.spec.settings import SETTINGS, Study
from densexplain.toolkit.alerts import DataWarning, warn
from densexplain.toolkit.inputs import resolve_seed

_USUAL_LAGS = 4
_DESIGN_OPTIONS = [each.name for each in fields(DesignSettings) if each.name in SETTINGS.keys() - {"target"}]


def unfitted_models(study: Study) -> dict[str, DensityModel]:
    """The model to explain, then its benchmarks."""
    rivals, seed = study.benchmarks, resolve_seed(study.seed)
    if is_labelled(rivals):
        pairs: list[tuple[str | None, Any]] = [(str(label), each) for label, each in rivals.items()]
    else:
        pairs = [(None, each) for each in (rivals if isinstance(rivals, list | tuple) else [rivals])]
    models: dict[str, DensityModel] = {}
    for position, (given_label, given) in enumerate([(None, study.model), *pairs]):
        keyword = "benchmarks" if position else "model"
        label, built = built_model(given, keyword, seed)
        if (label := given_label or label) in models:
            raise ValueError(
                f"The model {label!r} is named twice. Name each once, or give "
                + setting("benchmarks")
                + " labels of their own."
            )
        models[label] = built
    return models


def fitted_forecasters(study: Study) -> dict[int, DensityForecaster]:
    """The forecaster for each horizon, if the model is fitted already; else nothing."""
    given = study.model
    if isinstance(given, Mapping) and all(isinstance(key, Integral) or str(key).isdecimal() for key in given):
        pairs = [(int(key), _loaded(each)) for key, each in given.items()]
    else:
        pairs = [(0, _loaded(each)) for each in (given if isinstance(given, list | tuple) else [given])]
    if len(pairs) == 1 and not is_fitted(pairs[0][1]):
        return forecasters_from_paths(pairs[0][1], study)
    forecasters = [as_forecaster(each) for _, each in pairs]
    own = [key or getattr(each, "horizon", None) for (key, _), each in zip(pairs, forecasters, strict=True)]
    asked = list(study.horizons) or [horizon or place for place, horizon in enumerate(own, start=1)]
    if not any(own) and len(own) == len(asked):
        own = list(asked)
    stated = [
        getattr(each, "horizon", None) or horizon for each, horizon in zip(forecasters, own, strict=True)
    ]
    if stated != own or len(set(own)) < len(own) or not set(asked) <= set(own):
        known = f"is for horizon {', '.join(map(str, stated))}" if all(stated) else "serves one horizon"
        raise ValueError(
            f"The fitted model {known}, and the study asks for " + setting("horizons", asked) + ". Give one "
            "fitted model for each horizon, or a model that is not fitted."
        )
    return {
        int(horizon or 0): each for horizon, each in zip(own, forecasters, strict=True) if horizon in asked
    }


def with_design_defaults(study: Study, models: Mapping[str, Any]) -> Study:
    """The study with the first model's `design_defaults`, for each option that it leaves unset.

    All models share one design, so a benchmark's defaults cannot act, and are warned of.
    """
    wishes = {label: _design_defaults(label, model, study) for label, model in models.items()}
    unset = {name for name in _DESIGN_OPTIONS if SETTINGS[name].is_default(getattr(study, name))}
    first, *others = wishes
    chosen: dict[str, Any] = {"lags": _USUAL_LAGS} | wishes[first]
    study = replace(study, **{name: value for name, value in chosen.items() if name in unset})
    for label in others:
        for name, value in wishes[label].items():
            plain, used = SETTINGS[name].kind.plain, getattr(study, name)
            if name in unset and (used is None or plain(used) != plain(value)):
                warn(
                    f"{label} asks for " + setting(name, value) + f", but all models share the design of "
                    f"{first}. Set it in the study to give it to all.",
                    DataWarning,
                )
    return study


def _design_defaults(label: str, model: Any, study: Study) -> dict[str, Any]:
    is_of_paths = isinstance(model, OutcomeForecaster)
    wishes = (
        design_for_paths(model.paths, study) if is_of_paths else getattr(model, "design_defaults", None) or {}
    )
    if not isinstance(wishes, Mapping):
        raise TypeError(f"The design_defaults of {label} must be a dict, not a {type(wishes).__name__}.")
    if unknown := [name for name in wishes if name not in _DESIGN_OPTIONS]:
        raise ValueError(
            f"The design_defaults of {label} hold {listing(unknown)}, which a study's design does not have. "
            f"They may hold {listing(_DESIGN_OPTIONS)}."
        )
    return {name: value for name, value in wishes.items() if value is not None}


def can_be_refitted(study: Study) -> bool:
    """Whether a fitted model can be copied and fitted again, should it not suit the study's columns."""
    try:
        as_model(study.model)
    except (TypeError, ValueError):
        return False
    return True


def awaits_its_fit(given: Any, row: pd.DataFrame) -> bool:
    """Whether an object with both `fit` and `predict_density` is unfitted. Only a call can tell."""
    if not offers(given, "predict_density"):
        return False
    try:
        given.predict_density(row.copy())
    except Exception as error:
        # A ValueError or KeyError means wrong columns. But NotFittedError is an AttributeError too.
        return isinstance(error, AttributeError) or not isinstance(error, ValueError | KeyError)
    return False


def _loaded(given: Any) -> Any:
    return load(given) if is_saved(given) else refuse_placeholder(given, "model")
