"""A row of a design, read as a window of each series."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.names import listing
from densexplain.protocols import Array
from densexplain.toolkit.inputs import predictor_matrix, predictor_table, training_data

_LAG = re.compile(r"(.*)_lag(0|[1-9]\d*)", re.DOTALL)
_LONGEST_DELAY = 24
_FEWEST_PAIRS = 3


@dataclass(frozen=True)
class Windows:
    """What a model that continues series reads in a row: each one's latest values, and any that lie ahead.

    Attributes:
        lags: How many values of each series, in the columns `<series>_lag0`, `<series>_lag1` and so on.
        known_ahead: The regressors in the columns `<name>_ahead1`, `<name>_ahead2` and so on.

    Example:
        >>> X = pd.DataFrame({"oil_lag0": [3.0, 4.0], "oil_lag1": [2.0, 3.0]})
        >>> windows = dx.toolkit.Windows.among(X.columns)
        >>> windows.past(X, "oil")
        array([[2., 3.],
               [3., 4.]])
        >>> windows.history(X)["oil"].tolist()
        [2.0, 3.0, 4.0]
    """

    lags: Mapping[Hashable, int]
    known_ahead: tuple[Hashable, ...] = ()

    @classmethod
    def among(cls, columns: Iterable[Hashable], *, least: int = 1) -> "Windows":
        """The windows that these columns hold, of the series that have `least` values or more."""
        found: dict[str, set[int]] = {}
        for column in columns:
            if match := _LAG.fullmatch(str(column)):
                found.setdefault(match[1], set()).add(int(match[2]))
        for series, lags in found.items():
            if len(lags) > 1 and (gaps := sorted(set(range(max(lags))) - lags)):
                raise ValueError(
                    f"X has {series}_lag{max(lags)} but no {series}_lag{gaps[0]}. The model needs each "
                    "series without a gap, from its latest value back."
                )
        return cls({name: len(lags) for name, lags in found.items() if 0 in lags and len(lags) >= least})

    def columns(self, series: Hashable) -> list[str]:
        """The columns of a series' window, the latest first."""
        return [f"{series}_lag{lag}" for lag in range(self.lags[series])]

    def past(self, X: pd.DataFrame, series: Hashable) -> Array:
        """Each row's window of a series, of shape (rows, lags), the oldest first."""
        columns: list[Any] = self.columns(series)[::-1]
        if len(columns) == 1 and columns[0] not in X and series in X:  # a design keeps a lone lag's name
            columns = [series]
        return _numbers(X, columns)

    def ahead(self, X: pd.DataFrame, steps: int) -> pd.DataFrame:
        """The regressors that are known ahead, a column each. Each row of `X` gives `steps` rows in turn."""
        values = {}
        for name in self.known_ahead:
            columns = [f"{name}_ahead{step}" for step in range(1, steps + 1)]
            table = _having(X, columns)[columns]
            stacked = pd.concat([table[column] for column in columns], ignore_index=True)
            by_row = np.arange(len(stacked)).reshape(steps, -1).T.ravel()
            values[name] = stacked.take(by_row).reset_index(drop=True)
        return pd.DataFrame(values, index=pd.RangeIndex(len(X) * steps))

    def numbers_ahead(self, X: pd.DataFrame, steps: int) -> Array:
        """The same as finite numbers, of shape (rows, steps, regressors)."""
        columns = [f"{name}_ahead{step}" for step in range(1, steps + 1) for name in self.known_ahead]
        values = _numbers(X, columns) if columns else np.empty((len(X), 0))
        return values.reshape(len(X), steps, len(self.known_ahead))

    def design_defaults(self, targets: Sequence[Hashable], horizon: int) -> dict[str, Any]:
        """The keywords with which `path_design` makes these windows."""
        others = {name: count for name, count in self.lags.items() if name not in targets}
        options = {"targets": list(targets), "horizon": horizon, "lags": self.lags[targets[0]]}
        options |= {"predictors": list(others)} | ({"predictor_lags": others} if others else {})
        return options | ({"known_ahead": list(self.known_ahead)} if self.known_ahead else {})

    def history(self, X: pd.DataFrame) -> pd.DataFrame:
        """The series that the rows' windows were cut from, by period. A value that no row holds is NaN."""
        origins = _origins(X.index)
        counts = origins.asi8 // origins.freq.n if isinstance(origins, pd.PeriodIndex) else origins.to_numpy()
        longest = max(self.lags.values())
        ends = counts - counts.min() + longest - 1
        values = np.full((ends.max() + 1, len(self.lags)), np.nan)
        for place, (series, length) in enumerate(self.lags.items()):
            cells, past = ends[:, None] + np.arange(1 - length, 1), self.past(X, series)
            values[cells, place] = past
            if not np.allclose(values[cells, place], past, rtol=1e-9, atol=0):
                raise ValueError(
                    f"The rows' windows of {series!r} do not overlap as those of one series would. Index X "
                    "by origin, as lagged_design does, with one series to a name and one vintage of it."
                )
        first = origins.min() - (longest - 1)
        return pd.DataFrame(values, pd.Index([first + step for step in range(len(values))]), list(self.lags))

    def continued(self, X: pd.DataFrame, y: Any, horizon: int) -> tuple[Hashable, int, float, float] | None:
        """(series, steps, shift, scale), if y is shift + scale times that series, so many steps on.

        The training rows show it: each outcome turns up as the latest value of a later row. Usually that is
        `horizon` rows later, but more where the series is published late.
        """
        table = predictor_table(X)
        outcomes, origins = training_data(table.iloc[:, :0], np.asarray(y)).y, _origins(table.index)
        names = sorted(self.lags, key=lambda series: str(series) != str(getattr(y, "name", None)))
        latest = {series: self.past(table, series)[:, -1] for series in names}
        for steps in [*range(horizon, horizon + _LONGEST_DELAY + 1), *range(1, horizon)]:
            later = origins.get_indexer(origins + steps)
            for series in names:
                values, known = latest[series][later[later >= 0]], outcomes[later >= 0]
                if len(known) >= _FEWEST_PAIRS and np.array_equal(values, known):
                    return series, steps, 0.0, 1.0
                # Other units are accepted only on enough different values to rule out a coincidence.
                if len(np.unique(values)) > _FEWEST_PAIRS and np.corrcoef(values, known)[0, 1] > 1 - 1e-12:
                    scale = known.std() / values.std()
                    return series, steps, known.mean() - scale * values.mean(), scale
        if origins.isin(origins + horizon).sum() < _FEWEST_PAIRS:
            raise ValueError(
                f"{len(outcomes)} training rows are too few to tell which series y continues. At this "
                f"horizon that takes {horizon + _FEWEST_PAIRS} in a row. Use more data, or shorter windows."
            )
        return None


def _origins(index: pd.Index) -> pd.Index:
    """Labels to which a number of periods can be added. Others count as consecutive periods."""
    countable = isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iu"
    return index if countable and index.is_unique else pd.RangeIndex(len(index))


def _numbers(X: pd.DataFrame, columns: list[Any]) -> Array:
    # An explanation reads thousands of small tables, which nearly always hold nothing but floats.
    if isinstance(X, pd.DataFrame) and X.columns.is_unique and set(X.dtypes) == {np.dtype(float)}:
        place = {column: at for at, column in enumerate(X.columns)}
        if all(column in place for column in columns):
            values: Array = X.to_numpy()[:, [place[column] for column in columns]]
            if np.isfinite(values).all():
                return values
    return predictor_matrix(_having(X, columns), columns)


def _having(X: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    table = predictor_table(X)
    if missing := [column for column in columns if column not in table.columns]:
        raise ValueError(
            f"X lacks {listing(missing, 3)}, of the model's window from {columns[0]} to {columns[-1]}. Make "
            "the rows with the model's own options, as in dx.path_design(data, **paths.design_defaults)."
        )
    return table
