"""Checks on what comes out of a density's methods."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from densexplain.protocols import Array, Density

# A probability may be off by this much from rounding: single precision rounds at 6e-8.
_ROUNDING = 3e-7
NO_RISE = "the cdf does not rise from 0 to 1, as it must. Is it falling?"
ONE_OUTCOME = (
    "A forecast must be the distribution of one number for each row, not a joint one. Return the margin of "
    "one outcome. For several series or periods together, write a PathForecaster, which returns draws."
)


class RowFault(ValueError):
    """A fault in the row at `position`. A caller that knows the row's label rewrites the message with it."""

    def __init__(self, position: int, fault: str) -> None:
        super().__init__(position, fault)
        self.position = position
        self.fault = fault

    def __str__(self) -> str:
        return f"In row {self.position} of the density, {self.fault}"


class ShapeFault(ValueError):
    """A density or a measure returned an array of the wrong shape."""


def require_rows(valid: NDArray[np.bool_], fault: str) -> None:
    """Raise for the first row of `valid` that is not all true."""
    if not valid.all():
        raise RowFault(int(np.argwhere(~valid)[0][0]), fault)


def count_rows(density: Density) -> int:
    """How many distributions `density` holds. A cdf that is not ours is also checked to rise."""
    if type(density).__module__.startswith("densexplain.densities.") and hasattr(density, "n_rows"):
        return int(density.n_rows)
    try:
        with np.errstate(all="ignore"):
            shape = np.shape(density.cdf(np.zeros((1, 1))))
    except IndexError as error:
        raise ShapeFault(
            f"cdf failed for y of shape (1, 1), with {error!r}. It must take a y with a single row, which "
            f"all distributions share. {ONE_OUTCOME}"
        ) from error
    if len(shape) != 2 or shape[1] != 1:
        raise ShapeFault(
            f"cdf returned shape {shape} for y of shape (1, 1); it must return (n, 1), one row per "
            "distribution. Give each parameter the shape (n, 1), as in loc[:, None]."
        )
    _require_rise(density, shape[0])
    return shape[0]


def _require_rise(density: Density, n_rows: int) -> None:
    """Check that the cdf rises, on ever wider intervals. A measure that reads one point would not notice."""
    unseen = np.ones(n_rows, dtype=bool)
    for reach in 256.0 ** np.arange(128):
        points = np.array([[-reach, reach]])
        with np.errstate(all="ignore"):
            values = shaped(density.cdf(points), (n_rows, 2), "cdf")
        # A cdf written as exp(z) / (1 + exp(z)) overflows far out, where it stands for 0 or 1.
        values = np.where(np.isnan(values), [0, 1], values)
        rise = values[:, 1] - values[:, 0]
        if (rise < -_ROUNDING).any():
            checked_probabilities(lambda _, found=values: found, points, n_rows, "cdf")  # type: ignore[misc]
        unseen &= rise <= _ROUNDING
        if not unseen.any():
            return
    require_rows(~unseen, NO_RISE)


def shaped(values: Any, shape: tuple[int, ...], method: str) -> Array:
    """`values` as floats, if they have the shape that the contract promises for `method`."""
    array = np.asarray(values, dtype=np.float64)
    if array.shape != shape:
        raise ShapeFault(f"{method} returned shape {array.shape}; it must return {shape}.")
    return array


def checked_probabilities(function: Callable[[Array], Any], y: Array, n_rows: int, method: str) -> Array:
    """A "cdf" or "sf" at `y`, after checking its shape, range and direction."""
    values = shaped(function(y), (n_rows, y.shape[1]), method)

    def first(bad: NDArray[np.bool_]) -> tuple[int, int, Array]:
        row, column = np.argwhere(bad)[0]
        return int(row), int(column), np.broadcast_to(y, values.shape)[row]

    if values.size and not (values.min() >= -_ROUNDING and values.max() <= 1 + _ROUNDING):
        row, column, points = first(~(np.abs(values - 0.5) <= 0.5 + _ROUNDING))
        found = "NaN" if np.isnan(values[row, column]) else f"{values[row, column]:.6g}"
        raise RowFault(
            row,
            f"the {method} is {found} at y = {points[column]:.6g}; it must lie in [0, 1]. "
            "Look for missing inputs, or a scale that is not positive.",
        )
    steps = values[:, 1:] - values[:, :-1]
    down, up = (steps < -_ROUNDING, steps > _ROUNDING)[:: 1 if method == "cdf" else -1]
    if (backwards := (down & (y[:, 1:] > y[:, :-1])) | (up & (y[:, 1:] < y[:, :-1]))).any():
        row, column, points = first(backwards)
        low, high = sorted((column, column + 1), key=lambda at: points[at])
        verb = "falls" if method == "cdf" else "rises"
        raise RowFault(
            row,
            f"the {method} {verb} from {values[row, low]:.6g} at y = {points[low]:.6g} to "
            f"{values[row, high]:.6g} at y = {points[high]:.6g}, which gives a negative probability. "
            "A cdf is P(Y <= y). If it comes from quantiles that cross, return them as a QuantileGrid.",
        )
    return values
