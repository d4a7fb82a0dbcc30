"""SciPy's laws on the whole numbers.

SciPy is asked about whole numbers only, since between them its newer objects interpolate the cdf.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from densexplain.densities.checking.arguments import as_thresholds
from densexplain.densities.numeric.quadrature import integrate_rows
from densexplain.densities.scipy.frozen import FrozenLaw
from densexplain.densities.scipy.objects import ObjectLaw
from densexplain.protocols import Array, Tail

_BLOCK = 16
_EXACT_TERMS = 2048
_NEGLIGIBLE = 1e-17
_REACH = 1e7  # further out, SciPy's probabilities lose their digits


class CountLaw:
    """Atoms at `shift` plus each whole number. `logpdf` is the log probability of exactly y."""

    def __init__(self, counts: FrozenLaw | ObjectLaw, shift: ArrayLike = 0.0) -> None:
        self.counts = counts
        self.n_rows = max(counts.n_rows, np.size(shift))
        self.shift = np.broadcast_to(np.asarray(shift, dtype=np.float64), (self.n_rows, 1))

    def cdf(self, y: Array, /) -> Array:
        return self.counts.cdf(self._last_reached(y))

    def sf(self, y: Array, /) -> Array:
        return self.counts.sf(self._last_reached(y))

    def logpdf(self, y: Array, /) -> Array:
        count = self._last_reached(y)
        between = (count + self.shift < y) | np.isinf(y)
        return np.where(between, -np.inf, self.counts.logpmf(np.where(between, 0, count)))

    def quantile(self, levels: Array, /) -> Array:
        return self.counts.quantile(levels) + self.shift

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        thresholds = as_thresholds(threshold, order, tail, self)[:, None]
        reached = self._last_reached(thresholds if tail == "upper" else np.nextafter(thresholds, -np.inf))
        if order == 0:
            return (self.counts.sf if tail == "upper" else self.counts.cdf)(reached)[:, 0]
        with np.errstate(all="ignore"):
            first, mean, last = np.broadcast_arrays(*self.counts.landmarks(), reached)[:3]
            if tail == "upper":
                first = np.maximum(first, reached + 1)
            else:
                last = np.minimum(last, reached)
            # Start where the mass is, however far that lies from the threshold, and work outwards.
            centre = np.clip(np.round(np.where(np.isfinite(mean), mean, 0)), first, last)

            def term(count: Array) -> Array:
                return np.abs(count + self.shift - thresholds) ** order * np.exp(self.counts.logpmf(count))

            upwards, downwards = np.where(first <= last, [last - centre + 1, centre - first], 0)
            reach = np.maximum(_REACH, 1e4 * np.abs(centre))
            total = _sum_series(lambda j: term(centre + j), upwards, reach)
            total += _sum_series(lambda j: term(centre - 1 - j), downwards, reach)
        return np.where(np.isnan(first) | np.isnan(last), np.nan, total)[:, 0]

    def _last_reached(self, y: Array) -> Array:
        """The largest count whose atom is at most y. Subtracting the shift can round across an atom."""
        count = np.round(y - self.shift)
        return count - (count + self.shift > y)


def _sum_series(term: Callable[[Array], Array], length: Array, reach: Array) -> Array:
    """For each row, the sum of term(j) over 0 <= j < length. An endless one is extrapolated from `reach`."""
    total, live = np.zeros(length.shape), length > 0
    for start in range(0, _EXACT_TERMS, _BLOCK):
        steps = np.arange(start, start + _BLOCK, dtype=np.float64)
        terms = np.where(live & (steps < length), term(steps), 0)
        total += terms.sum(axis=1, keepdims=True)
        live &= (terms[:, -1:] > _NEGLIGIBLE * total) & (length > start + _BLOCK)
        if not live.any():
            return total
    # A finite series has its last terms summed one by one too: near its end they need not be smooth.
    middle_end = np.where(live, np.maximum(length - _EXACT_TERMS, _EXACT_TERMS), _EXACT_TERMS)
    ends = live & np.isfinite(length)
    for start in range(0, _EXACT_TERMS if ends.any() else 0, _BLOCK):
        steps = np.where(ends, middle_end, 0) + np.arange(start, start + _BLOCK)
        total += np.where(ends & (steps < length), term(steps), 0).sum(axis=1, keepdims=True)
    return total + np.where(live, _smooth_sum(term, middle_end, reach, total), 0)


def _smooth_sum(term: Callable[[Array], Array], end: Array, reach: Array, so_far: Array) -> Array:
    """The terms from `_EXACT_TERMS` up to `end` as an integral: they change slowly there."""

    def per_log_step(log_step: Array) -> Array:
        step = np.exp(log_step)
        nearest: Array = np.rint(step)
        before, at, after = term(nearest - 1), term(nearest), term(nearest + 1)
        offset = step - nearest
        return step * (at + offset * (after - before) / 2 + offset**2 * (after - 2 * at + before) / 2)

    stop = np.where(np.isinf(end), reach, end) - 0.5
    begin = np.log(_EXACT_TERMS - 0.5)
    breaks = begin + (np.log(stop) - begin) * np.linspace(0, 1, 9)
    body, _ = integrate_rows(
        lambda log_step: [np.nan_to_num(per_log_step(log_step))],
        breaks,
        relative=2e-8,
        absolute=1e-9 * so_far[:, 0],
    )
    # Beyond `reach`, the terms are taken to fall as step^(−decay), whose sum is last · reach / (decay − 1).
    halfway, last = term(reach / 2), term(reach)
    decay = np.log2(halfway / last)
    rest = np.where(decay > 1 + 1e-4, last * reach / (decay - 1), np.inf)
    return body[0].sum(axis=1, keepdims=True) + np.where(np.isinf(end) & (last > 0), rest, 0)
