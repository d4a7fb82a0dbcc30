"""statsmodels' SARIMAX and ARIMA, at their estimates: the Kalman filter, run over a row's window."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

import densexplain as dx
from densexplain_adapters.forecaster import is_a
from densexplain_adapters.paths.gaussian import GaussianPaths, Sums
from densexplain_adapters.paths.template import Template, already_fitted, needs_regressors
from densexplain_adapters.paths.window_paths import (
    FORGOTTEN,
    Request,
    calendar_for_trend,
    checked_window,
    warn_of_short_window,
)

_LONGEST_WINDOW = 1000
_HIGHEST_DEGREE = 5
_NOTICEABLE = 0.01  # of a standard deviation


@dataclass(frozen=True, eq=False)
class Filtered:
    """y(t) = level(t) + regressors·x(t) + u(t), where u follows the state-space model with a drift(t).

    The mean of u over the steps is `on_window`·u + `on_drift`·drift + `constant`, with u over the window and
    the drift over the window and the steps. Its covariance is root·root'. The sample ends at t = `end`.
    """

    on_window: np.ndarray
    on_drift: np.ndarray
    constant: np.ndarray
    root: np.ndarray
    regressors: np.ndarray
    level: Polynomial
    drift: Polynomial
    end: int

    def __len__(self) -> int:
        return 1

    def sums(self, weights: np.ndarray, shift: int) -> Sums:
        steps, window = self.on_window.shape
        times = self.end + shift + np.arange(1 - window, steps + 1)
        level = self.level(times)
        constants = self.constant + self.on_drift @ self.drift(times)
        constants = constants + level[window:] - self.on_window @ level[:window]
        past = np.kron(np.r_[1, -self.regressors], self.on_window)
        slopes, w = np.hstack([past, np.kron(np.eye(steps), self.regressors)]), weights[:, :, 0]
        return Sums((w @ slopes)[None], (w @ constants)[None], (w @ self.root)[None])


def read(results: Any, request: Request) -> GaussianPaths:
    (window,) = request.options("SARIMAX", window=None)
    if not hasattr(results, "params"):
        raise TypeError(f"This {type(results).__name__} is not fitted. Pass the results of its fit().")
    model, space = results.model, results.filter_results
    _require_plain(model)
    names, exog = _regressors(model)
    slopes = np.array([np.asarray(results.params)[model.param_names.index(name)] for name in names])
    level = _polynomial(space.obs_intercept[0] - exog @ slopes if names else space.obs_intercept[0])
    drifting = np.abs(space.state_intercept).sum(axis=1).argmax()
    drift = _polynomial(space.state_intercept[drifting])

    def filtered(length: int, start: tuple[np.ndarray, np.ndarray]) -> Filtered:
        on_window, on_drift, constant, root = _filter(space, start, length, request.horizon, drifting)
        return Filtered(on_window, on_drift, constant, root, slopes, level, drift, model.nobs - 1)

    first = space.initial_state, space.initial_state_cov
    if window is None:  # at most half of the sample, since a window's length is lost in origins
        longest = filtered(
            max(min(model.nobs // 2, _LONGEST_WINDOW), min(_order(model), model.nobs), 1), first
        )
        remembered = np.abs(longest.on_window).max(axis=0) > FORGOTTEN
        window = max(len(remembered) - remembered.argmax() if remembered.any() else 1, _order(model))
    window = checked_window(window, max(_order(model), 1), model.nobs)
    series = model.endog_names
    has_trend = max(level.degree(), drift.degree()) > 0
    own = filtered(0, (space.predicted_state[:, -1], space.predicted_state_cov[..., -1]))
    return GaussianPaths(
        name=_name(model),
        series=(series,),
        horizon=request.horizon,
        windows=dx.toolkit.Windows(dict.fromkeys([series, *names], window), tuple(names)),
        calendar=calendar_for_trend(model.data.row_labels, type(model).__name__) if has_trend else None,
        system=_with_earlier_periods(filtered(window, first), own, model),
        noise=request.noise(),
    )


def template(model: Any) -> Template:
    kind = type(model).__name__
    if hasattr(model, "params"):
        raise already_fitted(type(model.model).__name__, "results.model")
    _require_plain(model)
    if names := _regressors(model)[0]:
        raise needs_regressors(kind, names)
    least = max(_order(model), 1)
    memory = model.k_ma + model.k_seasonal_ma + model.measurement_error
    lags = least + min(20 * memory, model.nobs // 5)
    return Template(kind, model, _refit, lags, least=least, takes_gaps=True)


def _refit(template: Any, history: pd.DataFrame, window: int, request: Request) -> GaussianPaths:
    is_arima = is_a(template, "statsmodels", "ARIMA")
    series = history.iloc[:, 0]
    series = series if isinstance(series.index, pd.PeriodIndex) else series.reset_index(drop=True)
    has_constant = template.exog is not None and template.exog.shape[1] > _trend_columns(template)
    model = template.clone(series, exog=np.ones(len(series)) if has_constant else None)
    results = model.fit(method_kwargs={"maxiter": 500}) if is_arima else model.fit(disp=False, maxiter=500)
    return read(results, replace(request, settings={"window": window}))


def _filter(
    space: Any, start: tuple[np.ndarray, np.ndarray], window: int, steps: int, drifting: int
) -> tuple[np.ndarray, ...]:
    """The Kalman filter, on the weights that the state's mean puts on its inputs in place of their values."""
    T, Z, R = space.transition[..., 0], space.design[0, :, 0], space.selection[..., 0]
    shocks, noise = R @ space.state_cov[..., 0] @ R.T, space.obs_cov[0, 0, 0]
    # The inputs are u over the window, the drift over the window and the steps, and 1.
    mean = np.zeros((len(T), 2 * window + steps + 1))
    mean[:, -1], spread = start
    forecasts, covariance = np.empty((steps, mean.shape[1])), np.zeros((steps, steps))
    with_earlier = np.zeros((len(T), steps))  # the state's covariance with each step so far
    for period in range(window + steps):
        if period < window:
            gain = spread @ Z / (Z @ spread @ Z + noise)
            mean = mean - np.outer(gain, Z @ mean)
            mean[:, period] += gain
            spread = spread - np.outer(gain, Z @ spread)
        else:
            step = period - window
            with_earlier[:, step] = spread @ Z
            forecasts[step], covariance[step] = Z @ mean, Z @ with_earlier
            with_earlier = T @ with_earlier
        mean, spread = T @ mean, T @ spread @ T.T + shocks
        mean[drifting, window + period] += 1
    root = np.linalg.cholesky(covariance + np.tril(covariance, -1).T + noise * np.eye(steps))
    return forecasts[:, :window], forecasts[:, window:-1], forecasts[:, -1], root


