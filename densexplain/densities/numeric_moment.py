"""Partial moments from a cdf alone.

With S(u) the mass further than u beyond the threshold, the moment of order a is the integral of
a u^(a-1) S(u). It is taken over w = log(u / unit), where `unit` is the distance at which S halves, so the
outcome's scale drops out. Beyond the last point where S can be trusted, the tail continues as a power law.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from densexplain.densities.faults import require_rows
from densexplain.densities.quadrature import integrate_rows
from densexplain.protocols import Array, Tail
from densexplain.toolkit.alerts import AccuracyWarning

_PROMISED = 1e-6
_AIMED = 2e-8
_ROUNDING = 2.0**-53  # of a cdf close to 1
_LEAST_TRUSTED = 1e-12  # a mass found by subtraction still has four digits here
_NEAR_BREAKS = np.array([-200.0, -24.0, -8.0, -3.0, -1.0, 0.0])
_FAR_FRACTIONS = np.array([1 / 16, 1 / 4, 1 / 2, 1.0])

_averaging: ContextVar[bool] = ContextVar("averaging", default=False)


@contextmanager
def averaged_over_rows() -> Iterator[None]:
    """Judge accuracy by the rows' total: a negligible row spoils no average."""
    token = _averaging.set(True)
    try:
        yield
    finally:
        _averaging.reset(token)


@dataclass(frozen=True)
class TailMass:
    """The cdf (for the lower tail) or sf (for the upper) of n rows, as a function of distance."""

    checked: Callable[[Array], Array]
    unchecked: Callable[[Array], Array]
    thresholds: Array
    tail: Tail
    by_subtraction: bool

    def beyond(self, distance: Array) -> Array:
        return np.maximum(self.checked(self._points(distance)), 0)

    def search(self, log_distance: Array) -> Array:
        """One mass per row, NaN allowed: a search may look far past where the cdf's formula holds."""
        return self.unchecked(self._points(np.exp(log_distance)[:, None]))[:, 0]

    def _points(self, distance: Array) -> Array:
        start = self.thresholds[:, None]
        if self.tail == "upper":
            return start + distance
        return np.minimum(start - distance, np.nextafter(start, -np.inf))  # leaves out an atom at the start


def numeric_partial_moment(mass: TailMass, order: float) -> Array:
    """The moment for each row: `inf` where it does not exist, with a warning where it is inexact."""
    with np.errstate(all="ignore"):
        whole = mass.beyond(np.zeros((len(mass.thresholds), 1)))[:, 0]
        if order == 0:
            value, error = whole, np.full_like(whole, _ROUNDING * mass.by_subtraction)
        else:
            value, error = _integrate(mass, whole, order)
        if mass.by_subtraction and not _averaging.get():
            error = np.where(whole == 0, np.inf, error)
        _warn_if_inexact(value, error, mass)
    return value


def _integrate(mass: TailMass, whole: Array, order: float) -> tuple[Array, Array]:
    has_mass = whole > 0
    zero = np.zeros_like(whole)
    inward = ~(mass.search(zero) > whole / 2)
    log_unit = _first_false(
        lambda v: has_mass & (mass.search(v) > whole / 2), zero, np.where(inward, -1.0, 1.0), reach=250
    )
    require_rows(log_unit < 250, "the cdf does not rise from 0 to 1, as it must. Is it falling?")
    log_unit = np.where(has_mass, log_unit, 0)
    unit = np.exp(log_unit)
    end, rounding = _end_of_trust(mass, whole, log_unit, order)

    def integrand(w: Array) -> Array:
        return order * np.exp(order * w) * mass.beyond(unit[:, None] * np.exp(w))

    breaks = np.hstack([np.tile(_NEAR_BREAKS, (len(whole), 1)), end[:, None] * _FAR_FRACTIONS])
    noise = rounding * np.exp(order * end)
    # Far from zero the floats lie further apart, and no refinement gets between them.
    grain = np.spacing(np.abs(mass.thresholds)) / unit
    floor = noise + whole * np.minimum(order * grain, _PROMISED / 2)
    body, error = integrate_rows(integrand, breaks, relative=_AIMED, absolute=floor)
    head = whole * math.exp(order * _NEAR_BREAKS[0])
    rest, rest_error = _power_law_rest(
        mass.beyond((unit * np.exp(end))[:, None] / [4, 2, 1]), order, rounding
    )
    rest, rest_error = rest * np.exp(order * end), rest_error * np.exp(order * end)
    size = np.where(has_mass, unit**order, 0)
    return (head + body + np.where(has_mass, rest, 0)) * size, (error + noise / 2 + rest_error) * size


