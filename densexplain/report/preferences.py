"""The target, how much a miss on each side matters, and the measures that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from densexplain import risk
from densexplain.common.names import listing
from densexplain.explain.outputs import Measures, MeasureValues
from densexplain.protocols import Array
from densexplain.report.formatting import Scale, exact

MEAN = "mean"
BELOW = "chance below"
ABOVE = "chance above"
DOWNSIDE = "downside risk"
UPSIDE = "upside risk"
BALANCE = "balance of risk"
STANDARD = (MEAN, BELOW, ABOVE, DOWNSIDE, UPSIDE, BALANCE)

TargetBand = float | Sequence[float] | None


@dataclass(frozen=True)
class _ChanceBelow:
    """P(y < lower). `Probability` would count an outcome right on the target as a miss."""

    lower: float
    linear = True

    def __call__(self, density: Any, /) -> Array:
        return 0 - risk.DownsideRisk(lower=self.lower, alpha=0)(density)


@dataclass(frozen=True)
class Preferences:
    """`chosen` is False when the user named no target, and the median of the series stands in for one."""

    balance: risk.BalanceOfRisk
    chosen: bool
    further: dict[str, Any]

    @classmethod
    def of(
        cls,
        series: pd.Series,
        *,
        target_band: TargetBand,
        alpha: float,
        beta: float,
        weight: float,
        measures: Measures | None,
    ) -> "Preferences":
        lower, upper = _bounds(_round_median(series) if target_band is None else target_band)
        balance = risk.BalanceOfRisk(lower=lower, upper=upper, alpha=alpha, beta=beta, weight=weight)
        further = {} if measures is None else MeasureValues(measures).measures
        if taken := [label for label in STANDARD if label in further]:
            raise ValueError(f"The report has {listing(taken)} already. Leave it out of measures=.")
        return cls(balance, target_band is not None, further)

    @property
    def is_band(self) -> bool:
        return self.balance.lower < self.balance.upper

    @property
    def mark(self) -> float | tuple[float, float] | None:
        """The target as the figures take it. A median is no target, so it is not marked as one."""
        if not self.chosen:
            return None
        return (self.balance.lower, self.balance.upper) if self.is_band else self.balance.lower

    def measures(self) -> dict[str, Any]:
        balance = self.balance
        return {
            MEAN: risk.Mean(),
            BELOW: _ChanceBelow(balance.lower),
            ABOVE: risk.Probability(lower=balance.upper),
            DOWNSIDE: risk.DownsideRisk(lower=balance.lower, alpha=balance.alpha),
            UPSIDE: risk.UpsideRisk(upper=balance.upper, beta=balance.beta),
            BALANCE: balance,
            **self.further,
        }

    def heading(self, label: str) -> str:
        """A measure's label for a table."""
        bounds = {BELOW: self.balance.lower, ABOVE: self.balance.upper}
        if label in bounds:
            return f"{label.capitalize()} {exact(bounds[label])}"
        return label.capitalize() if label in STANDARD else label

    def target_phrase(self) -> str:
        lower, upper = exact(self.balance.lower), exact(self.balance.upper)
        if self.is_band:
            return f"the target band of {lower} to {upper}"
        return f"the target of {lower}" if self.chosen else f"the historical median of {lower}"

    def definition(self) -> str:
        """What the three risk measures mean under these preferences."""
        balance = self.balance
        standing_in = "" if self.chosen else "No target was given, so the median of the series stands in. "
        return (
            f"{standing_in}Downside risk is {_miss(balance.alpha, 'below', balance.lower)}, with a minus "
            f"sign. Upside risk is {_miss(balance.beta, 'above', balance.upper)}. The balance of risk is "
            f"{exact(balance.weight)} times the first plus {exact(1 - balance.weight)} times the second, so "
            "it is positive when the upside weighs more."
        )


def _miss(order: float, side: str, bound: float) -> str:
    if order == 0:
        return f"the chance of an outcome {side} {exact(bound)}"
    distance = {1.0: "distance", 2.0: "squared distance", 3.0: "cubed distance"}.get(order)
    power = "" if distance else f" to the power {exact(order)}"
    return f"the expected {distance or 'distance'} {side} {exact(bound)}{power}"


def _round_median(series: pd.Series) -> float:
    return round(float(series.median()), Scale.of([series.std()], digits=2).decimals) + 0.0


def _bounds(target_band: Any) -> tuple[float, float]:
    ends: list[Any] = [target_band] * 2 if isinstance(target_band, Real | str) else list(target_band)
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends) or not ends[0] <= ends[1]:
        raise ValueError(f"target_band= takes one number, or two with the lower first; got {target_band!r}.")
    return float(ends[0]), float(ends[1])
