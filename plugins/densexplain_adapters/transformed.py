"""The distribution of an outcome, from that of a rising or falling transformation of it."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx

Map = Callable[[np.ndarray], Any]

# The search for the range starts from the first of these transformed values that the inverse can map back.
_ANCHORS = (0.5, 1.5, -0.5, 5.0, -5.0, 0.05, 100.0)
_LARGEST = 1e300


class Scale:
    """A transformation `forward` and its `inverse`, both of a column, and the outcomes that they apply to.

    Libraries do not record that range, so it is found: it ends where the inverse stops undoing the
    transformation. Probability beyond an end, as below 0 on the scale of a square root, sits on that end.
    """

    def __init__(self, forward: Map, inverse: Map) -> None:
        self._forward, self._inverse = forward, inverse
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            self._find_anchor()
            self._inner_ends = self.inner(np.array([self._end(-_LARGEST), self._end(_LARGEST)]))
            self.lowest, self.highest = _mapped(inverse, self._inner_ends)
            self.slope = self._constant_slope()

    def inner(self, y: np.ndarray) -> np.ndarray:
        return _mapped(self._forward, y)

    def outcome(self, inner: np.ndarray) -> np.ndarray:
        """The outcomes of these transformed values.

        exp(log(3)) is 3.0000000000000004, which would put an atom on the wrong side of a threshold at 3. So a
        round number is preferred wherever it has the same transformed value.
        """
        inner = np.clip(inner, self._inner_ends.min(), self._inner_ends.max())
        values = np.array(_mapped(self._inverse, inner), dtype=np.float64)
        with np.errstate(all="ignore"):
            tidy = np.where(np.abs(values) < 1e6, np.round(values, 6), np.rint(values))
            close = (tidy != values) & (np.abs(tidy - values) <= 1e-12 * (np.abs(values) + abs(self._y)))
            if close.any():
                back = _attempt(self._forward, tidy[close])
                same = np.isclose(back, inner[close], rtol=1e-14, atol=1e-14)
                values[close] = np.where(same, tidy[close], values[close])
        return values

    def __call__(self, density: Any) -> Any:
        """The outcome's density, from that on this scale."""
        if (atoms := atoms_of(density)) is not None:
            return dx.Samples(self.outcome(atoms.values), weights=atoms.weights)
        inside = np.ptp(density.cdf(self._inner_ends[None]), axis=1)
        if np.any(inside < 1e-3):
            raise ValueError(
                "A forecast lies outside the range in which the outcome's transformation can be undone. Use "
                "one that only rises or only falls, with its exact inverse."
            )
        return Transformed(density, self)

    def _find_anchor(self) -> None:
        for anchor in _ANCHORS:
            inner = anchor + np.array([-0.01, 0, 0.01])
            outcomes = _attempt(self._inverse, inner)
            back = _attempt(self._forward, outcomes)
            self.rises = bool(outcomes[2] > outcomes[0])
            self._y, self._z, self._step = outcomes[1], back[1], abs(outcomes[2] - outcomes[0]) / 0.02
            if np.isfinite(outcomes).all() and self._step > 0 and self._holds_at(self._y):
                return
        raise TypeError(
            "The outcome's transformation cannot be undone, so its distribution is unknown. Use one that "
            "only rises or only falls, with its exact inverse."
        )

    def _holds_at(self, y: float) -> bool:
        inner = _attempt(self._forward, np.array([y]))
        in_order = np.sign(inner[0] - self._z) * np.sign(y - self._y) * (1 if self.rises else -1) >= 0
        if not (np.isfinite(inner[0]) and in_order):
            return False
        rounding = 1e-6 * (abs(y) + self._step) + 1e-12 * abs(self._y)
        return bool(abs(_attempt(self._inverse, inner)[0] - y) <= rounding)

    def _end(self, far: float) -> float:
        """The outcome furthest towards `far` at which the inverse still undoes the transformation.

        It bisects the floats by their rank, which takes 64 steps at any magnitude.
        """
        if self._holds_at(far):
            return far
        good, bad = _rank(self._y), _rank(far)
        while abs(bad - good) > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if self._holds_at(_float(middle)) else (good, middle)
        return _float(good)

    def _constant_slope(self) -> float | None:
        """Outcome per unit of this scale, if that is the same everywhere."""
        y = self._y + self._step * np.r_[-(10.0 ** np.arange(6, -1, -1)), 10.0 ** np.arange(7)]
        slopes = (y - self._y) / (_attempt(self._forward, y) - self._z)
        return float(abs(slopes[-1])) if np.allclose(slopes, slopes[-1], rtol=1e-9, atol=0) else None