def _end_of_trust(mass: TailMass, whole: Array, log_unit: Array, order: float) -> tuple[Array, Array]:
    """The w at which the integral stops, and the absolute rounding of the mass out there."""
    reach = min(100.0, 600 / order)
    start, outward = np.zeros_like(whole), np.ones_like(whole)
    least = np.clip(whole * 1e-4, 4 * _ROUNDING, _LEAST_TRUSTED)
    end = _first_false(lambda w: mass.search(log_unit + w) > least, start, outward, reach)
    # A cdf such as 1/2 + arctan(y)/pi subtracts too, and gives itself away by its last digits.
    probes = mass.beyond(np.exp(log_unit + end)[:, None] * np.linspace(0.5, 1, 6)) * (8 / _ROUNDING)
    coarse = mass.by_subtraction | ((probes == np.round(probes)).all(axis=1) & (probes[:, 0] > 0))
    if not coarse.all():
        further = _first_false(
            lambda w: mass.search(log_unit + w) > np.maximum(1e-11 * whole * np.exp(-order * w), 1e-290),
            start,
            outward,
            reach,
        )
        end = np.where(coarse, end, further)
    return end, np.where(coarse, _ROUNDING, 0)


def _first_false(
    holds: Callable[[Array], NDArray[np.bool_]], start: Array, direction: Array, reach: float
) -> Array:
    """A point just above where `holds` turns false, looking up to `reach` from `start` in `direction`."""
    near, far = start, start + direction * 0.5
    while True:
        onward = (holds(far) == (direction > 0)) & (np.abs(far - start) < reach)
        if not onward.any():
            break
        near = np.where(onward, far, near)
        far = np.where(onward, start + np.clip(2 * (far - start), -reach, reach), far)
    low, high = np.minimum(near, far), np.maximum(near, far)
    while (wide := high - low > 0.07).any():
        middle = (low + high) / 2
        below = holds(middle)
        low, high = np.where(wide & below, middle, low), np.where(wide & ~below, middle, high)
    return high


def _power_law_rest(masses: Array, order: float, rounding: Array) -> tuple[Array, Array]:
    """The integral beyond distance 1 and its error, from the masses beyond 1/4, 1/2 and 1."""
    quarter, half, last = masses.T
    index, earlier = np.log2(half / last), np.log2(quarter / half)
    drift = np.abs(index - earlier)
    doubt = drift + 2 * rounding / last + 1e-9
    rest = order * last / (index - order)
    error = rest * doubt / (index - order + doubt)
    too_slow = ~(index - order > np.where(drift < 1e-2, doubt, 0))
    # A shifted power law approaches its index with a gap that halves as the distance doubles.
    diverges = too_slow & (drift < 0.05 * index + 1e-9) & (2 * index - earlier - order < 2e-3 + drift / 10)
    rest = np.where(diverges, np.inf, np.where(index > order, rest, 0))
    error = np.where(too_slow, np.inf, error)
    return np.where(last > 0, rest, 0), np.where(last > 0, error, 0)


def _warn_if_inexact(value: Array, error: Array, mass: TailMass) -> None:
    finite = np.isfinite(value)
    value, error = value[finite], error[finite]
    if _averaging.get():
        error = np.where(np.isfinite(error), error, value)
        value, error = value.sum(keepdims=True), error.sum(keepdims=True)
    inexact = error > _PROMISED * value
    if not inexact.any():
        return
    worst = float((error[inexact] / value[inexact]).max())
    # Rounded up, so that the batches of one explanation share a message.
    estimate = "1 or more" if worst > 0.1 else f"up to 1e{math.ceil(math.log10(worst)):+03d}"
    cause = (
        "1 - cdf runs out of digits in this tail. Give the density an sf or partial_moment method."
        if mass.by_subtraction
        else "the cdf is too rough, or runs out of digits in this tail. Give the density a "
        "partial_moment method."
    )
    warnings.warn(
        f"A partial moment of the {mass.tail} tail has an estimated relative error of {estimate}: {cause}",
        AccuracyWarning,
        stacklevel=4,
    )
