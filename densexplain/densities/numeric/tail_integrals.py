"""The moments of one tail about the point where it starts, from a cdf alone.

With S(u) the mass further than u from the start, the moment of order a is the integral of a u^(a-1) S(u). It
is taken over the logarithm of u / unit, where `unit` is the distance at which S halves, so the outcome's
scale drops out. Beyond the last point where S can be trusted, the tail continues as a power law.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from densexplain.densities.checking.faults import NO_RISE, require_rows
from densexplain.densities.numeric.quadrature import integrate_rows
from densexplain.protocols import Array, Tail

PROMISED = 1e-6
ROUNDING = 2.0**-53  # of a cdf close to 1
_AIMED = 2e-8
_SINGLE_ROUNDING = 2.0**-24
_LEAST_TRUSTED = 1e-12  # a mass this small still has four digits, if it is computed as 1 − cdf
_NEAR_BREAKS = np.array([-200.0, -24.0, -8.0, -3.0, -1.0, 0.0])
_FAR_FRACTIONS = np.array([1 / 16, 1 / 4, 1 / 2, 1.0])
_WHOLE_FRACTIONS, _WHOLE_LIMITS = np.array([0, 0.3, 0.55, 0.78, 1]), np.array([0, 1, 2.2, 5, np.inf])


@dataclass(frozen=True)
class TailMass:
    """The cdf (for the lower tail) or sf (for the upper) of n rows, as a function of distance."""

    checked: Callable[[Array], Array]
    unchecked: Callable[[Array], Array]
    starts: Array
    tail: Tail
    by_subtraction: bool
    single_precision: bool

    def beyond(self, distance: Array) -> Array:
        return np.maximum(self.checked(self._points(distance)), 0)

    def search(self, log_distance: Array) -> Array:
        """One mass per row, unchecked: a search may look so far out that the cdf's formula gives NaN."""
        return self.unchecked(self._points(np.exp(log_distance)[:, None]))[:, 0]

    def whole(self) -> Array:
        return self.beyond(np.zeros((len(self.starts), 1)))[:, 0]

    def _points(self, distance: Array) -> Array:
        start = self.starts[:, None]
        if self.tail == "upper":
            return start + distance
        return np.minimum(start - distance, np.nextafter(start, -np.inf))  # leaves out an atom at the start


class TailIntegrals(NamedTuple):
    """`areas` and `errors` are (orders, n, panels). The last panel is all that lies beyond the last break."""

    unit: Array
    breaks: Array  # distances from the start
    areas: Array
    errors: Array


def tail_integrals(mass: TailMass, orders: Sequence[float], *, central: bool = False) -> TailIntegrals:
    """The moments of several positive orders, panel by panel; `inf` where one does not exist.

    A `central` tail starts in the middle of the distribution, so it may stop where its mass is negligible.
    """
    whole, highest = mass.whole(), max(orders)
    has_mass, zero = whole > 0, np.zeros_like(whole)
    direction = np.where(mass.search(zero) > whole / 2, 1.0, -1.0)
    log_unit = _first_false(lambda v: has_mass & (mass.search(v) > whole / 2), direction, reach=250)
    require_rows(log_unit < 250, NO_RISE)
    log_unit = np.where(has_mass, log_unit, 0)
    unit = np.exp(log_unit)
    end, rounding = _end_of_trust(mass, whole, log_unit, highest, central)

    smooth = all(float(order).is_integer() for order in orders)
    if smooth:
        breaks = np.minimum(np.logaddexp(0, end)[:, None] * _WHOLE_FRACTIONS, _WHOLE_LIMITS)
    else:
        breaks = np.hstack([np.tile(_NEAR_BREAKS, (len(whole), 1)), end[:, None] * _FAR_FRACTIONS])
    noise = rounding * np.exp(np.multiply.outer(orders, end))
    floor = noise.max(axis=0) + whole * np.minimum(highest * grain(mass, unit), PROMISED / 2)
    areas, errors = panel_integrals(mass, unit, breaks, orders, floor, smooth=smooth)
    if not smooth:
        areas[:, :, 0] += np.multiply.outer(np.exp(_NEAR_BREAKS[0] * np.array(orders)), whole)
    errors[:, :, -1] += noise / 2

    last_masses = mass.beyond((unit * np.exp(end))[:, None] / [4, 2, 1])
    rests = [_power_law_rest(last_masses, order, rounding) * np.exp(order * end) for order in orders]
    sizes = np.array([unit**order for order in orders])[:, :, None]
    areas, errors = (
        np.where(has_mass[:, None], np.dstack([panels, rest]) * sizes, 0)
        for panels, rest in zip((areas, errors), np.swapaxes(rests, 0, 1), strict=True)
    )
    return TailIntegrals(unit, unit[:, None] * (np.exp(breaks) - smooth), areas, errors)


