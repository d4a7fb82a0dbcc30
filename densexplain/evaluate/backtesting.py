"""Refit at every origin, forecast, and score against what happened."""

import os
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from densexplain.common.labels import encode_index, result_attrs
from densexplain.common.messages import setting
from densexplain.common.periods import period_label
from densexplain.densities import moments
from densexplain.densities.checking.arguments import as_levels
from densexplain.densities.predicting import predict
from densexplain.densities.simulated import Simulated
from densexplain.design.settings import Cumulate, DesignSettings, PredictorLags, Ragged
from densexplain.design.timeline import Data, Timeline, Vintage, distinct_horizons, known_through
from densexplain.evaluate.backtest_outcome import OutcomeTarget, known_for_outcome
from densexplain.evaluate.pooling import MemberFits, member_weights, with_weights
from densexplain.outcome import Outcome
from densexplain.protocols import Array
from densexplain.refit.checkpoint import Checkpoint, Record
from densexplain.refit.fitting import Fit, fit_at, labelled_models, refuse_batch_dependence
from densexplain.refit.runs import Job, Refit, described, run_jobs, statuses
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
    target: Hashable | Outcome,
    models: Any,
    joint: Sequence[Hashable] | None = None,
    horizons: int | Iterable[int] = 1,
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
    levels: ArrayLike = _LEVELS,
    outcomes: pd.Series | pd.DataFrame | None = None,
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
        target: The column to forecast, or an outcome from `dx.outcome`. For an outcome, `fit_paths` is run at
            each origin, and the horizon is the outcome's last step. Its log score is NaN where simulated
            paths give it no density.
        models: One model, a list, or a dict from label to model: anything that `as_model` takes.
        joint: For an outcome, further series that are forecast with those that it reads.
        horizons: One number of periods ahead, or several.
        lags: As in `lagged_design`.
        predictors: As in `lagged_design`.
        cumulate: As in `lagged_design`. Forecasts are scored against the same mean or sum.
        predictor_lags: As in `lagged_design`.
        ragged: As in `lagged_design`. The delays at the end of a table hold at every origin.
        seasonal: As in `lagged_design`.
        exclude: As in `lagged_design`. Forecasts for these periods are still made and scored.
        start: The first origin, such as "1996Q4". By default the middle of the table.
        end: The last origin. By default the last of the table.
        window: Fit on at most this many of the latest rows. By default on all.
        levels: The quantiles to keep.
        outcomes: The target by period, to score against. By default the table's own values, or for a
            function each period's value in the first table that has it.
        checkpoint: A folder that keeps each finished fit. A later run reuses those whose data, model and
            settings are the same.
        seed: For each model that is given by name, and to spread the PIT of an outcome on an atom.
        n_jobs: The number of processes; -1 for all cores.
        progress: Whether to show a bar. By default on a terminal only.

    Returns:
        Over (model, horizon, origin): `outcome`, `forecast_mean`, `forecast_median`, `pit`, `crps`, its
        tail-weighted forms `crps_lower` and `crps_upper`, `log_score`, `converged`, `training_rows` and
        `error`; and `forecast_quantile`, also over level. Scores are NaN until the outcome is known.
        With a pool among the models, `pool_weight` is also over member.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> result = dx.backtest(data, target="inflation", models="ar", start="2019Q1", end="2019Q4")
        >>> dict(result["crps"].sizes)
        {'model': 1, 'horizon': 1, 'origin': 4}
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
    job = backtest_job(
        data,
        design,
        models,
        horizons=horizons,
        start=start,
        end=end,
        outcomes=outcomes,
        seed=resolve_seed(seed),
        checkpointed=checkpoint is not None,
        joint=joint,
        levels=levels,
    )
    (finish,) = run_jobs(
        [job], checkpoint=checkpoint, n_jobs=n_jobs, progress=progress, description="Backtesting"
    )
    return finish()


