"""The integrals that every version of the CRPS is made of, from a cdf alone.

With m(z) = F(z) below the outcome and 1 − F(z) above it, they are those of m², m³ and m⁴ on each side.
They are taken over w, where z = median + scale·sinh(w), so that a power-law tail decays exponentially.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from densexplain.densities.histogram import Histogram
from densexplain.densities.numeric.quadrature import integrate_rows
from densexplain.densities.quantile_grid import QuantileGrid
from densexplain.densities.samples import Samples
from densexplain.protocols import Array, CompleteDensity
from densexplain.toolkit.alerts import AccuracyWarning

_REACHES = (1.5, 3.2, 6.0, 12.0, 24.0, 48.0)
_NEGLIGIBLE_MASS = 1e-10
_SINGLE_PRECISION = 3e-7
_PANEL_TOLERANCE = 3e-7
_PROMISED = 1e-5
_MOST_HALVINGS = 30_000


@dataclass(frozen=True)
class _Axis:
    density: CompleteDensity
    median: Array
    scale: Array

    def position(self, z: Array) -> Array:
        return np.arcsinh((z - self.median) / self.scale)

    def cdf(self, w: Array) -> Array:
        return self.density.cdf(self.median + self.scale * np.sinh(w))


def mass_integrals(
    density: CompleteDensity, outcomes: Array, quartiles: Array, between: tuple[float, float]
) -> Array:
    """An array (n, side, power) for the sides below and above and the powers 2, 3 and 4; inf if they diverge.

    `quartiles` is (n, 3). Only z in `between` counts.
    """
    y, median = outcomes[:, None], quartiles[:, 1:2]
    scale = (quartiles[:, 2:] - quartiles[:, :1]) / 2
    if not scale.all():  # half the mass is on one point
        low, high = density.quantile(np.array([1e-4, 1 - 1e-4])).T[:, :, None]
        scale = np.select([scale > 0, high > low, y != median], [scale, high - low, np.abs(y - median)], 1.0)
    axis = _Axis(density, median, scale)
    split = axis.position(y)
    reaches, rests = _tails(axis)
    lowest, highest, rests = reaches[:, :1], reaches[:, 1:], rests * scale
    limits = axis.position(np.array([between]))
    rests = np.where(np.isinf(limits), rests, 0)
    ends = np.hstack([np.minimum(lowest, split), np.maximum(highest, split)])
    # If a tail still has mass at the furthest reach, integrate all the way to a finite limit.
    alive = np.isfinite(limits) & (np.hstack([lowest, -highest]) == -_REACHES[-1])
    ends = np.where(alive, limits, np.clip(ends, limits[:, :1], limits[:, 1:]))

    shared = np.tile([0, *_REACHES, *np.negative(_REACHES)], (len(y), 1))
    breaks = np.hstack([ends, split, shared, axis.position(_knots(density, len(y)))])
    breaks = np.sort(np.clip(breaks, ends[:, :1], ends[:, 1:]), axis=1)
    integrals, error = _integrate(axis, split, breaks)
    integrals[:, :, 0] += rests
    _warn_if_inexact(integrals[:, :, 0].sum(axis=1), error + rests.sum(axis=1) / 100)
    return integrals


def _knots(density: CompleteDensity, n_rows: int) -> Array:
    """Where the cdf is known to have a step or a kink."""
    if isinstance(density, Samples):
        return density.values
    if isinstance(density, Histogram):
        return density.edges[:, np.isfinite(density.edges[0])]
    return density.quantiles if isinstance(density, QuantileGrid) else np.empty((n_rows, 0))


def _tails(axis: _Axis) -> tuple[Array, Array]:
    """On each side, the w beyond which a row has next to no mass, and the integral of m² there, in scales.

    That integral takes m² cosh(w) to go on falling as exp(−decay · w), at the rate of its last unit of w.
    """
    signs = np.array([-1.0, 1.0])
    end, rest = np.zeros((2, len(axis.scale), 2))
    open_rows, earlier = np.ones(end.shape, dtype=bool), np.ones_like(end)
    for reach in _REACHES[1:]:
        end = np.where(open_rows, signs * reach, end)
        below = axis.cdf(np.hstack([end - signs, end])).reshape(-1, 2, 2)
        inner, mass = np.where(signs < 0, below, 1 - below).swapaxes(0, 1)
        # A cdf in single precision stops short of 1, and stays there.
        stalled = (mass < _SINGLE_PRECISION) & (mass == earlier)
        end = np.where(open_rows & stalled, end / 2, end)
        with np.errstate(divide="ignore", invalid="ignore"):
            decay = 2 * np.log(inner / mass) - 1
            power_law = np.where(decay > 1e-3, mass**2 * np.cosh(end) / decay, np.inf)
        rest = np.where(open_rows, np.where((mass > 1e-14) & ~stalled, power_law, 0), rest)
        open_rows &= ~stalled & ((mass > _NEGLIGIBLE_MASS) | np.isinf(rest))
        earlier = mass
        if not open_rows.any():
            break
    return end, rest


def _integrate(axis: _Axis, split: Array, breaks: Array) -> tuple[Array, Array]:
    def integrand(w: Array) -> list[Array]:
        below = axis.cdf(w)
        mass = np.where(w < split, below, 1 - below)
        squares = mass**2 * np.cosh(w)
        return [squares, squares * mass, squares * mass**2]

    # Repeated breaks make empty panels. Move them to the end, and drop as many as every row has.
    repeated = np.diff(breaks, axis=1, prepend=-np.inf) == 0
    breaks = np.sort(np.where(repeated, breaks[:, -1:], breaks), axis=1)
    breaks = breaks[:, : max(2, (~repeated).sum(axis=1).max())]
    areas, errors = integrate_rows(integrand, breaks, relative=_PANEL_TOLERANCE, most=_MOST_HALVINGS)
    sides = np.stack([breaks[:, 1:] <= split, breaks[:, 1:] > split], axis=1)
    integrals = sides @ np.moveaxis(areas, 0, -1) * axis.scale[:, :, None]
    return integrals, np.linalg.norm(errors[0], axis=1) * axis.scale[:, 0]


def _warn_if_inexact(value: Array, error: Array) -> None:
    inexact = np.isfinite(value) & (error > _PROMISED * value)
    if inexact.any():
        worst = np.ceil(np.log10((error[inexact] / value[inexact]).max()))
        warnings.warn(
            f"A CRPS has an estimated relative error of up to 1e{int(worst):+03d}: the cdf is very rough, or "
            "its tails are extremely heavy. If it comes from draws, return them as Samples.",
            AccuracyWarning,
            stacklevel=4,
        )
