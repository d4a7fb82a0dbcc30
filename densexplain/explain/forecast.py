"""Why a forecast differs from the average forecast over a background."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from densexplain.explain.alignment import align
from densexplain.explain.background import Expanding, rows_before
from densexplain.explain.calls import as_of, varies_over
from densexplain.explain.drivers import Groups, resolve_drivers
from densexplain.explain.outputs import BinMasses, Measures, MeasureValues, Outputs
from densexplain.explain.plan import Method, Options
from densexplain.explain.round_bins import baseline_span, forecast_span, round_edges
from densexplain.explain.rows import Comparison, explain_rows
from densexplain.host.adapt import as_forecaster
from densexplain.shapley.game import Positions
from densexplain.toolkit.inputs import resolve_seed


def explain_density(
    forecaster: Any,
    X: Any,
    *,
    background: Any,
    groups: Groups | None = None,
    bins: Iterable[float] | None = None,
    method: Method = "auto",
    budget: int | None = None,
    precision: float | None = None,
    interactions: bool = False,
    band: float | None = None,
    batch_size: int | None = None,
    seed: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Attribute the probability in each bin of the forecast density to the drivers.

    A contribution is the Shapley value of v(S) = the mean, over background rows z, of the bin's mass under
    the forecast for x on the drivers S and z on the others. So `baseline + contribution.sum("driver")` is
    `forecast`, and each driver's contributions sum to zero over the bins.

    Args:
        forecaster: A forecaster, or anything that `as_forecaster` accepts.
        X: The rows to explain: a DataFrame, an array, or a Series as one row.
        background: The rows to compare with, all of which are used, or `Expanding(table)`.
        groups: Each driver's name and its columns, which play as one. Other columns play alone.
        bins: The finite edges of bins (lower, upper]; an open bin is added at each end. By default they are
            round numbers that leave at most 0.5% of the forecast and of the baseline in each open bin.
        method: "exact" values every coalition, "sampling" estimates, and "auto" chooses by cost.
        budget: The most model rows to evaluate per explained row.
        precision: Stop sampling once every `stderr` is at most this.
        interactions: Add `interaction`, the pairwise Shapley interactions. It needs the exact method.
        band: A level such as 0.86, to add credible limits `contribution_lower`, `contribution_upper` and the
            same for `forecast` and `baseline`. It repeats the work for each posterior draw.
        batch_size: The most rows per call of the model. By default, as many as take about 64 MB.
        seed: For sampling. The same seed gives the same result for any `n_jobs`.
        n_jobs: The number of processes; -1 is all cores.
        progress: Whether to show a bar. By default it shows for long work on a terminal.

    Returns:
        `contribution` and `stderr` (row, driver, bin), and `forecast` and `baseline` (row, bin).

    Example:
        >>> import scipy.stats
        >>> past = pd.DataFrame({"level": [-1.0, 1.0], "spread": [1.0, 1.0]})
        >>> now = pd.DataFrame({"level": [0.0], "spread": [3.0]})
        >>> result = dx.explain_density(
        ...     lambda X: scipy.stats.norm(X["level"], X["spread"]), now, background=past, bins=[-2, 2]
        ... )
        >>> result["contribution"].sel(driver="spread").to_numpy().round(2)
        array([[ 0.21, -0.41,  0.21]])
    """
    options = Options(
        method=method,
        budget=budget,
        precision=precision,
        interactions=interactions,
        band=band,
        batch_size=batch_size,
        seed=resolve_seed(seed),
    )
    outputs = None if bins is None else BinMasses(bins)
    return _explain(forecaster, X, background, groups, outputs, options, n_jobs, progress)


def explain_risk(
    forecaster: Any,
    X: Any,
    *,
    background: Any,
    measures: Measures,
    groups: Groups | None = None,
    method: Method = "auto",
    budget: int | None = None,
    precision: float | None = None,
    interactions: bool = False,
    band: float | None = None,
    batch_size: int | None = None,
    seed: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Attribute risk measures of the forecast density to the drivers.

    A contribution is the Shapley value of v(S) = the mean, over background rows z, of the measure of the
    forecast for x on the drivers S and z on the others. So `baseline` is the average of the measure, which
    for a quantile is not the quantile of the average density.

    `measures` is one measure, a list, or a dict from label to measure. The other arguments are those of
    `explain_density`, and the result is the same with `measure` in place of `bin`.

    Example:
        >>> import scipy.stats
        >>> past = pd.DataFrame({"level": [-1.0, 1.0], "spread": [1.0, 1.0]})
        >>> now = pd.DataFrame({"level": [0.5], "spread": [3.0]})
        >>> result = dx.explain_risk(
        ...     lambda X: scipy.stats.norm(X["level"], X["spread"]), now, background=past,
        ...     measures=dx.risk.Quantile(0.95),
        ... )
        >>> result["contribution"].to_numpy().ravel().round(2)
        array([0.5 , 3.29])
    """
    options = Options(
        method=method,
        budget=budget,
        precision=precision,
        interactions=interactions,
        band=band,
        batch_size=batch_size,
        seed=resolve_seed(seed),
    )
    return _explain(forecaster, X, background, groups, MeasureValues(measures), options, n_jobs, progress)


def _explain(
    forecaster: Any,
    X: Any,
    background: Any,
    groups: Groups | None,
    outputs: Outputs | None,
    options: Options,
    n_jobs: int | None,
    progress: bool | None,
) -> xr.Dataset:
    expanding = isinstance(background, Expanding)
    rows, table = align(X, background.table if expanding else background, "background")

    def background_of(position: int) -> Positions:
        return rows_before(table.index, rows.index[position]) if expanding else np.arange(len(table))

    drivers = resolve_drivers(rows.columns, groups)
    comparison = Comparison(as_forecaster(forecaster), rows, table, background_of, drivers)
    return explain_rows(
        comparison,
        lambda: outputs or _covering_bins(comparison, expanding),
        options,
        kind="risk" if isinstance(outputs, MeasureValues) else "density",
        settings={"background": "expanding" if expanding else "shared"},
        n_jobs=n_jobs,
        progress=progress,
    )


def _covering_bins(comparison: Comparison, expanding: bool) -> BinMasses:
    forecaster, X = comparison.forecaster, comparison.X
    spans = [forecast_span(forecaster, X)]
    changing = expanding or varies_over(forecaster, X.index)
    for position in range(len(X) if changing else 1):
        background = comparison.background.iloc[comparison.background_of(position)]
        spans.append(baseline_span(as_of(forecaster, X.index, position), background))
    return BinMasses(round_edges(spans))
