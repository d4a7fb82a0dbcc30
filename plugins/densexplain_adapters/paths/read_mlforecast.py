"""mlforecast: its point forecasts, plus errors that are the same in every row."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

import densexplain as dx
from densexplain_adapters.forecaster import is_a
from densexplain_adapters.paths.mlforecast_points import Points, window_of
from densexplain_adapters.paths.template import Template, already_fitted
from densexplain_adapters.paths.window_paths import Request, WindowPaths, checked_window, lone_step
from densexplain_adapters.sklearn.wrappers import make_repeatable

_FEWEST_ERRORS = 5
_HAIR = 1e-9
_OWN_ERRORS = "as_paths errors=forecast.cross_validation(df, n_windows=50, h={}, step_size=1)"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ErrorPaths(WindowPaths):
    """`errors` is (draws, steps). If they come from the library's intervals, those are known exactly too:
    `quantiles`, (steps, levels), are the errors' at `levels`."""

    points: Points
    errors: np.ndarray
    levels: np.ndarray | None = None
    quantiles: np.ndarray | None = None

    def predict_cells(self, X: pd.DataFrame, steps: np.ndarray, series: np.ndarray) -> np.ndarray:
        return np.asarray(self._centres(X, int(np.max(steps)) + 1)[:, None, steps] + self.errors[:, steps])

    def weighted_density(self, X: pd.DataFrame, weights: np.ndarray) -> dx.QuantileGrid | None:
        if self.levels is None or self.quantiles is None or (lone := lone_step(weights)) is None:
            return None
        step, weight = lone
        centres = weight * self._centres(X, step + 1)[:, step, None]
        return dx.QuantileGrid(self.levels, centres + abs(weight) * self.quantiles[step])  # symmetric

    def _centres(self, X: pd.DataFrame, steps: int) -> np.ndarray:
        return self.points(
            self.windows.past(X, self.series[0]), self.windows.ahead(X, steps), steps, self.shift
        )


def read(fitted: Any, request: Request) -> ErrorPaths:
    model, unique_id, window, errors = request.options(
        "mlforecast", model=None, unique_id=None, window=None, errors=None
    )
    _require_known(fitted)
    if not hasattr(fitted, "models_"):
        raise TypeError("This MLForecast is not fitted. Call its fit(df, prediction_intervals=...) first.")
    ts = fitted.ts
    if not isinstance(ts.static_features_, pd.DataFrame):
        raise TypeError("An MLForecast that was fitted to a polars table is not read. Fit it to pandas.")
    model, unique_id = (
        _one_of(model, list(fitted.models_), "model"),
        _one_of(unique_id, list(ts.uids), "unique_id"),
    )
    paths = _without_errors(fitted, model, list(ts.uids).index(unique_id), window, request.horizon)
    if errors is not None:
        found = _by_cutoff(errors, ts, unique_id, ts.target_col, request.horizon)
        return replace(paths, errors=found - _by_cutoff(errors, ts, unique_id, model, request.horizon))
    levels, quantiles = _intervals(fitted, model, unique_id, request.horizon)
    last = paths.points.last_window(fitted, list(ts.uids).index(unique_id), paths.windows.lags[ts.target_col])
    ranks = _joined_ranks(paths.points, last, np.abs(quantiles[0]).mean(), request)
    drawn = [np.interp(rank, levels, each) for rank, each in zip(ranks.T, quantiles, strict=True)]
    return replace(paths, errors=np.column_stack(drawn), levels=levels, quantiles=quantiles)


def template(forecast: Any) -> Template:
    _require_known(forecast)
    if hasattr(forecast, "models_"):
        raise already_fitted("MLForecast", "a new one")
    if len(forecast.models) > 1:
        raise TypeError(f"This MLForecast has the models {list(forecast.models)}. Give it one.")
    window = window_of(forecast.ts, None)
    return Template("MLForecast", forecast, _refit, window, least=window)


def _refit(template: Any, history: pd.DataFrame, window: int, request: Request) -> ErrorPaths:
    """Its errors are those over the latest third of the series, of a fit to what came before."""
    (name,), y, steps = history.columns, history.iloc[:, 0].to_numpy(), request.horizon
    split, freq = len(y) - len(y) // 3, template.ts.freq
    ends = np.arange(split - 1, len(y) - steps)
    if len(ends) < _FEWEST_ERRORS or split < window + 2:
        raise ValueError(
            f"{len(y)} periods are too few to fit an MLForecast with a window of {window}, and to measure "
            f"its errors over {steps} steps on a third of them. Start later, or use fewer lags."
        )
    is_dated = isinstance(history.index, pd.PeriodIndex)
    start = history.index[0].start_time if is_dated else "2000"
    times = (
        np.arange(len(y)) * freq if isinstance(freq, int) else pd.date_range(start, periods=len(y), freq=freq)
    )
    if template.ts.date_features and not (
        is_dated and times[-1].to_period(history.index.freq) == history.index[-1]
    ):
        raise ValueError(
            f"This MLForecast has date features and freq={freq!r}, which is not that of the data."
        )

    def fitted(length: int) -> ErrorPaths:
        forecast = copy.deepcopy(template)
        ((model, estimator),) = forecast.models.items()
        make_repeatable(estimator)
        table = pd.DataFrame({"_id": 0, "_time": times[:length], "_y": y[:length]})
        paths = _without_errors(forecast.fit(table, "_id", "_time", "_y"), model, 0, None, steps)
        return replace(paths, series=(name,), windows=dx.toolkit.Windows({name: paths.windows.lags["_y"]}))

    early = fitted(split)
    past = y[ends[:, None] + np.arange(1 - early.windows.lags[name], 1)]
    forecasts = early.points(past, pd.DataFrame(), steps, ends - (split - 1))
    return replace(fitted(len(y)), errors=y[ends[:, None] + np.arange(1, steps + 1)] - forecasts)


