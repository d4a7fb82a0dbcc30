"""The settings of the search for a shadow rate, and its result with the warnings that it deserves."""

from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.arguments import whole_number
from densexplain.common.labels import encode_index, result_attrs
from densexplain.common.messages import setting
from densexplain.protocols import Array
from densexplain.toolkit.alerts import AccuracyWarning, ConvergenceWarning, warn
from densexplain.whatif.shadow_rate_path import RateProblem

Anchor = Literal["own", "observed"]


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
