"""The target, how much a miss on each side matters, and the measures that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from densexplain import risk
from densexplain.common.messages import setting
from densexplain.common.names import folded, listing
from densexplain.design.timeline import Vintage
from densexplain.explain.payoffs.payoff import MeasureValues
from densexplain.protocols import Array
from densexplain.risk.target_band import target_range
from densexplain.study.spec.named_parts import built_measure
from densexplain.study.spec.settings import Study

MEAN = "mean"
BELOW = "chance below"
ABOVE = "chance above"
DOWNSIDE = "downside risk"
UPSIDE = "upside risk"
BALANCE = "balance of risk"
STANDARD = (MEAN, BELOW, ABOVE, DOWNSIDE, UPSIDE, BALANCE)

_NO_CHANCE = 1e-4


def has_no_risk(values: Any) -> bool:
    """Whether a forecast, by its measures' `values`, is all but sure to lie within the target band.

    Its risks are then made of the farthest tails, and their signs and sizes mean nothing.
    """
    return bool(values.get(BELOW, 1) + values.get(ABOVE, 1) < _NO_CHANCE)


@dataclass(frozen=True)
class ChanceBelow:
    """P(y < lower). `Probability` would count an outcome right on the target as a miss."""

    lower: float
    linear = True

    def __call__(self, density: Any, /) -> Array:
        return 0 - risk.DownsideRisk(lower=self.lower, alpha=0)(density)


@dataclass(frozen=True)
class Preferences:
    """`chosen` is False when the user named no target, and the median of the outcomes stands in for one."""

    balance: risk.BalanceOfRisk
    chosen: bool
    further: dict[str, Any]
    headline: str

    @classmethod
    def of(cls, study: Study, vintage: Vintage, horizon: int) -> "Preferences":
        """`vintage` is the data of the earliest origin, so that a stand-in target does not look ahead."""
        outcomes = vintage.past_outcomes(horizon)
        lower, upper = target_range(
            _round_median(outcomes) if study.target_band is None else study.target_band
        )
        balance = risk.BalanceOfRisk(
            lower=lower, upper=upper, alpha=study.alpha, beta=study.beta, weight=study.weight
        )
        balance = replace(balance, alpha=float(balance.alpha), beta=float(balance.beta))  # so 2 labels as 2.0
        further = _labelled(study.measures, "measures")
        if taken := [label for label in STANDARD if label in further]:
            raise ValueError(
                f"The report has {listing(taken)} already. Leave it out of " + setting("measures") + "."
            )
        known = {folded(label): label for label in (*STANDARD, *further)}
        if study.headline is None:
            headline = next(iter(further), BALANCE)
        elif isinstance(study.headline, str) and folded(study.headline) in known:
            headline = known[folded(study.headline)]
        else:
            try:
                ((headline, measure),) = _labelled([study.headline], "headline").items()
            except ValueError as error:
                raise ValueError(
                    setting("headline") + f" takes a measure, or one of {listing(known.values())}. {error}"
                ) from error
            further = further if headline in STANDARD else further | {headline: measure}
        return cls(balance, study.target_band is not None, further, headline)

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
            BELOW: ChanceBelow(balance.lower),
            ABOVE: risk.Probability(lower=balance.upper),
            DOWNSIDE: risk.DownsideRisk(lower=balance.lower, alpha=balance.alpha),
            UPSIDE: risk.UpsideRisk(upper=balance.upper, beta=balance.beta),
            BALANCE: balance,
            **self.further,
        }


def _labelled(given: Any, keyword: str) -> dict[str, Any]:
    if given is None or (isinstance(given, list | tuple | Mapping) and not given):
        return {}
    if isinstance(given, Mapping):
        return MeasureValues({label: built_measure(each, keyword) for label, each in given.items()}).measures
    listed = given if isinstance(given, list | tuple) else [given]
    built = [built_measure(each, keyword) for each in listed]
    if all(isinstance(each, str) for each in listed):
        return {
            str(getattr(one, "label", None) or text): one for text, one in zip(listed, built, strict=True)
        }
    return MeasureValues(built).measures


def _round_median(outcomes: pd.Series) -> float:
    spread = outcomes.std()
    decimals = 1 - math.floor(math.log10(spread if spread > 0 else 1.0))
    return round(float(outcomes.median()), decimals) + 0.0
