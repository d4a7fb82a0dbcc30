"""From what users have to a path forecaster."""

from typing import Any

import numpy as np

from densexplain.common.arguments import offers, whole_number
from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.host.registry import registry
from densexplain.protocols import PathForecaster
from densexplain.toolkit.inputs import resolve_seed

USUAL_DRAWS = 1024
_HOOK = "densexplain_paths"


def as_paths(
    obj: Any,
    *,
    horizon: int | None = None,
    draws: int | None = None,
    seed: int | np.random.Generator | None = 0,
    **settings: Any,
) -> PathForecaster:
    """A path forecaster from another library's fitted model, such as a VAR, which a plugin adapts.

    Its `design_defaults` are the keywords with which `path_design` makes its rows. An object that is a path
    forecaster already is checked, and returned as it is.

    Args:
        obj: The fitted model.
        horizon: How many steps each path has.
        draws: How many paths each row gets; 1024 by default. More are slower, and resolve smaller chances.
        seed: For the random numbers, which are drawn once and shared by all rows.
        settings: Further keywords for the library's adapter.

    Example:
        >>> class RandomWalk:
        ...     series, horizon = ["price"], 4
        ...     shocks = dx.toolkit.normal_noise(256, 4)
        ...     def predict_paths(self, X):
        ...         return (X[["price_lag0"]].to_numpy()[:, None] + self.shocks.cumsum(axis=1))[..., None]
        >>> dx.as_paths(RandomWalk()).predict_paths(pd.DataFrame({"price_lag0": [1.0]})).shape
        (1, 256, 4, 1)
    """
    if isinstance(obj, type):
        raise TypeError(f"Got the class {obj.__name__}; pass a fitted instance of it.")
    horizon = None if horizon is None else whole_number(horizon, "horizon", 1)
    if offers(obj, "predict_paths"):
        _refuse_changes(obj, horizon, [*([] if draws is None else ["draws"]), *settings])
        return _with_named_series(obj)
    draws = USUAL_DRAWS if draws is None else whole_number(draws, "draws", 2)
    adapted, failures = registry().ask(
        _HOOK,
        "predict_paths",
        obj=obj,
        horizon=horizon,
        draws=draws,
        seed=resolve_seed(seed),
        settings=settings,
    )
    if adapted is not None:
        return _with_named_series(adapted)
    reasons = " ".join(f"Plugin {name!r} says: {error}" for name, error in failures)
    advice = (
        "To give any model paths, use dx.fit_paths(model, dx.path_design(...)). Or pass an object with "
        "`series` and a predict_paths(X) of shape (rows, draws, steps, series)."
    )
    raise TypeError(f"Cannot use {type(obj).__name__} as a path forecaster. {reasons or advice}") from (
        failures[-1][1] if failures else None
    )


def _refuse_changes(paths: Any, horizon: int | None, others: list[str]) -> None:
    name = type(paths).__name__
    if horizon is not None and getattr(paths, "horizon", horizon) != horizon:
        raise ValueError(
            f"This {name} has {paths.horizon} steps already. Leave out "
            + setting("horizon", horizon)
            + ", or make it again with that many."
        )
    if others:
        raise ValueError(f"This {name} is a path forecaster already, and cannot take {listing(others)}.")


def _with_named_series(paths: Any) -> PathForecaster:
    series: Any = getattr(paths, "series", None)
    try:
        usable = not isinstance(series, str | set) and 0 < len(series) == len(set(series))
    except TypeError:
        usable = False
    if not usable:
        raise TypeError(
            f"{type(paths).__name__}.series is {series!r}. It must list the name of each series once, in the "
            'order of the paths\' last axis, as in ["inflation", "growth"].'
        )
    return paths
