"""Other libraries' models as forecasters. A library is imported only when one of its models is handed in."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import densexplain as dx
from densexplain_adapters import (
    boosters,
    estimators,
    quantile_models,
    recipes,
    statsmodels_results,
    statsmodels_templates,
)
from densexplain_adapters.forecaster import Adapted, Refitted, comes_from


@dx.hookimpl
def densexplain_adapt(obj: Any, role: str) -> Adapted | Refitted | None:
    library: Any
    if isinstance(obj, Mapping) and obj and all(isinstance(level, Real) for level in obj):
        library = quantile_models
    elif comes_from(obj, "statsmodels"):
        library = statsmodels_templates if role == "model" else statsmodels_results
    elif comes_from(obj, "sklearn", "ngboost", "skpro", *boosters.LIBRARIES):
        library = estimators
    elif reason := recipes.for_others(obj):
        raise TypeError(reason)
    else:
        return None
    return library.as_model(obj) if role == "model" else library.as_forecaster(obj)
