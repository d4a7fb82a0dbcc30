"""Refit at every origin, forecast, and score against what happened."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from densexplain.common.labels import encode_index, result_attrs
from densexplain.common.names import listing
from densexplain.densities import moments
from densexplain.densities.arguments import as_levels
from densexplain.densities.checks import predict
from densexplain.design.vintages import Data, Timeline, Vintage, distinct_horizons, timeline
from densexplain.host.adapt import as_forecaster, as_model
from densexplain.protocols import Array, DensityModel
from densexplain.refit.checkpoint import Checkpoint, Record
from densexplain.refit.runs import Refit, described, has_converged, run_refits
from densexplain.scores import rules as scores
from densexplain.scores.mass_integrals import mass_integrals
from densexplain.toolkit.inputs import resolve_seed

_LEVELS = (0.05, 0.1, 0.16, 0.25, 0.5, 0.75, 0.84, 0.9, 0.95)
_DIMS = ("model", "horizon", "origin")
_NUMBERS = (
    "forecast_mean",
    "forecast_median",
    "pit",
    "crps",
    "crps_lower",
    "crps_upper",
    "log_score",
    "converged",
    "training_rows",
)


def backtest(
    data: Data,
    *,
    target: Hashable,
    models: Any,
    horizons: int | Iterable[int] = 1,
    lags: int = 4,
    predictors: Sequence[Hashable] | None = None,
    start: Any = None,
    end: Any = None,
    window: int | None = None,
    levels: ArrayLike = _LEVELS,
    outcomes: pd.Series | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Direct forecasts from each model at each horizon and origin, with their scores.

    The forecast made at origin t is fitted on the pairs (x_s, y_{s+h}) with s + h <= t, and sees nothing
    later. A fit that fails leaves NaN, its message in `error`, and one warning for all of them.

    Args:
        data: A table with one row per period, or a function from an origin to the table known then.
        target: The column to forecast.
        models: One model, a list, or a dict from label to model: anything that `as_model` takes.
        horizons: One number of periods ahead, or several.
        lags: As in `lagged_design`.
        predictors: As in `lagged_design`.
        start: The first origin, such as "1996Q4". By default the middle of the table.
        end: The last origin. By default the last of the table.
        window: Fit on at most this many of the latest rows. By default on all.
        levels: The quantiles to keep.
        outcomes: The target by period, to score against. By default the table's own values, or for a
            function each period's value in the first table that has it.
        checkpoint: A folder that keeps each finished fit. A later run reuses those whose data, model and
            settings are the same.
        seed: Spreads the PIT of an outcome that falls on an atom. A model's seed is one of its settings.
        n_jobs: The number of processes; -1 for all cores.
        progress: Whether to show a bar. By default on a terminal only.

    Returns:
        Over (model, horizon, origin): `outcome`, `forecast_mean`, `forecast_median`, `pit`, `crps`, its
        tail-weighted forms `crps_lower` and `crps_upper`, `log_score`, `converged`, `training_rows` and
        `error`; and `forecast_quantile`, also over level. Scores are NaN until the outcome is known.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> result = dx.backtest(data, target="inflation", models="ar", start="2019Q1", end="2019Q4")
        >>> dict(result["crps"].sizes)
        {'model': 1, 'horizon': 1, 'origin': 4}
    """
    labelled = _labelled_models(models)
    steps = distinct_horizons(horizons)
    kept = np.unique(as_levels(levels))
    seed = resolve_seed(seed)
    known = timeline(
        data,
        target=target,
        lags=lags,
        predictors=predictors,
        start=start,
        end=end,
        window=window,
        reach=max(steps),
        outcomes=outcomes,
    )
    # A model counts as it is now, even if it later keeps notes on its fits.
    digests = {} if checkpoint is None else {label: Checkpoint.key(each) for label, each in labelled.items()}
    refits = []
    for label, model in labelled.items():
        for horizon in steps:
            for vintage in known.vintages:
                settings = (horizon, known.outcome(vintage.origin, horizon), kept, seed)
                refits.append(
                    Refit(
                        f"{label!r} at horizon {horizon} from {vintage.origin}",
                        partial(_forecast_and_score, model, vintage, *settings),
                        ("backtest", digests.get(label), vintage, *settings),
                    )
                )
    records = run_refits(
        refits, checkpoint=checkpoint, n_jobs=n_jobs, progress=progress, description="Backtesting"
    )
    result = _dataset(records, list(labelled), steps, known, kept)
    recorded = {
        "models": {label: described(model) for label, model in labelled.items()},
        "lags": lags,
        "columns": list(known.vintages[-1].X.columns),
        "window": window,
        "outcomes": "given" if outcomes is not None else "first releases" if callable(data) else "data",
    }
    return result.assign_attrs(result_attrs("backtest", recorded, target=str(known.target), seed=seed))


