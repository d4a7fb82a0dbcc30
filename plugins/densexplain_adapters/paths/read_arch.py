"""arch's models of returns: an autoregression in the mean, a volatility process and a law of the shocks."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import densexplain as dx
from densexplain_adapters.forecaster import is_a
from densexplain_adapters.paths import volatility
from densexplain_adapters.paths.template import Template, already_fitted, needs_regressors
from densexplain_adapters.paths.window_paths import (
    FORGOTTEN,
    Request,
    WindowPaths,
    checked_window,
    lone_step,
    warn_of_short_window,
)

_MEANS = ("ZeroMean", "ConstantMean", "LS", "ARX", "HARX")
_LONGEST_WINDOW = 1000
_LONGEST_IN_A_REFIT = 250
_NOTICEABLE = 0.01  # of the weight of all past returns


@dataclass(frozen=True, eq=False)
class Mean:
    """y(t) = constant + Σᵢ lags[i]·y(t − 1 − i) + regressors·x(t) + e(t)."""

    constant: float
    lags: np.ndarray
    regressors: np.ndarray

    def residuals(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """For `y` (rows, periods) and `x` (rows, periods, regressors). The first periods only supply lags."""
        order, length = len(self.lags), y.shape[1]
        lagged = sum(weight * y[:, order - 1 - i : length - 1 - i] for i, weight in enumerate(self.lags))
        return np.asarray(y[:, order:] - self.constant - lagged - x[:, order:] @ self.regressors)

    def continued(self, y: np.ndarray, x: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """The steps after `y`, with `x` ahead. `errors` and the result are (steps, rows, draws)."""
        values = list(y.T[:, :, None])
        for step, error in enumerate(errors):
            lagged = sum(weight * values[-1 - i] for i, weight in enumerate(self.lags))
            values.append(self.constant + lagged + (x[:, step] @ self.regressors)[:, None] + error)
        return np.array(values[y.shape[1] :])


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ArchPaths(WindowPaths):
    """The library works on the series times `scale`. `shocks` have a variance of 1, and follow `law`."""

    mean: Mean
    process: volatility.Powers | volatility.Exponential
    law: Any
    shape: np.ndarray
    shocks: np.ndarray
    scale: float

    def predict_cells(self, X: pd.DataFrame, steps: np.ndarray, series: np.ndarray) -> np.ndarray:
        values, _ = self._simulate(X, self.shocks[:, : np.max(steps) + 1])
        return np.moveaxis(values[steps], 0, -1)

    def weighted_density(self, X: pd.DataFrame, weights: np.ndarray) -> Any:
        """Only the first step has a known volatility, and so the law of the shocks."""
        step, weight = lone_step(weights) or (None, 0)
        if step != 0 or weight < 0:
            return None
        centre, spread = (weight * each[0] for each in self._simulate(X, np.zeros((1, 1))))
        if type(self.law).__name__ == "Normal":
            return dx.NormalMixture(1, centre, spread)
        return Scaled(self.law, self.shape, centre, spread)

    def _simulate(self, X: pd.DataFrame, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        y, *regressors = (self.windows.past(X, name) for name in self.windows.lags)
        y, x = self.scale * y, np.reshape(regressors, (len(regressors), *y.shape)).transpose(1, 2, 0)
        spreads = self.process.spreads(self.mean.residuals(y, x), shocks)
        values = self.mean.continued(
            y, self.windows.numbers_ahead(X, self.horizon), spreads * shocks.T[:, None]
        )
        return values / self.scale, spreads / self.scale


@dataclass(frozen=True, eq=False)
class Scaled:
    """centre + spread·z, for z from one of arch's distributions. Both have a row for each forecast."""

    law: Any
    shape: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    def cdf(self, y: np.ndarray, /) -> np.ndarray:
        z = np.clip((y - self.centre) / self.spread, -1e150, 1e150)
        return np.reshape(self.law.cdf(z.ravel(), self.shape), z.shape)

    def logpdf(self, y: np.ndarray, /) -> np.ndarray:
        z = (y - self.centre) / self.spread
        logs = self.law.loglikelihood(self.shape, z.ravel(), np.ones(z.size), individual=True)
        return np.reshape(logs, z.shape) - np.log(self.spread)

    def quantile(self, levels: np.ndarray, /) -> np.ndarray:
        return np.asarray(self.centre + self.spread * self.law.ppf(np.ravel(levels), self.shape))


