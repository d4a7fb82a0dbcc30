"""The sections of a briefing that are about the forecast."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain import plot
from densexplain.common.messages import setting
from densexplain.common.periods import period_label, spans
from densexplain.explain import measure_risk
from densexplain.report.document import Block, Figure, Section, Table, Text, file_stems
from densexplain.report.words import sentences
from densexplain.report.words.explained_row import ExplainedRow, as_shown
from densexplain.report.words.formatting import ahead, in_words
from densexplain.report.words.wording import Wording, capital
from densexplain.risk import Probability
from densexplain.study.analyses.analyst import Forecast
from densexplain.study.analyses.cautions import Caution
from densexplain.study.analyses.findings import Findings
from densexplain.study.analyses.outlooks import Outlook
from densexplain.study.prepare.preferences import BALANCE, DOWNSIDE, MEAN, UPSIDE, ChanceBelow
from densexplain.study.rounds.archive import result_stem
from densexplain.toolkit.alerts import warn

_CARRIED = (
    "Judgement carries along the path: the periods that were not judged move as they would after a surprise "
    "of that size."
)
_MEASURES_PER_TABLE = 3
_MOST_WATERFALL_DRIVERS = 10


class OutlookSections:
    """The first and the last horizon get a close look. One table and the files hold them all."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.wording = Wording(findings.setup, findings.preferences, cache(self._may_be_zero))
        self._rows: dict[tuple[object, int], ExplainedRow] = {}
        self.preferences, self.outlooks = findings.preferences, findings.outlooks

    def density(self) -> Section:
        detailed = [each.horizon for each in self.findings.detailed]
        between = [each.now for each in self.outlooks if each.horizon not in detailed]
        judged = [each for each in between if each.shift is not None and not each.carried]
        blocks: list[Block] = [self._overview()] if len(self.forecasts) > 1 else []
        if judged:
            blocks.append(Text(" ".join(sentences.judgement(each, self.read(each)) for each in judged)))
        if any(each.now.carried for each in self.outlooks):
            blocks.append(Text(_CARRIED))
        return Section("density", "The forecast and its drivers", [*blocks, *self._each(self._density)])

    def risks(self) -> Section:
        return Section("risks", "The risks", [Text(self.wording.definition()), *self._each(self._risks)])

    def history(self) -> Section:
        return Section("history", "The balance of risk over time", list(self._history(self.outlooks[0])))

    @property
    def forecasts(self) -> list[Forecast]:
        """Those from the report's origin, then the earlier ones."""
        return _in_order(self.outlooks)

    @cached_property
    def colors(self) -> dict[str, object]:
        changes = [outlook.change.risk for outlook in self.outlooks if outlook.change is not None]
        return plot.driver_colors(*(forecast.risk for forecast in self.forecasts), *changes)

    def read(self, forecast: Forecast) -> ExplainedRow:
        key = (forecast.origin, forecast.fit.horizon)
        if key not in self._rows:
            # Horizons are rounded alike, by the widest forecast, unless one is far narrower than that.
            widest = max(np.ptp(outlook.now.interval) for outlook in self.outlooks)
            spread = float(np.clip(widest, *np.ptp(forecast.interval) * np.array([1, 3]))) / 3
            row, background = as_shown(forecast.risk).isel(row=0), forecast.background.index
            self._rows[key] = ExplainedRow(row, self.wording, spread, background, forecast.checks)
        return self._rows[key]

    def period(self, forecast: Forecast) -> str:
        return self.wording.period(forecast.origin, forecast.fit.horizon)

    def warn_of_outliers(self) -> None:
        """One caution for each set of extreme periods, however many forecasts it weighs on."""
        by_periods: dict[tuple[Any, ...], dict[str, str]] = {}
        for outlook in self.outlooks:
            if (found := outlook.outliers) is not None:
                effects = by_periods.setdefault(tuple(found.periods), {})
                effects[self.period(outlook.now)] = self._without_outliers(outlook.now, found.values)
        for extreme, effects in by_periods.items():
            periods, one, several = pd.Index(extreme), len(extreme) == 1, len(effects) > 1
            runs = [run.replace(" to ", ":") for run in spans(periods, most=len(periods)).split(", ")]
            stated = [f"for {period}, " * several + effect for period, effect in effects.items()]
            warn(
                f"{'One extreme period weighs' if one else 'A few extreme periods weigh'} heavily on the "
                f"forecast{'s' * several} for {in_words(list(effects))}: {spans(periods)}. Fitted without "
                f"{'it' if one else 'them'}, {'; and '.join(stated)}. Whether to count such periods is your "
                "choice: "
                + setting("exclude", [*map(str, self.findings.setup.study.exclude), *runs])
                + " leaves them out.",
                Caution,
            )

    def _without_outliers(self, forecast: Forecast, values: pd.DataFrame) -> str:
        row, first = self.read(forecast), [self.preferences.headline, DOWNSIDE, UPSIDE]
        labels = [label for label in dict.fromkeys([*first, *values.index]) if label in values.index]

        def effect(label: str) -> str:
            without, kept = (row.scale(label).plain(values.loc[label, end]) for end in ("without", "with"))
            return f"{self.wording.noun(label)} is {without} and not {kept}"

        return "; ".join(map(effect, labels[:3]))

    def _may_be_zero(self) -> bool:
        zero: dict[str, Any] = {"below": ChanceBelow(0), "up to": Probability(upper=0)}
        for forecast in (outlook.now for outlook in self.findings.detailed):
            row = forecast.fit.vintage.now(forecast.fit.horizon)
            if np.ptp(measure_risk(forecast.forecaster, row, measures=zero)["value"].to_numpy()) > 1e-4:
                return True
        return False

    def _overview(self) -> Table:
        known = any(not math.isnan(forecast.outcome) for forecast in self.forecasts)
        leading = dict.fromkeys(label for each in self.forecasts for label in self.read(each).leading())
        labels, rows = [label for label in leading if label not in (MEAN, BALANCE)], []
        for forecast in self.forecasts:
            row = self.read(forecast)
            made = "" if self._is_latest(forecast) else f"\nmade in {period_label(forecast.origin)}"
            cells = [self.period(forecast) + (made or ("" if forecast.shift is None else "\nwith judgement"))]
            cells += [row.rounded(row.value(MEAN)), " to ".join(map(row.rounded, forecast.interval))]
            for label in labels:
                write = row.rounded if self.wording.is_level(label) else row.scale(label).plain
                cells.append(write(row.value(label)))
            rows.append(cells + [row.rounded(forecast.outcome)] * known)
        header = [
            "Forecast for",
            "Mean",
            "90% interval",
            *map(self.wording.heading, labels),
            *["Outcome"] * known,
        ]
        caption = f"The forecasts, made in {period_label(self.findings.vintage.origin)} unless marked."
        last = self.outlooks[-1].now
        low, high = map(self.read(last).rounded, last.interval)
        finding = f"The 90% interval for {self.period(last)} runs from {low} to {self.wording.amount(high)}"
        return Table(caption, header, rows, finding=finding)

    def _each(self, blocks_of: Callable[[Forecast], Iterator[Block]]) -> Iterator[Block]:
        for forecast in _in_order(self.findings.detailed):
            period = self.period(forecast)
            if self._is_latest(forecast):
                yield Text(f"{period}, {ahead(forecast.fit.horizon, forecast.origin)}", "heading")
            else:
                yield Text(
                    f"Looking back: {period}, as forecast in {period_label(forecast.origin)}", "heading"
                )
            yield from blocks_of(forecast)

    def _is_latest(self, forecast: Forecast) -> bool:
        return bool(forecast.origin == self.findings.vintage.origin)

    def _density(self, forecast: Forecast) -> Iterator[Block]:
        row, period = self.read(forecast), self.period(forecast)
        is_rebuilt = not (self._is_latest(forecast) or self.findings.setup.as_known)
        rebuilt = "This forecast is rebuilt from today's revised data. " * is_rebuilt
        yield Text(f"{rebuilt}{sentences.central(forecast, row)} {sentences.chances(row)}")
        for label in dict.fromkeys([MEAN, self.preferences.headline]):
            if label != BALANCE:  # which has a section of its own
                yield Text(sentences.level_and_drivers(row, label))
        draw = partial(
            plot.density_drivers,
            as_shown(forecast.density),
            target_band=self.preferences.mark,
            outcome=forecast.outcome,
            variable=self.wording.name,
            unit=self.wording.unit,
            colors=self.colors,
        )
        caption = f"Where each driver moves probability in the forecast for {period}, against {row.years}."
        finding = sentences.level(row, MEAN, f"The mean for {period}") if self._is_latest(forecast) else ""
        yield Figure(f"density-{_stamp(forecast)}", caption, draw, height=5.0, finding=finding)
        yield replace(
            row.overview(period_label(forecast.origin), period),
            on_terminal=forecast is self.outlooks[0].now,
        )

    def _risks(self, forecast: Forecast) -> Iterator[Block]:
        row, further = self.read(forecast), list(self.preferences.further)
        period = self.wording.period(forecast.origin, forecast.fit.horizon)
        (outlook,) = (each for each in self.outlooks if each.horizon == forecast.fit.horizon)
        past = outlook.past_balances if self._is_latest(forecast) else outlook.past_balances.iloc[:0]
        yield Text(f"{sentences.balance(row, past)} {sentences.level_and_drivers(row, BALANCE)}")
        yield row.table(f"The risks to {period} and their drivers.", [DOWNSIDE, UPSIDE, BALANCE], bands=True)
        for first in range(0, len(further), _MEASURES_PER_TABLE):
            yield row.table(
                f"Further measures for {period}.", further[first : first + _MEASURES_PER_TABLE], bands=True
            )
        if self._is_latest(forecast):
            stems = file_stems([BALANCE, *further, self.preferences.headline])
            for label in stems if outlook is self.outlooks[0] else [self.preferences.headline]:
                caption = (
                    f"{capital(self.wording.noun(label))} for {period}: from the average of {row.years} to "
                    "this forecast."
                )
                yield self.waterfall(f"risk-{stems[label]}-{_stamp(forecast)}", caption, forecast.risk, label)

    def _history(self, outlook: Outlook) -> Iterator[Block]:
        if outlook.history is None:
            yield Text(
                "This section is left out, because the model is slow. See the notes on the data and settings."
            )
            return
        stamp, distance = _stamp(outlook.now), ahead(outlook.horizon, outlook.now.origin)
        yield Text(
            "These are the latest fit's forecasts for past predictors, so they have the benefit of hindsight"
            f"{', and no assumptions' * bool(self.findings.setup.study.assume)}"
            f"{'' if outlook.now.shift is None else ', and no judgement'}. Each period is explained against "
            "those of "
            f"{self.read(outlook.now).years} that came before it."
        )
        draw = partial(
            plot.risk_history,
            outlook.history,
            title="The balance of risk: above zero, the upside weighs more",
            legend=False,
        )
        yield Figure(
            f"history-{stamp}",
            f"The balance of risk {distance}.",
            draw,
            2.9,
        )
        draw = partial(
            plot.risk_drivers,
            without_bands(outlook.history),
            colors=self.colors,
            title="Drivers of the balance of risk",
        )
        caption = (
            "What set the balance apart from its average since "
            f"{period_label(outlook.now.background.index[0])}. The bars have no bands, so a small one "
            "may have the wrong sign."
        )
        if outlook.history.attrs["method"] == "sampling":
            caption += f" They are sampled, with standard errors up to {outlook.history['stderr'].max():.2g}."
        yield Figure(f"history-drivers-{stamp}", caption, draw, height=4.4)

    def waterfall(self, name: str, caption: str, result: xr.Dataset, label: str) -> Figure:
        draw = partial(
            plot.waterfall,
            self.wording.drawable(as_shown(result), label),
            unit=self.wording.unit_of(label),
            colors=self.colors,
            max_drivers=_MOST_WATERFALL_DRIVERS,
            title=capital(self.wording.noun(label)),
        )
        return Figure(
            name, caption, draw, height=1.9 + 0.24 * min(result.sizes["driver"], _MOST_WATERFALL_DRIVERS)
        )


def without_bands(result: xr.Dataset) -> xr.Dataset:
    """For drivers over time: the line's band would dwarf the bars, and the figure before shows it."""
    return result.drop_vars(
        ["forecast_lower", "forecast_upper", "baseline_lower", "baseline_upper"], errors="ignore"
    )


def _in_order(outlooks: list[Outlook]) -> list[Forecast]:
    earlier = [forecast for outlook in outlooks for forecast in outlook.earlier]
    earlier.sort(key=lambda forecast: forecast.origin, reverse=True)
    return [outlook.now for outlook in outlooks] + earlier


def _stamp(forecast: Forecast) -> str:
    return result_stem(forecast.origin, forecast.fit.horizon)
