"""Why a forecast differs from the average forecast over a background."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from densexplain.common.drivers import Groups, resolve_drivers
from densexplain.densities.numeric.partial_moments import averaged_over_rows
from densexplain.explain.fills.dependence import CausalOrder, Dependence
from densexplain.explain.games.calls import as_of, varies_over
from densexplain.explain.inputs.alignment import align
from densexplain.explain.inputs.background import Background, table_of
from densexplain.explain.inputs.options import Method, Options
from densexplain.explain.inputs.round_bins import baseline_span, forecast_span, round_edges
from densexplain.explain.payoffs.payoff import BinMasses, Measures, MeasureValues, Payoff
from densexplain.explain.results import with_simulation
from densexplain.explain.rows import Comparison, explain_rows
from densexplain.host.adapt import as_forecaster


def explain_density(
    forecaster: Any,
    X: Any,
    *,
    background: Any,
    groups: Groups | None = None,
    bins: Iterable[float] | None = None,
    dependence: Dependence = "independent",
    causal_order: CausalOrder | None = None,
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
        dependence: How the drivers outside a coalition are filled in. With "independent" they keep the
            background row's values. With "gaussian" they move by what the known ones say about them, and with
            "copula" they do so by rank, within their observed range.
        causal_order: Blocks of drivers, causes first, such as `[["oil"], ["wages", "prices"]]`. Each block
            then responds to earlier ones only. "..." stands for all that are not named. It needs a
            `dependence`.
        method: "exact" values every coalition, "sampling" estimates, and "auto" chooses by cost.
        budget: The most model rows to evaluate per explained row.
        precision: Stop sampling once every `stderr` is at most this.
        interactions: Add `interaction`, the pairwise Shapley interactions. It needs the exact method.
        band: A level such as 0.86, to add credible limits `contribution_lower`, `contribution_upper` and the
            same for `forecast` and `baseline`. They are quantiles over the posterior draws.
        batch_size: The most rows per call of the model. By default, as many as take 64 MB at most.
        seed: For sampling. The same seed gives the same result for any `n_jobs`.
        n_jobs: The number of processes; -1 is all cores.
        progress: Whether to show a bar. By default it shows for long work on a terminal.

    Returns:
        `contribution` and `stderr` (row, driver, bin), and `forecast` and `baseline` (row, bin). The
        coordinates `background_start` and `background_end` hold each background's first and last label.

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
    options = Options.checked(
        method=method,
        budget=budget,
        precision=precision,
        interactions=interactions,
        band=band,
        batch_size=batch_size,
        seed=seed,
        dependence=dependence,
        causal_order=causal_order,
    )
    payoff = None if bins is None else BinMasses(bins)
    return explain_against(
        against_background(forecaster, X, background, groups, options), payoff, n_jobs, progress
    )


def explain_risk(
    forecaster: Any,
    X: Any,
    *,
    background: Any,
    measures: Measures,
    groups: Groups | None = None,
    dependence: Dependence = "independent",
    causal_order: CausalOrder | None = None,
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
    options = Options.checked(
        method=method,
        budget=budget,
        precision=precision,
        interactions=interactions,
        band=band,
        batch_size=batch_size,
        seed=seed,
        dependence=dependence,
        causal_order=causal_order,
    )
    payoff = MeasureValues(measures)
    return explain_against(
        against_background(forecaster, X, background, groups, options), payoff, n_jobs, progress
    )


def against_background(
    forecaster: Any, X: Any, background: Any, groups: Groups | None, options: Options
) -> Comparison:
    rows, table = align(X, table_of(background), "background")
    drivers = resolve_drivers(rows.columns, groups)
    return Comparison(
        as_forecaster(forecaster), rows, Background.of(background, table, rows.index), drivers, options
    )


def explain_against(
    comparison: Comparison,
    payoff: Payoff | None,
    n_jobs: int | None,
    progress: bool | None,
    settings: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Without a payoff, the masses of bins that cover the forecasts and their baselines."""
    chosen = cache(lambda: payoff or _covering_bins(comparison))
    result = explain_rows(
        comparison,
        chosen,
        kind={"measure": "risk", "score": "score"}.get(payoff.dim if payoff else "bin", "density"),
        settings={
            "background": "expanding" if comparison.background.expanding else "shared",
            **(settings or {}),
        },
        n_jobs=n_jobs,
        progress=progress,
    )
    return with_simulation(result, comparison.forecaster, comparison.X, chosen())


def _covering_bins(comparison: Comparison) -> BinMasses:
    forecaster, X, background = comparison.forecaster, comparison.X, comparison.background
    spans = [forecast_span(forecaster, X)]
    for position in range(len(X) if background.expanding or varies_over(forecaster, X.index) else 1):
        with averaged_over_rows():
            spans.append(baseline_span(as_of(forecaster, X.index, position), background.rows(position)))
    return BinMasses(round_edges(spans))
