"""The section of a briefing on whether the model deserves trust."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from densexplain import plot
from densexplain.common.periods import period_label
from densexplain.refit.fitting import Fit
from densexplain.report.document import Block, Figure, Section, Table, Text
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.sections.scorecard import Scorecard
from densexplain.report.words.formatting import ahead, counted, in_words
from densexplain.study.analyses.findings import Findings

UNTESTED = (
    "No backtest was asked for, so this report does not show whether the model forecasts well. Check that "
    "before relying on its explanations."
)
_HEADING = "Can the model be trusted?"
_SCORE = "crps"
_MOST_LISTED = 8


def cautions(findings: Findings, scorecard: Scorecard | None) -> list[str]:
    """What belongs on the first page as well."""
    found = [] if scorecard is None else scorecard.cautions()
    if any(fit.converged is False for fit in _fits(findings)):
        found.insert(0, "A fit behind these numbers did not converge, so treat them with care.")
    return found


def trust_section(page: OutlookSections, scorecard: Scorecard | None, cautions: list[str]) -> Section:
    """It starts with all the `cautions`, of which the first page may have had room for some only."""
    findings = page.findings
    blocks: list[Block] = [Text(note, "warning") for note in cautions]
    if findings.setup.fitted:
        blocks.append(
            Text(
                "The model came fitted, and is used as it is. A backtest, earlier origins, re-estimation and "
                "the check for extreme periods all need a refit, so they are left out. This report cannot "
                "tell what data the model has seen, or whether it forecasts well."
            )
        )
    elif scorecard is None:
        blocks.append(Text(UNTESTED))
    else:
        model, horizons = scorecard.models[0], [outlook.horizon for outlook in findings.detailed]
        blocks.append(Text(scorecard.introduction(revised=not findings.setup.as_known)))
        blocks += [Text(scorecard.verdict(horizon)) for horizon in horizons]
        blocks += [*(Text(note, "warning") for note in scorecard.failure_notes()), scorecard.score_table()]
        marks: dict[str, Any] = {
            "target_band": page.preferences.mark,
            "unit": findings.setup.study.unit,
            "variable": page.wording.name,
        }
        if page.wording.year_on_year:
            marks = {}
        if page.wording.year_on_year or findings.setup.study.assume:
            blocks.append(
                Text("The backtest is of the model's own forecasts of single periods, with nothing assumed.")
            )
        blocks += scorecard.figures(
            "trust", [model], horizons[:1] if len(page.outlooks) > 2 else horizons, **marks
        )
        blocks += _gains(page)
    if not findings.setup.fitted:
        blocks.append(Text(_convergence(_fits(findings))))
    return Section("trust", _HEADING, blocks)


def test_tables(scorecard: Scorecard | None) -> list[Table]:
    return [] if scorecard is None else list(scorecard.calibration_tables(ends_only=True))


def gain_table(findings: Findings) -> pd.DataFrame:
    from densexplain import evaluate  # slow to import, and most reports have no backtest

    tables = [
        evaluate.gain_table(result, score).reset_index().assign(score=score, horizon=horizon)
        for horizon, result in findings.gains.items()
        for score in result["score"].to_numpy()
    ]
    return pd.concat(tables, ignore_index=True)


def _gains(page: OutlookSections) -> Iterator[Block]:
    findings = page.findings
    if not findings.gains:
        return
    yield Text("Which drivers have earned their place?", "heading")
    yield Text(
        "A contribution says what the model does, not whether it was right to. Here each past forecast's "
        "accuracy, by its CRPS, is split among the drivers. A driver has helped if knowing it made the "
        "forecasts better, by more than chance would explain. Even so, about one idle driver in twenty will "
        "seem to have helped or hurt."
    )
    table = gain_table(findings)
    for horizon, rows in table[table["score"] == _SCORE].groupby("horizon"):
        rows = rows.sort_values("gain", ascending=False)
        parts = []
        for verdict, words in (
            ("helped", "helped: {}."),
            ("hurt", "hurt: {}."),
            ("cannot tell", "cannot tell for {}."),
        ):
            names = list(rows["driver"][rows["verdict"] == verdict])
            listed = in_words(names) if len(names) <= _MOST_LISTED else counted(len(names), "driver")
            parts += (
                [("The record " if verdict == "cannot tell" else "These have ") + words.format(listed)]
                if names
                else []
            )
        yield Text(f"{ahead(horizon, findings.vintage.origin)}. {' '.join(parts)}")
    if any(result.attrs["method"] == "sampling" for result in findings.gains.values()):
        yield Text("The gains are sampled at each origin. Their standard errors include that noise.", "note")
    first = min(findings.gains)
    draw = partial(plot.score_gains, findings.gains[first], score=_SCORE, colors=page.colors)
    caption = (
        f"Each driver's gain in CRPS {ahead(first, findings.vintage.origin)}, added up. A rising line is a "
        "help."
    )
    yield Figure(f"trust-drivers-h{first}", caption, draw, height=4.0)


def _fits(findings: Findings) -> list[Fit]:
    fits = [fit for outlook in findings.outlooks for fit in outlook.fits()]
    return list({fit_name(fit): fit for fit in fits}.values())


def fit_name(fit: Fit) -> str:
    return f"from {period_label(fit.vintage.origin)} at horizon {fit.horizon}"


def _convergence(fits: list[Fit]) -> str:
    start = f"The target's forecasts rest on {counted(len(fits), 'fit')} of the model."
    if failed := [fit_name(fit) for fit in fits if fit.converged is False]:
        return f"{start} Not converged: {in_words(failed)}."
    if any(fit.converged is None for fit in fits):
        return f"{start} The model does not say whether a fit converged."
    done = "It" if len(fits) == 1 else "All"
    return (
        f"{start} {done} converged, which means that the computation finished, and not that the model is "
        "right."
    )
