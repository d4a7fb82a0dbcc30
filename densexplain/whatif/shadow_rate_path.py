"""From each period's loss as a function of the rate to the smoothed path of best rates. Arrays only."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # its heavy parts load on first use
from scipy import special

from densexplain.protocols import Array

_REFINEMENT = 8
_LOG_ODDS = np.linspace(-16, 16, 65)


@dataclass(frozen=True, eq=False)
class RateProblem:
    """`losses` is (periods, rates) over the evenly spaced `grid`; a period whose fit failed is all NaN."""

    grid: Array
    losses: Array
    observed: Array
    initial: float
    follows_itself: bool

    @cached_property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.losses[:, 0])

    @cached_property
    def _fine(self) -> tuple[Array, Array]:
        rates = np.linspace(self.grid[0], self.grid[-1], _REFINEMENT * (len(self.grid) - 1) + 1)
        return rates, scipy.interpolate.CubicSpline(self.grid, np.nan_to_num(self.losses), axis=1)(rates)

    def paths(self, weights: Array) -> Array:
        """For each weight w, period by period, the i that minimises w·loss(i) + (1 − w)·(i − previous)²."""
        rates, losses = self._fine
        w = weights[:, None]
        paths = np.full((len(weights), len(losses)), np.nan)
        previous = np.full(len(weights), self.initial)
        for period, loss in enumerate(losses):
            if self.known[period]:
                paths[:, period] = _lowest(rates, w * loss, 1 - w, previous)
            latest = paths[:, period] if self.follows_itself else self.observed[period]
            previous = np.where(np.isnan(latest), previous, latest)
        return paths

    def path(self, weight: float) -> Array:
        return self.paths(np.array([weight]))[0]

    def excess_variance(self, weights: Array) -> Array:
        """The variance of each weight's path over the observed variance, less one."""
        return self.paths(weights)[:, self.known].var(axis=1) / self.observed[self.known].var() - 1

    def calibrated_weight(self) -> float:
        """The weight whose path varies as much as the observed rate, or failing that most nearly so."""
        # Centred where the two terms are of one size, so that the units of the loss do not matter.
        loss_range = np.median(np.ptp(self.losses[self.known], axis=1)) or 1.0
        log_odds = _LOG_ODDS + np.log(np.ptp(self.grid) ** 2 / loss_range)
        weights = np.r_[0, special.expit(log_odds), 1]
        excess = self.excess_variance(weights)
        crossings = np.flatnonzero((excess[:-1] < 0) != (excess[1:] < 0))
        if not crossings.size:
            return float(weights[np.abs(excess).argmin()])
        # Beside the observed rate, a weight near zero matches by copying it, so take the last root there.
        at = crossings[0 if self.follows_itself else -1]
        return float(
            scipy.optimize.brentq(
                lambda weight: self.excess_variance(np.array([weight]))[0],
                *weights[at : at + 2],
                xtol=1e-9 * (weights[at + 1] - weights[at]),
            )
        )


def _lowest(rates: Array, losses: Array, stiffness: Array, previous: Array) -> Array:
    """Each row's global minimum: the best of all rates, moved to the vertex of a parabola through it."""
    distances = (rates - previous[:, None]) ** 2
    totals = losses + stiffness * distances
    # Among equally good rates, stay nearest the previous one.
    tied = totals <= totals.min(axis=1, keepdims=True) + 1e-13 * np.abs(losses).min(axis=1, keepdims=True)
    best = np.where(tied, distances, np.inf).argmin(axis=1)
    middle = np.clip(best, 1, len(rates) - 2)
    left, centre, right = np.take_along_axis(totals, middle[:, None] + np.arange(-1, 2), axis=1).T
    bend = left - 2 * centre + right
    curved = bend > 1e-14 * np.abs(centre)
    vertex = rates[middle] + (rates[1] - rates[0]) * (left - right) / (2 * np.where(curved, bend, 1))
    flat = np.where(tied.all(axis=1), previous, rates[best])
    return np.clip(np.where(curved, vertex, flat), rates[0], rates[-1])
