"""Asking a path forecaster for some cells of its paths, and checking what comes back.

A cell is a pair (series, step).
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.messages import setting
from densexplain.common.names import find_name
from densexplain.densities.checking.faults import ShapeFault, count_rows, require_rows
from densexplain.densities.completion import as_density
from densexplain.protocols import Array, CompleteDensity

Cell = tuple[Hashable, int]

BYTES_AT_ONCE = 2**25


class Reading:
    """What a forecaster says of one table's rows. A subclass may share work between the questions."""

    def __init__(self, paths: Any, X: pd.DataFrame) -> None:
        self.paths, self.X = paths, X

    @property
    def nbytes(self) -> int:
        """The memory that is kept between questions."""
        return 0

    @cached_property
    def horizon(self) -> int:
        return stated_horizon(self.paths) or self._whole_paths(self.X.iloc[:1]).shape[2]

    def draws(self, cells: Sequence[Cell]) -> Array:
        """The draws of these future cells, of shape (cells, rows, draws)."""
        require_steps(cells, self.horizon)
        steps, series = self._positions(cells)
        if offers(self.paths, "predict_cells"):
            found = np.asarray(self.paths.predict_cells(self.X, steps, series), dtype=np.float64)
            if found.ndim != 3 or found.shape[::2] != (len(self.X), len(cells)):
                raise ShapeFault(
                    f"{self._name}.predict_cells returned shape {found.shape}; it must return "
                    f"({len(self.X)}, draws, {len(cells)})."
                )
        else:
            found = self._from_whole_paths(steps, series)
        require_rows(
            np.isfinite(found), "a path has a value that is NaN or infinite. Look for missing inputs."
        )
        return np.ascontiguousarray(np.moveaxis(found, -1, 0))

    def means(self, cells: Sequence[Cell]) -> Array | None:
        """The exact means of these future cells, of shape (cells, rows), if they need no simulation."""
        return None

    def closed_form(self, weights: Mapping[Cell, float]) -> CompleteDensity | None:
        """The exact distribution of a weighted sum of future cells, if there is one."""
        if not offers(self.paths, "weighted_density"):
            return None
        require_steps(list(weights), self.horizon)
        table = np.zeros((self.horizon, len(self.paths.series)))
        table[self._positions(list(weights))] = list(weights.values())
        if (found := self.paths.weighted_density(self.X, table)) is None:
            return None
        density = as_density(found)
        if (n_rows := count_rows(density)) != len(self.X):
            raise ShapeFault(
                f"{self._name}.weighted_density returned {n_rows} distribution(s) for {len(self.X)} rows. "
                "Return one per row of X, or None to decline."
            )
        return density

    @property
    def _name(self) -> str:
        return type(self.paths).__name__

    def _positions(self, cells: Sequence[Cell]) -> tuple[np.ndarray, np.ndarray]:
        names = list(self.paths.series)
        return np.array([step - 1 for _, step in cells]), np.array([names.index(name) for name, _ in cells])

    def _from_whole_paths(self, steps: np.ndarray, series: np.ndarray) -> Array:
        """Whole paths may be far larger than the cells that are wanted, so a few rows go at a time."""
        parts: list[Array] = []
        start, size = 0, 3
        while start < len(self.X):
            paths = self._whole_paths(self.X.iloc[start : start + size], self.horizon)
            parts.append(paths[:, :, steps, series])
            if paths.shape[1] != parts[0].shape[1]:
                raise ShapeFault(
                    f"{self._name}.predict_paths returned {parts[0].shape[1]} draws in one call and "
                    f"{paths.shape[1]} in the next. Fix their number when the forecaster is made."
                )
            start, size = start + size, max(1, BYTES_AT_ONCE // paths[0].nbytes)
        return np.concatenate(parts)

    def _whole_paths(self, rows: pd.DataFrame, horizon: int | None = None) -> Array:
        return checked_paths(self.paths, self.paths.predict_paths(rows.copy()), len(rows), horizon)


def read(paths: Any, X: pd.DataFrame) -> Reading:
    return paths.open_reading(X) if offers(paths, "open_reading") else Reading(paths, X)


def checked_paths(paths: Any, returned: Any, n_rows: int, horizon: int | None) -> Array:
    """What `predict_paths` returned, as floats, if it has the shape of the contract."""
    wanted = f"({n_rows}, draws, {horizon or 'steps'}, {len(paths.series)})"
    try:
        found = np.asarray(returned, dtype=np.float64)
    except (TypeError, ValueError):
        raise ShapeFault(
            f"{type(paths).__name__}.predict_paths returned a {type(returned).__name__}; it must return an "
            f"array of numbers of shape {wanted}."
        ) from None
    if not (
        found.ndim == 4
        and found.size
        and (found.shape[0], *found.shape[2:]) == (n_rows, horizon or found.shape[2], len(paths.series))
    ):
        raise ShapeFault(
            f"{type(paths).__name__}.predict_paths returned shape {found.shape}; it must return {wanted}, "
            "that is (rows, draws, steps, series). Keep an axis that has length one, and put the axes in "
            "this order."
        )
    return found


def stated_horizon(paths: Any) -> int | None:
    horizon = getattr(paths, "horizon", None)
    return int(horizon) if isinstance(horizon, Integral) else None


def series_in(paths: Any, name: Hashable) -> Hashable:
    """The forecaster's own spelling of a series."""
    try:
        return find_name(name, paths.series, "series", "the paths")
    except ValueError as error:
        raise ValueError(
            f"{error} To forecast it too, add it to the design's " + setting("targets") + "."
        ) from None


def require_steps(cells: Sequence[Cell], horizon: int | None) -> None:
    series, step = max(cells, key=lambda cell: cell[1], default=(None, 0))
    if horizon is not None and step > horizon:
        raise ValueError(
            f"Step {step} of {series!r} is beyond the horizon: the paths have steps 1 to {horizon}. Ask for "
            "an earlier step, or make the paths with " + setting("horizon", step) + "."
        )


def known_values(cell: Cell, X: pd.DataFrame, delays: Mapping[Hashable, int]) -> Array:
    """Each row's value of a series at step 0 or before, from its lags."""
    series, step = cell
    lag = -step - delays.get(series, 0)
    if lag < 0:
        raise ValueError(
            f"Step {step} of {series!r} is neither known nor forecast: the series ends {delays[series]} "
            "period(s) before the origin. Start the outcome at step 1, or end the data where that series "
            "does."
        )
    if (column := f"{series}_lag{lag}") not in X.columns:
        raise ValueError(
            f"Step {step} of {series!r} is beyond the lags: the rows have no column {column!r}. Start the "
            "outcome later, or make the design with " + setting("lags", lag + 1) + "."
        )
    values: Array = X[column].to_numpy(dtype=np.float64, na_value=np.nan)
    require_rows(np.isfinite(values), f"{column!r} is NaN or infinite, and the outcome needs it.")
    return values
