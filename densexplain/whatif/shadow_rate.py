"""The value of one predictor, such as the policy rate, that would have minimised the expected loss."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.frames import as_table
from densexplain.common.messages import setting
from densexplain.common.names import find_name
from densexplain.common.periods import period_label
from densexplain.design.settings import Cumulate, DesignSettings, PredictorLags, Ragged
from densexplain.design.timeline import Data, Vintage, distinct_horizons, known_through
from densexplain.explain.games.calls import as_of, read_rows
from densexplain.explain.payoffs.payoff import MeasureFunction, MeasureValues
from densexplain.explain.results import warning_once
from densexplain.host.adapt import as_forecaster
from densexplain.protocols import Array, DensityForecaster, DensityModel
from densexplain.refit.checkpoint import Checkpoint, Record
from densexplain.refit.fitting import fit_at, refuse_batch_dependence, seeded_model
from densexplain.refit.runs import Refit, described, run_refits, statuses
from densexplain.risk import StdDev
from densexplain.toolkit.alerts import DataWarning, warn
from densexplain.toolkit.inputs import predictor_matrix, resolve_seed
from densexplain.toolkit.parallel import run_tasks
from densexplain.whatif.shadow_rate_search import Anchor, Search, solved


def shadow_rate(
    forecasters: Any,
    X: pd.DataFrame | Mapping[int, pd.DataFrame],
    *,
    rate: Hashable,
    loss: MeasureFunction | Literal["variance"],
    discount: float = 0.95,
    weight: float | None = None,
    smooth_towards: Anchor = "own",
    initial: float | None = None,
    bounds: tuple[float, float] | None = None,
    points: int = 161,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Period by period, the value i of the column `rate` that minimises the smoothed, discounted loss

        weight · Σ_h discount^(h − 1) · loss(forecast at horizon h, given i) + (1 − weight) · (i − ī)²,

    where ī is the previous period's rate. The other predictors stay as they were, so this describes the
    model, and is no advice on policy. The whole range is searched, so the loss need not be convex.

    Args:
        forecasters: One for each horizon: a dict from horizon to forecaster, or a list. A list's members
            count as their own `horizon`, or else as 1, 2 and so on.
        X: The predictors, one row per period, in order. Where they differ by horizon, as seasons do, a
            dict from horizon to table.
        rate: The column to choose.
        loss: A risk measure to minimise, such as `ExpectedLoss`. "variance" is the forecast's variance about
            its own mean, which takes no notice of a target.
        discount: Per period of the horizon, from 0 to 1.
        weight: From 0 (never move) to 1 (no smoothing). By default the one that gives the path the variance
            of the observed rate.
        smooth_towards: Whether ī is the path's "own" previous value or the "observed" one.
        initial: ī for the first row. By default its observed rate.
        bounds: The lowest and highest rate. By default the observed range, widened by its length each way.
        points: How many rates the models are evaluated at. A cubic spline joins them.
        n_jobs: The number of processes; -1 for all cores.
        progress: Whether to show a bar. By default on a terminal only.

    Returns:
        `shadow_rate` and `observed` (row), the discounted `loss` (row, candidate), and `attrs["weight"]`.

    Example:
        >>> import scipy.stats
        >>> X = pd.DataFrame({"pressure": [2.0, 4.0], "policy": [1.0, 3.0]})
        >>> result = dx.shadow_rate(
        ...     lambda X: scipy.stats.norm(2 + X["pressure"] - X["policy"]), X, rate="policy", weight=1,
        ...     loss=dx.risk.ExpectedLoss(lower=2, upper=2, alpha=2, beta=2),
        ... )
        >>> result["shadow_rate"].to_numpy().round(6)
        array([2., 4.])
    """
    search = Search(discount, weight, smooth_towards, initial, bounds, points)
    by_horizon, outputs = _by_horizon(forecasters), _one_measure(loss)
    tables = _tables_by_horizon(X, list(by_horizon))
    rows = next(iter(tables.values()))
    if isinstance(rows.index, pd.PeriodIndex | pd.DatetimeIndex) and not rows.index.is_monotonic_increasing:
        raise ValueError("The rows of X are not in time order. Sort them with X.sort_index().")
    rate = find_name(rate, rows.columns, "column", "X")
    observed = predictor_matrix(rows, [rate])[:, 0]
    grid = search.grid(observed)
    for horizon, forecaster in by_horizon.items():
        refuse_batch_dependence(forecaster, tables[horizon])
    curve = partial(_loss_curve, by_horizon, rate=rate, grid=grid, outputs=outputs, discount=discount)
    each_row = [{h: table.iloc[[position]] for h, table in tables.items()} for position in range(len(rows))]
    with warning_once():
        losses = list(
            run_tasks(curve, each_row, n_jobs=n_jobs, progress=progress, description="Trying rates")
        )
    settings = {"rate": rate, "horizons": list(by_horizon)} | outputs.settings()
    return solved(np.array(losses), grid, observed, rows.index, search, settings)


