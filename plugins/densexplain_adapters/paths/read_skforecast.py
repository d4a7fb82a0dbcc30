"""skforecast's forecasters of one series, with their bootstrapped residuals drawn once."""

import copy
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import densexplain as dx
from densexplain_adapters.paths.template import Template, already_fitted
from densexplain_adapters.paths.window_paths import Calendar, Request, WindowPaths
from densexplain_adapters.sklearn.wrappers import make_repeatable

_KINDS = ("ForecasterRecursive", "ForecasterDirect")
_SECONDS_PER_PREDICTION = 2e-6


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BootstrapPaths(WindowPaths):
    """`residuals[bin, draw, step]` is added to a forecast in that bin. A draw has one rank in all bins."""

    forecaster: Any
    residuals: np.ndarray

    @property
    def seconds_per_row(self) -> float:
        return _SECONDS_PER_PREDICTION * self.horizon * (1 if self._is_direct else self.residuals.shape[1])

    def predict_cells(self, X: pd.DataFrame, steps: np.ndarray, series: np.ndarray) -> np.ndarray:
        model = self.forecaster
        window = _through(model.transformer_y, "transform", self.windows.past(X, self.series[0]))
        last_values = []
        for _ in range(model.differentiation or 0):
            last_values.append(window[:, -1, None])
            window = np.diff(window)
        values = self._simulate(window, self._regressors(X), int(np.max(steps)) + 1)
        for last in reversed(last_values):
            values = last + values.cumsum(axis=0)
        return np.moveaxis(_through(model.transformer_y, "inverse_transform", values[steps]), 0, -1)

    @property
    def _is_direct(self) -> bool:
        return type(self.forecaster).__name__ == "ForecasterDirect"

    def _simulate(self, window: np.ndarray, regressors: np.ndarray, steps: int) -> np.ndarray:
        """Of shape (steps, rows, draws), on the scale that the estimator was fitted on."""
        model, n_rows, draws = self.forecaster, len(window), np.arange(self.residuals.shape[1])
        # Until a residual is fed back, all draws of a row share their past, and so one forecast.
        past, values = list(window.T[:, :, None]), []
        for step in range(steps):
            width = past[-1].shape[1]
            recent = np.array([np.broadcast_to(each, (n_rows, width)).ravel() for each in past])
            features = [recent[-model.lags].T] if model.lags is not None else []
            features += [each.transform(recent) for each in model.window_features or ()]
            features.append(np.repeat(regressors[:, step], width, axis=0))
            estimator = model.estimators_[step + 1] if self._is_direct else model.estimator
            forecasts = _predict(estimator, np.hstack(features)).reshape(n_rows, width)
            bins = model.binner.transform(forecasts.ravel()) if len(self.residuals) > 1 else 0 * forecasts
            values.append(forecasts + self.residuals[bins.astype(int).reshape(n_rows, width), draws, step])
            if not self._is_direct:
                past = [*past[1:], values[-1]]
        return np.array(values)

    def _regressors(self, X: pd.DataFrame) -> np.ndarray:
        """The regressors and the features of the date as the estimator takes them, (rows, steps, k)."""
        model, blocks = self.forecaster, [np.empty((len(X) * self.horizon, 0))]
        if model.exog_in_:
            from skforecast.utils import transform_dataframe

            table = self.windows.ahead(X, self.horizon)
            named = [name for name, dtype in model.exog_dtypes_in_.items() if dtype == "category"]
            table = transform_dataframe(
                table.astype({name: model.exog_dtypes_in_[name] for name in named}), model.transformer_exog
            )
            if coded := getattr(model, "categorical_features_names_in_", None):
                table[coded] = model.categorical_encoder.transform(table[coded])
            blocks.append(table.to_numpy(dtype=np.float64))
        if self.calendar is not None:
            dated = model.calendar_features.transform(self.calendar.dates(self.shift + 1, self.horizon))
            blocks.append(np.tile(dated.to_numpy(dtype=np.float64), (len(X), 1)))
        return np.hstack(blocks).reshape(len(X), self.horizon, sum(block.shape[1] for block in blocks))


def read(model: Any, request: Request) -> BootstrapPaths:
    in_sample, binned = request.options("skforecast", use_in_sample_residuals=True, use_binned_residuals=True)
    _require_known(model)
    if not model.is_fitted:
        raise TypeError(f"This {type(model).__name__} is not fitted. Call its fit(y) first.")
    if type(model).__name__ == "ForecasterDirect" and not set(range(1, request.horizon + 1)) <= set(
        model.estimators_
    ):
        raise ValueError(
            f"This ForecasterDirect has {model.max_step} steps, so it cannot give horizon={request.horizon}."
        )
    kind = "in_sample" if in_sample else "out_sample"
    stored = getattr(model, f"{kind}_residuals_by_bin_" if binned else f"{kind}_residuals_")
    if stored is None:
        advice = (
            "Fit it with store_in_sample_residuals=True" if in_sample else "Call set_out_sample_residuals"
        )
        raise TypeError(
            f"This {type(model).__name__} has no {kind} residuals to draw its paths from. {advice}."
        )
    by_bin = [stored[each] for each in range(model.binner.n_bins_)] if binned else [stored]
    ranks = ndtr(request.noise())
    is_dated = getattr(model, "calendar_features", None) is not None
    return BootstrapPaths(
        name=f"skforecast's {type(model).__name__} with {type(model.estimator).__name__}",
        series=(model.series_name_in_,),
        horizon=request.horizon,
        windows=dx.toolkit.Windows(
            {model.series_name_in_: model.window_size}, tuple(model.exog_names_in_ or ())
        ),
        calendar=Calendar(model.training_range_[-1], model.index_freq_) if is_dated else None,
        forecaster=copy.deepcopy(model),  # a later fit would change the user's own
        residuals=np.array([np.sort(each)[(ranks * len(each)).astype(int)] for each in by_bin]),
    )


def template(model: Any) -> Template:
    _require_known(model)
    if model.is_fitted:
        raise already_fitted(type(model).__name__, "a new one")
    return Template(type(model).__name__, model, _refit, model.window_size, least=model.window_size)


def _refit(template: Any, history: pd.DataFrame, window: int, request: Request) -> BootstrapPaths:
    y, model = history.iloc[:, 0], copy.deepcopy(template)
    for estimator in [model.estimator, *getattr(model, "estimators_", {}).values()]:
        make_repeatable(estimator)
    y = y.to_timestamp() if isinstance(y.index, pd.PeriodIndex) else y.reset_index(drop=True)
    model.fit(y, store_in_sample_residuals=True)
    return read(model, replace(request, settings={}))


def _require_known(model: Any) -> None:
    if type(model).__name__ not in _KINDS:
        raise TypeError(
            f"Of skforecast, {' and '.join(_KINDS)} are adapted, and {type(model).__name__} is not. For "
            "several series, fit one of those to each, or use densexplain.fit_paths with its estimator."
        )


def _through(transformer: Any, method: str, values: np.ndarray) -> np.ndarray:
    if transformer is None:
        return values
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X does not have valid feature names")
        return np.asarray(getattr(transformer, method)(values.reshape(-1, 1))).reshape(values.shape)


def _predict(estimator: Any, features: np.ndarray) -> np.ndarray:
    """By the library's own route, which knows how each estimator wants its categories."""
    from skforecast.utils.utils import _build_predict_function

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X does not have valid feature names")
        return np.asarray(_build_predict_function(estimator)(features), dtype=np.float64)
