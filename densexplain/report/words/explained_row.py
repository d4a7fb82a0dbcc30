"""One explained forecast, or one change, as numbers ready to be worded and tabulated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.common.labels import ASSUMPTIONS, JUDGEMENT, KNOWN, RE_ESTIMATION, REVISIONS, SAMPLE
from densexplain.common.periods import period_label
from densexplain.plot._data.folding import sign_in_doubt
from densexplain.report.document import Table
from densexplain.report.words.formatting import CHANCES, Scale, chance
from densexplain.report.words.wording import Wording
from densexplain.study.analyses.robustness import FILL, RECENT
from densexplain.study.prepare.preferences import ABOVE, BALANCE, BELOW, DOWNSIDE, MEAN, UPSIDE

_BEFORE, _AFTER = (KNOWN, REVISIONS, SAMPLE), (RE_ESTIMATION, ASSUMPTIONS, JUDGEMENT)
STEPS = (*_BEFORE, *_AFTER)
_MOST_DRIVERS = 12
_MARKS = {RECENT: "†", FILL: "‡"}


@dataclass(frozen=True)
class ExplainedRow:
    """`row` is one row of a risk result, and `spread` a typical error of the forecast, to round by.

    `background` holds the periods that it is compared with, and `checks` its contributions under other
    choices.
    """

    row: xr.Dataset
    wording: Wording
    spread: float
    background: pd.Index | None = None
    checks: Mapping[str, xr.Dataset] = field(default_factory=dict)

    @property
    def band_level(self) -> float | None:
        return float(self.row.attrs["band"]) if "contribution_lower" in self.row else None

    @property
    def years(self) -> str:
        return span_of(self.background)

    def value(self, label: str, variable: str = "forecast") -> float:
        return float(self._variables[variable][label])

    def by_driver(self, label: str, variable: str = "contribution") -> pd.Series:
        return self._variables[variable][label]

    def scale(self, label: str) -> Scale:
        if self.wording.is_chance(label):
            return CHANCES
        if self.wording.is_level(label):
            return Scale.of([self.spread])
        # A balance that is zero but for rounding must not be written to three digits.
        least = self.gross_risk / 10 if label == BALANCE else 0
        return Scale.of([self.value(label), self.value(label, "baseline"), *self.by_driver(label), least])

    @property
    def gross_risk(self) -> float:
        """The two sides of the balance of risk, added up in place of netted."""
        weight = self.wording.preferences.balance.weight
        return weight * abs(self.value(DOWNSIDE)) + (1 - weight) * self.value(UPSIDE)

    def rounded(self, outcome: float) -> str:
        """A number in the outcome's unit, to the precision of a sentence."""
        return Scale.of([self.spread], digits=2).plain(outcome)

    def spoken(self, label: str) -> str:
        """A measure's value for a sentence."""
        if self.wording.is_chance(label):
            return chance(self.value(label))
        if self.wording.is_level(label):
            return self.wording.amount(self.rounded(self.value(label)))
        return self.scale(label).plain(self.value(label))

    def supported(self, label: str) -> pd.Series:
        """Whether each driver's sign is beyond the doubt of its band, and of sampling."""
        values, stderr, band = self.by_driver(label), self.by_driver(label, "stderr"), None
        if self.band_level is not None:
            band = self.by_driver(label, "contribution_lower"), self.by_driver(label, "contribution_upper")
        return ~sign_in_doubt(values, stderr.fillna(math.inf), band) | (values.index == JUDGEMENT)

    def turning(self, label: str, check: str) -> pd.Series:
        """The drivers whose sign turns under another choice of background or fill, with their values then."""
        if check not in self.checks:
            return pd.Series(dtype=float)
        other, scale = self.checks[check].isel(row=0).sel(measure=label), self.scale(label)
        then = other["contribution"].to_series()
        now = self.by_driver(label)[then.index]
        visible = ~then.map(scale.is_zero) & ~now.map(scale.is_zero)
        return then[(then * now < 0) & visible & ~(then.abs() <= 2 * other["stderr"].to_series())]

    def check_in_words(self, check: str) -> str:
        if check == RECENT and self.background is not None:
            return f"against {span_of(self.background[len(self.background) // 2 :])} alone"
        if self.wording.setup.study.dependence == "independent":
            return "if drivers that move together share their credit"
        return "if the drivers are taken as independent"

    def leading(self) -> list[str]:
        """The measures of a short table. Of two chances that add up to 100%, it has one."""
        headline = self.wording.preferences.headline
        exhaustive = all(
            abs(self.value(BELOW, end) + self.value(ABOVE, end) - 1) < 5e-4
            for end in ("forecast", "baseline")
        )
        kept = BELOW if headline == BELOW or self.wording.preferences.balance.upper == 0 else ABOVE
        return list(dict.fromkeys([MEAN, *([kept] if exhaustive else [BELOW, ABOVE]), headline, BALANCE]))

    @cached_property
    def _variables(self) -> dict[Any, Any]:
        """The row's variables in pandas, which looks up a number many times faster than xarray."""
        return {name: values.to_pandas() for name, values in self.row.data_vars.items()}

    def overview(self, origin: str, period: str) -> Table:
        """The short table of drivers, which the commands print too."""
        caption = f"Drivers of the forecast for {period}, made in {origin}, against {self.years}."
        return replace(self.table(caption, self.leading()), on_terminal=True)

    def table(
        self,
        caption: str,
        labels: Sequence[str],
        *,
        ends: tuple[str, str] | None = None,
        bands: bool = False,
        finding: str = "",
    ) -> Table:
        """From the baseline through the drivers, largest first, to the forecast. `ends` names those two."""
        bands = bands and self.band_level is not None
        ends = ends or (f"Average, {self.years}", "This forecast")
        scales = {label: self.scale(label) for label in labels}
        supported = {label: self.supported(label) for label in labels}
        turning = {(label, check): self.turning(label, check).index for label in labels for check in _MARKS}

        def cell(label: str, variable: str, driver: str | None = None) -> str:
            def written(name: str) -> str:
                if driver is None:
                    return scales[label].plain(self.value(label, name))
                return scales[label].signed(self.by_driver(label, name)[driver])

            text = written(variable)
            if driver is not None:
                text = text if supported[label][driver] or text.strip("0.") == "" else f"({text})"
                text += "".join(mark for check, mark in _MARKS.items() if driver in turning[label, check])
            return (
                f"{text}\n{written(f'{variable}_lower')} to {written(f'{variable}_upper')}" if bands else text
            )

        drivers = self._ranked(labels)
        named = drivers if len(drivers) <= _MOST_DRIVERS else drivers[: _MOST_DRIVERS - 1]
        steps = [name for name in STEPS if name in self.by_driver(labels[0])]

        def lines(names: list[str]) -> list[list[str]]:
            return [[name, *(cell(label, "contribution", name) for label in labels)] for name in names]

        rows = [[ends[0], *(cell(label, "baseline") for label in labels)]]
        rows += lines([name for name in steps if name in _BEFORE] + named)
        if rest := drivers[len(named) :]:
            sums = [scales[label].signed(self.by_driver(label)[rest].sum()) for label in labels]
            rows.append([f"{len(rest)} other drivers", *sums])
        rows += lines([name for name in steps if name in _AFTER])
        rows.append([ends[1], *(cell(label, "forecast") for label in labels)])
        header = ["", *map(self.wording.heading, labels)]
        key = self._key(labels, "".join(text for row in rows for text in row[1:]), bands=bands)
        return Table(" ".join([caption, *key]), header, rows, totals=(0, len(rows) - 1), finding=finding)

    def _ranked(self, labels: Sequence[str]) -> list[str]:
        sizes = pd.concat([self.by_driver(label).abs() for label in labels], axis="columns")
        shares = (sizes / sizes.sum()).fillna(0).sum(axis="columns").drop(list(STEPS), errors="ignore")
        return list(shares.sort_values(ascending=False, kind="stable").index)

    def _key(self, labels: Sequence[str], cells: str, *, bands: bool) -> list[str]:
        key = []
        if any(map(self.wording.is_chance, labels)):
            key.append("Contributions to a chance are in percentage points.")
        band = "sampling error" if self.band_level is None else f"{100 * self.band_level:.4g}% band"
        if bands:
            key.append(f"Under each number is its {band}.")
        if "(" in cells:
            sampled = self.band_level is not None and self.row.attrs.get("method") == "sampling"
            key.append(
                f"A number in brackets could have the other sign, by its {band}"
                + (" or its sampling error." if sampled else ".")
            )
        key += [
            f"{mark} The sign turns {self.check_in_words(check)}."
            for check, mark in _MARKS.items()
            if mark in cells
        ]
        if self.row.attrs.get("method") == "sampling":
            key.append(self._sampling_errors(labels))
        return key

    def _sampling_errors(self, labels: Sequence[str]) -> str:
        largest = {label: self.by_driver(label, "stderr").max(skipna=False) for label in labels}
        if all(self.scale(label).is_zero(2 * error) for label, error in largest.items()):
            return "Contributions are sampled, with errors too small to show."
        errors = [error * self.scale(label).factor for label, error in largest.items()]
        written = "; ".join(Scale.of([error], digits=2).plain(error) for error in errors)
        return f"Contributions are sampled; the largest standard errors by column are {written}."


def as_shown(result: xr.Dataset) -> xr.Dataset:
    """Without the judgement or the known periods, where they play no part at this horizon."""
    steps = [name for name in (JUDGEMENT, KNOWN) if name in result["driver"]]
    return result.drop_sel(
        driver=[name for name in steps if not result["contribution"].sel(driver=name).any()]
    )


def span_of(periods: Any) -> str:
    return " to ".join(dict.fromkeys(period_label(periods[end]) for end in (0, -1)))
