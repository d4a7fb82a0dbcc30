"""The forecaster and the model that wrap another library's object.

Each library's module has the same four functions: `check_fitted` and `forecast` for a fitted object,
`check_template` and `refit` for an unfitted one.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx

Forecast = Callable[[Any, pd.DataFrame], Any]


@dataclass(frozen=True, eq=False)
class Adapted:
    """`estimator` is the library's own fitted object. `columns` are known if it was fitted here."""

    estimator: Any
    forecast: Forecast = field(repr=False)
    columns: tuple[Hashable, ...] | None = None
    horizon: int | None = None

    def predict_density(self, X: pd.DataFrame, /) -> Any:
        # Some libraries align on the index, and the explainers' rows repeat.
        table = pd.DataFrame(X).reset_index(drop=True)
        table = table if self.columns is None else by_name(table, self.columns)
        return dx.as_density(self.forecast(self.estimator, table))


@dataclass(frozen=True, eq=False)
class Refitted:
    """Each fit works on a fresh copy of `template`."""

    template: Any
    refit: Callable[[Any, pd.DataFrame, pd.Series], Any] = field(repr=False)
    check_fitted: Callable[[Any], None] = field(repr=False)
    forecast: Forecast = field(repr=False)

    def fit(self, X: pd.DataFrame, y: pd.Series, /, *, horizon: int = 1) -> Adapted:
        # X is the library's to check, since it may take categories or missing values.
        without_columns = X.iloc[:, :0] if isinstance(X, pd.DataFrame) else np.empty((len(X), 0))
        outcome = pd.Series(dx.toolkit.training_data(without_columns, y).y, name="y", copy=True)
        table = pd.DataFrame(X, copy=True).reset_index(drop=True)
        columns = tuple(table.columns)
        fitted = self.refit(self.template, table, outcome)
        self.check_fitted(fitted)
        return Adapted(fitted, self.forecast, columns, horizon)


def comes_from(obj: Any, *packages: str) -> bool:
    """Whether the class of `obj`, or one of its bases, is defined in one of the packages."""
    return any(base.__module__.partition(".")[0] in packages for base in type(obj).__mro__)


def by_name(table: pd.DataFrame, columns: Sequence[Hashable]) -> pd.DataFrame:
    """The columns that a model was fitted to, with their dtypes. An array's are taken by position."""
    wanted = list(columns)
    missing = [column for column in wanted if column not in table.columns]
    if not missing:
        return table[wanted]
    if list(table.columns) == list(range(len(wanted))):
        return table.set_axis(wanted, axis="columns")
    raise ValueError(
        f"X is missing columns that the model was fitted to: {missing}. It has {list(table.columns)}."
    )


def require_width(table: pd.DataFrame, width: int) -> None:
    if table.shape[1] != width:
        raise ValueError(
            f"X has {table.shape[1]} columns, but the model was fitted to {width}. Without names to match, "
            "pass exactly those columns, in the order of the fit."
        )


def point_forecast_error(name: str) -> TypeError:
    return TypeError(
        f"{name} gives only point forecasts, and a distribution is needed. Supply one in any of these ways:\n"
        "  - a function: lambda X: scipy.stats.norm(loc=model.predict(X), scale=residual_sd)\n"
        "  - held-out residuals: lambda X: densexplain.Samples(np.add.outer(np.asarray(model.predict(X)), "
        "np.asarray(residuals)))\n"
        "  - one quantile regressor per level: {0.05: low, 0.5: middle, 0.95: high}\n"
        "  - a probabilistic regressor, such as BayesianRidge, NGBRegressor or RandomForestQuantileRegressor"
    )
