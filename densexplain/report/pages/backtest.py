"""The page that `densexplain backtest` writes."""

from densexplain.report.document import Block, Document, Section, Text
from densexplain.report.sections import record
from densexplain.report.sections.scorecard import Scorecard
from densexplain.report.words.explained_row import span_of
from densexplain.report.words.wording import Wording
from densexplain.study.analyses.cautions import Caution
from densexplain.study.analyses.tracking import Backtested
from densexplain.study.notes import Notes
from densexplain.toolkit.alerts import DataWarning


def backtest_page(tested: Backtested, notes: Notes) -> Document:
    setup, card, words = tested.setup, Scorecard(tested.backtest), Wording(tested.setup, tested.preferences)
    span = span_of(card.origins)
    settings = record.settings_table(
        record.study_settings(words, tested.vintage) | {"Origins tested": span}, notes
    )
    summary: list[Block] = [Text(card.introduction(revised=not setup.as_known))]
    summary += [Text(card.verdict(horizon, card.models[0])) for horizon in card.ends]
    summary += [card.score_table(), *card.failure_blocks()]
    summary += [Text(note, "warning") for note in (*notes.of(Caution), *notes.of(Warning, but=DataWarning))]
    figures = card.figures(
        "backtest", card.models, card.ends, target_band=tested.preferences.mark, unit=setup.study.unit
    )
    sections = [
        Section("summary", "In brief", [*summary, Text(words.outcome(), "note")]),
        Section("calibration", "Calibration", list(card.calibration_tables())),
        Section("forecasts", "Forecasts and outcomes", list(figures)),
        record.record_section(settings, notes, "backtest-data", explains=False),
    ]
    return Document(
        "backtest",
        setup.study.title or f"How well was {words.name} forecast?",
        f"A backtest of {', '.join(card.models)} on the origins {span}",
        sections,
        card.tables("backtest")
        | {"backtest-data": record.data_table(tested.vintage), "backtest-settings": settings},
        {"backtest": tested.backtest},
    )
