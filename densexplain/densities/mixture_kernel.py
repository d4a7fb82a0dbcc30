"""The compiled twin of `mixture_quantile._taylor_terms`, for mixtures of many components.

SciPy's normal cdf takes one number at a time. This one is made of polynomials, so the compiler can use vector
instructions, and is good to 1e-12 of the nearer tail.
"""

import math

import numba
import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from numpy.typing import NDArray
from scipy import special

from densexplain.protocols import Array

_FARTHEST = 12.0  # scales; the tail beyond is 2e-33
_PIVOT = 4.0
_SQUARINGS = 7
_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)


def _tail_polynomial() -> Array:
    """Tail / exp(-z^2 / 2) in powers of u, where (u + 1) / 2 = 4 z / (3 (z + 4)), highest power first."""

    def ratio(u: Array) -> Array:
        share = (u + 1) / 2 * _FARTHEST / (_FARTHEST + _PIVOT)
        return special.erfcx(_PIVOT * share / (1 - share) / math.sqrt(2)) / 2

    return np.flip(chebyshev.cheb2poly(Chebyshev.interpolate(ratio, 17).coef)).astype(np.float64)


_TAIL = tuple(_tail_polynomial().tolist())
_EXP = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_compile = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})


@numba.njit(cache=True, fastmath={"contract"})
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule on the odd and the even powers side by side, which halves the wait for each result."""
    square, odd, even = x * x, coefficients[0], coefficients[1]
    for at in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[at], even * square + coefficients[at + 1]
    return odd * x + even


@_compile
def taylor_terms(
    weights: Array, means: Array, scales: Array, sign: float, rows: NDArray[np.intp], y: Array
) -> Array:
    terms = np.empty((5, len(rows)))
    n_components = means.shape[1]
    zs, bells, tails = np.empty(n_components), np.empty(n_components), np.empty(n_components)
    inverses = np.empty(n_components)
    for at in range(len(rows)):
        w, m, s = weights[rows[at]], means[rows[at]], scales[rows[at] % len(scales)]
        if at == 0 or len(scales) > 1:
            for c in range(n_components):
                inverses[c] = 1 / s[c]
        for c in range(n_components):
            zs[c] = min(max((y[at] - sign * m[c]) * inverses[c], -_FARTHEST), _FARTHEST)
        for c in range(n_components):
            bell = _polynomial(_EXP, zs[c] * zs[c] * (-0.5 / 2**_SQUARINGS))
            for _ in range(_SQUARINGS):
                bell *= bell
            bells[c] = bell
        for c in range(n_components):
            share = abs(zs[c]) / (abs(zs[c]) + _PIVOT)
            tails[c] = _polynomial(_TAIL, share * (2 * (_FARTHEST + _PIVOT) / _FARTHEST) - 1) * bells[c]
        cdf = first = second = third = roughness = 0.0
        for c in range(n_components):
            z, inverse = zs[c], inverses[c]
            cdf += w[c] * (tails[c] if z < 0 else 1 - tails[c])
            height = w[c] * bells[c] * inverse if abs(z) < _FARTHEST else 0.0
            first += height
            second -= height * inverse * z
            third += height * inverse * inverse * (z * z - 1)
            roughness += w[c] * (inverse * inverse) * (inverse * inverse)
        terms[0, at], terms[4, at] = cdf, roughness
        terms[1, at], terms[2, at] = first * _DENSITY_AT_ZERO, second * _DENSITY_AT_ZERO
        terms[3, at] = third * _DENSITY_AT_ZERO
    return terms
