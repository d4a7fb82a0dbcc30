"""Adaptive quadrature for many integrals at once, each row refining its own panels."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from densexplain.protocols import Array

_DEGREE = 16
_MOST_PANELS = 1500
_MOST_SPLITS_AT_ONCE = 12

# The nodes include both ends of a panel, so no step of a monotone function can hide between panels.
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_WEIGHTS = np.array([0 if k % 2 else 2 / (1 - k * k) for k in range(_DEGREE + 1)]) @ _TO_COEFFICIENTS


def integrate_rows(
    integrand: Callable[[Array], Array], breaks: Array, *, relative: float, absolute: Array
) -> tuple[Array, Array]:
    """Each row's integral between its first and last break, and an estimate of its error.

    `integrand` maps (n, k) points to (n, k) values. A row stops refining once it meets a tolerance, so its
    result does not depend on the other rows.
    """
    left, right = breaks[:, :-1].copy(), breaks[:, 1:].copy()
    area, error = _clenshaw_curtis(integrand, left, right)
    rows = np.arange(len(breaks))[:, None]
    while left.shape[1] < _MOST_PANELS:
        allowed = (relative * np.abs(area.sum(axis=1)) + absolute)[:, None]
        unfinished = error.sum(axis=1, keepdims=True) > allowed
        due = unfinished & (error > 0.1 * error.max(axis=1, keepdims=True))
        count = min(int(due.sum(axis=1).max()), _MOST_SPLITS_AT_ONCE)
        if count == 0:
            break
        worst = np.argpartition(-error, count - 1, axis=1)[:, :count]
        start, stop = left[rows, worst], right[rows, worst]
        # A panel that is not due is split at its end, which changes nothing.
        middle = np.where(due[rows, worst], (start + stop) / 2, stop)
        areas, errors = _clenshaw_curtis(integrand, np.hstack([start, middle]), np.hstack([middle, stop]))
        right[rows, worst], area[rows, worst], error[rows, worst] = (
            middle,
            areas[:, :count],
            errors[:, :count],
        )
        left, right = np.hstack([left, middle]), np.hstack([right, stop])
        area, error = np.hstack([area, areas[:, count:]]), np.hstack([error, errors[:, count:]])
    return area.sum(axis=1), error.sum(axis=1)


def _clenshaw_curtis(integrand: Callable[[Array], Array], left: Array, right: Array) -> tuple[Array, Array]:
    half = (right - left) / 2
    points = (left + half)[:, :, None] + half[:, :, None] * _NODES
    values = integrand(points.reshape(len(left), -1)).reshape(-1, len(_NODES))
    last_coefficients = np.abs(values @ _TO_COEFFICIENTS[-3:].T).sum(axis=1)
    return half * (values @ _WEIGHTS).reshape(half.shape), half * last_coefficients.reshape(half.shape)
