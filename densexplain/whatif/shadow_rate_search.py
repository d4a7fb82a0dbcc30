"""From each period's loss at every rate on a grid to the smoothed path of best rates, with its warnings."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy  # its heavy parts load on first use
import xarray as xr
from scipy import special

from densexplain.common.arguments import whole_number
from densexplain.common.labels import encode_index, result_attrs
from densexplain.common.messages import setting
from densexplain.protocols import Array
from densexplain.toolkit.alerts import AccuracyWarning, ConvergenceWarning, warn

Anchor = Literal["own", "observed"]

_REFINEMENT = 8  # the spline is searched at so many points for each step of the grid
_LOG_ODDS = np.linspace(-16, 16, 65)  # of the weights that are scanned before one is solved for


@dataclass(frozen=True)
class Search:
    discount: float
    weight: float | None
    smooth_towards: Anchor
    initial: float | None
    bounds: tuple[float, float] | None
    points: int

    def __post_init__(self) -> None:
        for name, value in (("discount", self.discount), ("weight", self.weight or 0)):
            if not (isinstance(value, Real) and 0 <= float(value) <= 1):
                raise ValueError(setting(name, value) + f" is not valid; {name} must lie between 0 and 1.")
        if self.smooth_towards not in ("own", "observed"):
            raise ValueError(
                setting("smooth_towards", self.smooth_towards)
                + ' is not valid; smooth_towards must be "own" or "observed".'
            )
        if self.initial is not None and not np.isfinite(self.initial):
            raise ValueError(setting("initial", self.initial) + " is not valid; it must be a finite rate.")
        if self.bounds is not None and not (
            np.shape(self.bounds) == (2,) and -np.inf < self.bounds[0] < self.bounds[1] < np.inf
        ):
            raise ValueError(
                setting("bounds", self.bounds)
                + " is not valid; bounds must be the lowest and the highest rate to try."
            )
        whole_number(self.points, "points", 9)

    def grid(self, observed: Array) -> Array:
        if np.ptp(observed) == 0 and (self.bounds is None or self.weight is None):
            raise ValueError(
                "The observed rate does not vary, so it gives no scale. Pass "
                + setting("bounds")
                + " and "
                + setting("weight")
                + "."
            )
        widened = (observed.min() - np.ptp(observed), observed.max() + np.ptp(observed))
        low, high = widened if self.bounds is None else self.bounds
        return np.linspace(low, high, self.points)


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
        # The scan is centred on the weight that makes loss and penalty equally large, whatever their units.
        loss_range = np.median(np.ptp(self.losses[self.known], axis=1)) or 1.0
        log_odds = _LOG_ODDS + np.log(np.ptp(self.grid) ** 2 / loss_range)
        weights = np.r_[0, special.expit(log_odds), 1]
        excess = self.excess_variance(weights)
        crossings = np.flatnonzero((excess[:-1] < 0) != (excess[1:] < 0))
        if not crossings.size:
            return float(weights[np.abs(excess).argmin()])
        # A path that is smoothed towards the observed rate copies it as the weight goes to zero, and then has
        # its variance whatever the model says. So in that case the largest matching weight is taken.
        at = crossings[0 if self.follows_itself else -1]
        return float(
            scipy.optimize.brentq(
                lambda weight: self.excess_variance(np.array([weight]))[0],
                *weights[at : at + 2],
                xtol=1e-9 * (weights[at + 1] - weights[at]),
            )
        )


def _lowest(rates: Array, losses: Array, stiffness: Array, previous: Array) -> Array:
    """Each row's global minimum of losses + stiffness × (rate − previous)².

    The best of the `rates` is refined to the vertex of the parabola through it and its two neighbours.
    """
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


def solved(
    losses: Array, grid: Array, observed: Array, index: pd.Index, search: Search, settings: dict[str, Any]
) -> xr.Dataset:
    initial = observed[~np.isnan(observed)][0] if search.initial is None else search.initial
    problem = RateProblem(grid, losses, observed, float(initial), search.smooth_towards == "own")
    weight = problem.calibrated_weight() if search.weight is None else float(search.weight)
    path = problem.path(weight)
    if search.weight is None and abs(excess := problem.excess_variance(np.array([weight]))[0]) > 1e-3:
        warn(
            f"No weight gives the shadow rate the observed variance. The nearest, {weight:.6g}, gives "
            f"{1 + excess:.3g} times as much. Pass " + setting("weight") + " to choose another.",
            ConvergenceWarning,
        )
    if search.bounds is None and (stuck := np.isin(path, grid[[0, -1]])).any():
        warn(
            f"The shadow rate is at an end of the search range, {grid[0]:.4g} to {grid[-1]:.4g}, in "
            f"{stuck.sum()} of {len(path)} rows, first in {index[stuck][0]}. Pass "
            + setting("bounds")
            + " to widen it, "
            "or to say that it is meant.",
            AccuracyWarning,
        )
    # The grid is fine enough if dropping every other point hardly moves the path.
    every_other = np.union1d(np.arange(0, len(grid), 2), len(grid) - 1)
    coarse = replace(problem, grid=grid[every_other], losses=losses[:, every_other]).path(weight)
    if (change := np.nanmax(np.abs(coarse - path))) > 0.005 * np.ptp(grid):
        warn(
            f"With half the points the shadow rate moves by up to {change:.2g}: the loss is too rough for "
            + setting("points", len(grid))
            + ", or two minima are nearly level. Raise "
            + setting("points")
            + " or narrow "
            + setting("bounds")
            + ".",
            AccuracyWarning,
        )
    rows, calendar = encode_index(index)
    return xr.Dataset(
        {"shadow_rate": ("row", path), "observed": ("row", observed), "loss": (("row", "candidate"), losses)},
        {"row": rows, "candidate": grid},
        result_attrs("shadow rate", asdict(search) | settings, weight=weight, **calendar),
    )
