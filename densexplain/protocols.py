"""The whole contract between densexplain and a model. There is nothing to inherit from."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Tail = Literal["lower", "upper"]


@runtime_checkable
class Density(Protocol):
    """n distributions, one per row.

    `cdf` is all that is required. `sf`, `pdf`, `logpdf`, `quantile` and `partial_moment` are used when
    present, and computed numerically when not.

    Example:
        >>> class StandardLogistic:
        ...     def cdf(self, y):
        ...         return 1 / (1 + np.exp(-y))
        >>> isinstance(StandardLogistic(), Density)
        True
    """

    def cdf(self, y: Array, /) -> Array:
        """P(Y <= y), of shape (n, k), for `y` of shape (1, k) or (n, k)."""


@runtime_checkable
class CompleteDensity(Density, Protocol):
    """A density with every optional method. `as_density` returns one, and risk measures receive one."""

    def sf(self, y: Array, /) -> Array:
        """P(Y > y), shaped like `cdf`."""

    def pdf(self, y: Array, /) -> Array:
        """The density at y, shaped like `cdf`."""

    def logpdf(self, y: Array, /) -> Array:
        """The log density at y, shaped like `cdf`."""

    def quantile(self, levels: ArrayLike, /) -> Array:
        """The least y with cdf(y) >= level, of shape (n, k), for k levels that all rows share."""

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        """E[|Y - threshold|^order; Y strictly beyond the threshold], of shape (n,).

        `threshold` is a number or has shape (n,). A moment that does not exist is `inf`.
        """


@runtime_checkable
class DensityForecaster(Protocol):
    """A fitted, unchanging model. A row's forecast depends on its values alone.

    Used when present:

    - `horizon`: the number of periods from a row's origin to the period it forecasts.
    - `posterior_draws()`: a sequence of equally likely forecasters, one per draw, for credible bands.
    - `at(origin)`: the forecaster as it stood on that date, for a time-varying model.
    - `seconds_per_row`: for a slow model, a fixed guess at a row's time. Default budgets shrink to suit it.
    - `to_dataset()`: the state as an `xarray.Dataset` whose `attrs["kind"]` a plugin's
      `densexplain_load` hook knows, for `save`.
    - `simulation_error(X, value)`: for a forecaster that simulates, the standard error of each row's
      `value(density, n_rows)`, of shape (n, k). Results hold it under that name.
    - `outcome_label`, `outcome_first_step`: what is forecast, in words, and the first step that it covers,
      for results and figures.
    - `converged`, `summary()`: whether the fit converged, and a few readable lines on it, for the report.

    Shortcuts for the explainers, each of which may return None to decline. `row` is a one-row table,
    `players` a list of p lists of columns, and `value` maps any density of n rows to an (n, k) array,
    linearly in the density. A mixed row takes some players' columns from `row`, and the rest from a
    background row. Columns of no player are equal in `row` and the whole background.

    - `coalition_values(row, background, players, value)`: a (2**p, k) table. Entry s is the mean over the
      background of `value(forecast)`, with player j's columns taken from `row` where bit j of s is set.
    - `shapley_values(row, background, players, value)`: that table's first entry, (k,), and its exact Shapley
      values, (p, k), for any p.
    - `mixed_densities(row, background, players)`: a picklable function of `masks`, (m, p) booleans, and m
      positions in the background, which returns the forecast for those mixed rows. It serves any measure.
      A job of fewer rows than the forecaster's `fewest_mixed_rows` does not ask for it.
    - `block_means(X, size, value)`: the mean of `value(forecast)` over each run of `size` rows of `X`, of
      shape (len(X) // size, k). It is the only one that serves correlated predictors.

    Two more take all n rows of a table `X` at once, against one background:

    - `shapley_values_of_rows(X, background, players, value)`: as `shapley_values`, with values (n, p, k).
    - `parameter_game(X, background, players)`: for a density with w parameters whose own Shapley values are
      known. It returns an object with `density(parameters)` for (m, w) parameters; `shapley_values()`,
      (n, p, w) or None; `limits()`, (2, w), which bound the parameters of every mixed row; and
      `walks(rows, background_rows, turns)`, (m, p + 1, w). Entry [i, t] of that takes from row `rows[i]`
      each player j with `turns[i, j] <= t`, and the others from its background row.

    The sequence of `posterior_draws()` may itself have `predict_density`, if its slices do too. It returns
    all rows' forecasts under the first draw, then under the second, and so on, as does its `mixed_densities`.
    Its other shortcuts return arrays with a first axis over the draws.

    Example:
        >>> import scipy.stats
        >>> class Shift:
        ...     def predict_density(self, X):
        ...         return scipy.stats.norm(loc=X["a"])
        >>> isinstance(Shift(), DensityForecaster)
        True
    """

    def predict_density(self, X: pd.DataFrame, /) -> Any:
        """One distribution per row of `X`: a `Density`, or anything that `as_density` accepts."""


@runtime_checkable
class DensityModel(Protocol):
    """The settings of a model, and nothing fitted.

    Used when present:

    - `design_defaults`: the options of the design that it needs, such as `lags`.
    - `fit_paths(X, Y, *, draws, seed)`: a `PathForecaster`, from a model that has paths of its own.
      `Y` has the rows of `X` and a column for each (series, step), with NaN for what may not be fitted on.
      Without it, `dx.fit_paths` calls `fit` for each column, and joins the forecasts by a copula.

    A backtest fits each member of a model that combines others once for each origin, if that model has:

    - `member_models`: a dict from label to model.
    - `scored_origins(y)`: the labels of the training rows whose past forecasts it needs.
    - `forecast_record(forecaster, row)`: an array that holds what it needs to know of one such forecast.
    - `combine(forecasters, past, outcomes)`: the forecaster, from the fitted members by label, and each one's
      list of records, or None where a fit failed, for the scored origins' `outcomes`.

    Example:
        >>> import densexplain as dx
        >>> isinstance(dx.model("ar"), DensityModel)
        True
    """

    def fit(self, X: pd.DataFrame, y: pd.Series, /, *, horizon: int = 1) -> DensityForecaster:
        """A new forecaster, in the units of `y`. The model adds its intercept and does its own scaling."""


@runtime_checkable
class PathForecaster(Protocol):
    """A fitted, unchanging model of several series over several periods, as equally likely paths.

    Step 1 is the period after a row's origin. What the row already knows of a series stands in its columns
    `<series>_lag0` (step 0), `<series>_lag1` (step -1) and so on. The number of draws and their seed are
    fixed when the forecaster is made.

    Used when present. Arrays with axes (steps, series) start at step 1, and follow the order of `series`.

    - `horizon`: the number of steps. Without it, one more forecast is made to find it out.
    - `design_defaults`: the keywords with which `dx.path_design(data, ...)` makes this forecaster's rows,
      among them `targets`, `horizon` and `lags`.
    - `conditioned(known)`: the `PathForecaster` given some future values, for `dx.condition`. `known` is a
      (steps, series) array, NaN where the value is free. Every draw must pass through the others.
    - `posterior_draws()`: a sequence of equally likely path forecasters, one per draw of the parameters,
      for credible bands. They should share their random numbers, so that only the parameters differ.
    - `weighted_density(X, weights)`: the distribution of each row's sum of `weights * path`, for a
      (steps, series) array of weights, or None where it has no closed form. Single steps, averages and
      sums then have no simulation error, and have a log score.
    - `predict_cells(X, steps, series)`: what `predict_paths(X)[:, :, steps, series]` would give, for two
      equally long arrays of positions, if that is quicker than whole paths.
    - `delays`: a dict from series to how many periods late its lags are read, as in a ragged design.
    - `at(origin)`, `seconds_per_row`, `to_dataset()`, `converged`, `summary()`: as for a
      `DensityForecaster`. The `densexplain_load` hook returns the path forecaster.

    Example:
        >>> class RandomWalk:
        ...     series = ["price"]
        ...     shocks = dx.toolkit.normal_noise(256, 4, seed=0)
        ...     def predict_paths(self, X):
        ...         return (X[["price_lag0"]].to_numpy()[:, None] + self.shocks.cumsum(axis=1))[..., None]
        >>> isinstance(RandomWalk(), PathForecaster)
        True
    """

    @property
    def series(self) -> Sequence[Hashable]:
        """The names of the series. A plain attribute will do."""

    def predict_paths(self, X: pd.DataFrame, /) -> Array:
        """Of shape (rows, draws, steps, series).

        Draw d uses the same random numbers in every row and every call. Else a driver would be credited
        with the noise.
        """
