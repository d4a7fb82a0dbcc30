"""Other libraries' time-series models as path forecasters. A row is a window of each series.

`window_paths` is what all of them share, `gaussian` serves the linear ones, and each `read_` module knows one
library. It has `read(fitted, request)` for a fitted model, and `template(unfitted)` for one that is refitted.
Every command loads this plugin, so a reader is imported only once a model needs it.
"""

from importlib import import_module
from typing import Any

from densexplain_adapters.forecaster import comes_from, is_a
from densexplain_adapters.paths.window_paths import Request

__all__ = ["Request", "reader_for"]


def reader_for(obj: Any) -> Any:
    """The module that reads this model, or None."""
    if comes_from(obj, "statsmodels"):
        model = getattr(obj, "model", obj)
        name = next((kind.lower() for kind in ("VAR", "SARIMAX") if is_a(model, "statsmodels", kind)), None)
    else:
        name = next(
            (each for each in ("bvar", "arch", "mlforecast", "skforecast") if comes_from(obj, each)), None
        )
    return name and import_module(f"{__name__}.read_{name}")
