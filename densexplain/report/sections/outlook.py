"""The sections of a briefing that are about the forecast."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import xarray as xr

from densexplain import plot
from densexplain.common.labels import JUDGEMENT
from densexplain.common.periods import period_label
from densexplain.report.document import Block, Figure, Section, Text, file_stems
from densexplain.report.words import sentences
from densexplain.report.words.explained_row import ExplainedRow
from densexplain.report.words.formatting import ahead
from densexplain.report.words.wording import Wording, capital
from densexplain.study.analyses.analyst import Forecast
from densexplain.study.analyses.findings import Findings, Outlook
from densexplain.study.prepare.preferences import BALANCE, DOWNSIDE, MEAN, UPSIDE
from densexplain.study.rounds.archive import result_stem

_MEASURES_PER_TABLE = 3
_MOST_WATERFALL_DRIVERS = 10


class OutlookSections:
    """The first and the last horizon get a close look. The first section and the files hold them all."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.wording = findings, Wording(findings.setup, findings.preferences)
        self.preferences, self.outlooks = findings.preferences, findings.outlooks

    def density(self) -> Section:
        return Section("density", "The forecast and its drivers", list(self._each(self._density)))

    def risks(self) -> Section:
        return Section("risks", "The risks", [Text(self.wording.definition()), *self._each(self._risks)])

    def change(self) -> Section:
        if self.findings.since is None:
            return Section("change", "What changed, and why", list(self._change(self.outlooks[0])))
        compared = [each for each in self.outlooks if each.horizon in self.findings.since["horizon"]]
        note = (
            "Revisions are the effect of today's data on the last round's set-up, over the periods that it "
            "had. Sample is that of going to this round's set-up and its rows up to the same origin. "
            "Re-estimation is that of fitting the model again on the newer periods. The rest is the effect "
            "of each driver's new data."
        )
        blocks = [
            block
            for each in {0: compared[0], len(compared) - 1: compared[-1]}.values()
            for block in self._change(each)
        ]
        return Section("change", "Since the last round", [Text(note), *self._redefined(), *blocks])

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
        row = _as_shown(forecast.risk).isel(row=0)
        return ExplainedRow(row, self.wording, _spread(forecast), forecast.background.index, forecast.checks)

    def ages(self) -> dict[str, int]:
        """How many periods old each driver's latest value is, at the most."""
        vintage = self.findings.vintage
        by_column = {
            column: age for series, age in vintage.ages.items() for column in vintage.columns_of(series)
        }
        drivers = self.findings.setup.drivers(vintage)
        return {
            name: max(by_column.get(column, 0) for column in columns) for name, columns in drivers.items()
        }

    def forecast_in_words(self, forecast: Forecast) -> str:
        row = self.read(forecast)
        return f"{sentences.central(forecast, row)} {sentences.chances(row)}"

    def change_in_words(self, outlook: Outlook, label: str) -> str:
        if (found := self._compared(outlook)) is None:
            return ""
        result, before = found
        made = f"made in {period_label(before)}"
        since = f"the last round, {made}" if self.findings.since is not None else f"the forecast {made}"
        if self.findings.since is None and not self.findings.setup.as_known:
            since += ", as rebuilt from today's revised data"
        periods = (
            self.wording.period(before, outlook.horizon),
            self.wording.period(outlook.now.origin, outlook.horizon),
        )
        return sentences.change_and_drivers(
            ExplainedRow(result, self.wording, _spread(outlook.now)), label, since, periods
        )

    def _compared(self, outlook: Outlook) -> tuple[xr.Dataset, object] | None:
        """The change from the last round, or else from the period before, and its first origin."""
        since, previous = self.findings.since, self.findings.previous
        if since is not None and previous is not None:
            has_it = outlook.horizon in since["horizon"]
            return (since.sel(horizon=outlook.horizon), previous.vintage.origin) if has_it else None
        return (
            None
            if outlook.change is None
            else (_as_shown(outlook.change.risk).isel(row=0), outlook.change.previous.vintage.origin)
        )

    def _redefined(self) -> Iterator[Text]:
        previous = self.findings.previous
        old = {} if previous is None else previous.measures
        if BALANCE in old and old[BALANCE] != self.preferences.balance:
            yield Text(
                f"The target or the preferences have changed: the last round had the {old[BALANCE].label}. "
                "Its chances and risks are given as it defined them, and the effect of the new definition is "
                "in sample.",
                "warning",
            )

    def _each(self, blocks_of: Callable[[Forecast], Iterator[Block]]) -> Iterator[Block]:
        for forecast in _in_order(self.findings.detailed):
            period = self.wording.period(forecast.origin, forecast.fit.horizon)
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
        row, period = self.read(forecast), self.wording.period(forecast.origin, forecast.fit.horizon)
        if not self._is_latest(forecast):
            rebuilt = (
                "" if self.findings.setup.as_known else "This forecast is rebuilt from today's revised data. "
            )
            yield Text(
                f"{rebuilt}{self.forecast_in_words(forecast)} {sentences.level_and_drivers(row, MEAN)}"
            )
        draw = partial(
            plot.density_drivers,
            _as_shown(forecast.density),
            target_band=self.preferences.mark,
            outcome=forecast.outcome,
            variable=self.wording.name,
            unit=self.findings.setup.study.unit,
            colors=self.colors,
        )
        caption = f"Where each driver moves probability in the forecast for {period}, against {row.years}."
        yield Figure(f"density-{_stamp(forecast)}", caption, draw, height=5.0)
        yield replace(
            row.overview(period_label(forecast.origin), period),
            on_terminal=forecast.fit.horizon == self.outlooks[0].horizon,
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
                yield self._waterfall(
                    f"risk-{stems[label]}-{_stamp(forecast)}", caption, forecast.risk, label
                )

    def _change(self, outlook: Outlook) -> Iterator[Block]:
        now, label = outlook.now, self.preferences.headline
        if (found := self._compared(outlook)) is None:
            yield Text(
                f"There is no forecast from {period_label(now.origin - 1)} to compare with: its data are "
                "incomplete."
            )
            return
        result, before = found
        row = ExplainedRow(result, self.wording, _spread(now))
        origins = [period_label(before), period_label(now.origin)]
        periods = [self.wording.period(origin, outlook.horizon) for origin in (before, now.origin)]
        yield Text(self.change_in_words(outlook, label))
        caption = f"From the forecast for {periods[0]}, made in {origins[0]}, to the one for {periods[1]}."
        ends = (
            ("Last round", "This round")
            if self.findings.since is not None
            else (f"Made in {origins[0]}", f"Made in {origins[1]}")
        )
        if self.findings.since is None:
            caption += (
                " The model is the same in both."
                if self.findings.setup.fitted
                else " Re-estimation is the effect of fitting the model again; the rest is that of new data."
            )
        yield row.table(caption, row.leading(), ends=ends)
        caption = f"What moved {self.wording.noun(label)} between {origins[0]} and {origins[1]}."
        yield self._waterfall(f"change-{_stamp(now)}", caption, result, label)

    def _history(self, outlook: Outlook) -> Iterator[Block]:
        if outlook.history is None:
            yield Text(
                "This section is left out, because the model is slow. See the notes on the data and settings."
            )
            return
        stamp, distance = _stamp(outlook.now), ahead(outlook.horizon, outlook.now.origin)
        yield Text(
            "These are the latest fit's forecasts for past predictors, so they have the benefit of hindsight"
            f"{'' if outlook.now.shift is None else ', and no judgement'}. Each period is explained against "
            "those of "
            f"{self.read(outlook.now).years} that came before it."
        )
        draw = partial(plot.risk_history, outlook.history, title="The balance of risk", legend=False)
        yield Figure(
            f"history-{stamp}",
            f"The balance of risk {distance}. Above zero, the upside weighs more.",
            draw,
            2.9,
        )
        draw = partial(plot.risk_drivers, without_bands(outlook.history), colors=self.colors)
        caption = (
            "What set the balance apart from its average since "
            f"{period_label(outlook.now.background.index[0])}. The bars have no bands, so a small one "
            "may have the wrong sign."
        )
        if outlook.history.attrs["method"] == "sampling":
            caption += f" They are sampled, with standard errors up to {outlook.history['stderr'].max():.2g}."
        yield Figure(f"history-drivers-{stamp}", caption, draw, height=4.4)

    def _waterfall(self, name: str, caption: str, result: xr.Dataset, label: str) -> Figure:
        draw = partial(
            plot.waterfall,
            self.wording.drawable(_as_shown(result), label),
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


def _as_shown(result: xr.Dataset) -> xr.Dataset:
    """Without the judgement of zero that a horizon has when only others are judged."""
    idle = JUDGEMENT in result["driver"] and not result["contribution"].sel(driver=JUDGEMENT).any()
    return result.drop_sel(driver=JUDGEMENT) if idle else result


def _in_order(outlooks: list[Outlook]) -> list[Forecast]:
    earlier = [forecast for outlook in outlooks for forecast in outlook.earlier]
    earlier.sort(key=lambda forecast: forecast.origin, reverse=True)
    return [outlook.now for outlook in outlooks] + earlier


def _spread(forecast: Forecast) -> float:
    return (forecast.interval[1] - forecast.interval[0]) / 3


def _stamp(forecast: Forecast) -> str:
    return result_stem(forecast.origin, forecast.fit.horizon)
