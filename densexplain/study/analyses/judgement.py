"""Moving a forecast density to the staff's central forecast, with the move as one more driver.

The move comes last, so the other drivers are the model's own, whatever the staff say.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from densexplain.common.labels import JUDGEMENT
from densexplain.common.messages import setting
from densexplain.common.names import folded
from densexplain.common.periods import period_label
from densexplain.densities.predicting import predict
from densexplain.explain import measure_risk
from densexplain.paths.copula.correlation import score_correlation
from densexplain.paths.copula.margin import Margin
from densexplain.protocols import Array, CompleteDensity, Tail
from densexplain.refit.fitting import Fit
from densexplain.risk import Mean
from densexplain.study.spec.settings import Study

_FEWEST_ORIGINS = 10


@dataclass(frozen=True)
class Moves:
    """How far judgement moves each horizon. Those that are `carried` were not judged themselves."""

    shifts: Mapping[int, float] = field(default_factory=dict)
    carried: frozenset[int] = frozenset()


@dataclass(frozen=True)
class MovedDensity:
    source: CompleteDensity
    shift: float

    def cdf(self, y: Array, /) -> Array:
        return self.source.cdf(np.subtract(y, self.shift))

    def sf(self, y: Array, /) -> Array:
        return self.source.sf(np.subtract(y, self.shift))

    def logpdf(self, y: Array, /) -> Array:
        return self.source.logpdf(np.subtract(y, self.shift))

    def quantile(self, levels: ArrayLike, /) -> Array:
        return self.source.quantile(levels) + self.shift

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        return self.source.partial_moment(np.subtract(threshold, self.shift), order, tail=tail)


@dataclass(frozen=True)
class Moved:
    """A forecaster whose every density is moved sideways by `shift`."""

    source: Any
    shift: float

    def predict_density(self, X: pd.DataFrame, /) -> MovedDensity:
        return MovedDensity(predict(self.source, X), self.shift)

    def posterior_draws(self) -> list["Moved"]:
        return [Moved(draw, self.shift) for draw in self.source.posterior_draws()]


def staff_forecasts(study: Study, origin: Any) -> dict[int, float]:
    """The judgement by horizon. It may be given by the period forecast."""
    names = {folded(period_label(origin + horizon)): horizon for horizon in study.horizons}
    names |= {str(horizon): horizon for horizon in study.horizons}
    found: dict[int, float] = {}
    for key, value in study.judgement.items():
        if folded(key) not in names or names[folded(key)] in found:
            choices = ", ".join(f"{horizon} ({period_label(origin + horizon)})" for horizon in study.horizons)
            raise ValueError(
                setting("judgement")
                + f" is given for {key}, but takes each of these horizons once: {choices}."
            )
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise ValueError(setting("judgement") + f" for {key} must be a number, not {value!r}.")
        found[names[folded(key)]] = float(value)
    return found


def moves_to(
    means: Mapping[int, float], fits: Mapping[int, Fit], others: Mapping[int, float] | None
) -> Moves:
    """The shifts that give the judged horizons these `means`, and carry them to the other horizons.

    A round on the calendar has the `others` from its paths.
    """
    shifts = {}
    for horizon, mean in means.items():
        fit = fits[horizon]
        shifts[horizon] = (
            mean - measure_risk(fit.forecaster, fit.vintage.now(horizon), measures=Mean())["value"].item()
        )
    if others is None:
        others = _carried(shifts, fits) if 0 < len(shifts) < len(fits) else {}
    return Moves({**others, **shifts}, frozenset(others.keys() - shifts.keys()))


def _carried(shifts: Mapping[int, float], fits: Mapping[int, Fit]) -> dict[int, float]:
    """What surprises δ at the judged horizons J lead one to expect at each: S R_·J R_JJ⁻¹ δ / S_J.

    R is the correlation between the horizons of the past forecasts' errors, and S today's spreads.
    """
    margins = {horizon: Margin(fit.forecaster, fit.vintage.target, horizon) for horizon, fit in fits.items()}
    past = pd.concat(
        [margins[horizon].past_scores(*fit.vintage.training(horizon)) for horizon, fit in fits.items()],
        axis="columns",
        join="inner",
    )
    ends = np.vstack(
        [
            margins[horizon].density(fit.vintage.now(horizon)).quantile([0.16, 0.84])
            for horizon, fit in fits.items()
        ]
    )
    spreads, judged = ends[:, 1] - ends[:, 0], [list(fits).index(horizon) for horizon in shifts]
    if len(past) < _FEWEST_ORIGINS or not spreads[judged].all():
        return {}  # nothing says how the horizons move together
    correlation, _ = score_correlation(past.to_numpy(), np.zeros(len(fits), dtype=np.intp), max(fits))
    surprises = np.linalg.solve(correlation[np.ix_(judged, judged)], list(shifts.values()) / spreads[judged])
    return dict(zip(fits, (spreads * (correlation[:, judged] @ surprises)).tolist(), strict=True))


def with_judgement(result: xr.Dataset, values: xr.Dataset | None, draws: Callable[[], Array]) -> xr.Dataset:
    """The explanation with judgement as its last driver, which leads to the moved forecast's `values`.

    With None for `values`, that driver is zero. `draws()` gives the move's effect under each posterior draw.
    """
    drivers = [*result["driver"].to_numpy(), JUDGEMENT]
    if JUDGEMENT in drivers[:-1]:
        raise ValueError(f"{JUDGEMENT!r} names the staff's move here. Rename that series or group.")
    judged = result.reindex(driver=drivers, fill_value=0.0).copy(deep=True)
    if values is None:
        return judged
    last = {"driver": JUDGEMENT}
    judged["contribution"].loc[last] = values["value"].to_numpy() - result["forecast"].to_numpy()
    for end in ("", "_lower", "_upper"):
        if f"forecast{end}" in judged:
            judged[f"forecast{end}"] = judged["forecast"].copy(data=values[f"value{end}"].to_numpy())
    if "contribution_lower" in judged:
        band = result.attrs["band"]
        lower, upper = np.quantile(draws(), [(1 - band) / 2, (1 + band) / 2], axis=0)
        judged["contribution_lower"].loc[last], judged["contribution_upper"].loc[last] = lower, upper
    return judged
