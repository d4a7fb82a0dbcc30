"""Other libraries' models as forecasters. A library is imported only when one of its models is handed in."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import densexplain as dx
from densexplain_adapters import boosters, crepes, mapie, paths, quantile_models, skpro
from densexplain_adapters.advice import recipes
from densexplain_adapters.advice.caveats import warn_of_caveats
from densexplain_adapters.forecaster import comes_from, is_a
from densexplain_adapters.sklearn import estimators
from densexplain_adapters.statsmodels import results, templates
from densexplain_adapters.torch import laws, modules

dx.toolkit.keep_old_modules(
    __name__,
    {
        "conformal": "crepes",
        "skpro_laws": "skpro",
        "estimators": "old_pickles sklearn.estimators",
        "readers": "sklearn.readers",
        "wrappers": "sklearn.wrappers",
        "formulas": "statsmodels.formulas",
        "statsmodels_counts": "statsmodels.counts",
        "statsmodels_designs": "statsmodels.designs",
        "statsmodels_results": "old_pickles statsmodels.results",
        "statsmodels_rows": "statsmodels.rows",
        "statsmodels_templates": "statsmodels.templates",
        "torch_laws": "torch.laws",
        "torch_modules": "torch.modules",
    },
)


@dx.hookimpl
def densexplain_adapt(obj: Any, role: str) -> Any:
    if reader := paths.reader_for(obj):
        if role == "model":
            return reader.template(obj)
        raise TypeError(
            f"{type(obj).__name__} forecasts paths from a window of the past. Read a fitted one with paths = "
            "densexplain.as_paths(model, horizon=...), and explain an outcome of them, such as "
            "densexplain.outcome.At(series, step).of(paths)."
        )
    library: Any
    if isinstance(obj, Mapping) and obj and all(isinstance(level, Real) for level in obj):
        library = quantile_models
    elif comes_from(obj, "statsmodels"):
        library = templates if role == "model" else results
    elif comes_from(obj, "mapie"):
        library = mapie
    elif comes_from(obj, "sklearn", "ngboost", "skpro", *boosters.LIBRARIES):
        library = estimators
    elif comes_from(obj, "crepes"):
        library = crepes
    elif is_a(obj, "torch", "Module"):
        library = modules
    elif reason := recipes.for_others(obj, role):
        raise TypeError(reason)
    else:
        return None
    adapted = library.as_model(obj) if role == "model" else library.as_forecaster(obj)
    warn_of_caveats(obj, keeps_its_fit=role != "model")
    return adapted


@dx.hookimpl
def densexplain_paths(
    obj: Any, horizon: int | None, draws: int, seed: int, settings: Mapping[str, Any]
) -> Any:
    if not (reader := paths.reader_for(obj)):
        if is_a(getattr(obj, "model", obj), "statsmodels", "TimeSeriesModel"):
            raise TypeError(recipes.for_statsmodels(getattr(obj, "model", obj)))
        return None
    if horizon is None:
        raise ValueError("Say how many steps the paths should have, as in horizon=8.")
    return reader.read(obj, paths.Request(horizon, draws, seed, settings))


@dx.hookimpl
def densexplain_density(obj: Any) -> Any:
    if laws.is_torch_law(obj):
        return laws.as_density(obj)
    return skpro.as_density(obj) if is_a(obj, "skpro", "BaseDistribution") else None
