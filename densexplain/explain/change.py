"""Why the forecast moved between two rounds."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.drivers import Drivers, Groups, resolve_drivers
from densexplain.common.labels import RE_ESTIMATION, encode_index
from densexplain.explain.fills.dependence import CausalOrder, Dependence, history_for
from densexplain.explain.fills.joint_law import COPIES_OF_A_LONE_ROW, JointLaw
from densexplain.explain.games.calls import varies_over
from densexplain.explain.inputs.alignment import align
from densexplain.explain.inputs.background import Background
from densexplain.explain.inputs.options import Method, Options
from densexplain.explain.inputs.pairing import previous_positions
from densexplain.explain.inputs.round_bins import forecast_span, round_edges
from densexplain.explain.payoffs.payoff import BinMasses, Measures, Payoff, bins_or_measures
from densexplain.explain.results import target_periods
from densexplain.explain.rows import Comparison, explain_rows
from densexplain.host.adapt import as_forecaster
from densexplain.shapley.exact import exact_cost
from densexplain.shapley.sampling import minimum_budget
from densexplain.toolkit.alerts import recorded_warnings

_ROWS_FOR_COPIES = 2**20


def explain_change(
    forecaster: Any,
    X: Any,
    *,
    previous: Any,
    previous_forecaster: Any = None,
    groups: Groups | None = None,
    bins: Iterable[float] | None = None,
    measures: Measures | None = None,
    background: Any = None,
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
    """Attribute the change in the density, or in `measures`, since the previous round to the drivers.

    It is one Shapley game with the old row as its only background: v(S) is the forecast for the new values
    of the drivers S and the old values of the others. If the model was refitted, or varies with time, old
    against new model is one more driver, "re-estimation". `baseline` is the old forecast and `forecast` the
    new one, and the contributions add up to their difference.

    Args:
        previous: The old rows, one for each row of `X`. Dates are paired by position, and other labels, such
            as countries, by label.
        previous_forecaster: The model of the old round, if it was another.
        background: The rows from which a `dependence` is estimated, or `Expanding(table)`. The drivers
            outside a coalition then respond to the changes of those in it.
        band: As in `explain_density`. The old and the new model's draws are paired by position.

    The other arguments and the result are those of `explain_density`, or with `measures` of `explain_risk`.

    Example:
        >>> import scipy.stats
        >>> rounds = pd.DataFrame({"oil": [1.0, 3.0]})
        >>> result = dx.explain_change(
        ...     lambda X: scipy.stats.norm(X["oil"] + 0.5), rounds.iloc[[1]], previous=rounds.iloc[[0]],
        ...     previous_forecaster=lambda X: scipy.stats.norm(X["oil"]), measures=dx.risk.Mean(),
        ... )
        >>> result["contribution"].squeeze().to_series().round(6).to_dict()
        {'oil': 2.0, 're-estimation': 0.5}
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
    payoff = bins_or_measures(bins, measures)
    rows, old_rows = align(X, previous, "previous")
    old_rows = old_rows.iloc[previous_positions(rows.index, old_rows.index)]
    history = history_for(rows, background, options.dependence)
    if history is not None:
        rows, _ = align(rows, history.table, "background")
        old_rows, _ = align(old_rows, rows, "X")
    new = as_forecaster(forecaster)
    old = new if previous_forecaster is None else as_forecaster(previous_forecaster)
    refitted = (
        previous_forecaster is not None or varies_over(new, rows.index) or varies_over(old, old_rows.index)
    )
    drivers = resolve_drivers(rows.columns, groups)
    if refitted and RE_ESTIMATION in drivers:
        raise ValueError(f"{RE_ESTIMATION!r} names the change of model here. Rename that column or group.")

    def covering_bins() -> Payoff:
        return BinMasses(round_edges([forecast_span(new, rows), forecast_span(old, old_rows, "previous")]))

    copies = 1 if history is None else _copies(history, rows, drivers, options)
    repeated = old_rows.iloc[np.arange(len(rows)).repeat(copies)]
    before = Background(repeated, lambda row: row * copies + np.arange(copies), "previous")
    result = explain_rows(
        Comparison(new, rows, before, drivers, options, history, old if refitted else None),
        lambda: payoff or covering_bins(),
        kind="change",
        settings={"refitted": refitted},
        n_jobs=n_jobs,
        progress=progress,
    )
    old_labels = target_periods(old, old_rows.index, "previous_target_period")
    old_labels["previous_row"] = ("row", encode_index(old_rows.index)[0])
    return result.assign_coords(old_labels)


def _copies(history: Background, X: pd.DataFrame, drivers: Drivers, options: Options) -> int:
    """How often each old row stands in its background: once, unless a discrete column responds."""
    with recorded_warnings():  # the explanation itself will warn
        last = history.rows(len(X) - 1), X.iloc[-1:]
        law = JointLaw.of(*last, drivers, options.dependence, options.causal_order)
    if law is None or not law.levels:
        return 1
    exact = options.method == "exact" or options.interactions
    cost = (exact_cost if exact else minimum_budget)(len(drivers) + 1, 1)
    affordable = (options.budget or _ROWS_FOR_COPIES) // cost
    return int(np.clip(affordable, 1, COPIES_OF_A_LONE_ROW))