def _with_earlier_periods(windowed: Filtered, own: Filtered, model: Any) -> Filtered:
    """Add what the periods before the sample's last window add to the library's `own` forecast."""
    steps, window = windowed.on_window.shape
    every_step = np.eye(steps)[:, :, None]
    ours, theirs = windowed.sums(every_step, 0), own.sums(every_step, 0)
    past = np.column_stack([model.endog, _regressors(model)[1]])[-window:].T.ravel()
    # A last window with a gap is no row, so there is nothing to agree with.
    earlier = np.nan_to_num(theirs.constants[0] - ours.constants[0] - ours.slopes[0, :, : len(past)] @ past)
    if (most := np.max(np.abs(earlier) / np.linalg.norm(own.root, axis=1))) > _NOTICEABLE:
        effect = f"earlier values move its forecast by {most:.2g} standard deviations, which is held fixed"
        warn_of_short_window(type(model).__name__, window, effect)
    root = windowed.root if np.isnan(past).any() else own.root
    return replace(windowed, constant=windowed.constant + earlier, root=root)


def _require_plain(model: Any) -> None:
    faults = {
        "simple_differencing=True": model.simple_differencing and model.order[1] + model.seasonal_order[1],
        "time_varying_regression=True": model.time_varying_regression,
        "mle_regression=False": model.state_regression,
    }
    if fault := next((name for name, is_so in faults.items() if is_so), None):
        raise TypeError(f"A SARIMAX with {fault} is not reproduced from a window. Fit it without that.")


def _regressors(model: Any) -> tuple[list[str], np.ndarray]:
    """The names and values of the user's regressors. A constant, and ARIMA's trend, count as the level."""
    if model.exog is None:
        return [], np.empty((model.nobs, 0))
    given = range(_trend_columns(model), model.exog.shape[1])
    places = [place for place in given if np.any(model.exog[:, place] != 1)]
    return [model.exog_names[place] for place in places], model.exog[:, places]


def _trend_columns(model: Any) -> int:
    """ARIMA puts its trend in front of the regressors."""
    return int(model._spec_arima.k_trend) if is_a(model, "statsmodels", "ARIMA") else 0


def _polynomial(values: np.ndarray) -> Polynomial:
    """The trend that these values follow, over t = 0, 1, 2 and so on."""
    if np.ptp(values) <= 1e-11 * max(np.abs(values).max(), 1):
        return Polynomial(values[:1])
    for degree in range(1, _HIGHEST_DEGREE + 1):
        trend = Polynomial.fit(np.arange(len(values)), values, degree)
        if np.abs(trend(np.arange(len(values))) - values).max() <= 1e-9 * np.ptp(values):
            return trend
    raise TypeError(f"A trend of a degree above {_HIGHEST_DEGREE} is not reproduced. Fit a lower one.")


def _order(model: Any) -> int:
    """How far back its differences and its autoregression reach."""
    return (
        model.k_ar + model.k_seasonal_ar + model.order[1] + model.seasonal_order[1] * model.seasonal_order[3]
    )


def _name(model: Any) -> str:
    seasonal = f"{tuple(model.seasonal_order)}" if any(model.seasonal_order) else ""
    return f"{type(model).__name__}{tuple(model.order)}{seasonal}"
