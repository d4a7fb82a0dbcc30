"""The innermost loops, written for the compiler's vector instructions. Importing this loads numba."""

import math

import numpy as np

import densexplain as dx
from densexplain_lsbp.sticks import Array

cached = dx.toolkit.compiled(reorder=True)
inner = dx.toolkit.compiled(reorder=True, inner=True)
_inlined = dx.toolkit.compiled(inline=True)
exp_within = _inlined(dx.toolkit.vector_exp)

_LARGEST_EXPONENT = 300.0  # so that the product of two such powers neither overflows nor underflows
_LOG_2 = math.log(2)
_MANTISSA_BITS, _BIAS = 52, 1023
_MANTISSA, _ONE = 2**_MANTISSA_BITS - 1, _BIAS << _MANTISSA_BITS


@_inlined
def _bits(number: float) -> int:
    return np.float64(number).view(np.int64)  # type: ignore[return-value]


@_inlined
def _number(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@_inlined
def exp(x: float) -> float:
    """e^x between -300 and 300. It is zero below that range, and constant above."""
    return exp_within(x, _LARGEST_EXPONENT)


@_inlined
def log(x: float) -> float:
    """log x = n log 2 + 2 artanh((m - 1) / (m + 1)), for a positive x = 2^n m with m near 1."""
    twos = (_bits(x * math.sqrt(2)) >> _MANTISSA_BITS) - _BIAS
    left = _number(_bits(x) - (twos << _MANTISSA_BITS))
    r = (left - 1) / (left + 1)
    s = r * r
    high = 1 / 9 + s * (1 / 11 + s * (1 / 13 + s * (1 / 15 + s * (1 / 17))))
    return twos * _LOG_2 + 2 * r * (1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * high))))


@inner
def sum_of_logs(values: Array) -> float:
    """Σ log(2^n m) = log 2 × Σ n + log ∏ m for positive values, which needs only one logarithm."""
    total = 0.0
    for first in range(0, len(values), 1000):  # each m is below 2, and 2^1000 does not overflow
        part, exponents, product = values[first : first + 1000], 0, 1.0
        for t in range(len(part)):
            bits = _bits(part[t])
            exponents += (bits >> _MANTISSA_BITS) & 2047
            product *= _number(bits & _MANTISSA | _ONE)
        total += math.log(product) + (exponents - _BIAS * len(part)) * _LOG_2
    return total


@inner
def copy(source: Array, target: Array) -> None:
    for t in range(len(target)):
        target[t] = source[t]


@inner
def combine(X: Array, coefficients: Array, out: Array) -> None:
    """out = coefficients @ X, four regressors at a time."""
    odd = len(X) % 4
    for t in range(len(out)):
        out[t] = 0.0
    for j in range(odd):
        a, p = coefficients[j], X[j]
        for t in range(len(out)):
            out[t] += a * p[t]
    for j in range(odd, len(X), 4):
        a, b, c, d = coefficients[j], coefficients[j + 1], coefficients[j + 2], coefficients[j + 3]
        p, q, r, s = X[j], X[j + 1], X[j + 2], X[j + 3]
        for t in range(len(out)):
            out[t] += a * p[t] + b * q[t] + c * r[t] + d * s[t]


@inner
def project(X: Array, count: int, values: Array, out: Array) -> None:
    """out[:count] = X[:count] @ values, four regressors at a time."""
    for j in range(0, count, 4):
        k, m, n = min(j + 1, count - 1), min(j + 2, count - 1), min(j + 3, count - 1)
        p, q, r, s = X[j], X[k], X[m], X[n]
        a = b = c = d = 0.0
        for t in range(len(values)):
            a += values[t] * p[t]
            b += values[t] * q[t]
            c += values[t] * r[t]
            d += values[t] * s[t]
        out[j], out[k], out[m], out[n] = a, b, c, d


@inner
def factorise(X: Array, weights: Array, diagonal: Array, scratch: Array, root: Array) -> None:
    """root = L, where LL' = X diag(weights) X' + diag(diagonal). It holds 1 / L_jj in place of L_jj."""
    for j in range(len(X)):
        regressor, row = X[j], root[j]
        for t in range(len(weights)):
            scratch[t] = weights[t] * regressor[t]
        project(X, j + 1, scratch, row)
        solve_lower(root, j, row)
        left = row[j]
        for k in range(j):
            left -= row[k] * row[k]
        row[j] = 1 / math.sqrt(max(left, 0.0) + diagonal[j])  # below zero by rounding only


@inner
def solve_lower(root: Array, count: int, values: Array) -> None:
    """values = L⁻¹ values, for the first `count` rows of a factor L from `factorise`."""
    for j in range(count):
        value = values[j]
        for k in range(j):
            value -= root[j, k] * values[k]
        values[j] = value * root[j, j]


@inner
def solve_upper(root: Array, count: int, values: Array) -> None:
    """values = L'⁻¹ values."""
    for j in range(count - 1, -1, -1):
        value = values[j]
        for k in range(j + 1, count):
            value -= root[k, j] * values[k]
        values[j] = value * root[j, j]
