"""The sections of a report that are about the forecast."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import xarray as xr

from densexplain import plot
from densexplain.report import sentences
from densexplain.report.document import Block, Figure, Section, Table, Text, file_stems
from densexplain.report.findings import Findings, Forecast, Outlook
from densexplain.report.formatting import PERCENT, Scale, ahead
from densexplain.report.preferences import ABOVE, BALANCE, BELOW, DOWNSIDE, MEAN, UPSIDE
from densexplain.report.reading import Reading

_MEASURES_PER_TABLE = 3
_MOST_WATERFALL_DRIVERS = 10


class OutlookSections:
    def __init__(self, findings: Findings, unit: str | None) -> None:
        self.findings, self.unit = findings, unit
        self.preferences, self.outlooks = findings.preferences, findings.outlooks

    def summary(self, cautions: list[str]) -> Section:
        first, last = self.outlooks[0], self.outlooks[-1]
        blocks: list[Block] = [Text(self._forecast_in_words(first.now))]
        blocks += [
            Text(sentences.level_and_drivers(self._read(first.now), label)) for label in (MEAN, BALANCE)
        ]
        if first.change is not None:
            change = self._read(first.now, first.change.risk)
            blocks.append(
                Text(sentences.change_and_drivers(change, MEAN, first.change.previous.vintage.origin))
            )
        if last is not first:
            drivers = sentences.level_and_drivers(self._read(last.now), MEAN)
            blocks.append(Text(f"{self._forecast_in_words(last.now)} {drivers}"))
        blocks += [Text(caution, "warning") for caution in cautions]
        if len(self.forecasts) > 1:
            blocks.append(self._overview())
        return Section("summary", "In brief", [*blocks, Text(sentences.TERMS, "note")])

    def density(self) -> Section:
        return Section("density", "The forecast and its drivers", list(self._each(self._density)))

    def risks(self) -> Section:
        blocks: list[Block] = [Text(self.preferences.definition())]
        if self._read(self.forecasts[0]).band_level is None:
            blocks.append(
                Text("There are no bands: none was asked for, or the model has no posterior draws.", "note")
            )
        return Section("risks", "The risks", [*blocks, *self._each(self._risks)])

    def change(self) -> Section:
        return Section("change", "What changed, and why", list(self._per_horizon(self._change)))

    def history(self) -> Section:
        note = (
            "These are the latest fit's forecasts for past predictors, so they have the benefit of "
            "hindsight. Each period is explained against the periods before it."
        )
        return Section(
            "history", "The balance of risk over time", [Text(note), *self._per_horizon(self._history)]
        )

    @property
    def forecasts(self) -> list[Forecast]:
        """Those from the report's origin, then the earlier ones."""
        earlier = [forecast for outlook in self.outlooks for forecast in outlook.earlier]
        earlier.sort(key=lambda forecast: forecast.origin, reverse=True)
        return [outlook.now for outlook in self.outlooks] + earlier

    @cached_property
    def _colors(self) -> dict[str, object]:
        changes = [outlook.change.risk for outlook in self.outlooks if outlook.change is not None]
        return plot.driver_colors(*(forecast.risk for forecast in self.forecasts), *changes)

    def _read(self, forecast: Forecast, result: xr.Dataset | None = None) -> Reading:
        row = (forecast.risk if result is None else result).isel(row=0)
        return Reading(row, self.preferences, (forecast.interval[1] - forecast.interval[0]) / 3)

    def _forecast_in_words(self, forecast: Forecast) -> str:
        reading = self._read(forecast)
        headline = sentences.headline(forecast, reading, self.unit)
        return f"{headline} {sentences.chances(reading)} {sentences.balance(reading)}"

    def _overview(self) -> Table:
        known = any(not math.isnan(forecast.outcome) for forecast in self.forecasts)
        rows = []
        for forecast in self.forecasts:
            reading = self._read(forecast)
            write = Scale.of([reading.spread], digits=2).plain
            rows.append(
                [
                    f"{forecast.period}\nmade in {forecast.origin}",
                    write(reading.value(MEAN)),
                    " to ".join(map(write, forecast.interval)),
                    *(PERCENT.plain(reading.value(label)) for label in (BELOW, ABOVE)),
                    *([write(forecast.outcome)] if known else []),
                ]
            )
        chances = [self.preferences.heading(label) for label in (BELOW, ABOVE)]
        header = ["Forecast for", "Mean", "90% interval", *chances, *(["Outcome"] if known else [])]
        return Table("The forecasts in this report.", header, rows)

    def _each(self, blocks_of: Callable[[Forecast], Iterator[Block]]) -> Iterator[Block]:
        for forecast in self.forecasts:
            distance = ahead(forecast.fit.horizon, forecast.origin)
            if forecast.origin == self.findings.vintage.origin:
                yield Text(f"{forecast.period}, {distance}", "heading")
            else:
                yield Text(f"Looking back: {forecast.period}, as forecast in {forecast.origin}", "heading")
            yield from blocks_of(forecast)

    def _per_horizon(self, blocks_of: Callable[[Outlook], Iterator[Block]]) -> Iterator[Block]:
        for outlook in self.outlooks:
            if len(self.outlooks) > 1:
                yield Text(ahead(outlook.horizon, outlook.now.origin), "heading")
            yield from blocks_of(outlook)

    def _density(self, forecast: Forecast) -> Iterator[Block]:
        if forecast.origin != self.findings.vintage.origin:
            drivers = sentences.level_and_drivers(self._read(forecast), MEAN)
            yield Text(f"{self._forecast_in_words(forecast)} {drivers}")
        draw = partial(
            plot.density_drivers,
            forecast.density,
            target_band=self.preferences.mark,
            outcome=forecast.outcome,
            variable=str(self.findings.vintage.observed.name),
            unit=self.unit,
            colors=self._colors,
        )
        caption = f"Where each driver moves probability in the forecast for {forecast.period}."
        yield Figure(f"density-{_stamp(forecast)}", caption, draw, height=5.0)
        yield self._read(forecast).overview(forecast.origin, forecast.period)

    def _risks(self, forecast: Forecast) -> Iterator[Block]:
        reading, further = self._read(forecast), list(self.preferences.further)
        level = reading.band_level
        bands = "" if level is None else f" Under each number is its {100 * level:.4g}% credible band."
        yield Text(f"{sentences.balance(reading)} {sentences.level_and_drivers(reading, BALANCE, 'That')}")
        caption = f"The risks to {forecast.period} and their drivers.{bands}"
        yield reading.table(caption, [DOWNSIDE, UPSIDE, BALANCE], bands=True)
        for first in range(0, len(further), _MEASURES_PER_TABLE):
            labels = further[first : first + _MEASURES_PER_TABLE]
            yield reading.table(f"Further measures for {forecast.period}.{bands}", labels, bands=True)
        if forecast.origin == self.findings.vintage.origin:
            for label, stem in file_stems([BALANCE, *further]).items():
                caption = f"From the average forecast to this one, a driver at a time: {label}."
                yield self._waterfall(f"risk-{stem}-{_stamp(forecast)}", caption, forecast.risk, label)

    def _change(self, outlook: Outlook) -> Iterator[Block]:
        now = outlook.now
        if outlook.change is None:
            yield Text(
                f"There is no forecast from {now.origin - 1} to compare with: its data are incomplete."
            )
            return
        reading, before = self._read(now, outlook.change.risk), outlook.change.previous.vintage.origin
        yield Text(sentences.change_and_drivers(reading, BALANCE, before))
        caption = (
            f"From the forecast for {now.period - 1}, made in {before}, to the one for {now.period}. "
            "Re-estimation is the effect of fitting the model again; the rest is the effect of new values "
            "of the predictors."
        )
        yield reading.table(
            caption, [MEAN, BELOW, ABOVE, BALANCE], ends=(f"Made in {before}", f"Made in {now.origin}")
        )
        caption = f"What moved the balance of risk between {before} and {now.origin}."
        yield self._waterfall(f"change-{_stamp(now)}", caption, outlook.change.risk, BALANCE)

    def _history(self, outlook: Outlook) -> Iterator[Block]:
        stamp, distance = _stamp(outlook.now), ahead(outlook.horizon, outlook.now.origin)
        caption = f"The balance of risk {distance}. Above zero, the upside weighs more."
        draw = partial(plot.risk_history, outlook.history, title="The balance of risk", legend=False)
        yield Figure(f"history-{stamp}", caption, draw, height=2.9)
        draw = partial(plot.risk_drivers, without_bands(outlook.history), colors=self._colors)
        yield Figure(
            f"history-drivers-{stamp}", "What set the balance apart from its average.", draw, height=4.4
        )

    def _waterfall(self, name: str, caption: str, result: xr.Dataset, label: str) -> Figure:
        draw = partial(
            plot.waterfall, result, measure=label, colors=self._colors, max_drivers=_MOST_WATERFALL_DRIVERS
        )
        return Figure(
            name, caption, draw, height=1.9 + 0.24 * min(result.sizes["driver"], _MOST_WATERFALL_DRIVERS)
        )


def without_bands(result: xr.Dataset) -> xr.Dataset:
    """For drivers over time: a band would dwarf the bars, and the figure before shows it."""
    return result.drop_vars([name for name in result.data_vars if str(name).endswith(("_lower", "_upper"))])


def _stamp(forecast: Forecast) -> str:
    return result_stem(forecast.origin, forecast.fit.horizon)


def result_stem(origin: object, horizon: int) -> str:
    """Such as "2022Q1-h4". The label of a week holds a slash."""
    return f"{str(origin).rpartition('/')[2]}-h{horizon}"
