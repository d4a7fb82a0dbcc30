"""Adaptive quadrature for many integrals at once, each row refining its own panels.

SciPy's routines do not serve here: `quad_vec` and `cubature` refine all rows wherever one is rough, and
`tanhsinh` needs a smooth integrand, which a cdf with atoms is not.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import legendre

from densexplain.protocols import Array

Integrand = Callable[[Array], Sequence[Array]]

_DEGREE = 14
_DEEPEST = 50
_BLOCK = 2**15  # points at a time, to stay in the processor's cache

# Gauss-Lobatto nodes include a panel's ends, so a jump near an end cannot go unseen. The end nodes are moved
# just inside, so that a jump exactly on a break does not count as roughness.
_LAST = legendre.Legendre.basis(_DEGREE)
_LOBATTO = np.r_[-1, np.sort(_LAST.deriv().roots().real), 1]
_SHARES = (1 + _LOBATTO * (1 - 1e-10)) / 2
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(_LOBATTO, _DEGREE))
# Of the integrand's Legendre coefficients, the first gives the integral. The size of the last three, against
# that of three middle ones, gives its error.
_READINGS = _TO_COEFFICIENTS[[0, 6, 7, 8, -3, -2, -1]]
_FAST_DECAY = 30


def integrate_rows(
    integrand: Integrand, breaks: Array, *, relative: float, absolute: Array | float = 0.0, most: int = 1500
) -> tuple[Array, Array]:
    """The integrals between each row's neighbouring `breaks`, and their errors: (parts, n, panels) each.

    `integrand` maps (n, k) points to the (n, k) values of one or more parts. A panel is halved until its
    error is below `absolute` plus `relative` times its row's integral, or the row has had `most` halvings.
    So a row's result does not depend on the other rows.
    """
    left, right = breaks[:, :-1], breaks[:, 1:]
    areas, errors = _measure(integrand, left, right)
    tolerance = (relative * np.abs(areas).sum(axis=(0, 2)) + absolute)[:, None]
    rough = errors.sum(axis=0) > tolerance
    if not rough.any():
        return areas, errors
    totals, squares = np.where(rough, 0, areas), np.where(rough, 0, errors**2)
    owner, spent = np.arange(left.size).reshape(left.shape), rough.sum(axis=1, keepdims=True)
    for depth in range(1, _DEEPEST + 1):
        # Rows with fewer rough panels are padded with empty ones.
        first = np.argsort(~rough, axis=1, kind="stable")[:, : rough.sum(axis=1).max()]
        left, right = (
            np.take_along_axis(ends, first, axis=1) for ends in (left, np.where(rough, right, left))
        )
        owner = np.take_along_axis(owner, first, axis=1)
        middle = (left + right) / 2
        left, right, owner = np.hstack([left, middle]), np.hstack([middle, right]), np.hstack([owner, owner])
        areas, errors = _measure(integrand, left, right)
        rough = errors.sum(axis=0) > tolerance
        spent += rough.sum(axis=1, keepdims=True)
        rough &= (spent < most) & (depth < _DEEPEST)
        for total, found in zip((*totals, *squares), (*areas, *errors**2), strict=True):
            total += np.bincount(owner[~rough], found[~rough], total.size).reshape(total.shape)
        if not rough.any():
            break
    return totals, np.sqrt(squares)


def _measure(integrand: Integrand, left: Array, right: Array) -> tuple[Array, Array]:
    """Each panel's integral and its error."""
    # The rows run along the last axis, because NumPy is several times faster on a long inner axis.
    start, width = (np.ascontiguousarray(part.T)[:, None, :] for part in (left, right - left))
    step, blocks = max(1, _BLOCK // (len(left) * len(_SHARES))), []
    for first in range(0, len(start), step):
        points = start[first : first + step] + width[first : first + step] * _SHARES[:, None]
        parts = integrand(points.reshape(-1, len(left)).T)
        readings = np.array([_READINGS @ part.T.reshape(points.shape) for part in parts])
        middle, last = np.abs(readings[:, :, 1:4]).sum(axis=2), np.abs(readings[:, :, 4:]).sum(axis=2)
        # The rule is exact up to about twice this degree. So if the coefficients fall fast, the last ones
        # overstate its error, and are scaled down.
        blocks.append(
            [readings[:, :, 0], np.where(_FAST_DECAY * last < middle, last / _FAST_DECAY, last) / 2]
        )
    areas, errors = (np.concatenate(blocks, axis=2) * width[:, 0]).swapaxes(2, 3)
    return areas, errors
