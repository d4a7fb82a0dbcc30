"""The forecaster and the model that wrap another library's object.

A forecast has three steps: from the table to the estimator's input, from that to a matrix of raw parameters
or quantiles, and from the matrix to a density.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.columns import Columns
from densexplain_adapters.old_pickles import forecaster_state, model_state

Rows = tuple[pd.DataFrame, pd.Series]

_CALIBRATION_SHARE = 1 / 3
_FEWEST_RESIDUALS = 5


@dataclass(frozen=True, eq=False)
class Reader:
    """`raw` maps an estimator's input to its raw values, and `law` those to a distribution.

    Any object with these two methods will do.
    """

    raw: Callable[[Any], Any]
    law: Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Part:
    """One fitted estimator, out of its wrappers, and the fitted transformers in front of it.

    `first` are the columns of the first step, or of the estimator if there is none, and `last` those that
    the estimator expects from the steps.
    """

    estimator: Any
    reader: Any
    first: Columns = field(default_factory=Columns)
    steps: tuple[Any, ...] = ()
    last: Columns = field(default_factory=Columns)

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        return self.first.select(table)

    def inputs(self, table: pd.DataFrame) -> Any:
        data = self.first.match(table)
        for step in self.steps:
            data = step.transform(data)
        return self.last.match(data)

    def raw(self, data: Any) -> Any:
        return self.reader.raw(data)


@dataclass(frozen=True, eq=False)
class Adapted:
    """`estimator` is the library's own fitted object. `columns` are known if it was fitted here.

    `law` turns the parts' raw values, side by side, into a distribution, and `restore` turns that of a
    transformed outcome into the outcome's own.
    """

    estimator: Any
    parts: tuple[Part, ...] = field(repr=False)
    law: Callable[[Any], Any] = field(repr=False)
    restore: Callable[[Any], Any] | None = field(default=None, repr=False)
    columns: tuple[Hashable, ...] | None = None
    horizon: int | None = None

    def predict_density(self, X: pd.DataFrame, /) -> Any:
        return self.density(self.raw(X))

    def table(self, X: Any) -> pd.DataFrame:
        # Some libraries align on the index, and the explainers' rows repeat.
        return Columns(self.columns).match(dx.toolkit.predictor_table(X).reset_index(drop=True))

    def raw(self, X: Any) -> Any:
        table = self.table(X)
        blocks = [part.raw(part.inputs(table)) for part in self.parts]
        return blocks[0] if len(blocks) == 1 else np.hstack(blocks)

    def density(self, matrix: Any) -> Any:
        density = dx.as_density(self.law(matrix))
        return density if self.restore is None else dx.as_density(self.restore(density))

    def __getstate__(self) -> dict[str, Any]:
        # The parts hold all that forecasts need, and the results of a formula do not survive a pickle.
        return vars(self) | {"estimator": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(forecaster_state(state))


@dataclass(frozen=True, eq=False)
class Refitted:
    """Each fit works on a fresh copy of `template`. `refit` takes it, X, y and the horizon."""

    template: Any
    refit: Callable[[Any, pd.DataFrame, pd.Series, int], Adapted] = field(repr=False)
    template_is_fitted: bool = field(default=False, repr=False)

    def fit(self, X: pd.DataFrame, y: pd.Series, /, *, horizon: int = 1) -> Adapted:
        table = dx.toolkit.predictor_table(X).copy()
        # X is the library's to check, since it may take categories or missing values.
        without_columns = X.iloc[:, :0] if isinstance(X, pd.DataFrame) else np.empty((len(table), 0))
        outcome = pd.Series(dx.toolkit.training_data(without_columns, y).y, table.index, name="y", copy=True)
        columns = tuple(table.columns)
        return replace(self.refit(self.template, table, outcome, horizon), columns=columns, horizon=horizon)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(model_state(state))


def calibration_split(table: pd.DataFrame, y: pd.Series, horizon: int) -> tuple[Rows, Rows]:
    """Rows to fit a conformal model's learner to, and the latest third to calibrate it on.

    The learner sees no outcome that was still to come at the origins of those.
    """
    times = dx.toolkit.RowTimes(table.index)
    table, y, periods = table.iloc[times.order], y.iloc[times.order], times.periods[times.order]
    first_to_calibrate = np.append(periods, len(y))[len(y) - int(_CALIBRATION_SHARE * len(y))]
    end, split = np.searchsorted(periods, [first_to_calibrate - max(horizon - 1, 0), first_to_calibrate])
    if len(y) - split < _FEWEST_RESIDUALS or end < 2:
        raise ValueError(
            f"{len(y)} rows are too few to fit a learner and keep a third of them, at least "
            f"{_FEWEST_RESIDUALS}, for its calibration. Start later, or use a longer window."
        )
    return (table.iloc[:end], y.iloc[:end]), (table.iloc[split:], y.iloc[split:])


def comes_from(obj: Any, *packages: str) -> bool:
    """Whether the class of `obj`, or one of its bases, is defined in one of the packages."""
    return any(base.__module__.partition(".")[0] in packages for base in type(obj).__mro__)


def is_a(obj: Any, package: str, *classes: str) -> bool:
    """`isinstance`, without importing the package."""
    return any(
        base.__name__ in classes and base.__module__.partition(".")[0] == package
        for base in type(obj).__mro__
    )


def one_column(values: Any, estimator: Any) -> np.ndarray:
    return as_columns(values, 1, estimator)


def as_columns(values: Any, width: int, estimator: Any) -> np.ndarray:
    matrix = np.asarray(values, dtype=np.float64).reshape(len(values), -1)
    if matrix.shape[1] != width:
        raise several_outcomes_error(estimator)
    return matrix


def several_outcomes_error(estimator: Any) -> ValueError:
    return ValueError(f"This {type(estimator).__name__} forecasts several outcomes. Fit one model for each.")
