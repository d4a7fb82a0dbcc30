"""A density from the chances of bins, as a survey or a classifier gives them."""

import numpy as np
from numpy.typing import ArrayLike

from densexplain.densities.checking.arguments import as_levels, as_points, as_thresholds
from densexplain.densities.checking.labelled import floats, row_matrices
from densexplain.densities.numeric.row_search import keep_nan, search_rows
from densexplain.densities.quantile_grid import inward_moment, outward_moment, uniform_moment
from densexplain.protocols import Array, Tail

# Published chances are rounded. A sum further from 1 than this is a mistake.
_ROUNDING = 0.02


class Histogram:
    """n distributions, each given by the chances of k bins.

    A bin is (lower, upper], and its chance is spread evenly over it. The first edge may be -inf and the last
    inf, for "less than" and "or more". Such a bin is an exponential tail, whose mean distance from its edge
    is the width of the bin beside it. That is an assumption: to make another, give a finite edge.

    Args:
        edges: k + 1 rising values, of shape (k + 1,), or (n, k + 1) if the rows have bins of their own.
        probabilities: Shape (n, k). A flat array is one distribution. Each row must sum to 1, to within 0.02
            for rounding, and is scaled to do so exactly.

    Example:
        >>> survey = dx.Histogram([0, 1, 2, 4], [[0.2, 0.5, 0.3]])
        >>> survey.cdf(np.array([[1.0, 3.0]])), survey.quantile([0.45])
        (array([[0.2 , 0.85]]), array([[1.5]]))
    """

    def __init__(self, edges: ArrayLike, probabilities: ArrayLike) -> None:
        (chances,), self.row_labels = row_matrices(probabilities=probabilities)
        self.probabilities = _checked_chances(chances)
        self.edges = _checked_edges(floats(edges), self.probabilities.shape)
        widths = np.diff(self.edges)
        self._open = bool(np.isinf(widths[0, 0])), bool(np.isinf(widths[0, -1]))
        # An open bin's width stands for the scale of its tail.
        self._widths = widths.copy()
        if self._open[0]:
            self._widths[:, 0] = widths[:, 1]
        if self._open[1]:
            self._widths[:, -1] = widths[:, -2]
        # The chance below and above each edge. Each is summed from its own end, to keep a thin tail's digits.
        below, above = (
            np.pad(np.cumsum(each, axis=1), ((0, 0), (1, 0)))
            for each in (self.probabilities, self.probabilities[:, ::-1])
        )
        self._below, self._above = below / below[:, -1:], (above / above[:, -1:])[:, ::-1]

    def __repr__(self) -> str:
        return f"Histogram(rows={self.n_rows}, bins={self.probabilities.shape[1]})"

    @property
    def n_rows(self) -> int:
        return len(self.probabilities)

    @property
    def nbytes(self) -> int:
        """The memory that the chances, the widths and the running totals take."""
        return 5 * self.probabilities.nbytes

    def cdf(self, y: ArrayLike, /) -> Array:
        """P(Y <= y)."""
        points = as_points(y, self)
        bins, passed, _ = self._locate(points)
        start, end = _at(self._below, bins), _at(self._below, bins + 1)
        return keep_nan(points, np.minimum(start + (end - start) * passed, end))

    def sf(self, y: ArrayLike, /) -> Array:
        """P(Y > y)."""
        points = as_points(y, self)
        bins, _, left = self._locate(points)
        start, end = _at(self._above, bins), _at(self._above, bins + 1)
        return keep_nan(points, np.minimum(end + (start - end) * left, start))

    def pdf(self, y: ArrayLike, /) -> Array:
        """The density at y. On an edge it is that of the bin that ends there."""
        return np.exp(self.logpdf(y))

    def logpdf(self, y: ArrayLike, /) -> Array:
        """The logarithm of `pdf`."""
        points = as_points(y, self)
        bins = self._bins(points)
        lower, upper, width = _at(self.edges, bins), _at(self.edges, bins + 1), _at(self._widths, bins)
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = np.select([np.isinf(lower), np.isinf(upper)], [upper - points, points - lower], 0) / width
            logs = np.log(_at(self.probabilities, bins) / width) - depth
        return keep_nan(points, np.where((points < lower) | (points > upper), -np.inf, logs))

    def quantile(self, levels: ArrayLike, /) -> Array:
        """The least y with cdf(y) >= level."""
        wanted = as_levels(levels)[None, :]
        # Summed chances can fall a rounding error short of a level that they reach exactly.
        bins = search_rows(self._below[:, 1:], wanted * (1 - 4e-15), "left")
        lower, upper, width = _at(self.edges, bins), _at(self.edges, bins + 1), _at(self._widths, bins)
        chance = _at(self.probabilities, bins)
        passed = np.minimum((wanted - _at(self._below, bins)) / chance, 1)
        with np.errstate(invalid="ignore"):
            tails = [
                upper + width * np.log(passed),
                lower - width * np.log(np.minimum((1 - wanted) / chance, 1)),
            ]
            return np.select([np.isinf(lower), np.isinf(upper)], tails, lower + width * passed)

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        """E[|Y - threshold|^order; Y strictly beyond the threshold]."""
        excess = self.edges - as_thresholds(threshold, order, tail, self)[:, None]
        chances, widths, (near_is_open, far_is_open) = self.probabilities, self._widths, self._open
        if tail == "lower":
            excess, chances, widths = -excess[:, ::-1], chances[:, ::-1], widths[:, ::-1]
            near_is_open, far_is_open = far_is_open, near_is_open
        moments = uniform_moment(excess[:, :-1], excess[:, 1:], order)
        if near_is_open:
            moments[:, 0] = inward_moment(excess[:, 1], widths[:, 0], order)
        if far_is_open:
            moments[:, -1] = outward_moment(excess[:, -2], widths[:, -1], order)
        return (chances * moments).sum(axis=1)

    def _bins(self, points: Array) -> np.ndarray:
        """The bin of each point, or the nearest one."""
        return np.clip(search_rows(self.edges, points, "left") - 1, 0, self.probabilities.shape[1] - 1)

    def _locate(self, points: Array) -> tuple[np.ndarray, Array, Array]:
        """Each point's bin, and the shares of that bin's chance below and above the point."""
        bins = self._bins(points)
        lower, upper, width = _at(self.edges, bins), _at(self.edges, bins + 1), _at(self._widths, bins)
        with np.errstate(invalid="ignore", over="ignore"):
            after, before = (points - lower) / width, (upper - points) / width
            is_open = [np.isinf(lower), np.isinf(upper)]
            passed = np.select(is_open, [np.exp(-before), -np.expm1(-after)], np.clip(after, 0, 1))
            left = np.select(is_open, [-np.expm1(-before), np.exp(-after)], np.clip(before, 0, 1))
        return bins, passed, left


