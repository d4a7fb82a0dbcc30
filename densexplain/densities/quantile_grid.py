"""A density through a grid of quantiles: uniform between them, with stated tails beyond."""

import re
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from densexplain.densities.checking.arguments import as_levels, as_points, as_thresholds
from densexplain.densities.checking.labelled import column_labels, floats, row_matrices
from densexplain.densities.compiled.routing import for_kernel, repays_compiling
from densexplain.densities.crossings import Crossings
from densexplain.densities.numeric.row_search import keep_nan, search_rows
from densexplain.protocols import Array, Tail
from densexplain.toolkit.alerts import DataWarning, warn

Tails = Literal["exponential", "linear", "atoms"]

# Beyond this many scales, a tail's closed-form moments overflow, so Gauss-Laguerre quadrature takes over.
_FAR = 100.0
_LEVEL_NAME = re.compile(r"[^\d.]*(\d*\.?\d+(?:e-\d+)?)\s*%?")


class QuantileGrid:
    """n distributions, each given by its quantiles at m levels.

    The cdf is linear between neighbouring quantiles. Tied quantiles make an atom, where `pdf` is the atom's
    probability. Quantiles that cross are sorted, so no bin has negative mass. A `DataWarning` says how often
    and how far.

    Args:
        levels: At least two different levels from 0 to 1, in any order. 0 and 1 bound the support.
        quantiles: Shape (n, m), in the order of `levels`, unless a table's columns are named for the levels.
        tails: Where the probability beyond the outermost levels lies. With τ the levels and q the quantiles:

            - "exponential": F(y) = τ₁·exp((y − q₁)/s) with s = (q₂ − q₁)/log(τ₂/τ₁), the exponential tail
              through the two outermost quantiles, and its mirror image above.
            - "linear": the outermost segments continue to levels 0 and 1, so the support is bounded.
            - "atoms": on the outermost quantiles themselves.

    Example:
        >>> grid = dx.QuantileGrid([0.1, 0.5, 0.9], [[1.0, 2.0, 4.0]])
        >>> grid.cdf(np.array([[0.0, 1.0, 3.0]])).round(3)
        array([[0.02, 0.1 , 0.7 ]])
    """

    def __init__(self, levels: ArrayLike, quantiles: ArrayLike, *, tails: Tails = "exponential") -> None:
        if tails not in get_args(Tails):
            raise ValueError(f"tails must be 'exponential', 'linear' or 'atoms', not {tails!r}.")
        named = _labelled_levels(levels, column_labels(quantiles))
        (values, level), self.row_labels = row_matrices(quantiles=quantiles, levels=named)
        self.levels, self.quantiles = _sorted_grid(level, values)
        self.tails = tails
        self._levels, self._knots = self.levels, self.quantiles
        if tails != "exponential":
            self._levels, self._knots = _extended(self.levels, self.quantiles, linear=tails == "linear")
        level, knot = self._levels, self._knots
        with np.errstate(divide="ignore"):
            self._lower_scale = (knot[:, 1:2] - knot[:, :1]) / np.log(level[1] / level[0])
            self._upper_scale = (knot[:, -1:] - knot[:, -2:-1]) / np.log((1 - level[-2]) / (1 - level[-1]))

    def __repr__(self) -> str:
        return f"QuantileGrid(rows={self.n_rows}, levels={len(self.levels)}, tails={self.tails!r})"

    @property
    def n_rows(self) -> int:
        return len(self.quantiles)

    @property
    def nbytes(self) -> int:
        """The memory that the quantiles take."""
        return self._knots.nbytes

    def cdf(self, y: ArrayLike, /) -> Array:
        """P(Y <= y)."""
        return self._probability(as_points(y, self), "lower")

    def sf(self, y: ArrayLike, /) -> Array:
        """P(Y > y)."""
        return self._probability(as_points(y, self), "upper")

    def pdf(self, y: ArrayLike, /) -> Array:
        """The density at y, or at an atom its probability."""
        return np.exp(self.logpdf(y))

    def logpdf(self, y: ArrayLike, /) -> Array:
        """The logarithm of `pdf`."""
        points = as_points(y, self)
        level, knot = self._levels, self._knots
        reached, passed = search_rows(knot, points, "right"), search_rows(knot, points, "left")
        _, width, mass = self._segment(reached)
        below, above = self._tail_depths(points)
        with np.errstate(divide="ignore", invalid="ignore"):
            lower = np.where(np.isinf(below), -np.inf, np.log(level[0] / self._lower_scale) - below)
            upper = np.where(np.isinf(above), -np.inf, np.log((1 - level[-1]) / self._upper_scale) - above)
            # The top of a bounded support belongs to the last segment.
            in_upper_tail = (reached == len(level)) & ((passed == len(level)) | (level[-1] < 1))
            smooth = np.select([reached == 0, in_upper_tail], [lower, upper], np.log(mass / width))
            start = np.where((passed == 0) & (self._lower_scale == 0), 0, level.take(passed, mode="clip"))
            end = np.where((reached == len(level)) & (self._upper_scale == 0), 1, level[reached - 1])
            return keep_nan(points, np.where(reached - passed > 1, np.log(end - start), smooth))

    def quantile(self, levels: ArrayLike, /) -> Array:
        """The least y with cdf(y) >= level."""
        wanted = as_levels(levels)
        level, knot = self._levels, self._knots
        first = np.clip(np.searchsorted(level, wanted, side="right") - 1, 0, len(level) - 2)
        share = np.clip((wanted - level[first]) / (level[first + 1] - level[first]), 0, 1)
        left, right = knot[:, first], knot[:, first + 1]
        result = np.where(share == 1, right, np.minimum(left + share * (right - left), right))
        below, above = wanted < level[0], wanted > level[-1]
        result[:, below] += special.xlogy(self._lower_scale, wanted[below] / level[0])
        result[:, above] -= special.xlogy(self._upper_scale, (1 - wanted[above]) / (1 - level[-1]))
        return result

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        """E[|Y - threshold|^order; Y strictly beyond the threshold]."""
        excess = self._knots - as_thresholds(threshold, order, tail, self)[:, None]
        masses = np.diff(self._levels, prepend=0, append=1)
        near_scale, far_scale = self._lower_scale[:, 0], self._upper_scale[:, 0]
        if tail == "lower":
            excess, masses, near_scale, far_scale = -excess[:, ::-1], masses[::-1], far_scale, near_scale
        return (
            masses[0] * inward_moment(excess[:, 0], near_scale, order)
            + (masses[1:-1] * uniform_moment(excess[:, :-1], excess[:, 1:], order)).sum(axis=1)
            + masses[-1] * outward_moment(excess[:, -1], far_scale, order)
        )

    def _probability(self, points: Array, tail: Tail) -> Array:
        level = self._levels
        if repays_compiling(self.n_rows * points.shape[1]):
            from densexplain.densities.compiled.loops import grid_probabilities

            result = np.empty((self.n_rows, points.shape[1]))
            grid = for_kernel(level), for_kernel(self._knots)
            scales = for_kernel(self._lower_scale), for_kernel(self._upper_scale)
            grid_probabilities(*grid, *scales, for_kernel(points), tail == "upper", result)
            return result
        reached = search_rows(self._knots, points, "right")
        start, width, mass = self._segment(reached)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            inside = level[reached - 1] + mass * (points - start) / width
        # Rounding must not carry a segment past the next level, or a bin could have negative mass.
        inside = np.minimum(inside, level.take(reached, mode="clip"))
        below, above = self._tail_depths(points)
        lower, upper = level[0] * np.exp(-below), (1 - level[-1]) * np.exp(-above)
        in_tail = [reached == 0, reached == len(level)]
        if tail == "lower":
            return keep_nan(points, np.select(in_tail, [lower, np.maximum(1 - upper, level[-1])], inside))
        return keep_nan(points, np.select(in_tail, [1 - lower, upper], 1 - inside))

    def _segment(self, reached: np.ndarray) -> tuple[Array, Array, Array]:
        """The start, width and mass of the segment after `reached` knots, or of the nearest one."""
        first = np.clip(reached - 1, 0, len(self._levels) - 2)
        position = first + np.arange(0, self._knots.size, len(self._levels))[:, None]
        start = self._knots.take(position)
        return start, self._knots.take(position + 1) - start, np.diff(self._levels).take(first)

    def _tail_depths(self, points: Array) -> tuple[Array, Array]:
        """How many scales each point lies beyond the lowest and the highest knot."""
        return (
            _in_scales(np.maximum(self._knots[:, :1] - points, 0), self._lower_scale),
            _in_scales(np.maximum(points - self._knots[:, -1:], 0), self._upper_scale),
        )