def _without_errors(fitted: Any, model: str, position: int, window: Any, horizon: int) -> ErrorPaths:
    ts = fitted.ts
    trained = getattr(ts, "_horizons", None) or range(ts.max_horizon or horizon)
    if not set(range(horizon)) <= set(trained):
        steps = [step + 1 for step in trained]
        raise ValueError(
            f"This MLForecast was fitted for the steps {steps}, so it cannot give horizon={horizon}."
        )
    least = window_of(ts, window)
    points = Points.of(fitted, model, position)
    return ErrorPaths(
        name=f"mlforecast's {model}",
        series=(ts.target_col,),
        horizon=horizon,
        windows=dx.toolkit.Windows(
            {ts.target_col: checked_window(window or least, least)}, points.regressors
        ),
        calendar=points.calendar if ts.date_features else None,
        points=points,
        errors=np.zeros((1, horizon)),
    )


def _intervals(fitted: Any, model: str, unique_id: Any, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """The levels, and each step's errors at them, between which the library's own intervals are linear."""
    if getattr(fitted, "_cs_df", None) is None or fitted.prediction_intervals.h < horizon:
        raise TypeError(
            f"This MLForecast has no prediction intervals for {horizon} steps, so only point forecasts. "
            f"Fit it with prediction_intervals=PredictionIntervals(n_windows=20, h={horizon}), or pass "
            f"{_OWN_ERRORS.format(horizon)}."
        )
    method = fitted.prediction_intervals.method
    sizes = np.sort(_by_cutoff(fitted._cs_df, fitted.ts, unique_id, model, horizon).T)
    if method == "conformal_distribution":
        levels = np.linspace(0, 1, 2 * sizes.shape[1])
    elif method == "conformal_error":  # no error is smaller than the smallest that was seen
        half = np.linspace(0.5 + _HAIR, 1, sizes.shape[1])
        levels = np.r_[1 - half[::-1], half]
    else:
        raise TypeError(f'Intervals by method="{method}" are not reproduced. Use "conformal_distribution".')
    return levels, np.hstack([-sizes[:, ::-1], sizes])


def _joined_ranks(points: Points, last: np.ndarray, nudge: float, request: Request) -> np.ndarray:
    """Each draw's level, from 0 to 1, among each step's errors, of shape (draws, steps).

    The library keeps its errors' sizes but not their signs, so not how they go together. They are given the
    correlation that they would have if each period's surprise moved the later forecasts as one in the
    latest value does.
    """
    steps = request.horizon
    past = last + np.outer([-nudge, nudge], np.arange(len(last)) == len(last) - 1)
    ahead = pd.DataFrame(0.0, range(2 * steps), points.regressors)
    try:
        low, high = points(past, ahead, steps)
    except (TypeError, ValueError) as error:
        raise TypeError(
            "The correlation of this MLForecast's errors is found with its regressors at 0, which it "
            f"refuses ({error}). Pass {_OWN_ERRORS.format(steps)}."
        ) from error
    response = np.nan_to_num((high - low) / (2 * nudge or 1))
    loadings = np.tril(toeplitz(np.r_[1, response[:-1]]))
    order = (request.noise() @ loadings.T).argsort(axis=0).argsort(axis=0)
    return np.asarray((order + 0.5) / request.draws)


def _by_cutoff(table: Any, ts: Any, unique_id: Any, column: str, horizon: int) -> np.ndarray:
    """A column of a cross-validation's result, for one series, as (cutoffs, steps)."""
    needed = [ts.id_col, ts.time_col, "cutoff", column]
    if missing := [name for name in needed if name not in getattr(table, "columns", ())]:
        raise ValueError(f"errors= lacks the columns {missing}. Pass what cross_validation returned.")
    own = table[table[ts.id_col] == unique_id].sort_values(["cutoff", ts.time_col])
    steps = own.groupby("cutoff").size()
    if len(steps) < 2 or steps.min() < horizon:
        raise ValueError(f"errors= needs two or more windows of {horizon} steps for {unique_id!r}.")
    return np.asarray(own.groupby("cutoff").head(horizon)[column].to_numpy(np.float64).reshape(-1, horizon))


def _one_of(chosen: Any, offered: list[Any], name: str) -> Any:
    if chosen is None and len(offered) == 1:
        return offered[0]
    if chosen not in offered:
        some = ", ".join(map(repr, offered[:5])) + (" and more" if len(offered) > 5 else "")
        raise ValueError(f"Pass as_paths {name}=, with one of this MLForecast's: {some}.")
    return chosen


def _require_known(forecast: Any) -> None:
    if not is_a(forecast, "mlforecast", "MLForecast"):
        raise TypeError(f"Of mlforecast, MLForecast is adapted, and {type(forecast).__name__} is not.")
