"""The checks of an unfitted model."""

from collections.abc import Callable, Iterable
from functools import cached_property, wraps
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.frames import as_table
from densexplain.host.adapt import as_model
from densexplain.testing.forecasters import FORECASTER_CHECKS
from densexplain.testing.runner import (
    Check,
    as_sent_to_worker,
    require,
    require_close,
    run_checks,
    same_table,
)
from densexplain.testing.trial import Trial


class Fitting:
    """A model under test, with its training data. The model only ever gets copies of them."""

    def __init__(self, model: Any, X: Any = None, y: Any = None) -> None:
        if (X is None) != (y is None):
            raise ValueError("Give both X and y, or neither to check on simulated data.")
        self.model = as_model(model)
        if X is None:
            X, y = _simulated()
        self.X = as_table(X, "X")
        self.y = y if isinstance(y, pd.Series) else pd.Series(y, index=self.X.index)

    def fit(self, X: pd.DataFrame | None = None, y: pd.Series | None = None, horizon: int = 1) -> Any:
        X, y = self.X if X is None else X, self.y if y is None else y
        return self.model.fit(X.copy(), y.copy(), horizon=horizon)

    @cached_property
    def trial(self) -> Trial:
        return Trial(self.fit(), self.X)


def fits(fitting: Fitting) -> None:
    """fit(X, y, *, horizon=1) must return a new forecaster."""
    forecaster = fitting.fit(horizon=2)
    require(
        forecaster is not fitting.model and offers(forecaster, "predict_density"),
        f"fit returned {'the model itself' if forecaster is fitting.model else type(forecaster).__name__}. "
        "Return a new object with a predict_density method, and keep only settings in the model.",
    )
    horizon = getattr(forecaster, "horizon", None)
    require(
        horizon in (None, 2), f"fit(..., horizon=2) gave horizon {horizon!r}. Pass it on to the forecaster."
    )


def training_data_unchanged(fitting: Fitting) -> None:
    """fit must leave X and y as they were, and the forecaster must not share their memory."""
    X, y = fitting.X.copy(), fitting.y.copy()
    trial = Trial(fitting.model.fit(X, y, horizon=1), fitting.X)
    require(same_table(X, fitting.X) and same_table(y, fitting.y), "fit changed X or y. Work on copies.")
    before = trial.cdf
    y.iloc[:] = y.iloc[0]
    for position in range(X.shape[1]):
        X.iloc[:, position] = X.iloc[0, position]
    fault = "Editing X and y after the fit changed the cdf"
    require_close(trial.forecast().cdf(trial.edges), before, fault, "Copy the data that you keep.")


def repeatable_fit(fitting: Fitting) -> None:
    """A fit must depend on the settings and the data alone, also on a worker, which gets a pickled model."""
    trial, later = fitting.trial, slice(len(fitting.y) // 4, None)
    before = trial.cdf
    fitting.fit(fitting.X.iloc[later], fitting.y.iloc[later])
    fault = "Fitting other data changed an earlier forecaster's cdf"
    require_close(trial.forecast().cdf(trial.edges), before, fault, "Let each fit build objects of its own.")
    trial.require_same(
        as_sent_to_worker(fitting.model).fit(fitting.X.copy(), fitting.y.copy(), horizon=1),
        "A second fit to the same data gives another cdf",
        "Keep a whole-number seed among the settings, and make a new generator from it in each fit.",
    )


def columns_by_name(fitting: Fitting) -> None:
    """The forecaster must match columns by name, or refuse another order."""
    trial = fitting.trial
    expected = trial.cdf
    try:
        density = trial.forecast(trial.rows.iloc[:, ::-1])
    except (KeyError, ValueError):
        return
    fix = "Keep the columns from fit, and read X through densexplain.toolkit.predictor_matrix."
    require_close(density.cdf(trial.edges), expected, "Reordering the columns changes the cdf", fix)


def units(fitting: Fitting) -> None:
    """The model must add its intercept, do its own scaling, and forecast in the units of y."""
    trial, shift = fitting.trial, 16 * int(np.ceil(20 * fitting.y.std()))
    X = fitting.X.copy()
    for column in X.select_dtypes("floating"):
        X[column] /= 64
    other = Trial(fitting.fit(X, 16 * fitting.y.astype(np.float64) + shift), X)
    # Loose, since a prior may be stated in the units of y: this looks for a step that is missing.
    fault = "After rescaling X, and rescaling and shifting y, "
    fix = "Standardise in fit, include an intercept, and undo the scaling in the forecast."
    medians = (other.quantiles[:, 3] - shift) / 16
    miss = np.median(np.abs(medians - trial.quantiles[:, 3]) / trial.spread[:, 0])
    require(miss < 0.25, f"{fault}the median is off by {miss:.2g} times the forecast's width. {fix}")
    ratio = np.median(other.spread / 16 / trial.spread)
    require(0.5 < ratio < 2, f"{fault}the forecast is {ratio:.2g} times as wide as it should be. {fix}")


def missing_values(fitting: Fitting) -> None:
    """A NaN in y must be refused with a ValueError, or be handled."""
    y = fitting.y.astype(np.float64)
    y.iloc[len(y) // 2] = np.nan
    try:
        forecaster = fitting.fit(y=y)
    except ValueError:
        return
    try:
        handled = bool(np.isfinite(Trial(forecaster, fitting.X).cdf).all())
    except ValueError:
        handled = False
    require(handled, "A NaN in y is fitted, and spoils the forecasts. Use densexplain.toolkit.training_data.")


def _of_fitted(rule: Callable[[Trial], None]) -> Callable[[Fitting], None]:
    return wraps(rule)(lambda fitting: rule(fitting.trial))


MODEL_CHECKS = tuple(
    Check(rule, Fitting)
    for rule in (
        fits,
        *(_of_fitted(check.rule) for check in FORECASTER_CHECKS),
        training_data_unchanged,
        repeatable_fit,
        columns_by_name,
        units,
        missing_values,
    )
)


def check_model(model: Any, X: Any = None, y: Any = None, *, skip: Iterable[str] = ()) -> None:
    """Raise an AssertionError that lists where `model`, or what it fits, breaks the contract.

    Args:
        model: Anything that `as_model` accepts. It is fitted seven times, so choose quick settings.
        X: Training data. By default 80 simulated quarters of three predictors.
        y: The outcome for each row of `X`.
        skip: The names of checks in `MODEL_CHECKS` to leave out. They include all of `FORECASTER_CHECKS`.

    Example:
        >>> class Forgetful:
        ...     def fit(self, X, y, *, horizon=1):
        ...         pass
        >>> check_model(Forgetful())  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        AssertionError: Forgetful breaks the contract:
          - fits: fit returned NoneType. Return a new object with a predict_density method...
    """
    name = model if isinstance(model, str) else type(model).__name__
    run_checks(MODEL_CHECKS, Fitting(model, X, y), name, skip)


def _simulated() -> tuple[pd.DataFrame, pd.Series]:
    rng = np.random.default_rng(0)
    index = pd.period_range("2000Q1", periods=80, freq="Q", name="origin")
    X = pd.DataFrame(rng.normal([0, 2, -1], [1, 2, 0.5], (len(index), 3)), index, ["a", "b", "c"])
    noise = np.exp(0.2 * X["a"]) * rng.normal(size=len(index))
    return X, (3 + 2 * X["a"] - X["b"] + noise).rename("y")
