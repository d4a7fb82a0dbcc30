"""The skewed t of Azzalini and Capitanio (2003), with one set of parameters per row."""

from types import SimpleNamespace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

import densexplain as dx
from densexplain_benchmarks.shared.arrays import Array
from densexplain_benchmarks.shared.student import student_t

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_BLOCK = 2**11  # points at a time, so that all their nodes stay in the processor's cache
_MOST_STEPS = 100
_HIGHEST_CLOSED_FORM = 4


class SkewT:
    """f(y) = 2/σ · t_ν(z) · T_{ν+1}(α z √((ν + 1)/(ν + z²))), where z = (y − μ)/σ.

    μ is `location`, σ `scale`, α `slant` and ν `df`, each of shape (n,). The cdf is tuned for |α| up to 10
    and ν from 1 to 100.
    """

    def __init__(self, location: Array, scale: Array, slant: Array, df: Array) -> None:
        self.location, self.scale, self.slant, self.df = location, scale, slant, df

    def __repr__(self) -> str:
        return f"SkewT({len(self.location)} rows)"

    def cdf(self, y: ArrayLike, /) -> Array:
        return standard_cdf(self._standardised(y), self.slant[:, None], self.df[:, None])

    def sf(self, y: ArrayLike, /) -> Array:
        return standard_cdf(-self._standardised(y), -self.slant[:, None], self.df[:, None])

    def pdf(self, y: ArrayLike, /) -> Array:
        return np.exp(self.logpdf(y))

    def logpdf(self, y: ArrayLike, /) -> Array:
        standard = _standard_logpdf(self._standardised(y), self.slant[:, None], self.df[:, None])
        return standard - np.log(self.scale)[:, None]

    def quantile(self, levels: ArrayLike, /) -> Array:
        flat = np.ravel(np.asarray(levels, dtype=np.float64))
        if not ((flat > 0) & (flat < 1)).all():
            raise ValueError(f"Levels must lie strictly between 0 and 1; got {flat.tolist()}.")
        standard = standard_quantile(flat, self.slant[:, None], self.df[:, None])
        return self.location[:, None] + self.scale[:, None] * standard

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Literal["lower", "upper"]) -> Array:
        thresholds = np.asarray(threshold, dtype=np.float64)
        usual = thresholds.shape in ((), self.scale.shape) and np.isfinite(thresholds).all()
        if not (usual and tail in ("lower", "upper") and order in range(_HIGHEST_CLOSED_FORM + 1)):
            # Other orders are left to the core, which integrates the cdf, or explains a bad argument.
            numeric = dx.as_density(SimpleNamespace(cdf=self.cdf, sf=self.sf))
            return np.where(self.df <= order, np.inf, numeric.partial_moment(threshold, order, tail=tail))
        sign = 1 if tail == "upper" else -1
        start = sign * (thresholds - self.location) / self.scale
        return self.scale**order * _upper_moment(start, sign * self.slant, self.df, int(order))

    def _standardised(self, y: ArrayLike) -> Array:
        points = np.atleast_2d(np.asarray(y, dtype=np.float64))
        if points.ndim != 2 or len(points) not in (1, len(self.scale)):
            raise ValueError(f"y has shape {points.shape}; it must be (1, k) or ({len(self.scale)}, k).")
        return (points - self.location[:, None]) / self.scale[:, None]


def standard_cdf(z: Array, slant: Array, df: Array) -> Array:
    """Accurate relative to its own size, however far into the lower tail."""
    shape = np.broadcast_shapes(z.shape, slant.shape, df.shape)
    z, slant, df = (np.broadcast_to(part, shape).ravel() for part in (z, slant, df))
    result = np.empty(z.shape)
    for start in range(0, len(z), _BLOCK):
        block = slice(start, start + _BLOCK)
        above = z[block] > 0
        with np.errstate(over="ignore", invalid="ignore"):  # at infinity
            mass = _mass_below(np.abs(z[block]), np.where(above, -slant[block], slant[block]), df[block])
        result[block] = np.where(above, 1 - mass, mass)
    return result.reshape(shape)