def _labelled_models(models: Any) -> dict[str, DensityModel]:
    if isinstance(models, Mapping):
        pairs = [(str(label), model) for label, model in models.items()]
    else:
        listed = models if isinstance(models, list | tuple) else [models]
        pairs = [(model if isinstance(model, str) else type(model).__name__, model) for model in listed]
    labels = pd.Index([label for label, _ in pairs])
    if labels.empty:
        raise ValueError('models is empty. Give at least one, as in models=["ar"].')
    if not labels.is_unique:
        raise ValueError(
            f"More than one model is called {listing(labels[labels.duplicated()].unique())}. Pass a dict "
            "from label to model."
        )
    return {label: as_model(model) for label, model in pairs}


def _forecast_and_score(
    model: DensityModel, vintage: Vintage, horizon: int, outcome: float, levels: Array, seed: int
) -> Record:
    now = vintage.now()
    X, y = vintage.training(horizon)
    forecaster = as_forecaster(model.fit(X, y, horizon=horizon))
    density = predict(forecaster, now)
    wanted = np.union1d(levels, scores.QUARTILES)
    quantiles = density.quantile(wanted)
    if not np.isfinite(quantiles).all():
        raise ValueError("The forecast has quantiles that are NaN or infinite.")
    quartiles = quantiles[:, np.searchsorted(wanted, scores.QUARTILES)]
    mean = moments.mean(density)[0]
    record = {
        "forecast_quantile": quantiles[0, np.searchsorted(wanted, levels)].tolist(),
        "forecast_mean": mean if np.isfinite(mean) else np.nan,
        "forecast_median": quartiles[0, 1],
        "converged": has_converged(forecaster),
        "training_rows": len(y),
    }
    if np.isnan(outcome):
        return record
    observed = np.array([outcome])
    integrals = mass_integrals(density, observed, quartiles, scores.EVERYWHERE)
    limits = scores.cdf_limits(density, observed)
    period = int(getattr(vintage.origin, "ordinal", vintage.origin))
    uniform = np.random.default_rng([seed, horizon, period % 2**63]).random()
    return record | {
        "pit": scores.pit_between(*limits, uniform)[0],
        "crps": scores.weighted_crps(integrals, None)[0],
        "crps_lower": scores.weighted_crps(integrals, "lower")[0],
        "crps_upper": scores.weighted_crps(integrals, "upper")[0],
        "log_score": scores.log_score_at(density, observed, *limits)[0],
    }


def _dataset(
    records: list[Record], labels: list[str], horizons: list[int], known: Timeline, levels: Array
) -> xr.Dataset:
    shape = (len(labels), len(horizons), len(known.origins))
    outcomes = [[known.outcome(origin, horizon) for origin in known.origins] for horizon in horizons]
    variables: dict[str, Any] = {"outcome": (_DIMS, np.tile(outcomes, (len(labels), 1, 1)))}
    for name in _NUMBERS:
        variables[name] = (_DIMS, np.reshape([float(each.get(name, np.nan)) for each in records], shape))
    quantiles = [each.get("forecast_quantile", levels * np.nan) for each in records]
    variables["forecast_quantile"] = ((*_DIMS, "level"), np.reshape(quantiles, (*shape, len(levels))))
    variables["error"] = (_DIMS, np.array([each["error"] for each in records], dtype=object).reshape(shape))
    origins, calendar = encode_index(known.origins)
    targets = np.array([encode_index(known.origins + horizon)[0] for horizon in horizons])
    coords: dict[str, Any] = {"model": labels, "horizon": horizons, "origin": origins, "level": levels}
    return xr.Dataset(variables, coords | {"target_period": (_DIMS[1:], targets)}, calendar)
