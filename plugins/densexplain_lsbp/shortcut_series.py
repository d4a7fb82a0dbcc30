"""A linear measure of one normal component, as a Chebyshev series in the component's mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

import densexplain as dx

Array = NDArray[np.float64]
Counts = NDArray[np.int64]
Value = Callable[[Any], Array]

_LAST_TERMS = 4
_ROUNDING = 8 * np.finfo(np.float64).eps


def terms_needed(radius_in_scales: Array) -> Counts:
    """Terms, in eights, for means within this many scales of their centre.

    Any linear measure is some function smoothed by the normal density, so its coefficients fall like
    exp(-(i / radius)^2 / 2) whatever the function, and nodes this close cannot step over a feature.
    """
    terms = 8 * np.ceil((7 * np.minimum(radius_in_scales, 1e9) + 13) / 8).astype(np.int64)
    return np.where(radius_in_scales < 2e-3, 8, terms)  # a mean that stays put


@dataclass(frozen=True)
class Series:
    """The series of a draw's components, end to end in `coefficients`, (sum of terms, k).

    `error`, `least` and `greatest` are (components, k): how far a series may be from the measure, and the
    measure's range over the nodes.
    """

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
    term_ends, component_ends = terms.sum(axis=1).cumsum()[:-1], used.sum(axis=1).cumsum()[:-1]
    centres, radii, scales, terms = centres[used], radii[used], scales[used], terms[used]
    starts = np.cumsum(terms) - terms
    owner = np.repeat(np.arange(len(terms)), terms)
    nodes = np.cos(np.pi * (np.arange(len(owner)) - starts[owner] + 0.5) / terms[owner])
    means = centres[owner] + radii[owner] * nodes
    at_nodes = np.asarray(value(dx.NormalMixture(1, means[:, None], scales[owner, None])), dtype=np.float64)
    coefficients = np.empty(at_nodes.shape)
    for count in np.unique(terms):
        places = starts[terms == count, None] + np.arange(count)
        coefficients[places] = fft.dct(at_nodes[places], axis=1) / count
    coefficients[starts] /= 2
    # The terms left out fall faster than the last ones kept. Noise in `value` shows in those too.
    last = np.abs(coefficients[(starts + terms - 1)[:, None] - np.arange(_LAST_TERMS)]).sum(axis=1)
    error = 2 * last + _ROUNDING * np.add.reduceat(np.abs(coefficients), starts)
    least, greatest = np.minimum.reduceat(at_nodes, starts), np.maximum.reduceat(at_nodes, starts)
    by_draw = (
        np.split(coefficients, term_ends),
        *(np.split(part, component_ends) for part in (error, least, greatest)),
    )
    return [Series(*parts) if len(parts[0]) else None for parts in zip(*by_draw, strict=True)]
