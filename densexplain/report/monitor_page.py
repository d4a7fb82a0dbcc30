"""The page that `densexplain monitor` writes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from densexplain import plot
from densexplain.common.labels import row_index
from densexplain.monitor.real_time import explain_real_time
from densexplain.report import record, sentences, tidy
from densexplain.report.document import Block, Document, Figure, Section, Text, file_stems
from densexplain.report.findings import Question
from densexplain.report.formatting import ahead
from densexplain.report.notes import Notes
from densexplain.report.outlook import without_bands
from densexplain.report.preferences import ABOVE, BALANCE, BELOW, MEAN, Preferences
from densexplain.report.reading import Reading
from densexplain.report.study import Study
from densexplain.toolkit.alerts import DataWarning


def monitor_page(study: Study, question: Question, notes: Notes, *, start: Any, end: Any) -> Document:
    vintage = study.known_at(None).vintages[-1]
    preferences = question.preferences(vintage)
    results = {
        horizon: explain_real_time(
            study.model,
            study.data,
            horizon=horizon,
            start=start,
            end=end,
            measures=preferences.measures(),
            band=question.band,
            checkpoint=study.checkpoint,
            **study.sample(),
            **question.explaining(vintage),
            **study.running(),
        ).assign_attrs(horizon=horizon)
        for horizon in study.horizons
    }
    origins = row_index(results[study.horizons[0]])
    span = f"{origins[0]} to {origins[-1]}"
    settings = record.settings_table(
        study,
        record.study_settings(study, vintage)
        | record.question_settings(question, preferences, vintage)
        | {"Origins explained": span},
    )
    spread = float(vintage.observed.diff().std())
    summary = [block for result in results.values() for block in _latest(result, preferences, spread)]
    summary += [Text(note, "warning") for note in notes.of(DataWarning, matching=False)]
    summary.append(Text(sentences.TERMS, "note"))
    method = Text(
        "At each origin the model was fitted afresh on the data up to then, and explained against the "
        f"periods before it. The data are today's, with their later revisions. {preferences.definition()}"
    )
    colors = plot.driver_colors(*results.values())
    figures = [figure for result in results.values() for figure in _figures(result, preferences, colors)]
    sections = [
        Section("summary", "The latest forecast", summary),
        Section("history", "Risks and their drivers in real time", [method, *figures]),
        record.record_section(settings, notes, "monitor-data"),
    ]
    tables = {
        "monitor": tidy.tidy(results.values(), ["forecast", "baseline", "outcome", "converged", "error"]),
        "monitor-drivers": tidy.contributions(results.values()),
        "monitor-data": record.data_table(vintage),
        "monitor-settings": settings,
    }
    return Document(
        "monitor",
        study.title or f"Risks to {vintage.observed.name}, period by period",
        f"Forecasts by the model {study.model_name}, from {span}",
        sections,
        tables,
        {f"monitor-h{horizon}": result for horizon, result in results.items()},
    )


def _latest(result: xr.Dataset, preferences: Preferences, spread: float) -> Iterator[Block]:
    position = np.flatnonzero(result["error"].to_numpy() == "")[-1]
    origin = row_index(result)[position]
    period = origin + result.attrs["horizon"]
    reading = Reading(result.isel(row=position), preferences, spread)
    yield Text(
        f"The forecast for {period} was made in {origin}. {sentences.chances(reading)} "
        f"{sentences.balance(reading)} {sentences.level_and_drivers(reading, BALANCE, 'That')}"
    )
    yield reading.overview(origin, period)


def _figures(result: xr.Dataset, preferences: Preferences, colors: dict[str, Any]) -> Iterator[Block]:
    horizon = result.attrs["horizon"]
    yield Text(ahead(horizon, row_index(result)[0]), "heading")
    line = partial(plot.risk_history, result, measure=BALANCE, title="The balance of risk", legend=False)
    yield Figure(f"monitor-history-h{horizon}", "Above zero, the upside weighs more.", line, height=3.2)
    for label, stem in file_stems([BALANCE, MEAN, BELOW, ABOVE, *preferences.further]).items():
        heading = preferences.heading(label)
        draw = partial(
            plot.risk_drivers,
            without_bands(result),
            measure=label,
            colors=colors,
            title=f"{heading}: its drivers",
        )
        yield Figure(
            f"monitor-drivers-{stem}-h{horizon}", f"{heading}, less its average, by driver.", draw, height=4.4
        )