def backtest_job(
    data: Data,
    design: DesignSettings,
    models: Any,
    *,
    horizons: int | Iterable[int],
    start: Any,
    end: Any,
    outcomes: Any,
    seed: int,
    checkpointed: bool,
    joint: Sequence[Hashable] | None = None,
    levels: ArrayLike = _LEVELS,
) -> Job:
    """The refits of a backtest, which other jobs may share."""
    labelled = labelled_models(models, seed)
    steps = distinct_horizons(horizons)
    kept = np.unique(as_levels(levels))
    of_paths = None
    if isinstance(design.target, Outcome):
        of_paths, design, known, values = known_for_outcome(
            data, design, joint, start=start, end=end, outcomes=outcomes, seed=seed
        )
        if steps not in ([1], [of_paths.horizon]):
            raise ValueError("An outcome names its own steps, so leave out " + setting("horizons") + ".")
        steps, realised = [of_paths.horizon], {of_paths.horizon: values}
    elif joint:
        raise ValueError(
            setting("joint") + " is for a target from dx.outcome. A column is forecast on its own."
        )
    else:
        known = known_through(data, design, start=start, end=end, reach=max(steps), outcomes=outcomes)
        realised = {horizon: known.outcomes_at(horizon).to_numpy() for horizon in steps}
    # A model counts as it is now, even if it later keeps notes on its fits.
    digests = {label: Checkpoint.key(one) for label, one in labelled.items() if checkpointed}
    refits, members = [], MemberFits(known, labelled)
    # Origin by origin, so that its design is laid out once, and the early pace tells the whole run's.
    for (place, vintage), label, horizon in product(enumerate(known.vintages), labelled, steps):
        settings: Any = (horizon, float(realised[horizon][place]), kept, seed, *filter(None, [of_paths]))
        probed = horizon == steps[0] and place in (0, len(known.vintages) - 1)
        refit = Refit(
            f"{label!r} at horizon {horizon} from {period_label(vintage.origin)}",
            partial(_forecast_and_score, vintage, *settings, probe=probed),
            ("backtest", digests.get(label), vintage, *settings),
            partial(of_paths.fit, labelled[label], vintage)
            if of_paths
            else partial(fit_at, labelled[label], vintage, horizon),
            (label, vintage.origin, horizon),
        )
        refits.append(
            refit if of_paths else members.with_members(refit, label, digests.get(label), vintage, horizon)
        )

    def assemble(records: list[Record]) -> xr.Dataset:
        each = len(labelled) * len(steps)
        records = [record for first in range(each) for record in records[first::each]]
        result = with_weights(_dataset(records, list(labelled), realised, known, kept), records)
        last, name = known.vintages[-1], of_paths.outcome.label if of_paths else str(known.target)
        recorded = {
            "models": {label: described(model) for label, model in labelled.items()},
            **design.recorded(),
            "columns": list(of_paths.rows(last) if of_paths else last.rows(steps[0])),
            "outcomes": "given" if outcomes is not None else "first releases" if known.revised else "data",
        }
        return result.assign_attrs(
            result_attrs(
                "backtest", recorded, target=name, target_delay=known.target_delay or None, seed=seed
            )
        )

    return Job(refits, assemble)


def _forecast_and_score(
    vintage: Vintage,
    horizon: int,
    outcome: float,
    levels: Array,
    seed: int,
    of_paths: OutcomeTarget | None = None,
    *,
    probe: bool,
    fitted: Callable[[], Fit],
) -> Record:
    now = of_paths.now(vintage) if of_paths else vintage.now(horizon)
    fit = fitted()
    if probe:
        refuse_batch_dependence(fit.forecaster, of_paths.rows(vintage) if of_paths else vintage.rows(horizon))
    density = predict(fit.forecaster, now)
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
        "converged": fit.converged is not False,
        "training_rows": fit.training_rows,
        **member_weights(fit.forecaster),
    }
    if np.isnan(outcome):
        return record
    observed = np.array([outcome])
    integrals = mass_integrals(density, observed, quartiles, scores.EVERYWHERE)
    limits = scores.cdf_limits(density, observed)
    period = int(getattr(vintage.origin, "ordinal", vintage.origin))
    uniform = np.random.default_rng([seed, horizon, period % 2**63]).random()
    has_density = not (isinstance(density, Simulated) and density.is_smooth)
    return record | {
        "pit": scores.pit_between(*limits, uniform)[0],
        "crps": scores.weighted_crps(integrals, None)[0],
        "crps_lower": scores.weighted_crps(integrals, "lower")[0],
        "crps_upper": scores.weighted_crps(integrals, "upper")[0],
        "log_score": scores.log_score_at(density, observed, *limits)[0] if has_density else np.nan,
    }


def _dataset(
    records: list[Record], labels: list[str], realised: dict[int, Array], known: Timeline, levels: Array
) -> xr.Dataset:
    horizons, outcomes = list(realised), list(realised.values())
    shape = (len(labels), len(horizons), len(known.origins))
    variables: dict[str, Any] = {"outcome": (_DIMS, np.tile(outcomes, (len(labels), 1, 1)))}
    for name in _NUMBERS:
        variables[name] = (_DIMS, np.reshape([float(each.get(name, np.nan)) for each in records], shape))
    quantiles = [each.get("forecast_quantile", levels * np.nan) for each in records]
    variables["forecast_quantile"] = ((*_DIMS, "level"), np.reshape(quantiles, (*shape, len(levels))))
    variables["error"] = (_DIMS, statuses(records)["error"].reshape(shape))
    origins, calendar = encode_index(known.origins)
    targets = np.array([encode_index(known.origins + horizon)[0] for horizon in horizons])
    coords: dict[str, Any] = {"model": labels, "horizon": horizons, "origin": origins, "level": levels}
    return xr.Dataset(variables, coords | {"target_period": (_DIMS[1:], targets)}, calendar)