def _labelled_levels(levels: ArrayLike, columns: pd.Index | None) -> Any:
    """Columns that are named for their levels, as 0.05, "0.05", "q0.05" or "5%", overrule the order given."""
    level = floats(levels)
    if columns is None or level.shape != columns.shape or columns.dtype.kind in "iu":
        return levels
    found = [_LEVEL_NAME.fullmatch(str(column)) for column in columns]
    named = np.array([float(match[1]) if match else np.nan for match in found])
    for scaled in (named, named / 100):
        if np.allclose(np.sort(scaled), np.sort(level), rtol=1e-6, atol=0):
            return np.sort(level)[np.argsort(np.argsort(scaled))]
    if columns.dtype.kind == "f" and ((named > 0) & (named < 1)).all():
        raise ValueError(
            f"The columns of quantiles are the levels {named.tolist()}, but levels is {level.tolist()}. Pass "
            "the same levels, or quantiles.to_numpy() to pair them by position."
        )
    return levels


def _sorted_grid(level: Array, quantiles: Array) -> tuple[Array, Array]:
    values = np.atleast_2d(quantiles)
    if level.ndim != 1 or len(level) < 2:
        raise ValueError(f"levels has shape {level.shape}; it must be a list of at least two levels.")
    if not np.all((level >= 0) & (level <= 1)):
        raise ValueError(f"levels must lie between 0 and 1 (0.05 for 5%), but they are {level.tolist()}.")
    if len(np.unique(level)) < len(level):
        raise ValueError(f"levels has duplicates: {level.tolist()}. Give each level once.")
    if values.ndim != 2 or values.shape[1] != len(level) or len(values) == 0:
        raise ValueError(
            f"quantiles has shape {np.shape(quantiles)}, but with {len(level)} levels it must be "
            f"(rows, {len(level)}): one column per level."
        )
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(
            f"quantiles has {values[row, column]} in row {row} at level {level[column]:g}; all must be "
            "finite. Check the model's input for NaN, or leave that level out."
        )
    order = np.argsort(level)
    values = values.take(order, axis=1)
    if not np.any(values[:, 1:] < values[:, :-1]):
        warn(Crossings(len(values)), DataWarning)  # shows nothing, and counts towards "how often"
        return level[order], values
    ordered = np.sort(values, axis=1)
    warn(Crossings.between(level[order], values, ordered), DataWarning)
    return level[order], ordered


