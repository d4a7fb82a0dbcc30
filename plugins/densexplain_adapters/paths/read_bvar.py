"""The Bank of England's Bayesian VAR, `bvar`, from its posterior draws."""

import copy
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.forecaster import is_a
from densexplain_adapters.paths.gaussian import Autoregression, GaussianPaths
from densexplain_adapters.paths.template import Template, already_fitted
from densexplain_adapters.paths.window_paths import Request


def read(model: Any, request: Request) -> GaussianPaths:
    request.options("A BVAR")
    _require_gaussian(model)
    if not model.is_fitted:
        raise TypeError("This BVAR is not fitted. Call its sample(data) first.")
    n, order, series = model.n, model.n_lags, tuple(model.df_data.columns)
    if model.point_only:
        beta, sigma = model.beta_point[None], model.sigma_point[None]
    else:  # a draw of the parameters for each path, from along the whole chain
        chosen = np.linspace(0, len(model.beta) - 1, min(len(model.beta), request.draws)).round().astype(int)
        beta, sigma = model.beta[chosen], model.sigma[chosen]
    # An equation holds its constant, each lag of all series, and any dummies for 2020, which are 0 ahead.
    equations = beta.reshape(len(beta), n, -1)
    system = Autoregression(
        equations[:, :, 1 : 1 + n * order].reshape(-1, n, order, n).swapaxes(1, 2),
        np.linalg.cholesky(sigma.reshape(-1, n, n)),
        equations[:, :, :1],
        np.zeros((len(beta), n, 0)),
    )
    return GaussianPaths(
        name=f"Bayesian VAR({order})",
        series=series,
        horizon=request.horizon,
        windows=dx.toolkit.Windows(dict.fromkeys(series, order)),
        system=system,
        noise=request.noise(n),
    )


def template(model: Any) -> Template:
    _require_gaussian(model)
    if model.df_data is not None:  # also its tuned priors have seen the data
        raise already_fitted("BVAR", "a new BVAR(...) that has seen no data")
    return Template("BVAR", model, _refit, model.n_lags, least=model.n_lags, joint=True)


def _refit(template: Any, history: pd.DataFrame, window: int, request: Request) -> GaussianPaths:
    if history.shape[1] < 2:
        raise ValueError(f"A BVAR needs two series or more. Make the design with predictor_lags={window}.")
    if not isinstance(history.index, pd.PeriodIndex):  # it needs dates, and none of these falls in 2020
        history = history.set_axis(pd.period_range(end="2000-01-01", periods=len(history), freq="D"))
    model = copy.deepcopy(template)
    model.optimise_hyperparameters(history, random_state=request.seed)
    model.sample(history, N_draws=request.draws, progressbar=False, random_state=request.seed)
    return read(model, request)


def _require_gaussian(model: Any) -> None:
    if not is_a(model, "bvar", "BVAR"):
        raise TypeError(f"Of bvar, BVAR is adapted, and {type(model).__name__} is not.")
    prior = model.model
    has_own_shocks = prior.sample_innovations.__module__.partition(".")[0] != "bvar"
    if has_own_shocks or not getattr(prior, "supports_gaussian_predictive", True):
        raise TypeError(
            f"This BVAR's model, {type(prior).__name__}, draws shocks of its own (sample_innovations), and "
            "only normal ones are reproduced. Write a PathForecaster that simulates it from a row's lags."
        )
