"""The page that `densexplain backtest` writes."""

from densexplain.report.document import Document, Section, Text
from densexplain.report.sections import annex
from densexplain.report.sections.doubts import doubts, in_full
from densexplain.report.sections.scorecard import Scorecard
from densexplain.report.words.brevity import CAUTION, Need, Sentence, fitted
from densexplain.report.words.explained_row import span_of
from densexplain.report.words.wording import Wording
from densexplain.study.analyses.tracking import Backtested
from densexplain.study.notes import Notes


def backtest_page(tested: Backtested, notes: Notes) -> Document:
    setup, card, words = tested.setup, Scorecard(tested.backtest), Wording(tested.setup, tested.preferences)
    span = span_of(card.origins)
    settings = annex.settings_table(
        annex.study_settings(words, tested.vintage) | {"Origins tested": span}, notes
    )
    cautions = doubts(setup, tested.vintage, notes, card.failure_notes())
    topics = {"The test": [Sentence(card.introduction(revised=not setup.as_known))]}
    topics["Result"] = [each for horizon in card.ends for each in _in_brief(card, horizon)]
    marks = {"target_band": tested.preferences.mark, "unit": setup.study.unit, "variable": words.name}
    verdicts = [Text(card.verdict(horizon)) for horizon in card.horizons]
    warnings = [Text(text, "warning") for text in in_full(cautions)]
    sections = [
        Section("summary", "In brief", [*fitted(topics | {CAUTION: cautions}), card.score_table()]),
        Section("calibration", "Calibration", [*warnings, *verdicts, *card.calibration_tables()]),
        Section(
            "forecasts",
            "Forecasts and outcomes",
            list(card.figures("backtest", card.models, card.ends, **marks)),
        ),
        annex.annex_section(settings, notes, "backtest-data", terms=[words.outcome()]),
    ]
    return Document(
        "backtest",
        setup.study.title or f"How well was {words.name} forecast?",
        f"A backtest of {', '.join(card.models)} on the origins {span}",
        sections,
        card.tables("backtest")
        | {"backtest-data": annex.data_table(tested.vintage), "backtest-settings": settings},
        {"backtest": tested.backtest},
        cautions=in_full(cautions),
    )


def _in_brief(card: Scorecard, horizon: int) -> list[Sentence]:
    rivals = [Sentence(text, Need.USEFUL) for text in card.comparisons(horizon)]
    return [Sentence(card.coverage(horizon)), Sentence(card.tests(horizon), Need.IMPORTANT), *rivals]