def panel_integrals(
    mass: TailMass, unit: Array, breaks: Array, orders: Sequence[float], floor: Array, *, smooth: bool = True
) -> tuple[Array, Array]:
    """The integrals of a u^(a-1) S, with u in units, between `breaks` of log(1 + u).

    For a fractional order the integrand is not `smooth` at u = 0, and the breaks are of log(u) instead.
    """

    def integrand(w: Array) -> list[Array]:
        slope = np.exp(w)
        u = slope - 1 if smooth else slope
        height = mass.beyond(unit[:, None] * u) * slope
        return [height if a == 1 else a * height * (u if a == 2 else u ** (a - 1)) for a in orders]

    if mass.single_precision:  # allow for its rounding, or every step of it would be refined
        floor = floor + _SINGLE_ROUNDING / 10 * mass.by_subtraction * np.exp(max(orders) * breaks[:, -1])
    aimed = 5 * _SINGLE_ROUNDING if mass.single_precision else _AIMED
    return integrate_rows(integrand, breaks, relative=aimed, absolute=floor)


def grain(mass: TailMass, unit: Array) -> Array:
    """The spacing of floats at the start, in units. No refinement can be more accurate than that."""
    return np.spacing(np.abs(mass.starts)) / unit


def _end_of_trust(
    mass: TailMass, whole: Array, log_unit: Array, order: float, central: bool
) -> tuple[Array, Array]:
    """The log distance, in units, at which the integral stops, and the rounding of the mass out there."""
    reach, outward = min(100.0, 600 / order), np.ones_like(whole)
    least = np.clip(whole * 1e-4, 4 * ROUNDING, _LEAST_TRUSTED)
    end = _first_false(lambda w: mass.search(log_unit + w) > least, outward, reach)
    coarse = np.full(len(whole), mass.by_subtraction)
    matters = ~coarse & (least * np.exp(order * end) > central * _AIMED * whole)
    if matters.any():
        # A cdf such as 1/2 + arctan(y)/π loses digits in its tail, as 1 − cdf does. It shows in values that
        # are whole multiples of the rounding step near 1.
        probes = mass.beyond(np.exp(log_unit + end)[:, None] * np.linspace(0.4, 1, 6)) * (8 / ROUNDING)
        coarse |= matters & (probes == np.round(probes)).all(axis=1) & (probes[:, 0] > 0)
        further = _first_false(
            lambda w: mass.search(log_unit + w) > np.maximum(1e-11 * whole * np.exp(-order * w), 1e-290),
            outward,
            reach,
        )
        end = np.where(matters & ~coarse, further, end)
    return end, np.where(coarse, ROUNDING, 0)


def _first_false(holds: Callable[[Array], NDArray[np.bool_]], direction: Array, reach: float) -> Array:
    """A point just above where `holds` turns false, looking up to `reach` from 0 in `direction`."""
    near, far = np.zeros_like(direction), direction * 2
    while (onward := (holds(far) == (direction > 0)) & (np.abs(far) < reach)).any():
        near, far = np.where(onward, far, near), np.where(onward, np.clip(2 * far, -reach, reach), far)
    low, high = np.minimum(near, far), np.maximum(near, far)
    while (wide := high - low > 0.13).any():
        middle = (low + high) / 2
        below = holds(middle)
        low, high = np.where(wide & below, middle, low), np.where(wide & ~below, middle, high)
    return high


def _power_law_rest(masses: Array, order: float, rounding: Array) -> Array:
    """The integral beyond distance 1 and its error, from the masses beyond 1/4, 1/2 and 1.

    If S(u) = S(1) u^(−index), the integral of a u^(a−1) S(u) is a S(1) / (index − a), or infinite. The index
    is log₂(S(1/2) / S(1)), and its change from the halving before gives the error.
    """
    quarter, half, last = masses.T
    index, earlier = np.log2(half / last), np.log2(quarter / half)
    drift = np.abs(index - earlier)
    doubt = drift + 2 * rounding / last + 1e-9
    rest = order * last / (index - order)
    error = rest * doubt / (index - order + doubt)
    too_slow = ~(index - order > np.where(drift < 1e-2, doubt, 0))
    # For a shifted power law, the index's error halves as the distance doubles, so its limit is
    # 2 · index − earlier. The moment diverges if that is at most the order.
    diverges = too_slow & (drift < 0.05 * index + 1e-9) & (2 * index - earlier - order < 2e-3 + drift / 10)
    rest = np.where(diverges, np.inf, np.where(index > order, rest, 0))
    error = np.where(too_slow, np.inf, error)
    return np.where(last > 0, [rest, error], 0)