def _at(table: Array, columns: np.ndarray) -> Array:
    return np.take_along_axis(table, columns, axis=1)


def _checked_chances(given: Array) -> Array:
    chances = np.atleast_2d(given)
    if chances.ndim != 2 or chances.size == 0:
        raise ValueError(f"probabilities has shape {given.shape}; it must be (rows, bins), and not empty.")
    if len(bad := np.argwhere(~(np.isfinite(chances) & (chances >= 0)))):
        raise ValueError(
            f"probabilities has {chances[tuple(bad[0])]:g} in row {bad[0, 0]}, bin {bad[0, 1]}; each must be "
            "finite and not negative. An empty bin has 0."
        )
    totals = chances.sum(axis=1, keepdims=True)
    if len(off := np.flatnonzero(np.abs(totals - 1) > _ROUNDING + 1e-12)):
        total = totals[off[0], 0]
        percent = abs(total / 100 - 1) <= _ROUNDING
        advice = (
            "Divide percentages by 100." if percent else "Give every bin, and divide counts by their sum."
        )
        raise ValueError(f"The probabilities of row {off[0]} sum to {total:.6g}, and not to 1. {advice}")
    return chances / totals


def _checked_edges(given: Array, shape: tuple[int, ...]) -> Array:
    n_rows, n_bins = shape
    if given.shape not in ((n_bins + 1,), (1, n_bins + 1), (n_rows, n_bins + 1)):
        raise ValueError(
            f"edges has shape {given.shape}, but {n_bins} bins need {n_bins + 1} edges, for all rows or for "
            "each. Include both ends; an open end is -inf or inf."
        )
    edges = np.array(given, ndmin=2)
    if len(bad := np.flatnonzero(~(edges[:, 1:] > edges[:, :-1]).all(axis=1))):
        raise ValueError(
            f"edges must rise, but they are {edges[bad[0]].tolist()}. For chances of single values, use "
            "Samples(values, weights=probabilities)."
        )
    is_open = np.isinf(edges)
    if (is_open != is_open[0]).any():
        raise ValueError("An end of edges is infinite in some rows only. Make it open in all, or in none.")
    if np.count_nonzero(~is_open[0]) < 2:
        raise ValueError("An open bin takes its scale from the bin beside it. Give two finite edges or more.")
    return np.broadcast_to(edges, (n_rows, n_bins + 1))
