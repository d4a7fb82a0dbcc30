"""Other libraries' models as forecasters. A library is imported only when one of its models is handed in."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import densexplain as dx
from densexplain_adapters import estimators, quantile_models, statsmodels_results
from densexplain_adapters.forecaster import Adapted, Refitted, comes_from


@dx.hookimpl
def densexplain_adapt(obj: Any, role: str) -> Adapted | Refitted | None:
    library: Any
    if isinstance(obj, Mapping) and obj and all(isinstance(level, Real) for level in obj):
        library = quantile_models
    elif comes_from(obj, "statsmodels"):
        library = statsmodels_results
    elif comes_from(obj, "sklearn", "ngboost", "skpro"):
        library = estimators
    else:
        return None
    if role == "model":
        library.check_template(obj)
        return Refitted(obj, library.refit, library.check_fitted, library.forecast)
    library.check_fitted(obj)
    return Adapted(obj, library.forecast)