def _mass_below(distance: Array, slant: Array, df: Array) -> Array:
    """F(−distance) = 1/π ∫ (1 + distance² cosh²w / ν)^(−ν/2) / cosh w dw, from asinh α to infinity.

    That is Owen's formula for the skew normal, mixed over the t's scale. The part from 0 to infinity is
    Student's cdf, so most points need only the short part from 0 to asinh α. In the light tail that would
    cancel, but there the integrand dies fast enough to take whole.
    """
    angle = np.arcsinh(slant)
    light = distance * slant > 1
    ratio = distance**2 / df
    mass = np.empty_like(distance)

    rest = ~light
    cosh = np.cosh(angle[rest, None] * _NODES)
    short = _integral(cosh, ratio[rest], df[rest], _WEIGHTS)
    mass[rest] = special.stdtr(df[rest], -distance[rest]) - angle[rest] * short

    # Here w = asinh α − stretch · log(node), with less stretch where the integrand falls steeply.
    steepness = df[light] / (1 + 1 / (ratio[light] * (1 + slant[light] ** 2)))
    stretch = 2 / np.maximum(1, steepness / 10)
    cosh = np.cosh(angle[light, None] - stretch[:, None] * np.log(_NODES))
    mass[light] = stretch * _integral(cosh, ratio[light], df[light], _WEIGHTS / _NODES)
    return mass


def _integral(cosh: Array, ratio: Array, df: Array, weights: Array) -> Array:
    terms = np.exp(np.log1p(ratio[:, None] * cosh**2) * (-df[:, None] / 2)) / cosh
    return np.einsum("nk,k->n", terms, weights) / np.pi


def _standard_logpdf(z: Array, slant: Array, df: Array) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        student = -(df + 1) / 2 * np.log1p(z * z / df) - special.betaln(df / 2, 0.5) - np.log(df) / 2
        tilt = slant * np.sign(z) * np.sqrt((df + 1) / (1 + df / (z * z)))
        return student + np.log(2 * special.stdtr(df + 1, tilt))


def standard_quantile(levels: Array, slant: Array, df: Array) -> Array:
    """Newton's method on log F against asinh z, where both tails are nearly straight."""
    shape = np.broadcast_shapes(levels.shape, slant.shape, df.shape)
    levels, slant, df = (np.broadcast_to(part, shape).ravel() for part in (levels, slant, df))
    sign = np.where(levels > 0.5, -1.0, 1.0)  # an upper quantile is a lower one of the mirror image
    mass, slant = np.minimum(levels, 1 - levels), sign * slant
    # Bracket the root: any skewed t lies between the two half-t laws, and no t is narrower than a normal.
    low = np.arcsinh(-np.sqrt(df) * mass ** (-1 / df))
    high = np.ones_like(low)
    delta = slant / np.hypot(1, slant)
    root = np.arcsinh(0.8 * delta + np.sqrt(1 - 0.64 * delta**2) * special.ndtri(mass))
    active = np.arange(len(root))
    for _ in range(_MOST_STEPS):
        now, parameters = root[active], (slant[active], df[active])
        z = np.sinh(now)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            log_cdf = np.log(standard_cdf(z, *parameters))
            excess = log_cdf - np.log(mass[active])
            newton = now - excess * np.exp(log_cdf - _standard_logpdf(z, *parameters)) / np.cosh(now)
        low[active] = np.where(excess < 0, now, low[active])
        high[active] = np.where(excess > 0, now, high[active])
        inside = (newton >= low[active]) & (newton <= high[active])
        root[active] = np.where(inside, newton, (low[active] + high[active]) / 2)
        # Each point stops on its own, so that a row does not depend on its batch.
        active = active[~(inside & (np.abs(excess) < 1e-7))]
        if len(active) == 0:
            break
    return (sign * np.sinh(root)).reshape(shape)


def _upper_moment(start: Array, slant: Array, df: Array, order: int) -> Array:
    """E[(Z − start)^order; Z > start], by parts.

    ((ν + z²) f)' = −(ν − 1) z f + g, and g is a multiple of a scaled t density with ν + 1 degrees of freedom.
    """
    current = standard_cdf(-start, -slant, df)
    if order == 0:
        return current
    width = np.sqrt(df / ((1 + slant**2) * (df + 1)))
    student = student_t(df + 1, 0, width)
    multiple = slant * df / np.pi * width * np.sqrt(df + 1) * special.beta((df + 1) / 2, 0.5)
    previous = np.exp(_standard_logpdf(start, slant, df))
    with np.errstate(divide="ignore", invalid="ignore"):
        for k in range(order):
            extra = student.partial_moment(start, k, tail="upper") if k else student.sf(start[:, None])[:, 0]
            total = max(k, 1) * (df + start**2) * previous + (2 * k + 1 - df) * start * current
            previous, current = current, (total + multiple * extra) / (df - 1 - k)
    return np.where(df <= order, np.inf, np.maximum(current, 0))