def shadow_rate_real_time(
    model: Any,
    data: Data,
    *,
    target: Hashable,
    rate: Hashable,
    loss: MeasureFunction | Literal["variance"],
    bounds: tuple[float, float],
    horizons: int | Iterable[int] = (1, 2, 3, 4),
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
    discount: float = 0.95,
    weight: float | None = None,
    smooth_towards: Anchor = "own",
    initial: float | None = None,
    points: int = 161,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """`shadow_rate`, with `model` refitted at each origin and horizon on what was known then.

    The data options, `checkpoint` and `seed` are those of `backtest`. A calibrated weight depends on all the
    origins; pass `weight` for a path that looks ahead in nothing. The result also has `converged` and
    `error`. If `rate` has lags, its latest value is the one that is chosen.

    Example:
        >>> result = dx.shadow_rate_real_time(
        ...     "ar", dx.datasets.us_inflation(), target="inflation", rate="fed_funds_rate", bounds=(-5, 15),
        ...     loss=dx.risk.ExpectedLoss(lower=2, upper=2, alpha=2, beta=2), weight=0.5,
        ...     start="2019Q1", end="2019Q2",
        ... )
        >>> result["shadow_rate"].shape
        (2,)
    """
    search = Search(discount, weight, smooth_towards, initial, bounds, points)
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
    model = seeded_model(model, {}, resolve_seed(seed))
    steps, outputs = distinct_horizons(horizons), _one_measure(loss)
    known = known_through(data, design, start=start, end=end, reach=0)
    latest = known.vintages[-1]
    # If `rate` names a series with lags, its latest value is chosen, and the earlier ones stay as they were.
    columns = {name: latest.columns_of(name)[0] for name in latest.data.columns[1:]}
    columns |= {name: name for name in latest.layout.names}
    rate = columns[find_name(rate, columns, "predictor", "the data")]
    observed = np.array([vintage.rows(1)[rate].get(vintage.origin, np.nan) for vintage in known.vintages])
    grid = search.grid(observed[~np.isnan(observed)])
    request = {"rate": rate, "grid": grid, "outputs": outputs, "discount": discount}
    digest = "" if checkpoint is None else Checkpoint.key("shadow rate", model, steps, request)
    refits = [
        Refit(
            f"at {period_label(each.origin)}",
            partial(_refitted_curve, model, each, steps, request),
            (digest, each),
        )
        for each in known.vintages
    ]
    records = run_refits(
        refits, checkpoint=checkpoint, n_jobs=n_jobs, progress=progress, description="Refitting"
    )
    losses = np.array([record.get("losses", grid * np.nan) for record in records])
    settings = {"rate": rate, "horizons": steps, "model": described(model), **design.recorded()}
    return solved(losses, grid, observed, known.origins, search, settings | outputs.settings()).assign(
        {name: ("row", values) for name, values in statuses(records).items()}
    )


def _by_horizon(forecasters: Any) -> dict[int, DensityForecaster]:
    if isinstance(forecasters, Mapping):
        pairs = [(horizon, as_forecaster(each)) for horizon, each in forecasters.items()]
    else:
        listed = map(as_forecaster, forecasters if isinstance(forecasters, list | tuple) else [forecasters])
        pairs = [
            (getattr(each, "horizon", None) or place, each) for place, each in enumerate(listed, start=1)
        ]
    horizons = [horizon for horizon, _ in pairs]
    if not pairs or len(distinct_horizons(horizons)) < len(pairs):
        raise ValueError(
            f"The forecasters have the horizons {horizons}; give one for each horizon. Fit each with its own "
            + setting("horizon")
            + ", or pass a dict from horizon to forecaster."
        )
    for horizon, forecaster in pairs:
        # A horizon of 1 is the default of `fit`, so it may only mean that none was given.
        if (own := getattr(forecaster, "horizon", None)) not in (None, 1, horizon):
            warn(f"The forecaster given for horizon {horizon} was fitted for horizon {own}.", DataWarning)
    return dict(pairs)


def _tables_by_horizon(X: Any, horizons: list[int]) -> dict[int, pd.DataFrame]:
    if not isinstance(X, Mapping):
        table = as_table(X, "X")
        if len(horizons) > 1 and any(str(column).startswith("season_") for column in table.columns):
            warn(
                "X holds one horizon's season, which is used for all. Pass a dict from horizon to table.",
                DataWarning,
            )
        return dict.fromkeys(horizons, table)
    if set(X) != set(horizons):
        raise ValueError(f"X has tables for the horizons {list(X)}, but the forecasters are for {horizons}.")
    tables = {horizon: as_table(X[horizon], f"X[{horizon}]") for horizon in horizons}
    if not all(table.index.equals(tables[horizons[0]].index) for table in tables.values()):
        raise ValueError("The tables in X have different rows. Give each horizon the same periods.")
    return tables


def _one_measure(loss: MeasureFunction | str) -> MeasureValues:
    if isinstance(loss, str) and loss == "variance":
        return MeasureValues({"variance": _variance})
    if not callable(loss):
        raise TypeError(
            f'loss must be one risk measure, such as dx.risk.ExpectedLoss(...), or "variance"; got {loss!r}.'
        )
    return MeasureValues(loss)


def _variance(density: Any) -> Array:
    return StdDev()(density) ** 2


def _loss_curve(
    forecasters: dict[int, DensityForecaster],
    rows: dict[int, pd.DataFrame],
    *,
    rate: Hashable,
    grid: Array,
    outputs: MeasureValues,
    discount: float,
) -> Array:
    total = np.zeros(len(grid))
    for horizon, forecaster in forecasters.items():
        row = rows[horizon]
        trials = row.iloc[np.zeros(len(grid), dtype=int)].copy()
        trials[rate] = grid
        trials.index = pd.Index(
            [f"{period_label(row.index[0])} (with {rate} at {value:.6g})" for value in grid]
        )
        total += discount ** (horizon - 1) * read_rows(as_of(forecaster, row.index, 0), trials, outputs)[:, 0]
    return total


def _refitted_curve(model: DensityModel, vintage: Vintage, horizons: list[int], request: dict) -> Record:
    rows = {horizon: vintage.now(horizon) for horizon in horizons}
    fits = [fit_at(model, vintage, horizon) for horizon in horizons]
    refuse_batch_dependence(fits[0].forecaster, vintage.rows(horizons[0]))
    losses = _loss_curve({fit.horizon: fit.forecaster for fit in fits}, rows, **request)
    return {"losses": losses, "converged": all(fit.converged is not False for fit in fits)}
