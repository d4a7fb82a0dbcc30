"""The drivers as they would have been seen at the time: refit at each origin, and explain its forecast."""

import json
import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from densexplain.common.arguments import whole_number
from densexplain.common.labels import encode_index, result_attrs
from densexplain.common.messages import setting
from densexplain.common.periods import period_label
from densexplain.design.settings import Cumulate, DesignSettings, PredictorLags, Ragged
from densexplain.design.vintages import Data, Timeline, Vintage, known_through
from densexplain.explain.drivers import Drivers, Groups
from densexplain.explain.forecast import explain_density, explain_risk
from densexplain.explain.outputs import BinMasses, Measures, Outputs, bins_or_measures
from densexplain.explain.plan import Method, Options
from densexplain.protocols import DensityModel
from densexplain.refit.checkpoint import Checkpoint, Record
from densexplain.refit.fitting import fit_at, seeded_model
from densexplain.refit.runs import Refit, described, run_refits, statuses
from densexplain.toolkit.inputs import resolve_seed


def explain_real_time(
    model: Any,
    data: Data,
    *,
    target: Hashable,
    horizon: int = 1,
    lags: int = 4,
    predictors: Sequence[Hashable] | None = None,
    cumulate: Cumulate = None,
    predictor_lags: PredictorLags = None,
    ragged: Ragged = None,
    seasonal: bool = False,
    exclude: Sequence[Any] = (),
    start: Any = None,
    end: Any = None,
    window: int | None = None,
    measures: Measures | None = None,
    bins: Iterable[float] | None = None,
    background: Any = None,
    groups: Groups | None = None,
    method: Method = "auto",
    budget: int | None = None,
    precision: float | None = None,
    interactions: bool = False,
    band: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Refit `model` at each origin on what was known then, and explain it against the rows before it.

    Give `measures` for a result like that of `explain_risk`, or `bins` for one like that of
    `explain_density`. It has one row per origin, and also `outcome`, `converged` and `error`. An origin whose
    fit fails is NaN, with one warning for all of them.

    `data`, `target`, `lags`, `predictors`, `start`, `end`, `window` and `checkpoint` are as in `backtest`; a
    window limits the background too. The other arguments are as in `explain_density`. The target's lags play
    as one driver, unless `groups` names some of them.

    Example:
        >>> result = dx.explain_real_time(
        ...     "ar", dx.datasets.us_inflation(), target="inflation", predictors=["oil_price"],
        ...     start="2022Q1", end="2022Q2", measures=dx.risk.Probability(lower=4),
        ... )
        >>> result["contribution"].shape, result["driver"].to_numpy().tolist()
        ((2, 2, 1), ['past inflation', 'oil_price'])
    """
    design, seed = DesignSettings.among(locals()), resolve_seed(seed)
    model, horizon = seeded_model(model, {}, seed), whole_number(horizon, "horizon", 1)
    outputs = bins_or_measures(bins, measures)
    if outputs is None:
        raise ValueError(
            "Say what to explain: "
            + setting("measures")
            + ", such as dx.risk.Quantile(0.95), or "
            + setting("bins")
            + ", such as range(-4, 13)."
        )
    options = Options(
        method=method,
        budget=budget,
        precision=precision,
        interactions=interactions,
        band=band,
        batch_size=None,
        seed=seed,
    )
    known = known_through(data, design, start=start, end=end, reach=horizon)
    if background is not None:
        known.vintages[0].history(horizon, background)  # later origins have these rows too
    request = (
        ""
        if checkpoint is None
        else Checkpoint.key("real time", model, horizon, outputs, options, background)
    )
    refits = []
    for vintage in known.vintages:
        drivers = vintage.drivers(groups)
        run = partial(_fit_and_explain, model, vintage, horizon, drivers, outputs, options, background)
        refits.append(Refit(f"at {period_label(vintage.origin)}", run, (request, vintage, drivers)))
    records = run_refits(
        refits,
        checkpoint=checkpoint,
        n_jobs=n_jobs,
        progress=progress,
        description="Refitting and explaining",
    )
    settings = {
        "background": "real time",
        "background_period": background,
        "model": described(model),
        **design.recorded(),
    }
    return _joined(records, known, horizon, settings)


def _fit_and_explain(
    model: DensityModel,
    vintage: Vintage,
    horizon: int,
    drivers: Drivers,
    outputs: Outputs,
    options: Options,
    background: Any,
) -> Record:
    now = vintage.now(horizon)
    fit = fit_at(model, vintage, horizon)
    shared = {"background": vintage.history(horizon, background), "groups": drivers, "n_jobs": 1} | asdict(
        options
    )
    if isinstance(outputs, BinMasses):
        result = explain_density(fit.forecaster, now, bins=outputs.edges, **shared)
    else:
        result = explain_risk(fit.forecaster, now, measures=outputs.measures, **shared)
    result = result.drop_vars("target_period", errors="ignore").reset_coords("background_rows")
    return {"result": result.to_dict(data="array"), "converged": fit.converged is not False}


def _joined(records: list[Record], known: Timeline, horizon: int, settings: dict[str, Any]) -> xr.Dataset:
    parts = [xr.Dataset.from_dict(record["result"]) for record in records if not record["error"]]
    # A vintage may lack a column that another has. What a model never saw contributes nothing.
    drivers = list(dict.fromkeys(name for part in reversed(parts) for name in part["driver"].to_numpy()))
    axes = {dim: drivers for dim in ("driver", "other_driver") if dim in parts[0].dims}
    whole = [part.reindex(axes, fill_value=0) for part in parts]
    rows, calendar = encode_index(known.origins)
    result = xr.concat(whole, "row", data_vars="all", coords="minimal", compat="override", join="exact")
    result = result.reindex(row=rows, fill_value={"background_rows": 0}).set_coords("background_rows")
    by_origin = {"outcome": known.outcomes_at(horizon).to_numpy()} | statuses(records)
    result = result.assign({name: ("row", values) for name, values in by_origin.items()})
    if calendar:
        result.coords["target_period"] = "row", encode_index(known.origins + horizon)[0]
    latest = parts[-1].attrs
    result.attrs = latest | result_attrs(
        latest["kind"],
        json.loads(latest["settings"]) | settings,
        horizon=horizon,
        target=str(known.target),
        method="sampling" if any(part.attrs["method"] == "sampling" for part in parts) else latest["method"],
        model_rows=sum(part.attrs["model_rows"] for part in parts),
    )
    return result
