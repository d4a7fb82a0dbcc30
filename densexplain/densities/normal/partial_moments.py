"""Partial moments of the normal law, for any real order and any distance from the threshold."""

import math

import numpy as np
from scipy import special

from densexplain.protocols import Array

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FAR_INSIDE = 12.0  # beyond every Gauss-Hermite node


def positive_part_moment(z: Array, order: float) -> Array:
    """E[(z + e)^order; z + e > 0] for a standard normal e."""
    if order == 0:
        return special.ndtr(z)
    if float(order).is_integer():
        result = _by_recurrence(z, int(order))
        # For negative z, each step of the recurrence cancels digits, by a factor of about z². So the higher
        # the order, the sooner quadrature takes over.
        outside = z < (
            -40 if order == 1 else -15 if order == 2 else -6 if order <= 4 else -2 if order <= 12 else 0
        )
    else:
        result = np.full_like(z, np.nan)
        outside, inside = z < -1 / (1 + order / 4), z > _FAR_INSIDE
        near = ~(outside | inside)
        result[near] = _by_kummer(z[near], order)
        result[inside] = _by_hermite(z[inside], order)
    if outside.any():
        result[outside] = _by_laguerre(-z[outside], order)
    return result


def _by_recurrence(z: Array, order: int) -> Array:
    """M₀ = Φ(z), M₁ = z Φ(z) + φ(z), and Mₖ₊₁ = z Mₖ + k Mₖ₋₁."""
    previous = special.ndtr(z)
    current = z * previous + np.exp(-z * z / 2) / _ROOT_TWO_PI
    for k in range(1, order):
        previous, current = current, z * current + k * previous
    return np.maximum(current, 0)  # subnormal terms can round below zero


def _by_kummer(z: Array, order: float) -> Array:
    """With Kummer's function M and the order a, 2^(a/2) / √π times the sum of an even and an odd part:

    Γ((a + 1) / 2) / 2 · M(−a/2, 1/2, −z²/2), and Γ(a/2 + 1) / √2 · z · M((1 − a)/2, 3/2, −z²/2).
    """
    x = -z * z / 2
    even = special.gamma((order + 1) / 2) / 2 * special.hyp1f1(-order / 2, 0.5, x)
    odd = special.gamma(order / 2 + 1) / math.sqrt(2) * z * special.hyp1f1((1 - order) / 2, 1.5, x)
    return 2 ** (order / 2) / math.sqrt(math.pi) * (even + odd)


def _by_hermite(z: Array, order: float) -> Array:
    """E[(z + e)^order] by Gauss-Hermite quadrature, for z so large that z + e > 0 at every node."""
    nodes, weights = special.roots_hermitenorm(24)
    total = np.zeros_like(z)
    for node, weight in zip(nodes, weights, strict=True):
        total += weight * (z + node) ** order
    return total / _ROOT_TWO_PI


def _by_laguerre(distance: Array, order: float) -> Array:
    """∫ u^order φ(u + distance) du over u > 0, by Gauss-Laguerre with the weight u^order exp(−rate · u)."""
    nodes, weights = special.roots_genlaguerre(40, order)
    rate = distance + 4 + math.sqrt(order)
    shift = -distance * distance / 2 - (order + 1) * np.log(rate)
    total = np.zeros_like(distance)
    for node, weight in zip(nodes, weights, strict=True):
        u = node / rate
        total += np.exp(shift + math.log(weight) + node - u * (distance + u / 2))
    return total / _ROOT_TWO_PI
