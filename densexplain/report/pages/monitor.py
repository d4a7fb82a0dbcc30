"""The page that `densexplain monitor` writes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain import plot
from densexplain.common.labels import row_index
from densexplain.common.periods import period_label
from densexplain.report import tidy
from densexplain.report.document import Block, Document, Figure, Section, Text, file_stems
from densexplain.report.sections import annex
from densexplain.report.sections.doubts import doubts, in_full
from densexplain.report.sections.outlook import without_bands
from densexplain.report.words import sentences
from densexplain.report.words.explained_row import ExplainedRow, span_of
from densexplain.report.words.formatting import ahead
from densexplain.report.words.wording import Wording, capital
from densexplain.study.analyses.tracking import Monitored
from densexplain.study.notes import Notes
from densexplain.study.prepare.preferences import BALANCE, MEAN


def monitor_page(found: Monitored, notes: Notes) -> Document:
    setup, vintage, results = found.setup, found.vintage, found.results
    words, span = Wording(setup, found.preferences), span_of(row_index(next(iter(results.values()))))
    settings = annex.settings_table(
        annex.study_settings(words, vintage)
        | annex.question_settings(words, vintage)
        | {"Origins explained": span},
        notes,
    )
    rows = [_latest_row(found, words, result) for result in results.values()]
    cautions = doubts(
        setup, vintage, notes, [note for result in results.values() for note in _failures(result)]
    )
    summary: list[Block] = [Text(text, "warning") for text in in_full(cautions)]
    summary += [
        block for row, result in zip(rows, results.values(), strict=True) for block in _latest(row, result)
    ]
    if rows[0].band_level is None:
        summary.append(Text(sentences.NO_BANDS, "note"))
    data = "as they were known then" if setup.as_known else "today's, with their later revisions"
    method = Text(
        "At each origin the model was fitted afresh on the data up to then, and explained against those "
        f"periods of {rows[0].years} that came before it. The data are {data}. {words.definition()}"
    )
    colors = plot.driver_colors(*results.values())
    figures = [
        block
        for row, result in zip(rows, results.values(), strict=True)
        for block in _figures(row, result, colors)
    ]
    sections = [
        Section("summary", "The latest forecast", summary),
        Section("history", "Risks and their drivers in real time", [method, *figures]),
        annex.annex_section(
            settings, notes, "monitor-data", terms=[sentences.terms(rows[0]), annex.NOT_CAUSAL]
        ),
    ]
    tables = {
        "monitor": tidy.tidy(results.values(), ["forecast", "baseline", "outcome", "converged", "error"]),
        "monitor-drivers": tidy.contributions(results.values()),
        "monitor-data": annex.data_table(vintage),
        "monitor-settings": settings,
    }
    return Document(
        "monitor",
        setup.study.title or f"Risks to {words.name}, period by period",
        f"Forecasts by the model {setup.model_name}, from {span}",
        sections,
        tables,
        {f"monitor-h{horizon}": result for horizon, result in results.items()},
        cautions=[*in_full(cautions), annex.NOT_CAUSAL],
    )


def _last_success(result: xr.Dataset) -> int:
    return int(np.flatnonzero(result["error"].to_numpy() == "")[-1])


def _failures(result: xr.Dataset) -> list[str]:
    origins, last = row_index(result), _last_success(result)
    if last == len(origins) - 1:
        return []
    return [
        f"The fits from {period_label(origins[last + 1])} on failed at horizon {result.attrs['horizon']}, "
        f"so the latest forecast there is that of {period_label(origins[last])}."
    ]


def _latest_row(found: Monitored, words: Wording, result: xr.Dataset) -> ExplainedRow:
    position = _last_success(result)
    background = found.setup.background(
        found.vintage.at(row_index(result)[position]), result.attrs["horizon"]
    )
    return ExplainedRow(
        result.isel(row=position), words, float(found.vintage.observed.diff().std()), background.index
    )


def _latest(row: ExplainedRow, result: xr.Dataset) -> Iterator[Block]:
    position, origins, words = _last_success(result), row_index(result), row.wording
    origin, period = period_label(origins[position]), words.period(origins[position], result.attrs["horizon"])
    past = pd.Series(result["forecast"].sel(measure=BALANCE).to_numpy(), origins).iloc[:position].dropna()
    mean = row.spoken(MEAN)
    yield Text(
        f"The forecast of {words.name} for {period}, made in {origin}, has a mean of {mean}. "
        f"{sentences.chances(row)} {sentences.balance(row, past)}"
    )
    yield Text(sentences.level_and_drivers(row, words.preferences.headline))
    yield replace(
        row.overview(origin, period), finding=sentences.finding(row, words.preferences.headline, period)
    )


def _figures(row: ExplainedRow, result: xr.Dataset, colors: dict[str, Any]) -> Iterator[Block]:
    horizon, words = result.attrs["horizon"], row.wording
    headline, first = words.preferences.headline, row.years.partition(" to ")[0]
    yield Text(ahead(horizon, row_index(result)[0]), "heading")
    for label, stem in file_stems(
        list(dict.fromkeys([headline, *row.leading(), *words.preferences.further]))
    ).items():
        title = capital(words.noun(label))
        drawn = words.drawable(result, label)
        if label in (headline, BALANCE):
            reading = ": above zero, the upside weighs more" * (label == BALANCE)
            line = partial(
                plot.risk_history, drawn, title=title + reading, unit=words.unit_of(label), legend=False
            )
            name, caption = f"monitor-history-{stem}-h{horizon}", f"{title}, as forecast at each origin."
            name = f"monitor-history-h{horizon}" if label == BALANCE else name
            latest = words.period(row_index(result)[_last_success(result)], horizon)
            finding = f"{title} is {row.spoken(label)} for {latest}"
            yield Figure(name, caption, line, height=3.2, finding=finding)
        draw = partial(
            plot.risk_drivers,
            without_bands(drawn),
            unit=words.unit_of(label, difference=True),
            colors=colors,
            title=f"{title}: its drivers",
        )
        yield Figure(
            f"monitor-drivers-{stem}-h{horizon}",
            f"{title}, less its average since {first}, by driver.",
            draw,
            4.4,
        )
