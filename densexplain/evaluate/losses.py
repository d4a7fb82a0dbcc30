"""From a backtest to one number per model, horizon and origin, on origins that the models share."""

from typing import Any

import numpy as np
import xarray as xr

from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.scores.rules import pinball
from densexplain.toolkit.alerts import DataWarning, warn

DIMS = ("model", "horizon", "origin")
SCORES = (
    "rmse",
    "median_rmse",
    "crps",
    "crps_lower",
    "crps_upper",
    "crps_tails",
    "log_score",
    "quantile_score",
)


def as_backtest(result: Any) -> xr.Dataset:
    """`result` with all three dimensions, also after a selection such as `.sel(model="ar")`."""
    if not (isinstance(result, xr.Dataset) and "pit" in result and set(DIMS) <= set(result.coords)):
        raise TypeError(f"Expected the result of densexplain.backtest, not this {type(result).__name__}.")
    selected = [dim for dim in DIMS if dim not in result.dims]
    return result.expand_dims(selected).transpose(*DIMS, ...)


def on_shared_origins(result: Any) -> xr.Dataset:
    """The backtest with no outcome wherever a model has no forecast, so that none is spared a hard period.

    A model with no forecast at all at some horizon does not take that horizon from the others.
    """
    result = as_backtest(result)
    scored = result["pit"].notnull()
    shared = scored & (scored | ~scored.any("origin")).all("model")
    if lost := int((scored & ~shared).any("model").sum()):
        warn(
            f"{lost} pairs of horizon and origin are left out for every model, because some model has no "
            "forecast there. failure_table lists them.",
            DataWarning,
        )
    judged = ("outcome", "pit", "crps", "crps_lower", "crps_upper", "log_score")
    return result.assign({name: result[name].where(shared) for name in judged})


def per_origin(result: xr.Dataset, score: str, level: float | None) -> xr.DataArray:
    """The terms that `score` averages. For an RMSE they are squared errors."""
    if score not in SCORES:
        raise ValueError(f"There is no score {score!r}. Choose from {listing(SCORES)}.")
    if (level is None) == (score == "quantile_score"):
        raise ValueError(
            setting("score", "quantile_score")
            + " needs "
            + setting("level")
            + ", as in "
            + setting("level", 0.05)
            + "; no other score takes it."
        )
    if level is not None:
        return pinball(quantile_at(result, level), result["outcome"], level)
    if score == "crps_tails":
        return 2 * (result["crps_lower"] + result["crps_upper"]) - result["crps"]
    if score == "median_rmse":
        return (result["forecast_median"] - result["outcome"]) ** 2
    if score == "rmse":
        # Skipping the forecasts that have no mean would flatter their model.
        return ((result["forecast_mean"] - result["outcome"]) ** 2).fillna(result["outcome"] * 0 + np.inf)
    return result[score]


def covered(result: xr.Dataset, band: float) -> xr.DataArray:
    """1 where the outcome lies in the central interval with probability `band`, ends included, else 0."""
    if not 0 < band < 1:
        raise ValueError(
            setting("band", band) + " is not valid; the band must lie strictly between 0 and 1 (0.9, not 90)."
        )
    low, high = quantile_at(result, (1 - band) / 2), quantile_at(result, (1 + band) / 2)
    outcome = result["outcome"]
    return ((low <= outcome) & (outcome <= high)).where(outcome.notnull())


def quantile_at(result: xr.Dataset, level: float) -> xr.DataArray:
    levels = result["level"].to_numpy()
    if not (close := np.abs(levels - level) < 1e-9).any():
        raise ValueError(
            f"The backtest kept no quantile at level {level:g}, only at {listing(levels)}. Add it to "
            "the backtest's " + setting("levels") + "."
        )
    return result["forecast_quantile"].isel(level=int(close.argmax()), drop=True)
