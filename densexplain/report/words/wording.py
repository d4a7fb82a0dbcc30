"""The outcome, the target and the measures in a reader's words."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from densexplain import risk
from densexplain.common.names import folded
from densexplain.common.periods import period_label
from densexplain.report.words.formatting import Scale, chance, exact, with_unit
from densexplain.study.calendar.periods import YEAR_ON_YEAR
from densexplain.study.prepare.preferences import STANDARD, ChanceBelow, Preferences
from densexplain.study.prepare.setup import Setup

TRANSFORMATIONS = {
    "diff": "the change from the period before",
    "diff2": "the change in the change from the period before",
    "log": "the logarithm",
    "log-diff": "the change in the logarithm",
    "log-diff2": "the change in the change in the logarithm",
    "growth": "the growth on the period before, in per cent",
    "annualised": "the growth on the period before, in per cent at an annual rate",
    "year-on-year": "the growth on a year before, in per cent",
    "ratio-diff": "the change in the rate of growth",
}
_GROWTH = ("log-diff", "growth", "annualised", "year-on-year")
_NAMES_A_CHANGE = re.compile(r"growth|inflation|change|return|%", re.IGNORECASE)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Wording:
    """`may_be_zero` says whether an outcome of exactly zero has a chance, so that ≤ 0 and < 0 differ."""

    setup: Setup
    preferences: Preferences
    may_be_zero: Callable[[], bool] = lambda: True

    @cached_property
    def name(self) -> str:
        """What is forecast, such as "GDP growth" for the series GDP taken as a rate of growth."""
        series = self.setup.target_name
        if self._is_change_in_series:
            series = f"{series} growth" if self._steps[0] in _GROWTH else f"the change in {series}"
        return f"{YEAR_ON_YEAR} {series}" if self.year_on_year else series

    @property
    def year_on_year(self) -> bool:
        """Whether the page reports the target so, whatever the model forecasts."""
        return self.setup.study.view == YEAR_ON_YEAR and self.setup.study.page == "report"

    @property
    def unit(self) -> str | None:
        return "%" if self.year_on_year else self.setup.study.unit

    @cached_property
    def _steps(self) -> list[str]:
        if self.year_on_year:
            return [YEAR_ON_YEAR]
        return [folded(how).replace("_", "-").replace("ized", "ised") for how in self.setup.transformations()]

    @property
    def _is_change_in_series(self) -> bool:
        """Whether the target's name is that of a level, and the outcome is its change.

        A name such as "inflation" may describe the series after its transformation, so it is left alone.
        """
        is_change = len(self._steps) == 1 and self._steps[0] in (*_GROWTH, "diff")
        return is_change and not _NAMES_A_CHANGE.search(self.setup.target_name)

    @cached_property
    def measures(self) -> dict[str, Any]:
        return self.preferences.measures()

    def amount(self, number: str, *, whole: bool = False) -> str:
        """With the unit, which for a rate is cut to "%" unless it is wanted `whole`."""
        unit = self.unit
        return with_unit(number, "%" if unit and unit.startswith("%") and not whole else unit)

    def period(self, origin: Any, horizon: int) -> str:
        """What a forecast is for: a period, or a run of them."""
        last = period_label(origin + horizon)
        cumulate = self.setup.study.cumulate
        if cumulate is None or horizon == 1:
            return last
        return f"{period_label(origin + 1)} to {last} ({'average' if cumulate == 'mean' else 'total'})"

    def outcome(self) -> str:
        """How the outcome was made from the data."""
        steps = ", and then as ".join(TRANSFORMATIONS.get(how, how) for how in self._steps)
        sentence = f"Here {self.setup.target_name} is " + (
            f"measured as {steps}" if steps else "as it stands in the data"
        )
        if self.year_on_year:
            return f"{sentence}. That is rebuilt from the known periods and the forecast of each later one."
        over = {"mean": ", averaged over", "sum": ", summed over"}.get(self.setup.study.cumulate or "")
        return sentence + (f"{over} the periods up to the horizon." if over else ".")

    def target(self) -> str:
        balance = self.preferences.balance
        lower, upper = exact(balance.lower), self.amount(exact(balance.upper))
        if self.preferences.is_band:
            return f"the target band of {lower} to {upper}"
        return f"the {'target' if self.preferences.chosen else 'historical median'} of {upper}"

    def is_chance(self, label: str) -> bool:
        return isinstance(self.measures[label], risk.Probability | ChanceBelow)

    def is_level(self, label: str) -> bool:
        """Whether the measure is in the outcome's unit."""
        return isinstance(
            self.measures[label],
            risk.Mean | risk.Quantile | risk.ExpectedShortfall | risk.StdDev | risk.IntervalWidth,
        )

    def noun(self, label: str) -> str:
        """Such as "the chance of inflation above 3%". A label that the user chose is kept."""
        measure = self.measures[label]
        if self._is_ours(label) and self.is_chance(label):
            side = self._side_of_zero(measure)
            return (
                f"the chance that {self._sign(side)}"
                if side
                else f"the chance of {self.name} {self._region(measure)}"
            )
        if self._is_ours(label) and isinstance(measure, risk.ExpectedShortfall):
            tail = "lowest" if measure.tail == "lower" else "highest"
            return f"the mean of the {tail} {exact(100 * measure.level)}% of outcomes"
        return f"the {label}" if self._is_ours(label) else label

    def heading(self, label: str) -> str:
        """The same for the top of a column."""
        if self._is_ours(label) and self.is_chance(label):
            side = self._side_of_zero(self.measures[label])
            if side and self._is_change_in_series:
                return f"Chance of a {'rise' if side > 0 else 'fall'}"
            return f"Chance {self._region(self.measures[label])}"
        return capital(label) if self._is_ours(label) else label

    def statement(self, label: str, value: float, scale: Scale) -> str:
        measure = self.measures[label]
        if self.is_chance(label):
            return f"{capital(self.noun(label))} is {chance(value)}."
        number = self.amount(scale.plain(value)) if self.is_level(label) else scale.plain(value)
        if not isinstance(measure, risk.Quantile):
            return f"{capital(self.noun(label))} is {number}."
        share, side = (measure.level, "below") if measure.level <= 0.5 else (1 - measure.level, "above")
        return (
            f"{capital(self.noun(label))} is {number}: the chance of {self.name} {side} that is "
            f"at most {exact(100 * share)}%."
        )

    def drawable(self, result: xr.Dataset, label: str) -> xr.Dataset:
        """One measure of a result for a figure: under its heading, and in per cent if it is a chance."""
        one = result.sel(measure=[label]).assign_coords(measure=[self.heading(label)])
        scaled = {name: 100 * values for name, values in one.data_vars.items() if "measure" in values.dims}
        return one.assign(scaled).assign_attrs(certainty=100.0) if self.is_chance(label) else one

    def unit_of(self, label: str, *, difference: bool = False) -> str | None:
        unit = "%" if self.is_chance(label) else self.unit if self.is_level(label) else None
        return "percentage points" if difference and unit and unit.startswith("%") else unit

    def definition(self) -> str:
        """What the three risk measures mean under these preferences."""
        balance = self.preferences.balance
        standing_in = (
            "" if self.preferences.chosen else "No target was given, so the median of the series stands in. "
        )
        return (
            f"{standing_in}Downside risk is {_miss(balance.alpha, 'below', balance.lower)}, with a minus "
            f"sign. Upside risk is {_miss(balance.beta, 'above', balance.upper)}. The balance of risk is "
            f"{exact(balance.weight)} times the first plus {exact(1 - balance.weight)} times the second, so "
            "it is positive when the upside weighs more."
        )

    def fill(self) -> str:
        """What the contributions assume about predictors that move together."""
        study = self.setup.study
        if study.causal_order is not None:
            return "Each driver is credited with its effects through those later in the study's causal order."
        if study.dependence == "independent":
            return "Each driver is credited with its own effect, with the others held as they were."
        return f"Drivers that move together share their credit ({study.dependence} dependence)."

    def _is_ours(self, label: str) -> bool:
        """Whether the label is the measure's usual one, and not one that the user chose."""
        return label in STANDARD or label == getattr(self.measures[label], "label", None)

    def _side_of_zero(self, measure: Any) -> int:
        """1 for the chance of a positive outcome, −1 for that of a negative one, and else 0."""
        if isinstance(measure, ChanceBelow):
            return -int(measure.lower == 0)
        if (measure.lower, measure.upper) == (-math.inf, 0):
            return -int(not self.may_be_zero())
        return int((measure.lower, measure.upper) == (0, math.inf))

    def _sign(self, side: int) -> str:
        """Such as "GDP falls"."""
        if not self._is_change_in_series:
            return f"{self.name} is {'positive' if side > 0 else 'negative'}"
        since = " over the year" if self._steps == ["year-on-year"] else ""
        return f"{self.setup.target_name} {'rises' if side > 0 else 'falls'}{since}"

    def _region(self, measure: Any) -> str:
        if isinstance(measure, ChanceBelow):
            return f"below {self.amount(exact(measure.lower))}"
        if math.isinf(measure.upper):
            return f"above {self.amount(exact(measure.lower))}"
        upper = self.amount(exact(measure.upper))
        return (
            f"at or below {upper}"
            if math.isinf(measure.lower)
            else f"between {exact(measure.lower)} and {upper}"
        )


def _miss(order: float, side: str, bound: float) -> str:
    if order == 0:
        return f"the chance of an outcome {side} {exact(bound)}"
    distance = {1.0: "distance", 2.0: "squared distance", 3.0: "cubed distance"}.get(order)
    power = "" if distance else f" to the power {exact(order)}"
    return f"the expected {distance or 'distance'} {side} {exact(bound)}{power}"
