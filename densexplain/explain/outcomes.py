"""Several outcomes of the same paths at once, and what the conditions on paths do to an outcome."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.drivers import Groups, resolve_drivers
from densexplain.common.frames import as_table
from densexplain.common.labels import encode_index
from densexplain.common.messages import setting
from densexplain.explain.fills.dependence import CausalOrder, Dependence
from densexplain.explain.forecast import against_background, explain_against
from densexplain.explain.games.calls import read_payoff
from densexplain.explain.games.draws import band_limits, check_band, read_draws
from densexplain.explain.inputs.options import Method, Options
from densexplain.explain.inputs.round_bins import forecast_span, round_edges
from densexplain.explain.payoffs.payoff import BinMasses, Measures, MeasureValues, bins_or_measures
from densexplain.explain.results import as_grid, labelled, target_periods, warning_once, with_simulation
from densexplain.outcome.forecaster import OutcomeForecaster, labelled_outcomes, together
from densexplain.paths.conditioning import ConditionedPaths
from densexplain.protocols import Array
from densexplain.shapley.exact import shapley_values

_MOST_CONDITIONED = 12


def explain_outcomes(
    paths: Any,
    X: Any,
    *,
    background: Any,
    outcomes: Any,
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
    """`explain_risk` of each of several outcomes, from one pass over the mixed rows.

    The paths are most of the work, so eight outcomes take little longer than one. `outcomes` is a list, or a
    dict from label to outcome. The result is that of `explain_risk` with the further dimension `outcome`.

    Example:
        >>> design = dx.path_design(dx.datasets.us_inflation(), targets="inflation", horizon=2, predictors=[])
        >>> peak = dx.outcome.Highest("inflation", first=1, last=2)
        >>> result = dx.explain_outcomes(
        ...     dx.fit_paths("ar", design), design.X[-1:], background=design.X[:40], groups=design.groups,
        ...     outcomes={"peak": peak, "peak above 5": peak > 5}, measures=dx.risk.Mean(),
        ... )
        >>> dict(result["contribution"].sizes)
        {'row': 1, 'driver': 1, 'outcome': 2, 'measure': 1}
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
    listed, own = labelled_outcomes(outcomes), MeasureValues(measures)
    forecaster, pairs = together(
        paths,
        {
            f"{name} of {outcome.label}": (outcome, measure)
            for outcome in listed
            for name, measure in own.measures.items()
        },
    )
    comparison = against_background(forecaster, X, background, groups, options)
    flat = explain_against(comparison, MeasureValues(pairs), n_jobs, progress, own.settings())
    result = as_grid(flat, "measure", {"outcome": [one.label for one in listed], **own.coords()})
    # Each outcome becomes known at a step of its own.
    result = result.drop_vars("target_period", errors="ignore")
    result.attrs = {
        name: value for name, value in result.attrs.items() if name not in ("horizon", "target", "first_step")
    }
    ends = [target_periods(one.of(paths), comparison.X.index, "end").get("end") for one in listed]
    if "target_period" in flat.coords:
        periods = [encode_index(comparison.X.index)[0] if end is None else end[1] for end in ends]
        result = result.assign_coords(target_period=(("row", "outcome"), np.column_stack(periods)))
    return result


def explain_conditions(
    forecaster: Any,
    X: Any,
    *,
    bins: Iterable[float] | None = None,
    measures: Measures | None = None,
    groups: Groups | None = None,
    band: float | None = None,
) -> xr.Dataset:
    """Split what conditioning does to a forecast among the series that are conditioned.

    A contribution is the Shapley value of v(S) = the forecast given the values of the series in S alone. So
    `baseline` is the forecast without conditions, and `forecast` that with them all.

    Args:
        forecaster: An outcome of conditioned paths: `outcome.of(dx.condition(paths, values))`.
        X: The rows to forecast from.
        bins: As in `explain_density`. Without them or `measures`, round bins are chosen.
        measures: As in `explain_risk`.
        groups: Each driver's name and its series, which play as one. Other series play alone.
        band: As in `explain_density`.

    Example:
        >>> series = ["inflation", "oil_price", "metal_prices"]
        >>> design = dx.path_design(dx.datasets.us_inflation(), targets=series, horizon=1, predictors=[])
        >>> given = dx.condition(dx.fit_paths("ar", design), {"oil_price": [20], "metal_prices": [10]})
        >>> result = dx.explain_conditions(
        ...     dx.outcome.At("inflation", 1).of(given), design.X[-1:], measures=dx.risk.Mean()
        ... )
        >>> result["driver"].to_numpy().tolist()
        ['oil_price', 'metal_prices']
    """
    if not (isinstance(forecaster, OutcomeForecaster) and isinstance(forecaster.paths, ConditionedPaths)):
        raise TypeError(
            "explain_conditions takes an outcome of conditioned paths, as in "
            "outcome.of(dx.condition(paths, values))."
        )
    check_band(band)
    given, rows = forecaster.paths, as_table(X, "X")
    drivers = _conditioned_series(given, groups)
    coalitions = []
    for number in range(2 ** len(drivers) - 1):
        inside = [series for bit, own in enumerate(drivers.values()) if number >> bit & 1 for series in own]
        known = {cell: value for cell, value in given.known.items() if cell[0] in inside}
        coalitions.append(replace(forecaster, paths=ConditionedPaths(given.base, known, extrapolate=True)))
    coalitions.append(forecaster)
    with warning_once():
        payoff = bins_or_measures(bins, measures)
        payoff = payoff or BinMasses(round_edges([forecast_span(coalitions[at], rows) for at in (0, -1)]))
        found = _split(np.array([read_payoff(one, rows, payoff) for one in coalitions]))
        variables = found | {"stderr": np.zeros_like(found["contribution"])}
        if band is not None:
            for name, values in _split(
                np.array([read_draws(one, rows, payoff) for one in coalitions])
            ).items():
                variables |= band_limits(name, values, band)
    conditions = [[str(series), step, value] for (series, step), value in given.known.items()]
    result = labelled(
        {name: (["row", "driver"][: values.ndim - 1], values) for name, values in variables.items()},
        forecaster,
        rows.index,
        payoff,
        kind="conditions",
        coords={"driver": list(drivers)},
        settings={"band": band, "conditions": conditions, "groups": drivers},
        method="exact",
        model_rows=len(rows) * len(coalitions),
        band=band,
    )
    return with_simulation(result, forecaster, rows, payoff)


def _conditioned_series(given: ConditionedPaths, groups: Groups | None) -> dict[str, list[Any]]:
    series = pd.Index(list(dict.fromkeys(name for name, _ in given.known)), dtype=object, tupleize_cols=False)
    if series.empty:
        raise ValueError("These paths have no conditions, so there is nothing to split.")
    drivers = resolve_drivers(series, groups)
    if len(drivers) > _MOST_CONDITIONED:
        raise ValueError(
            f"Splitting among {len(drivers)} series takes {2 ** len(drivers):,} forecasts. Join them into "
            f"{_MOST_CONDITIONED} or fewer with " + setting("groups") + "."
        )
    return drivers


def _split(table: Array) -> dict[str, Array]:
    """From the values (coalitions, ..., k) to the contributions (..., drivers, k) and both ends."""
    values = shapley_values(table.reshape(len(table), -1)).reshape(-1, *table.shape[1:])
    return {"contribution": np.moveaxis(values, 0, -2), "forecast": table[-1], "baseline": table[0]}
