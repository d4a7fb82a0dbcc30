"""Partial moments from a cdf alone.

Each tail is integrated once, from the middle of the distribution, where that takes fewest points. The mean
and every moment of order 1 or 2 then follow from those panels, and from one more at the threshold. Other
orders, and thresholds too far out for that to be accurate, get an integral of their own.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from densexplain.densities.numeric.tail_integrals import (
    PROMISED,
    ROUNDING,
    TailIntegrals,
    TailMass,
    grain,
    panel_integrals,
    tail_integrals,
)
from densexplain.protocols import Array, Tail
from densexplain.toolkit.alerts import AccuracyWarning

_SHARED_ORDERS = (1, 2)
_SHARED_ROW_ERROR, _SHARED_TOTAL_ERROR = 2e-8, 2e-7  # relative; the estimates err far on the safe side

_averaging: ContextVar[bool] = ContextVar("averaging", default=False)


@contextmanager
def averaged_over_rows() -> Iterator[None]:
    """Within this block only the rows' average is used, so accuracy is judged on their total."""
    token = _averaging.set(True)
    try:
        yield
    finally:
        _averaging.reset(token)


def is_averaging() -> bool:
    """Whether the rows in hand are only averaged over, so that none of them is reported on its own."""
    return _averaging.get()


class SharedTails:
    """The two tails of n distributions, which start at the same points and are integrated on first use."""

    def __init__(self, masses: Mapping[Tail, TailMass]) -> None:
        self._masses = masses
        self._integrals: dict[Tail, TailIntegrals] = {}

    def moment(self, thresholds: Array, order: int, tail: Tail) -> tuple[Array, Array]:
        """The partial moment and its error.

        With S(u) the mass beyond the distance u from the middle, and t the threshold's distance, order 1 is
        ∫ S du and order 2 is ∫ 2u S du − 2t ∫ S du, over u > t. Only the panel that holds t is new.
        """
        sign, opposite = (1, "lower") if tail == "upper" else (-1, "upper")
        mass, own = self._masses[tail], self._integrated(tail)
        t = sign * (thresholds - mass.starts)
        breaks, areas, errors = own.breaks, own.areas[:order], own.errors[:order]
        if (t < 0).any():
            # The threshold lies on the other side of the middle. There S(u) = 1 − S_other(−u), so the other
            # tail's panels are used in reverse, and the 1 is integrated in closed form below.
            other = self._integrated(opposite)  # type: ignore[arg-type]
            signs = np.array([-1, 1])[:order, None, None]
            breaks = np.hstack([-other.breaks[:, :0:-1], breaks])
            areas = np.dstack([signs * other.areas[:order, :, -2::-1], areas])
            errors = np.dstack([other.errors[:order, :, -2::-1], errors])
        ahead = breaks >= t[:, None]
        area, doubt = (np.where(ahead, part, 0).sum(axis=2) for part in (areas, errors))
        value, error = area[-1], doubt[-1]
        if order == 2:
            value, error = value - 2 * t * area[0], error + 2 * np.abs(t) * doubt[0]
        gap = np.maximum(np.where(ahead, breaks, breaks[:, -1:]).min(axis=1) - t, 0)
        value += np.where(t < 0, (-t) ** order - gap**order, 0)
        if gap.any():
            unit = own.unit + np.abs(t)
            size, span = unit**order, np.log1p(gap / unit)[:, None] * [0, 1]
            floor = np.abs(value) / size * (1e-8 + np.minimum(grain(mass, own.unit), PROMISED / 2)) + ROUNDING
            near = panel_integrals(replace(mass, starts=thresholds), unit, span, range(1, order + 1), floor)
            value, error = value + size * near[0][-1, :, 0], error + size * near[1][-1, :, 0]
        # For a threshold beyond the last panel, the error may be as large as the whole moment beyond it.
        bound = areas[-1, :, -1] + errors[-1, :, -1] + ROUNDING * breaks[:, -1] ** order
        return value, np.where(ahead[:, -1], error, bound)

    def _integrated(self, tail: Tail) -> TailIntegrals:
        if tail not in self._integrals:
            self._integrals[tail] = tail_integrals(self._masses[tail], _SHARED_ORDERS, central=True)
        return self._integrals[tail]


def numeric_partial_moment(mass: TailMass, order: float, shared: Callable[[], SharedTails]) -> Array:
    """The moment for each row: `inf` where it does not exist, with a warning where it is inexact."""
    with np.errstate(all="ignore"):
        settled = np.zeros(len(mass.starts), dtype=bool)
        if order in _SHARED_ORDERS:
            quick, error = shared().moment(mass.starts, int(order), mass.tail)
            settled = error < _SHARED_ROW_ERROR * quick
            if np.isfinite(quick).all() and (
                settled.all() or (_averaging.get() and error.sum() < _SHARED_TOTAL_ERROR * quick.sum())
            ):
                return quick
            settled &= np.isfinite(quick)
        whole = mass.whole()
        if order == 0:
            value, error = whole, np.full_like(whole, ROUNDING * mass.by_subtraction)
        else:
            own = tail_integrals(mass, [order])
            value, error = own.areas[0].sum(axis=1), own.errors[0].sum(axis=1)
        if mass.by_subtraction and not _averaging.get():
            error = np.where(whole == 0, np.inf, error)
        if settled.any():
            value, error = np.where(settled, quick, value), np.where(settled, 0, error)
        _warn_if_inexact(value, error, mass)
    return value


def _warn_if_inexact(value: Array, error: Array, mass: TailMass) -> None:
    finite = np.isfinite(value)
    value, error = value[finite], error[finite]
    if _averaging.get():
        error = np.where(np.isfinite(error), error, value)
        value, error = value.sum(keepdims=True), error.sum(keepdims=True)
    inexact = error > PROMISED * value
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
