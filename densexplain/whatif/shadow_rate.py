"""The value of one predictor, such as the policy rate, that would have minimised the expected loss."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.arguments import whole_number
from densexplain.common.frames import as_table
from densexplain.common.labels import encode_index, result_attrs
from densexplain.common.names import find_name
from densexplain.design.settings import Cumulate, DesignSettings, PredictorLags, Ragged
from densexplain.design.vintages import Data, Vintage, distinct_horizons, known_through
from densexplain.explain.calls import as_of, read_rows
from densexplain.explain.outputs import Measure, MeasureValues
from densexplain.explain.results import warning_once
from densexplain.host.adapt import as_forecaster
from densexplain.protocols import Array, DensityForecaster, DensityModel
from densexplain.refit.checkpoint import Checkpoint, Record
from densexplain.refit.fitting import fit_at, seeded_model
from densexplain.refit.runs import Refit, described, run_refits, statuses
from densexplain.toolkit.alerts import AccuracyWarning, ConvergenceWarning, warn
from densexplain.toolkit.inputs import predictor_matrix, resolve_seed
from densexplain.toolkit.parallel import run_tasks
from densexplain.whatif.shadow_rate_path import RateProblem

Anchor = Literal["own", "observed"]


@dataclass(frozen=True)
class _Search:
    discount: float
    weight: float | None
    smooth_towards: Anchor
    initial: float | None
    bounds: tuple[float, float] | None
    points: int

    def __post_init__(self) -> None:
        for name, value in (("discount", self.discount), ("weight", self.weight or 0)):
            if not (isinstance(value, Real) and 0 <= float(value) <= 1):
                raise ValueError(f"{name} must lie between 0 and 1; got {value!r}.")
        if self.smooth_towards not in ("own", "observed"):
            raise ValueError(f'smooth_towards must be "own" or "observed", not {self.smooth_towards!r}.')
        if self.initial is not None and not np.isfinite(self.initial):
            raise ValueError(f"initial must be a finite rate, not {self.initial!r}.")
        if self.bounds is not None and not (
            np.shape(self.bounds) == (2,) and -np.inf < self.bounds[0] < self.bounds[1] < np.inf
        ):
            raise ValueError(f"bounds must be the lowest and the highest rate to try; got {self.bounds!r}.")
        whole_number(self.points, "points", 9)

    def grid(self, observed: Array) -> Array:
        if np.ptp(observed) == 0 and (self.bounds is None or self.weight is None):
            raise ValueError(
                "The observed rate does not vary, so it gives no scale. Pass bounds= and weight=."
            )
        widened = (observed.min() - np.ptp(observed), observed.max() + np.ptp(observed))
        low, high = widened if self.bounds is None else self.bounds
        return np.linspace(low, high, self.points)


def shadow_rate(
    forecasters: Any,
    X: pd.DataFrame,
    *,
    rate: Hashable,
    loss: Measure,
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
        X: The predictors, one row per period, in order.
        rate: The column to choose.
        loss: A risk measure to minimise, such as `ExpectedLoss`.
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
    search = _Search(discount, weight, smooth_towards, initial, bounds, points)
    by_horizon, outputs, rows = _by_horizon(forecasters), _one_measure(loss), as_table(X, "X")
    if isinstance(rows.index, pd.PeriodIndex | pd.DatetimeIndex) and not rows.index.is_monotonic_increasing:
        raise ValueError("The rows of X are not in time order. Sort them with X.sort_index().")
    rate = find_name(rate, rows.columns, "column", "X")
    observed = predictor_matrix(rows, [rate])[:, 0]
    grid = search.grid(observed)
    curve = partial(_loss_curve, by_horizon, rate=rate, grid=grid, outputs=outputs, discount=discount)
    each_row = [rows.iloc[[position]] for position in range(len(rows))]
    with warning_once():
        losses = list(
            run_tasks(curve, each_row, n_jobs=n_jobs, progress=progress, description="Trying rates")
        )
    settings = {"rate": rate, "horizons": list(by_horizon)} | outputs.settings()
    return _solved(np.array(losses), grid, observed, rows.index, search, settings)


def shadow_rate_real_time(
    model: Any,
    data: Data,
    *,
    target: Hashable,
    rate: Hashable,
    loss: Measure,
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
    search = _Search(discount, weight, smooth_towards, initial, bounds, points)
    design, model = DesignSettings.among(locals()), seeded_model(model, {}, resolve_seed(seed))
    steps, outputs = distinct_horizons(horizons), _one_measure(loss)
    known = known_through(data, design, start=start, end=end, reach=0)
    latest = known.vintages[-1]
    # A series with lags stands for its latest value: the earlier ones are history.
    columns = {name: latest.columns_of(name)[0] for name in latest.data.columns[1:]}
    columns |= {name: name for name in latest.X.columns}
    rate = columns[find_name(rate, columns, "predictor", "the data")]
    observed = np.array([vintage.X[rate].get(vintage.origin, np.nan) for vintage in known.vintages])
    grid = search.grid(observed[~np.isnan(observed)])
    request = {"rate": rate, "grid": grid, "outputs": outputs, "discount": discount}
    digest = "" if checkpoint is None else Checkpoint.key("shadow rate", model, steps, request)
    refits = [
        Refit(f"at {each.origin}", partial(_refitted_curve, model, each, steps, request), (digest, each))
        for each in known.vintages
    ]
    records = run_refits(
        refits, checkpoint=checkpoint, n_jobs=n_jobs, progress=progress, description="Refitting"
    )
    losses = np.array([record.get("losses", grid * np.nan) for record in records])
    settings = {"rate": rate, "horizons": steps, "model": described(model), **design.recorded()}
    return _solved(losses, grid, observed, known.origins, search, settings | outputs.settings()).assign(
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
            "horizon=, or pass a dict from horizon to forecaster."
        )
    return dict(pairs)


def _one_measure(loss: Measure) -> MeasureValues:
    if not callable(loss):
        raise TypeError(f"loss must be one risk measure, such as dx.risk.ExpectedLoss(...); got {loss!r}.")
    return MeasureValues(loss)


def _loss_curve(
    forecasters: dict[int, DensityForecaster],
    row: pd.DataFrame,
    *,
    rate: Hashable,
    grid: Array,
    outputs: MeasureValues,
    discount: float,
) -> Array:
    trials = row.iloc[np.zeros(len(grid), dtype=int)].copy()
    trials[rate] = grid
    trials.index = pd.Index([f"{row.index[0]} (with {rate} at {value:.6g})" for value in grid])
    terms = [
        discount ** (horizon - 1) * read_rows(as_of(forecaster, row.index, 0), trials, outputs)[:, 0]
        for horizon, forecaster in forecasters.items()
    ]
    return np.sum(terms, axis=0)


def _refitted_curve(model: DensityModel, vintage: Vintage, horizons: list[int], request: dict) -> Record:
    rows = {horizon: vintage.now(horizon) for horizon in horizons}
    fits = [fit_at(model, vintage, horizon) for horizon in horizons]
    curves = [_loss_curve({fit.horizon: fit.forecaster}, rows[fit.horizon], **request) for fit in fits]
    return {"losses": np.sum(curves, axis=0), "converged": all(fit.converged is not False for fit in fits)}


def _solved(
    losses: Array, grid: Array, observed: Array, index: pd.Index, search: _Search, settings: dict[str, Any]
) -> xr.Dataset:
    initial = observed[~np.isnan(observed)][0] if search.initial is None else search.initial
    problem = RateProblem(grid, losses, observed, float(initial), search.smooth_towards == "own")
    weight = problem.calibrated_weight() if search.weight is None else float(search.weight)
    path = problem.path(weight)
    if search.weight is None and abs(excess := problem.excess_variance(np.array([weight]))[0]) > 1e-3:
        warn(
            f"No weight gives the shadow rate the observed variance. The nearest, {weight:.6g}, gives "
            f"{1 + excess:.3g} times as much. Pass weight= to choose another.",
            ConvergenceWarning,
        )
    if search.bounds is None and (stuck := np.isin(path, grid[[0, -1]])).any():
        warn(
            f"The shadow rate is at an end of the search range, {grid[0]:.4g} to {grid[-1]:.4g}, in "
            f"{stuck.sum()} of {len(path)} rows, first in {index[stuck][0]}. Pass bounds= to widen it, "
            "or to say that it is meant.",
            AccuracyWarning,
        )
    every_other = np.union1d(np.arange(0, len(grid), 2), len(grid) - 1)
    coarse = replace(problem, grid=grid[every_other], losses=losses[:, every_other]).path(weight)
    if (change := np.nanmax(np.abs(coarse - path))) > 0.005 * np.ptp(grid):
        warn(
            f"With half the points the shadow rate moves by up to {change:.2g}: the loss is too rough for "
            f"points={len(grid)}, or two minima are nearly level. Raise points= or narrow bounds=.",
            AccuracyWarning,
        )
    rows, calendar = encode_index(index)
    return xr.Dataset(
        {"shadow_rate": ("row", path), "observed": ("row", observed), "loss": (("row", "candidate"), losses)},
        {"row": rows, "candidate": grid},
        result_attrs("shadow rate", asdict(search) | settings, weight=weight, **calendar),
    )
