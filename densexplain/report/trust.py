"""The section of a report on whether the model deserves trust."""

from typing import Any

from densexplain.report.document import Block, Section, Text
from densexplain.report.findings import Findings, Fit
from densexplain.report.formatting import counted, in_words
from densexplain.report.notes import Notes
from densexplain.report.scorecard import Scorecard
from densexplain.toolkit.alerts import DataWarning


def cautions(findings: Findings, scorecard: Scorecard | None, notes: Notes) -> list[str]:
    """What belongs on the first page as well."""
    found = [] if scorecard is None else scorecard.cautions()
    if any(fit.converged is False for fit in _fits(findings)):
        found.insert(
            0, "A fit behind these numbers did not converge, so treat them with care. See section 6."
        )
    elif notes.of(DataWarning, matching=False):
        found.append("The computation raised warnings. See section 6.")
    if about_data := notes.of(DataWarning):
        found.append(f"Section 7 has {counted(len(about_data), 'note')} on the data.")
    return found


def trust_section(findings: Findings, scorecard: Scorecard | None, notes: Notes, **marks: Any) -> Section:
    blocks: list[Block] = [Text(_convergence(_fits(findings)))]
    blocks += [Text(note, "warning") for note in notes.of(DataWarning, matching=False)]
    if scorecard is None:
        blocks.append(
            Text(
                "No backtest was asked for, so this report does not show whether the model forecasts well. "
                "Check that before relying on its explanations."
            )
        )
    else:
        model, horizons = scorecard.models[0], scorecard.horizons
        blocks.append(Text(scorecard.introduction()))
        blocks += [Text(scorecard.verdict(horizon, model)) for horizon in horizons]
        blocks += [*scorecard.failure_blocks(), scorecard.score_table(), *scorecard.calibration_tables()]
        blocks += scorecard.figures("trust", [model], horizons, **marks)
    for outlook in findings.outlooks:
        if callable(summary := getattr(outlook.now.fit.forecaster, "summary", None)):
            blocks.append(Text(f"The fit {_name(outlook.now.fit)}:\n{summary()}", "verbatim"))
    return Section("trust", "Can the model be trusted?", blocks)


def _fits(findings: Findings) -> list[Fit]:
    fits = [fit for outlook in findings.outlooks for fit in outlook.fits()]
    return list({_name(fit): fit for fit in fits}.values())


def _name(fit: Fit) -> str:
    return f"from {fit.vintage.origin} at horizon {fit.horizon}"


def _convergence(fits: list[Fit]) -> str:
    start = f"This report rests on {counted(len(fits), 'fit')} of the model."
    if failed := [_name(fit) for fit in fits if fit.converged is False]:
        return f"{start} Not converged: {in_words(failed)}."
    if any(fit.converged is None for fit in fits):
        return f"{start} The model does not say whether a fit converged."
    return f"{start} {'It' if len(fits) == 1 else 'All'} converged."