def _extended(levels: Array, knots: Array, *, linear: bool) -> tuple[Array, Array]:
    """The grid with knots at levels 0 and 1."""
    lowest, highest = knots[:, 0], knots[:, -1]
    if linear:
        lowest = lowest - (knots[:, 1] - lowest) * levels[0] / (levels[1] - levels[0])
        highest = highest + (highest - knots[:, -2]) * (1 - levels[-1]) / (levels[-1] - levels[-2])
    extended, positions = np.unique(np.r_[0, levels, 1], return_index=True)
    return extended, np.ascontiguousarray(np.column_stack([lowest, knots, highest])[:, positions])


def _in_scales(distance: Array, scale: Array) -> Array:
    """distance / scale. A tail without a scale has nothing beyond its start."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(scale > 0, distance / scale, np.inf)


def _positive_power(x: Array, order: float) -> Array:
    return np.where(x > 0, np.maximum(x, 0) ** order, 0)


def uniform_moment(low: Array, high: Array, order: float) -> Array:
    """E[U^order; U > 0] for U uniform from low to high, without cancellation when they are close."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        width = (high - low) / high
        share = -np.expm1((order + 1) * np.log1p(-np.minimum(width, 1))) / ((order + 1) * width)
    return _positive_power(high, order) * np.where((high > 0) & (width > 0), share, 1)


def outward_moment(start: Array, scale: Array, order: float) -> Array:
    """E[V^order; V > 0] for V = start + scale·E, with E standard exponential."""
    depth = _in_scales(np.abs(start), scale)
    whole = scale**order * special.gamma(order + 1)
    result = whole * np.exp(-depth)
    near, far = (start > 0) & (depth < _FAR), (start > 0) & (depth >= _FAR)
    result[near] = whole[near] * np.exp(depth[near]) * special.gammaincc(order + 1, depth[near])
    result[far] = _laguerre_moment(start[far], scale[far], order)
    return result


def inward_moment(start: Array, scale: Array, order: float) -> Array:
    """E[V^order; V > 0] for V = start − scale·E."""
    depth = _in_scales(np.abs(start), scale)
    result = np.zeros_like(start)
    near, far = (start > 0) & (depth < _FAR), (start > 0) & (depth >= _FAR)
    result[near] = (
        start[near] ** order * depth[near] / (order + 1) * special.hyp1f1(1, order + 2, -depth[near])
    )
    result[far] = _laguerre_moment(start[far], -scale[far], order)
    return result


_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(16)


def _laguerre_moment(start: Array, scale: Array, order: float) -> Array:
    return ((start[:, None] + scale[:, None] * _NODES) ** order * _WEIGHTS).sum(axis=1) / _WEIGHTS.sum()