def read(results: Any, request: Request) -> ArchPaths:
    (window,) = request.options("An arch model", window=None)
    if not hasattr(results, "params"):
        raise TypeError(f"This {type(results).__name__} is not fitted. Pass the results of its fit().")
    model = results.model
    _require_known(model)
    of_mean, of_process, shape = map(np.asarray, model._parse_parameters(np.asarray(results.params)))
    names, x = _regressors(model)
    terms = model._har_to_ar(of_mean)
    mean = Mean(
        terms[0] if model.constant else 0, terms[int(model.constant) :], of_mean[len(of_mean) - len(names) :]
    )
    residuals, order = mean.residuals(model._y[None], x[None]), len(mean.lags)
    length = residuals.shape[1]
    weights = volatility.memory_of(model.volatility, of_process, residuals.std(), length + request.horizon)
    # The share of the weight that lies at each lag or beyond.
    beyond = np.cumsum(np.abs(weights).sum(axis=0)[::-1])[::-1] / max(np.abs(weights).sum(), FORGOTTEN)
    if window is None:  # at most half of the sample, since a window's length is lost in origins
        window = order + int(np.clip(np.sum(beyond > FORGOTTEN), 1, min(length // 2, _LONGEST_WINDOW)))
    window = checked_window(window, order + 1, order + length)
    kept = window - order
    if beyond[kept] > _NOTICEABLE:
        effect = f"{beyond[kept]:.0%} of the weight is on earlier returns, which are held fixed"
        warn_of_short_window(model.volatility.name, window, effect)
    series, uniform = model._y_series.name or "y", ndtr(request.noise())
    return ArchPaths(
        name=f"{model.volatility.name} with {model.distribution.name} shocks",
        series=(series,),
        horizon=request.horizon,
        windows=dx.toolkit.Windows(dict.fromkeys([series, *names], window), tuple(names)),
        mean=mean,
        process=_process(results, of_process, weights, residuals[:, -kept:], request.horizon),
        law=model.distribution,
        shape=shape,
        shocks=model.distribution.ppf(uniform.ravel(), shape if len(shape) else None).reshape(uniform.shape),
        scale=model.scale,
    )


def template(model: Any) -> Template:
    if hasattr(model, "params"):
        raise already_fitted("arch model", "results.model")
    _require_known(model)
    if names := _regressors(model)[0]:
        raise needs_regressors("arch model", names)
    order = 0 if model.lags is None else int(np.max(model.lags))
    lags = order + int(np.clip(len(model._y) // 5, 1, _LONGEST_IN_A_REFIT))
    return Template(model.volatility.name, model, _refit, lags, least=order + 1)


def _refit(template: Any, history: pd.DataFrame, window: int, request: Request) -> ArchPaths:
    kind = type(template).__name__
    options = {"lags": template.lags} if kind in ("ARX", "HARX") else {}
    if np.ndim(template.lags) == 2 and kind == "ARX":  # it keeps each lag as a span, and takes only a list
        options["lags"] = template.lags[1]
    options |= {} if kind in ("ZeroMean", "ConstantMean") else {"constant": template.constant}
    model = type(template)(
        history.iloc[:, 0].reset_index(drop=True),
        volatility=copy.deepcopy(template.volatility),
        distribution=copy.deepcopy(template.distribution),
        rescale=template.rescale,
        **options,
    )
    return read(model.fit(disp="off"), replace(request, settings={"window": window}))


def _process(
    results: Any, parameters: np.ndarray, weights: np.ndarray, last_window: np.ndarray, steps: int
) -> volatility.Powers | volatility.Exponential:
    model = results.model
    process, end = model.volatility, len(model._y) - 1
    ahead = {name: np.zeros((1, steps)) for name in _regressors(model)[0]} or None
    if is_a(process, "arch", "EGARCH"):
        omega, alpha, gamma, beta = np.split(parameters, np.cumsum([1, process.p, process.o]))
        start = np.asarray(results.conditional_volatility)[-last_window.shape[1]] ** 2
        return volatility.Exponential(
            omega[0], alpha, gamma, beta, np.log(start if start > 0 else last_window.var())
        )
    # The library's own variances if no further shock came, less what the last window adds to them.
    calm = results.forecast(
        horizon=steps, start=end, method="simulation", simulations=1, rng=np.zeros, x=ahead
    )
    powers = volatility.Powers(volatility.power_of(process, parameters), weights, np.zeros(steps))
    own = calm.simulations.residual_variances[-1, 0] ** (powers.power / 2)
    return replace(powers, constant=np.maximum(own - powers.carried(last_window, steps)[0], 0))


def _regressors(model: Any) -> tuple[list[str], np.ndarray]:
    return ([], np.empty((len(model._y), 0))) if model._x is None else (list(model._x_names), model._x)


def _require_known(model: Any) -> None:
    if type(model).__name__ not in _MEANS:
        raise TypeError(
            f"arch's {type(model).__name__} is not reproduced from a window. Of its models of the mean, "
            f"these are: {', '.join(_MEANS)}."
        )
    volatility.require_known(model.volatility)
