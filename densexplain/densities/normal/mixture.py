"""Finite mixtures of normal laws, one mixture per row."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from densexplain.densities.checking.arguments import as_levels, as_points, as_thresholds
from densexplain.densities.checking.faults import require_rows
from densexplain.densities.checking.labelled import row_matrices
from densexplain.densities.compiled.routing import for_kernel, repays_compiling
from densexplain.densities.normal.partial_moments import positive_part_moment
from densexplain.densities.normal.quantiles import mixture_quantile
from densexplain.protocols import Array, Tail

_BLOCK = 2**16  # numbers per temporary array, to stay in the processor's cache
_LEAST_COMPILED = 1e-20  # the compiled loop loses digits on smaller moments, so NumPy redoes those
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class NormalMixture:
    """n mixtures of normal laws: f(y) = Σ_c weights[c] · φ((y − means[c]) / scales[c]) / scales[c].

    The three arguments broadcast to (n, components), so a flat array holds components that all rows share.
    `scales` are standard deviations, and each row's weights sum to 1. Tables must have their rows in one
    order; their columns are paired by label where they share labels.

    Example:
        >>> mixture = dx.NormalMixture(weights=[0.5, 0.5], means=[[-1, 1], [0, 4]], scales=1)
        >>> mixture.mean()
        array([0., 2.])
        >>> mixture.cdf([[0.0]]).round(2)
        array([[0.5 ],
               [0.25]])
    """

    def __init__(self, weights: ArrayLike, means: ArrayLike, scales: ArrayLike) -> None:
        parts, self.row_labels = row_matrices(weights=weights, means=means, scales=scales)
        w, m, s = map(np.atleast_2d, parts)
        try:
            shape = np.broadcast_shapes(w.shape, m.shape, s.shape)
        except ValueError:
            shape = ()
        if len(shape) != 2 or 0 in shape:
            raise ValueError(
                f"weights, means and scales have shapes {w.shape}, {m.shape} and {s.shape}; they must "
                "broadcast to (rows, components), with at least one of each."
            )
        require_rows(np.isfinite(m), "a mean is NaN or infinite. Look for missing inputs.")
        require_rows((s > 0) & (s < np.inf), "a scale is NaN, infinite or not positive.")
        require_rows(w >= 0, "a weight is NaN or negative.")
        w = np.broadcast_to(w, (len(w), shape[1]))
        total = np.einsum("nc->n", w)[:, None]
        require_rows(
            np.abs(total - 1) < 1e-6,
            f"the weights of the {shape[1]} components do not sum to 1. Rows go down the first axis, so "
            "one normal law per row needs means of shape (n, 1).",
        )
        if np.abs(total - 1).max() > 1e-13:
            w = w / total  # single-precision weights would leave the cdf short of 1
        self.weights, self.means, self.scales = (np.broadcast_to(part, shape) for part in (w, m, s))

    def __repr__(self) -> str:
        return f"NormalMixture({self.n_rows} rows, {self.means.shape[1]} components)"

    @property
    def n_rows(self) -> int:
        return len(self.means)

    @property
    def nbytes(self) -> int:
        return 3 * self.means.nbytes

    def cdf(self, y: ArrayLike, /) -> Array:
        return self._moments(as_points(y, self), 0, 1.0)

    def sf(self, y: ArrayLike, /) -> Array:
        return self._moments(as_points(y, self), 0, -1.0)

    def pdf(self, y: ArrayLike, /) -> Array:
        return self._at(y, lambda z, w, s: _mix(np.exp(-z * z / 2 - _LOG_ROOT_TWO_PI), w / s))

    def logpdf(self, y: ArrayLike, /) -> Array:
        def log_mix(z: Array, weights: Array, scales: Array) -> Array:
            with np.errstate(divide="ignore"):
                terms = np.log(weights / scales)[:, None, :] - z * z / 2
            return special.logsumexp(terms, axis=2) - _LOG_ROOT_TWO_PI

        return self._at(y, log_mix)

    def quantile(self, levels: ArrayLike, /) -> Array:
        flat = as_levels(levels)
        order = np.argsort(flat)
        solved = mixture_quantile(self.weights, self.means, self.scales, flat[order])
        # Each level is solved on its own, so two that nearly coincide could come out in the wrong order.
        return np.maximum.accumulate(solved, axis=1)[:, np.argsort(order)]

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        thresholds = as_thresholds(threshold, order, tail, self)
        return self._moments(thresholds[:, None], order, 1.0 if tail == "lower" else -1.0)[:, 0]

    def mean(self) -> Array:
        return np.einsum("nc,nc->n", self.weights, self.means)

    def std(self) -> Array:
        offsets = self.means - self.mean()[:, None]
        return np.sqrt(np.einsum("nc,nc->n", self.weights, offsets**2 + self.scales**2))

    def skewness(self) -> Array:
        offsets = self.means - self.mean()[:, None]
        third = np.einsum("nc,nc->n", self.weights, offsets * (offsets**2 + 3 * self.scales**2))
        return third / self.std() ** 3

    def sample(self, size: int, *, seed: int | np.random.Generator | None) -> Array:
        """`size` independent draws from each row, of shape (n, size)."""
        rng = np.random.default_rng(seed)
        chosen = np.array([rng.choice(len(weights), size=size, p=weights) for weights in self.weights])
        means, scales = (np.take_along_axis(part, chosen, axis=1) for part in (self.means, self.scales))
        return rng.normal(means, scales)

    def _moments(self, points: Array, order: float, sign: float) -> Array:
        """Partial moments below (`sign` 1) or above (-1) each point."""
        if order in (0, 1, 2) and repays_compiling(self.means.size * points.shape[1]):
            from densexplain.densities.compiled import loops

            moments = np.empty((self.n_rows, points.shape[1]))
            arguments = for_kernel(self.means), for_kernel(self.scales), for_kernel(points), sign
            if order == 0 and self.means.shape[1] == 1:
                loops.normal_probabilities(*arguments, moments)
                return moments
            loops.mixture_moments(for_kernel(self.weights), *arguments, int(order), moments)
            if order == 0 or moments.min() > _LEAST_COMPILED * for_kernel(self.scales).max() ** order:
                return moments if order else np.minimum(moments, 1, out=moments)
        if order == 0:
            return np.minimum(self._at(points, lambda z, w, _: _mix(special.ndtr(sign * z), w)), 1)
        return self._at(points, lambda z, w, s: _mix(positive_part_moment(sign * z, order), w * s**order))

    def _at(self, y: ArrayLike, reduce: Callable[[Array, Array, Array], Array]) -> Array:
        """`reduce(z, weights, scales)` block by block, where z is (rows, points, components)."""
        points = as_points(y, self)
        result = np.empty((self.n_rows, points.shape[1]))
        points = np.broadcast_to(points, result.shape)
        for rows in self._blocks(points.shape[1]):
            z = points[rows, :, None] - self.means[rows, None, :]
            z /= self.scales[rows, None, :]
            with np.errstate(over="ignore"):  # of z * z, where the density is zero anyway
                result[rows] = reduce(z, self.weights[rows], self.scales[rows])
        return result

    def _blocks(self, n_points: int) -> Iterator[slice]:
        step = max(1, _BLOCK // max(1, n_points * self.means.shape[1]))
        return (slice(start, start + step) for start in range(0, self.n_rows, step))


def _mix(values: Array, weights: Array) -> Array:
    return np.einsum("nkc,nc->nk", values, weights)
