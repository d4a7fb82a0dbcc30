"""A linear measure of one normal component, as a Chebyshev series in the component's mean."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

import densexplain as dx
from densexplain_lsbp.sticks import Array

Counts = NDArray[np.int64]
Value = Callable[[Any], Array]

_LAST_TERMS = 4  # the size of a series' last few coefficients estimates its error
_MOST_BY_MATRIX = 192  # terms. Up to here a matrix product is quicker than the fast cosine transform
_NEGLIGIBLE = 1e-12  # what the terms left out may add up to; relative where the values are below 1
_ROUNDING = 8 * np.finfo(np.float64).eps


def terms_needed(radius_in_scales: Array) -> Counts:
    """How many terms, a multiple of 8, a series needs if the mean stays within so many scales of a centre.

    A linear measure of N(m, s²) is some function smoothed by the normal density. So whatever that function
    is, coefficient i is of the order exp(-(i / radius)² / 2), which is 2e-11 at i = 7 × radius.
    """
    least = 7 * np.minimum(radius_in_scales, 1e9) + 13
    # Series of one length are fitted together, so lengths are rounded up to 16, 24, 32, 48, 64, 96 and so on.
    step = np.maximum(8, 2 ** np.floor(np.log2(least) - 1))
    terms = (step * np.ceil(least / step)).astype(np.int64)
    return np.where(radius_in_scales == 0, 1, terms)  # a mean that never moves needs only a constant


@dataclass(frozen=True)
class Series:
    """The series of a draw's components, end to end in `coefficients`, (sum of terms, k).

    `terms` has the length of each, and 0 for a component without one. Term 4j + i is T_4j(x) * x**i.
    `error`, `least` and `greatest` are (components, k): how far a series may be from the measure, and the
    measure's range over the nodes.
    """

    terms: Counts
    coefficients: Array
    error: Array
    least: Array
    greatest: Array


def fit_series(
    centres: Array, radii: Array, scales: Array, terms: Counts, value: Value
) -> list[Series | None]:
    """Interpolate `value` at the Chebyshev nodes of each interval, in one call to it.

    The arguments are (draws, components). Components without terms are left out, and a draw with none is
    None.
    """
    used = terms > 0
    if not used.any():
        return [None] * len(terms)
    centres, radii, scales, terms = centres[used], radii[used], scales[used], terms[used]
    starts = np.cumsum(terms) - terms
    owner = np.repeat(np.arange(len(terms)), terms)
    nodes = np.cos(np.pi * (np.arange(len(owner)) - starts[owner] + 0.5) / terms[owner])
    means = centres[owner] + radii[owner] * nodes
    at_nodes = np.asarray(value(dx.NormalMixture(1, means[:, None], scales[owner, None])), dtype=np.float64)
    coefficients, kept = np.empty(at_nodes.shape), np.empty_like(terms)
    error, least, greatest = np.empty((3, len(terms), at_nodes.shape[1]))
    for count in np.unique(terms):
        same = terms == count
        places = starts[same, None] + np.arange(count)
        values = at_nodes[places]
        least[same], greatest[same] = values.min(axis=1), values.max(axis=1)
        coefficients[places], error[same], kept[same] = _interpolated(values)
    lengths = np.zeros(used.shape, dtype=np.int64)
    lengths[used] = kept
    coefficients = coefficients[np.arange(len(owner)) - starts[owner] < kept[owner]]
    by_draw = (
        np.split(coefficients, lengths.sum(axis=1).cumsum()[:-1]),
        *(np.split(part, used.sum(axis=1).cumsum()[:-1]) for part in (error, least, greatest)),
    )
    return [Series(*parts) if len(parts[1]) else None for parts in zip(lengths, *by_draw, strict=True)]


def _interpolated(at_nodes: Array) -> tuple[Array, Array, Counts]:
    """From values at the nodes, (series, nodes, k): coefficients, error bounds, and the terms to keep."""
    n_series, count, k = at_nodes.shape
    if count == 1:
        return at_nodes, np.zeros((n_series, k)), np.ones(n_series, dtype=np.int64)
    both = _weights(count) @ at_nodes if count <= _MOST_BY_MATRIX else _transformed(at_nodes)
    coefficients, last = both[:, :count], both[:, count:]
    eights = np.abs(coefficients).reshape(n_series, -1, 8, k).sum(axis=2)
    size = eights.sum(axis=1)
    # The coefficients fall fast, so twice the last few bound all that follow. Noisy values raise them too.
    error = 2 * np.abs(last).sum(axis=1) + _ROUNDING * size
    # Trailing blocks of eight terms are dropped while their sum is negligible, and it joins the error.
    beyond = np.cumsum(eights[:, :0:-1], axis=1)[:, ::-1]
    needless = (beyond <= _NEGLIGIBLE * np.minimum(size, 1)[:, None]).all(axis=2)
    error += (beyond * needless[:, :, None]).max(axis=1, initial=0)
    return coefficients, error, count - 8 * needless.sum(axis=1)


@cache
def _weights(count: int) -> Array:
    """`_transformed` as a matrix, since it is linear in the values."""
    return _transformed(np.eye(count)[None])[0]


def _transformed(at_nodes: Array) -> Array:
    """The coefficients in `_by_fours`'s basis, followed by the last few plain Chebyshev ones.

    At n nodes, plain coefficient i is (2 / n) Σ_j value_j cos(πi (j + ½) / n), halved for i = 0.
    """
    plain = fft.dct(at_nodes, axis=1) / at_nodes.shape[1]
    plain[:, 0] /= 2
    return np.concatenate([_by_fours(plain), plain[:, -_LAST_TERMS:]], axis=1)


def _by_fours(plain: Array) -> Array:
    """Rewrite Σ a_n T_n(x) in the basis T_4j(x) x^i, i = 0..3, which needs a quarter of the recurrences.

    By T_{4j+i} = 2 T_i T_4j - T_{4j-i}, the coefficient of T_i T_4j is 2 c_{j,i}, or c_{0,i} for
    j = 0, where c_{j,i} = a_{4j+i} - c_{j+1,4-i}. Then T_2 and T_3 are expanded in powers of x.
    """
    fours = plain.reshape(len(plain), -1, 4, plain.shape[2]).copy()
    # Reversing and negating i = 1..3 in every odd j turns that recursion into a cumulative sum from the end.
    fours[:, 1::2, 1:] = -fours[:, 1::2, :0:-1]
    fours[:, :, 1:] = np.cumsum(fours[:, ::-1, 1:], axis=1)[:, ::-1]
    fours[:, 1::2, 1:] = -fours[:, 1::2, :0:-1]
    fours[:, 1:, 1:] *= 2
    fours[:, :, :2] -= np.array([[1], [3]]) * fours[:, :, 2:]  # T_2 = 2x² - 1 and T_3 = 4x³ - 3x
    fours[:, :, 2:] *= np.array([[2], [4]])
    return fours.reshape(plain.shape)
