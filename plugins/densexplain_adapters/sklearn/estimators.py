"""One estimator that gives a whole distribution, alone or inside scikit-learn's wrappers."""

import inspect
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from densexplain_adapters import boosters, crepes
from densexplain_adapters.advice import recipes, refusals
from densexplain_adapters.advice.caveats import is_constrained
from densexplain_adapters.forecaster import Adapted, Reader, Refitted, comes_from, is_a
from densexplain_adapters.levels import QuantileLaw, gives_quantiles, stated_levels
from densexplain_adapters.sklearn import classifiers, readers, tweedie
from densexplain_adapters.sklearn.wrappers import Unwrapped, check_template, fitted_copy, unwrap
from densexplain_adapters.skpro import read_skpro
from densexplain_adapters.transformed import scale_of
from densexplain_adapters.trees import accelerated, read_forest

_FORESTS = ("RandomForestRegressor", "ExtraTreesRegressor")
_READERS = {
    "ngboost": readers.read_ngboost,
    "skpro": read_skpro,
    "crepes": crepes.read_conformal,
    "classifier": classifiers.read_classifier,
    "uncertainty": readers.read_uncertainty,
    "mean and std": readers.read_mean_and_std,
}


def as_forecaster(outer: Any, training: tuple[pd.DataFrame, pd.Series] | None = None) -> Adapted:
    """`training` is the data of the fit, if it was made here."""
    inside = unwrap(outer)
    estimator = inside.estimator
    kind = _kind(inside)
    inside.require_fitted()
    part, scale = inside.part(None), scale_of(inside.targets)
    if kind == "quantiles":
        own = stated_levels(estimator) or ()
        levels = own if scale is None or scale.rises else tuple(1 - level for level in own)
        # A quantile passes through a transformation, so the grid joins the library's own numbers.
        law, scale = QuantileLaw(levels, (scale,) * len(levels)), None
        reader: Any = Reader(partial(readers.predictions, estimator, len(levels)), law)
    elif kind == "forest" and comes_from(estimator, "quantile_forest"):
        reader = read_forest(estimator, None)
    elif kind == "forest":
        if training is None or inside.frozen:
            raise refusals.fitted_forest(estimator)
        outcomes = training[1].to_numpy()
        if scale is not None and is_constrained(estimator):  # its leaves' values are on the inner scale
            outcomes = scale.inner(outcomes)
        else:  # the leaves weigh the training outcomes, which need no transformation undone
            scale = None
        reader = read_forest(estimator, (part.inputs(training[0]), outcomes))
    elif kind in ("classifier", "tweedie"):  # whose raw values are no sums of trees
        reader = tweedie.read_tweedie(outer, training) if kind == "tweedie" else _READERS[kind](estimator)
        return Adapted(outer, (replace(part, reader=reader),), reader.law, scale)
    else:
        reader = _READERS[kind](estimator)
    return accelerated(Adapted(outer, (replace(part, reader=reader),), reader.law, scale))


def as_model(outer: Any) -> Refitted:
    inside = unwrap(outer)
    if _kind(inside) == "quantiles" and len(stated_levels(inside.estimator) or ()) < 2:
        raise TypeError(
            f"This {type(inside.estimator).__name__} gives one quantile, and a model that is refitted and "
            "scored needs a distribution. Pass a dict with one model per level, as in {0.05: low, 0.5: "
            "middle, 0.95: high}."
        )
    check_template(outer)
    return Refitted(outer, _refit, inside.has_a_fit)


def _refit(template: Any, table: pd.DataFrame, y: pd.Series, horizon: int) -> Adapted:
    return as_forecaster(fitted_copy(template, table, y), (table, y))


def _kind(inside: Unwrapped) -> str:
    """How the estimator gives a distribution. One that does not is refused."""
    estimator = inside.estimator
    if not comes_from(estimator, "skpro") and classifiers.is_classifier(estimator):
        return "classifier"
    if comes_from(estimator, "ngboost"):
        return "ngboost"
    if comes_from(estimator, "crepes"):
        return "crepes"
    if comes_from(estimator, "skpro") and hasattr(estimator, "predict_proba"):
        return "skpro"
    if not hasattr(estimator, "predict"):
        name = type(estimator).__name__
        raise TypeError(f"{name} makes no forecasts. Pass a regressor, or a Pipeline that ends in one.")
    if comes_from(estimator, "quantile_forest") or is_a(estimator, "sklearn", *_FORESTS):
        return "forest"
    if (
        comes_from(estimator, *boosters.LIBRARIES)
        and boosters.objective_of(estimator).name == boosters.UNCERTAINTY
    ):
        return "uncertainty"
    if tweedie.power_of(estimator) and not inside.targets:
        return "tweedie"
    gives_std = "return_std" in inspect.signature(estimator.predict).parameters
    gives_std &= not recipes.names_another_law(estimator)
    if gives_std and not is_a(estimator, "sklearn", "DummyRegressor"):  # whose std is always 0
        return "mean and std"
    if gives_quantiles(estimator):
        return "quantiles"
    raise refusals.point_model(estimator, transformed=bool(inside.targets))
