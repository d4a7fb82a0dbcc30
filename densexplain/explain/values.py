"""The forecasts' risk measures and bin masses themselves, without attribution."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.common.frames import as_table
from densexplain.explain.games.calls import as_of, read_payoff
from densexplain.explain.games.draws import band_limits, check_band, read_draws
from densexplain.explain.inputs.probe import check_rows_alone
from densexplain.explain.inputs.round_bins import forecast_span, round_edges
from densexplain.explain.payoffs.payoff import BinMasses, Measures, MeasureValues, Payoff
from densexplain.explain.results import labelled, warning_once, with_simulation
from densexplain.host.adapt import as_forecaster
from densexplain.protocols import DensityForecaster


def measure_risk(forecaster: Any, X: Any, *, measures: Measures, band: float | None = None) -> xr.Dataset:
    """The `value` (row, measure) of each measure of each row's forecast.

    A Bayesian model's value is the measure of its draw-averaged density. With a `band` such as 0.86,
    `value_lower` and `value_upper` hold that share of the single draws' values between them.

    Example:
        >>> import scipy.stats
        >>> X = pd.DataFrame({"a": [2.0, 3.0]})
        >>> above = dx.risk.Probability(lower=2)
        >>> result = dx.measure_risk(lambda X: scipy.stats.norm(X["a"]), X, measures=above)
        >>> result["value"].to_numpy().round(2)
        array([[0.5 ],
               [0.84]])
    """
    with warning_once():
        return _values(
            as_forecaster(forecaster), as_table(X, "X"), MeasureValues(measures), band, "risk values"
        )


def measure_density(
    forecaster: Any, X: Any, *, bins: Iterable[float] | None = None, band: float | None = None
) -> xr.Dataset:
    """The probability of each bin (lower, upper] under each row's forecast, as `value` (row, bin).

    `bins` are as in `explain_density`, and `band` as in `measure_risk`.

    Example:
        >>> import scipy.stats
        >>> X = pd.DataFrame({"a": [0.0]})
        >>> result = dx.measure_density(lambda X: scipy.stats.norm(X["a"]), X, bins=[-1, 1])
        >>> result["value"].to_numpy().round(2)
        array([[0.16, 0.68, 0.16]])
    """
    fitted, rows = as_forecaster(forecaster), as_table(X, "X")
    with warning_once():
        payoff = BinMasses(round_edges([forecast_span(fitted, rows)]) if bins is None else bins)
        return _values(fitted, rows, payoff, band, "density values")


def _values(
    forecaster: DensityForecaster, X: pd.DataFrame, payoff: Payoff, band: float | None, kind: str
) -> xr.Dataset:
    check_band(band)
    check_rows_alone(as_of(forecaster, X.index, len(X) - 1), X)
    variables = {"value": read_payoff(forecaster, X, payoff)}
    if band is not None:
        variables |= band_limits("value", read_draws(forecaster, X, payoff), band)
    result = labelled(
        {name: (["row"], values) for name, values in variables.items()},
        forecaster,
        X.index,
        payoff,
        kind=kind,
        settings={"band": band},
        model_rows=len(X),
        band=band,
    )
    return with_simulation(result, forecaster, X, payoff)
