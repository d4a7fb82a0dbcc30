"""statsmodels' VAR, at its estimates."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.paths.gaussian import Autoregression, GaussianPaths
from densexplain_adapters.paths.template import Template, already_fitted, needs_regressors
from densexplain_adapters.paths.window_paths import Calendar, Request, calendar_for_trend

_USUAL_LAGS = 4


def read(results: Any, request: Request) -> GaussianPaths:
    request.options("A VAR")
    if not hasattr(results, "coefs"):
        raise TypeError("This VAR is not fitted. Pass the results of its fit().")
    others, degrees = results.coefs_exog, 0 if results.trend == "n" else len(results.trend)
    # The rows need a column, so a VAR without lags gets one of no weight.
    lags = results.coefs if results.k_ar else np.zeros((1, results.neqs, results.neqs))
    system = Autoregression(
        lags[None],
        _root(results.sigma_u)[None],
        others[None, :, :degrees],
        others[None, :, degrees:],
        end=results.n_totobs,
    )
    calendar = calendar_for_trend(results.model.data.row_labels, "VAR") if degrees > 1 else None
    return _paths(system, tuple(results.names), _regressors(results.model), calendar, request)


def template(model: Any) -> Template:
    if hasattr(model, "coefs"):
        raise already_fitted("VAR", "results.model, with lags= for its order")
    if model.exog is not None:
        raise needs_regressors("VAR", _regressors(model))
    is_named = isinstance(model.data.orig_endog, pd.DataFrame)
    series = tuple(model.endog_names) if is_named else ()
    return Template("VAR", None, _refit, _USUAL_LAGS, least=None, joint=True, series=series, takes_gaps=True)


def _refit(template: None, history: pd.DataFrame, order: int, request: Request) -> GaussianPaths:
    """Least squares with a constant, as by VAR(history).fit(order), which cannot leave out periods."""
    n = history.shape[1]
    table = np.hstack([history.shift(lag) for lag in range(order + 1)])
    table = table[np.isfinite(table).all(axis=1)]
    y, regressors = table[:, :n], np.column_stack([np.ones(len(table)), table[:, n:]])
    if (freedom := len(y) - regressors.shape[1]) < n:
        raise ValueError(
            f"{len(y)} periods are too few for a VAR of {n} series with {order} lags, which needs "
            f"{regressors.shape[1] + n}. Use fewer lags or series, or start later."
        )
    estimates = np.linalg.lstsq(regressors, y)[0]
    errors = y - regressors @ estimates
    lags = estimates[1:].reshape(order, n, n).mT
    root = _root(errors.T @ errors / freedom)
    system = Autoregression(lags[None], root[None], estimates[None, :1].mT, np.zeros((1, n, 0)))
    return _paths(system, tuple(history.columns), (), None, request)


def _paths(
    system: Autoregression,
    series: tuple[Hashable, ...],
    regressors: tuple[Hashable, ...],
    calendar: Calendar | None,
    request: Request,
) -> GaussianPaths:
    order: int = system.lags.shape[1]
    return GaussianPaths(
        name=f"VAR({order})",
        series=series,
        horizon=request.horizon,
        windows=dx.toolkit.Windows(dict.fromkeys(series, order), regressors),
        calendar=calendar,
        system=system,
        noise=request.noise(len(series)),
    )


def _regressors(model: Any) -> tuple[Hashable, ...]:
    given = model.data.orig_exog
    if isinstance(given, pd.Series | pd.DataFrame):
        return tuple(pd.DataFrame(given).columns)
    return () if given is None else tuple(f"x{place + 1}" for place in range(model.exog.shape[1]))


def _root(covariance: Any) -> np.ndarray:
    try:
        return np.linalg.cholesky(np.asarray(covariance))
    except np.linalg.LinAlgError:
        raise ValueError(
            "This VAR's errors have a singular covariance: a series is constant, or follows exactly from the "
            "others. Leave that series out."
        ) from None
