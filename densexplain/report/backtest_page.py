"""The page that `densexplain backtest` writes."""

from typing import Any

from densexplain.report import record
from densexplain.report.document import Block, Document, Section, Text
from densexplain.report.notes import Notes
from densexplain.report.scorecard import Scorecard
from densexplain.report.study import Study
from densexplain.toolkit.alerts import DataWarning


def backtest_page(study: Study, notes: Notes, *, start: Any, end: Any, target_band: Any) -> Document:
    result = study.backtest(start, end)
    card = Scorecard(result)
    vintage = study.known_at(None).vintages[-1]
    span = f"{card.origins[0]} to {card.origins[-1]}"
    settings = record.settings_table(study, record.study_settings(study, vintage) | {"Origins tested": span})
    # Twelve horizons of seven models would be 168 figures; the tables have them all.
    shown = list(dict.fromkeys([card.horizons[0], card.horizons[-1]]))
    summary: list[Block] = [Text(card.introduction())]
    summary += [Text(card.verdict(horizon, card.models[0])) for horizon in shown]
    summary += [card.score_table(), *card.failure_blocks()]
    summary += [Text(note, "warning") for note in notes.of(DataWarning, matching=False)]
    figures = card.figures("backtest", card.models, shown, target_band=target_band, unit=study.unit)
    sections = [
        Section("summary", "In brief", summary),
        Section("calibration", "Calibration", list(card.calibration_tables())),
        Section("forecasts", "Forecasts and outcomes", list(figures)),
        record.record_section(settings, notes, "backtest-data", explains=False),
    ]
    return Document(
        "backtest",
        study.title or f"How well was {vintage.observed.name} forecast?",
        f"A backtest of {', '.join(card.models)} on the origins {span}",
        sections,
        card.tables("backtest")
        | {"backtest-data": record.data_table(vintage), "backtest-settings": settings},
        {"backtest": result},
    )
