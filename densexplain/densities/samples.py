"""The empirical distribution of draws or ensemble members."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from densexplain.densities.checking.arguments import as_levels, as_points, as_thresholds
from densexplain.densities.checking.labelled import row_matrices
from densexplain.densities.numeric.row_search import keep_nan, search_rows
from densexplain.protocols import Array, Tail

_MOST_STATED_VALUES = 30


class Samples:
    """n discrete distributions, each with an atom on every one of its m values.

    F(y) = Σ wⱼ·[vⱼ <= y]. Nothing is smoothed or interpolated: a quantile is one of the values, and `pdf` is
    the probability of exactly y. For a log score, smooth with `NormalMixture(weights, values, bandwidth)`.

    A risk measure that reads further into a tail than the draws reach gets an `AccuracyWarning`.

    A forecaster must give a row the same values every time, so draw its random numbers once, when it is
    fitted, and use them for all rows.

    Args:
        values: Shape (n, m). A flat array is one distribution.
        weights: Not negative, of shape (m,) or (n, m), and scaled here to sum to 1. Equal by default.

    Example:
        >>> draws = dx.Samples([[3.0, 1.0, 2.0]], weights=[2, 1, 1])
        >>> draws.cdf(np.array([[0.0, 2.0]])), draws.quantile([0.5, 0.6])
        (array([[0. , 0.5]]), array([[2., 3.]]))
    """

    def __init__(self, values: ArrayLike, *, weights: ArrayLike | None = None) -> None:
        (given, shares), self.row_labels = row_matrices(
            values=values, weights=1 if weights is None else weights
        )
        draws = _checked_values(given)
        if weights is None:
            self.values = np.ascontiguousarray(np.sort(draws, axis=1))
            self._weights = np.ones((1, draws.shape[1]))
        else:
            shares = _checked_weights(shares, draws.shape)
            if (draws[:, 1:] >= draws[:, :-1]).all():
                self.values, self._weights = draws.copy(), shares.copy()
            else:
                order = np.argsort(draws, axis=1, kind="stable")
                self.values, self._weights = (
                    np.ascontiguousarray(np.take_along_axis(part, order, axis=1)) for part in (draws, shares)
                )

    def __repr__(self) -> str:
        return f"Samples(rows={self.n_rows}, values={self.values.shape[1]})"

    @property
    def n_rows(self) -> int:
        return len(self.values)

    @cached_property
    def n_draws(self) -> Any:
        """How many draws each row rests on. A few weighted values are a law of their own, and give None."""
        if len(self._weights) == 1 and (self._weights == self._weights[0, 0]).all():
            return self.values.shape[1]
        return np.count_nonzero(self._weights, axis=1) if self.values.shape[1] > _MOST_STATED_VALUES else None

    @property
    def weights(self) -> Array:
        """The probability of each of `values`, which are sorted within each row."""
        return np.broadcast_to(self._weights / self._weights.sum(axis=1, keepdims=True), self.values.shape)

    @property
    def nbytes(self) -> int:
        """The memory that the values, their weights and the running totals take."""
        return self.values.nbytes + 3 * self._weights.nbytes

    def cdf(self, y: ArrayLike, /) -> Array:
        """P(Y <= y)."""
        return self._look_up(self._share_of_first, y)

    def sf(self, y: ArrayLike, /) -> Array:
        """P(Y > y)."""
        return self._look_up(self._share_after_first, y)

    def pdf(self, y: ArrayLike, /) -> Array:
        """P(Y = y)."""
        points = as_points(y, self)
        passed, reached = search_rows(self.values, points, "left"), search_rows(self.values, points, "right")
        first, rest = self._share_of_first, self._share_after_first
        below, up_to, from_here, above = (
            np.take_along_axis(shares, count, axis=1)
            for shares in (first, rest)
            for count in (passed, reached)
        )
        # Take the difference in the nearer tail, where the totals are small, so that a tiny weight survives.
        return keep_nan(points, np.where(up_to < from_here, up_to - below, from_here - above))

    def logpdf(self, y: ArrayLike, /) -> Array:
        """log P(Y = y)."""
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(y))

    def quantile(self, levels: ArrayLike, /) -> Array:
        """The least value with cdf(value) >= level."""
        # Summed weights can fall a rounding error short of a level that they reach exactly.
        wanted = as_levels(levels) * (1 - 4e-15)
        position = search_rows(self._share_of_first[:, 1:], wanted[None, :], "left")
        return np.take_along_axis(self.values, position, axis=1)

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        """Σ wⱼ·|vⱼ − threshold|^order over the values strictly beyond the threshold."""
        excess = self.values - as_thresholds(threshold, order, tail, self)[:, None]
        beyond = excess > 0 if tail == "upper" else excess < 0
        total = np.sum(self._weights * np.abs(excess) ** order, axis=1, where=beyond)
        return total / self._weights.sum(axis=1)

    @cached_property
    def _share_of_first(self) -> Array:
        return _running_share(self._weights)

    @cached_property
    def _share_after_first(self) -> Array:
        return _running_share(self._weights[:, ::-1])[:, ::-1]

    def _look_up(self, shares: Array, y: ArrayLike) -> Array:
        points = as_points(y, self)
        reached = search_rows(self.values, points, "right")
        return keep_nan(points, np.take_along_axis(shares, reached, axis=1))


def _running_share(weights: Array) -> Array:
    """Column j is the share of the first j weights: exactly 0 at the start and 1 at the end."""
    totals = np.pad(np.cumsum(weights, axis=1), ((0, 0), (1, 0)))
    return totals / totals[:, -1:]


def _checked_values(values: Array) -> Array:
    draws = np.atleast_2d(values)
    if draws.ndim != 2 or draws.size == 0:
        raise ValueError(
            f"values has shape {np.shape(values)}; it must be (rows, draws), and not empty. Stack chains "
            "into the last axis."
        )
    if not np.isfinite(draws).all():
        row, column = np.argwhere(~np.isfinite(draws))[0]
        raise ValueError(
            f"values has {draws[row, column]} in row {row}, draw {column}; all must be finite. Check the "
            "model's input for NaN."
        )
    return draws


def _checked_weights(given: Array, shape: tuple[int, ...]) -> Array:
    if given.shape not in (shape, shape[1:], (1, shape[1])):
        raise ValueError(
            f"weights has shape {given.shape}, but values has {shape}. Give one weight per draw, "
            f"{shape[1:]}, or one per row and draw, {shape}."
        )
    if not np.all(np.isfinite(given) & (given >= 0)):
        raise ValueError(
            "weights must be finite and not negative. If they are log weights, exponentiate them."
        )
    if not np.all(given.sum(axis=-1) > 0):
        raise ValueError("The weights of a row are all zero; each row needs a positive weight.")
    return np.broadcast_to(given, shape)
