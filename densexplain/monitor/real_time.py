"""The drivers as they would have been seen at the time: refit at each origin, and explain its forecast."""

import json
import os
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.arguments import whole_number
from densexplain.common.drivers import Drivers, Groups
from densexplain.common.labels import encode_index, result_attrs
from densexplain.common.messages import setting
from densexplain.common.periods import period_label, period_number, spans
from densexplain.design.settings import Cumulate, DesignSettings, PredictorLags, Ragged
from densexplain.design.timeline import Data, Timeline, Vintage, known_through
from densexplain.explain.fills.dependence import CausalOrder, Dependence, places_in_order
from densexplain.explain.forecast import explain_density, explain_risk
from densexplain.explain.games.draws import has_bands
from densexplain.explain.inputs.options import Method, Options
from densexplain.explain.payoffs.payoff import BinMasses, Measures, MeasureValues, Payoff, bins_or_measures
from densexplain.explain.payoffs.scores import ScoreNames, Scores
from densexplain.explain.score import explain_score
from densexplain.host.seeded import seeded_model
from densexplain.protocols import DensityModel
from densexplain.refit.checkpoint import Checkpoint, Record
from densexplain.refit.fitting import Fit, fit_at
from densexplain.refit.runs import Job, Refit, described, run_jobs, statuses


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
    scores: ScoreNames | None = None,
    outcomes: pd.Series | None = None,
    background: Any = None,
    groups: Groups | None = None,
    dependence: Dependence = "independent",
    causal_order: CausalOrder | None = None,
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

    Give `measures` for a result like that of `explain_risk`, `bins` for one like that of `explain_density`,
    or `scores` for one like that of `explain_score`, which `dx.evaluate.gain_table` sums up. It has one row
    per origin, and also `outcome`, `converged` and `error`. An origin whose fit fails is NaN, with one
    warning for all of them. So are the scores of an origin with no outcome yet.

    `data`, the design's options, `start`, `end`, `window`, `outcomes`, `checkpoint` and `seed` are as in
    `backtest`. A window limits the background too, unless `background` gives its periods, as in "1985:" or
    "1985Q1:2019Q4". The other arguments are as in `explain_density`. A series' lags play as one driver,
    unless `groups` names some of them.

    Example:
        >>> result = dx.explain_real_time(
        ...     "ar", dx.datasets.us_inflation(), target="inflation", predictors=["oil_price"],
        ...     start="2022Q1", end="2022Q2", measures=dx.risk.Probability(lower=4),
        ... )
        >>> result["contribution"].shape, result["driver"].to_numpy().tolist()
        ((2, 2, 1), ['past inflation', 'oil_price'])
    """
    design = DesignSettings(
        target=target,
        lags=lags,
        predictors=predictors,
        window=window,
        cumulate=cumulate,
        predictor_lags=predictor_lags,
        ragged=ragged,
        seasonal=seasonal,
        exclude=exclude,
    )
    options = Options.checked(
        method=method,
        budget=budget,
        precision=precision,
        interactions=interactions,
        band=band,
        batch_size=None,
        seed=seed,
        dependence=dependence,
        causal_order=causal_order,
    )
    model, horizon = seeded_model(model, {}, options.seed), whole_number(horizon, "horizon", 1)
    request = Request(model, horizon, _payoff(bins, measures, scores), options, background)
    known = known_through(data, design, start=start, end=end, reach=horizon, outcomes=outcomes)
    job = real_time_job(request, known, design, groups, checkpointed=checkpoint is not None)
    (finish,) = run_jobs(
        [job], checkpoint=checkpoint, n_jobs=n_jobs, progress=progress, description="Refitting and explaining"
    )
    return finish()


def real_time_job(
    request: "Request",
    known: Timeline,
    design: DesignSettings,
    groups: Groups | None,
    *,
    checkpointed: bool,
    label: str = "",
) -> Job:
    """The refits at every origin. A backtest with the model under the same `label` can share their fits."""
    horizon, options, background = request.horizon, request.options, request.background
    due = known.outcomes_at(horizon).to_numpy()
    # Only a score needs the outcome; a checkpoint of the others outlasts its arrival.
    needed = due if isinstance(request.payoff, Scores) else np.zeros(len(due))
    if np.isnan(needed).all():
        raise ValueError(
            f"No forecast from {spans(known.origins)} has its outcome yet, so none is scored. Start earlier."
        )
    places_in_order(options.causal_order, known.vintages[-1].drivers(groups))
    if background is not None:
        known.vintages[0].history(horizon, background)  # later origins have these rows too
    digest = Checkpoint.key("real time", request) if checkpointed else ""
    refits = {}
    for place in np.flatnonzero(~np.isnan(needed)).tolist():
        vintage = known.vintages[place]
        inputs = (vintage, vintage.drivers(groups), needed[place])
        refits[place] = Refit(
            f"at {period_label(vintage.origin)}",
            partial(request.run, *inputs),
            (digest, *inputs),
            partial(fit_at, request.model, vintage, horizon),
            (label, vintage.origin, horizon),
        )

    def assemble(done: list[Record]) -> xr.Dataset:
        by_place = dict(zip(refits, done, strict=True))
        records = [by_place.get(place, {"error": ""}) for place in range(len(due))]
        settings = {"background": "real time", "background_period": background}
        settings |= {"model": described(request.model), "seed": options.seed}
        return _joined(records, known, horizon, settings | design.recorded())

    return Job(list(refits.values()), assemble)


def _payoff(bins: Any, measures: Measures | None, scores: ScoreNames | None) -> Payoff:
    payoff = bins_or_measures(bins, measures)
    if payoff is not None and scores is not None:
        raise ValueError(
            setting("scores")
            + " explains how good the forecasts were, and "
            + setting("measures")
            + " or "
            + setting("bins")
            + " what they said. For both, call twice."
        )
    if payoff is None and scores is None:
        raise ValueError(
            "Say what to explain: "
            + setting("measures")
            + ", such as dx.risk.Quantile(0.95); "
            + setting("bins")
            + ", such as range(-4, 13); or "
            + setting("scores", "crps")
            + "."
        )
    return payoff if scores is None else Scores(scores)  # type: ignore[return-value]


@dataclass(frozen=True)
class Request:
    """What is the same at every origin. With `band_if_any`, a fit without posterior draws is no error."""

    model: DensityModel
    horizon: int
    payoff: Payoff
    options: Options
    background: Any
    band_if_any: bool = False

    def run(self, vintage: Vintage, drivers: Drivers, outcome: float, fitted: Callable[[], Fit]) -> Record:
        now, background = vintage.now(self.horizon), vintage.history(self.horizon, self.background)
        fit = fitted()
        shared = {"background": background, "groups": drivers, "n_jobs": 1} | asdict(self.options)
        if self.band_if_any and self.options.band is not None and not has_bands(fit.forecaster):
            shared["band"] = None
        match self.payoff:
            case BinMasses(edges=edges):
                result = explain_density(fit.forecaster, now, bins=edges, **shared)
            case MeasureValues(measures=measures):
                result = explain_risk(fit.forecaster, now, measures=measures, **shared)
            case Scores(rules=rules):
                # Gains are averaged over origins, so their sampling errors must be independent.
                shared["seed"] = (self.options.seed + period_number(vintage.origin)) % 2**32
                result = explain_score(fit.forecaster, now, [outcome], scores=list(rules), **shared)
        result = result.drop_vars(["target_period", "outcome"], errors="ignore")
        return {"result": result.to_dict(data="array"), "converged": fit.converged is not False}


def _without_bands(result: xr.Dataset) -> xr.Dataset:
    result = result.drop_vars([name for name in result.data_vars if str(name).endswith(("_lower", "_upper"))])
    result.attrs = {name: value for name, value in result.attrs.items() if name != "band"}
    return result


def _joined(records: list[Record], known: Timeline, horizon: int, settings: dict[str, Any]) -> xr.Dataset:
    parts = [xr.Dataset.from_dict(record["result"]) for record in records if "result" in record]
    if not all("band" in part.attrs for part in parts):  # a pool has bands only while its members have
        parts = [_without_bands(part) for part in parts]
    # A vintage may lack a column that another has. What a model never saw contributes nothing.
    drivers = list(dict.fromkeys(name for part in reversed(parts) for name in part["driver"].to_numpy()))
    axes = {dim: drivers for dim in ("driver", "other_driver") if dim in parts[0].dims}
    whole = [part.reindex(axes, fill_value=0) for part in parts]
    rows, calendar = encode_index(known.origins)
    result = xr.concat(whole, "row", data_vars="all", coords="minimal", compat="override", join="exact")
    result = result.reindex(row=rows, fill_value={"background_rows": 0})
    by_origin = {"outcome": known.outcomes_at(horizon).to_numpy()} | statuses(records)
    result = result.assign({name: ("row", values) for name, values in by_origin.items()})
    if calendar:
        result.coords["target_period"] = "row", encode_index(known.origins + horizon)[0]
    latest = parts[-1].attrs | {"seed": settings["seed"]}
    result.attrs = latest | result_attrs(
        latest["kind"],
        json.loads(latest["settings"]) | settings,
        horizon=horizon,
        target=str(known.target),
        target_delay=known.target_delay or None,
        method="sampling" if any(part.attrs["method"] == "sampling" for part in parts) else latest["method"],
        model_rows=sum(part.attrs["model_rows"] for part in parts),
    )
    return result