class Transformed:
    def __init__(self, inner: Any, scale: Scale) -> None:
        self._inner, self._scale = inner, scale

    def cdf(self, y: np.ndarray, /) -> np.ndarray:
        return self._probability(y, self._inner.cdf if self._scale.rises else self._inner.sf, 0.0)

    def sf(self, y: np.ndarray, /) -> np.ndarray:
        return self._probability(y, self._inner.sf if self._scale.rises else self._inner.cdf, 1.0)

    def quantile(self, levels: np.ndarray, /) -> np.ndarray:
        return self._scale.outcome(self._inner.quantile(levels if self._scale.rises else 1 - levels))

    def partial_moment(self, threshold: Any, order: float, *, tail: str) -> Any:
        scale, thresholds = self._scale, np.asarray(threshold, dtype=np.float64)
        if scale.slope is None or not np.isfinite(thresholds).all():
            return NotImplemented
        tail = "lower" if (tail == "lower") == scale.rises else "upper"
        return scale.slope**order * self._inner.partial_moment(scale.inner(thresholds), order, tail=tail)

    def _probability(self, y: np.ndarray, method: Map, below: float) -> np.ndarray:
        scale = self._scale
        inside = method(scale.inner(np.clip(np.nan_to_num(y), scale.lowest, scale.highest)))
        return np.select(
            [np.isnan(y), y < scale.lowest, y >= scale.highest], [np.nan, below, 1 - below], inside
        )


def atoms_of(density: Any) -> dx.Samples | None:
    """A law of counts, or samples, as a list of values with their chances. None for any other law.

    A transformation is applied to that list. Taken through the cdf, it would miss an atom by a rounding
    error, and a falling one would leave out the atom at each threshold.
    """
    if isinstance(density, dx.Samples | dx.NormalMixture):
        return density if isinstance(density, dx.Samples) else None
    middle = density.quantile(np.array([0.5]))
    if np.any(middle % 1) or np.any(np.ptp(density.cdf(middle + np.array([0, 0.99])), axis=1)):
        return None
    first, last = density.quantile(np.array([1e-15, 1 - 1e-15])).T
    counts = first[:, None] + np.arange(np.max(last - first) + 1)
    return dx.Samples(counts, weights=density.pdf(counts))


def scale_of(transformers: Sequence[Any]) -> Scale | None:
    """From scikit-learn's fitted transformers of y, in the order in which they apply."""
    if not transformers:
        return None
    forward = [transformer.transform for transformer in transformers]
    inverse = [transformer.inverse_transform for transformer in reversed(transformers)]
    return Scale(partial(chained, forward), partial(chained, inverse))


def chained(maps: Sequence[Map], column: np.ndarray, names: Any = None) -> np.ndarray:
    """`names` are for transformers that were fitted to a table."""
    for each in maps:
        given = column if names is None else pd.DataFrame(column, columns=names)
        column = np.asarray(each(given), dtype=np.float64).reshape(-1, 1)
    return column


def _mapped(function: Map, values: np.ndarray) -> np.ndarray:
    column = np.array(values, dtype=np.float64).reshape(-1, 1)
    return np.asarray(function(column)).reshape(np.shape(values))


def _attempt(function: Map, values: np.ndarray) -> np.ndarray:
    """Outside their range, some transformers give NaN and some raise."""
    try:
        return _mapped(function, values)
    except (ValueError, ArithmeticError):
        return np.full(values.shape, np.nan)


def _rank(value: float) -> int:
    return int(np.sign(value)) * int(np.float64(abs(value)).view(np.int64))


def _float(rank: int) -> float:
    return float(np.sign(rank) * np.int64(abs(rank)).view(np.float64))
