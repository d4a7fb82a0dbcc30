"""Partial moments in closed form for SciPy's common families, at loc = 0 and scale = 1."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from densexplain.protocols import Array, Tail

_MOST_CANCELLATION = 1e6  # leaves ten digits


def standard_moment(
    family: str, parameters: dict[str, Array], cut: Array, order: float, tail: Tail
) -> Array | None:
    """E[|Y − cut|^order; Y beyond the cut], or None if there is no accurate closed form."""
    if order not in (1, 2, 3, 4):
        return None
    with np.errstate(all="ignore"):
        match family:
            case "t_gen" if np.isfinite(parameters["df"]).all():
                return _student(-cut if tail == "upper" else cut, parameters["df"], int(order))
            case "gamma_gen" | "expon_gen":
                return _gamma(cut, parameters.get("a", np.ones((1, 1))), int(order), tail)
            case "lognorm_gen":
                return _lognormal(cut, parameters["s"], int(order), tail)
    return None


def _student(z: Array, df: Array, order: int) -> Array:
    """Mₖ = E[(z + T)^k; z + T > 0] for Student's T with n degrees of freedom, cdf F and pdf f.

    M₀ = F(z) and M₁ = z F(z) + (n + z²) f(z) / (n − 1). Integration by parts gives
    (n − k − 1) Mₖ₊₁ = (n − 2k − 1) z Mₖ + k (n + z²) Mₖ₋₁.
    """
    pdf = np.exp(-(df + 1) / 2 * np.log1p(z * z / df) - special.betaln(df / 2, 0.5)) / np.sqrt(df)
    previous = special.stdtr(df, z)
    current = z * previous + (df + z * z) / (df - 1) * pdf
    for k in range(1, order):
        following = ((df - 2 * k - 1) * z * current + k * (df + z * z) * previous) / (df - k - 1)
        previous, current = current, following
    return np.where((df > 0) & (df <= order) & ~np.isnan(z), np.inf, np.maximum(current, 0))


def _gamma(cut: Array, shape: Array, order: int, tail: Tail) -> Array | None:
    """E[Y^j; Y beyond the cut] is Γ(shape + j) / Γ(shape) times that tail's mass under Gamma(shape + j)."""
    share = special.gammaincc if tail == "upper" else special.gammainc
    shape = np.where(shape > 0, shape, np.nan)
    return _from_raw_moments(
        lambda power: special.poch(shape, power) * share(shape + power, np.maximum(cut, 0)), cut, order
    )


def _lognormal(cut: Array, sigma: Array, order: int, tail: Tail) -> Array | None:
    """With s for sigma, E[Y^j; Y > cut] = exp(j²s² / 2) Φ(js − log(cut) / s). Below the cut, Φ is 1 − Φ."""
    sign = 1 if tail == "upper" else -1
    sigma = np.where(sigma > 0, sigma, np.nan)
    z = np.log(np.maximum(cut, 0)) / sigma
    return _from_raw_moments(
        lambda power: np.exp((power * sigma) ** 2 / 2 + special.log_ndtr(sign * (power * sigma - z))),
        cut,
        order,
    )


def _from_raw_moments(raw: Callable[[int], Array], cut: Array, order: int) -> Array | None:
    """The binomial expansion of |Y − cut|^order, from raw(j) = E[Y^j; Y beyond the cut]."""
    terms = np.array([math.comb(order, j) * raw(j) * (-cut) ** (order - j) for j in range(order + 1)])
    total, size = np.abs(terms.sum(axis=0)), np.abs(terms).sum(axis=0)
    cancelled = (size > _MOST_CANCELLATION * total) & (size > 1e-290)
    return None if cancelled.any() else total
