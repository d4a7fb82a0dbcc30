"""The report: its seven sections, and the numbers behind them."""

import pandas as pd
import xarray as xr

from densexplain.report import record, tidy, trust
from densexplain.report.document import Document
from densexplain.report.findings import Findings, Question, Scope, investigate
from densexplain.report.notes import Notes
from densexplain.report.outlook import OutlookSections, result_stem
from densexplain.report.scorecard import Scorecard
from densexplain.report.study import Study


def briefing(study: Study, question: Question, scope: Scope, notes: Notes) -> Document:
    """Fit, explain and write up. `notes` must be filling with the warnings of this call."""
    findings = investigate(study, question, scope)
    vintage, preferences = findings.vintage, findings.preferences
    scorecard = None if findings.backtest is None else Scorecard(findings.backtest)
    outlook = OutlookSections(findings, study.unit)
    settings = record.settings_table(
        study,
        record.study_settings(study, vintage)
        | record.question_settings(question, preferences, vintage)
        | _scope_settings(scope, findings, scorecard),
    )
    sections = [
        outlook.summary(trust.cautions(findings, scorecard, notes)),
        outlook.density(),
        outlook.risks(),
        outlook.change(),
        outlook.history(),
        trust.trust_section(findings, scorecard, notes, target_band=preferences.mark, unit=study.unit),
        record.record_section(settings, notes, "data"),
    ]
    tables = _tables(findings, outlook) | ({} if scorecard is None else scorecard.tables("trust"))
    return Document(
        "report",
        study.title or f"The outlook for {vintage.observed.name} and its risks",
        f"Forecast from {vintage.origin}, by the model {study.model_name}",
        sections,
        tables | {"data": record.data_table(vintage), "settings": settings},
        _results(findings),
    )


def _scope_settings(scope: Scope, findings: Findings, scorecard: Scorecard | None) -> dict[str, str]:
    outlook = findings.outlooks[0]
    origins = ", ".join(str(forecast.origin) for forecast in [outlook.now, *outlook.earlier])
    settings = {"Origins explained": origins, "Periods of history": str(outlook.history.sizes["row"])}
    if scope.bins is not None:
        settings["Bin edges"] = ", ".join(f"{edge:.12g}" for edge in scope.bins)
    if scorecard is not None:
        settings["Backtest from"] = str(scorecard.origins[0])
    return settings


def _tables(findings: Findings, outlook: OutlookSections) -> dict[str, pd.DataFrame]:
    changes = [each.change for each in findings.outlooks if each.change is not None]
    families = {
        "risk": [forecast.risk for forecast in outlook.forecasts],
        "density": [forecast.density for forecast in outlook.forecasts],
        "risk-change": [change.risk for change in changes],
        "density-change": [change.density for change in changes],
        "history": [each.history for each in findings.outlooks],
    }
    tables: dict[str, pd.DataFrame] = {}
    for name, results in families.items():
        if results:
            tables |= {name: tidy.forecasts(results), f"{name}-drivers": tidy.contributions(results)}
    return tables


def _results(findings: Findings) -> dict[str, xr.Dataset]:
    results = {} if findings.backtest is None else {"trust-backtest": findings.backtest}
    for outlook in findings.outlooks:
        for forecast in (outlook.now, *outlook.earlier):
            stem = result_stem(forecast.origin, outlook.horizon)
            results |= {f"density-{stem}": forecast.density, f"risk-{stem}": forecast.risk}
        stem = result_stem(outlook.now.origin, outlook.horizon)
        results[f"history-{stem}"] = outlook.history
        if (change := outlook.change) is not None:
            results |= {f"density-change-{stem}": change.density, f"risk-change-{stem}": change.risk}
    return results
