"""The briefing: its sections, and the numbers behind them."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from densexplain.common.periods import period_label
from densexplain.report import tidy
from densexplain.report.document import Document, Section, Text
from densexplain.report.sections import annex, trust
from densexplain.report.sections.calendar.assumptions import assumptions_section
from densexplain.report.sections.calendar.events import events_section
from densexplain.report.sections.calendar.files import calendar_results, calendar_tables
from densexplain.report.sections.calendar.revision import has_change_by_horizon, revision_section
from densexplain.report.sections.calendar.words import rough_bands
from densexplain.report.sections.calendar.years import years_section
from densexplain.report.sections.change import change_section
from densexplain.report.sections.doubts import doubts, in_full
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.sections.scenarios import scenario_section
from densexplain.report.sections.scorecard import Scorecard
from densexplain.report.sections.summary import summary_section
from densexplain.report.words import sentences
from densexplain.study.analyses.cautions import FarOutside
from densexplain.study.analyses.findings import Findings
from densexplain.study.notes import Notes
from densexplain.study.prepare.beside import beside_table
from densexplain.study.rounds.archive import result_stem


def briefing(findings: Findings, notes: Notes) -> Document:
    """`notes` must be filling with the warnings of this run."""
    setup, vintage, page = findings.setup, findings.vintage, OutlookSections(findings)
    scorecard = None if findings.backtest is None else Scorecard(findings.backtest)
    page.warn_of_outliers()
    cautions = doubts(setup, vintage, notes, trust.cautions(findings, scorecard))
    settings = annex.settings_table(
        annex.study_settings(page.wording, vintage)
        | annex.question_settings(page.wording, vintage)
        | _scope_settings(page, scorecard),
        notes,
    )
    sections = [
        summary_section(page, cautions, grave=bool(notes.of(FarOutside))),
        *_findings_sections(page),
        trust.trust_section(page, scorecard, in_full(cautions)),
        annex.annex_section(
            settings,
            notes,
            "data",
            terms=[sentences.terms(page.read(page.outlooks[0].now)), *rough_bands(page), annex.NOT_CAUSAL],
            more=[*trust.test_tables(scorecard), *_summaries(findings)],
        ),
    ]
    tables = _tables(page) | ({} if scorecard is None else scorecard.tables("trust"))
    return Document(
        "report",
        setup.study.title or f"The outlook for {page.wording.name} and its risks",
        f"Forecast from {period_label(vintage.origin)}, by the model {setup.model_name}",
        sections,
        tables | {"data": annex.data_table(vintage), "settings": settings},
        _results(findings),
        cautions=[
            *in_full(cautions),
            *([] if scorecard or setup.fitted else [trust.UNTESTED]),
            annex.NOT_CAUSAL,
        ],
    )


def _findings_sections(page: OutlookSections) -> list[Section]:
    findings, revision = page.findings, page.findings.revision
    on_calendar = findings.projected is not None
    sections = [
        years_section(page) if on_calendar else None,
        page.density(),
        page.risks(),
        events_section(page) if on_calendar else None,
        assumptions_section(page) if on_calendar else None,
        None if revision is None else revision_section(page, revision),
        change_section(page) if has_change_by_horizon(page) else None,
        None if page.outlooks[0].scenarios is None else scenario_section(page),
        None if page.wording.year_on_year else page.history(),
    ]
    return [section for section in sections if section is not None]


def _summaries(findings: Findings) -> Iterator[Text]:
    for outlook in findings.detailed:
        if callable(summary := getattr(outlook.now.fit.forecaster, "summary", None)):
            yield Text(f"The fit {trust.fit_name(outlook.now.fit)}:\n{summary()}", "verbatim")


def _scope_settings(page: OutlookSections, scorecard: Scorecard | None) -> dict[str, str]:
    outlook, study = page.outlooks[0], page.findings.setup.study
    origins = ", ".join(period_label(forecast.origin) for forecast in [outlook.now, *outlook.earlier])
    settings = {
        "Origins explained": origins,
        "Periods of history": str(0 if outlook.history is None else outlook.history.sizes["row"]),
        "Background": f"{page.read(outlook.now).years} ({len(outlook.now.background):,} periods)",
    }
    if study.bins is not None:
        settings["Bin edges"] = ", ".join(f"{edge:.12g}" for edge in study.bins)
    if scorecard is not None:
        settings["Backtest from"] = period_label(scorecard.origins[0])
    return settings


def _tables(page: OutlookSections) -> dict[str, pd.DataFrame]:
    findings, outlooks = page.findings, page.outlooks
    changes = [each.change for each in outlooks if each.change is not None]
    families = {
        "risk": [forecast.risk for forecast in page.forecasts],
        "density": [forecast.density for forecast in page.forecasts],
        "risk-change": [change.risk for change in changes],
        "density-change": [change.density for change in changes],
        "history": [each.history for each in outlooks if each.history is not None],
        "rounds": [] if findings.since is None else [findings.since],
    }
    tables: dict[str, pd.DataFrame] = {}
    for name, results in families.items():
        if results:
            tables |= {name: tidy.forecasts(results), f"{name}-drivers": tidy.contributions(results)}
    tables["fan"] = tidy.tidy([forecast.fan for forecast in page.forecasts], ["value"])
    if beside := findings.setup.beside:
        tables["beside"] = beside_table(findings.setup.study, beside, findings.vintage.origin)
    if scenarios := [each.scenarios for each in outlooks if each.scenarios is not None]:
        tables["scenarios"] = tidy.tidy(scenarios, ["value", "change"])
    if checks := [
        tidy.contributions([result]).assign(check=name)
        for each in page.forecasts
        for name, result in each.checks.items()
    ]:
        tables["sign-checks"] = pd.concat(checks, ignore_index=True)
    if extreme := [each.outliers for each in outlooks if each.outliers is not None]:
        tables["extreme-periods"] = pd.concat(
            each.values.reset_index().assign(
                horizon=each.horizon, periods=" ".join(map(period_label, each.periods))
            )
            for each in extreme
        )
    if findings.gains:
        tables["trust-drivers"] = trust.gain_table(findings)
    return tables | calendar_tables(findings) | {"ages": _ages(findings)}


def _ages(findings: Findings) -> pd.DataFrame:
    """Each driver's latest data. A group of series is dated by its newest, and by its oldest beside that."""
    vintage, rows = findings.vintage, []
    by_column = {column: age for series, age in vintage.ages.items() for column in vintage.columns_of(series)}
    for driver, columns in findings.setup.drivers(vintage).items():
        ages = [by_column[column] for column in columns if column in by_column] or [0]
        newest, oldest = (period_label(vintage.origin - age) for age in (min(ages), max(ages)))
        rows.append((driver, newest, min(ages), oldest, max(ages)))
    return pd.DataFrame(rows, columns=["driver", "latest", "age", "oldest_latest", "oldest_age"])


def _results(findings: Findings) -> dict[str, xr.Dataset]:
    results = {"trust-backtest": findings.backtest, "rounds": findings.since} | calendar_results(findings)
    results |= {f"trust-drivers-h{horizon}": gains for horizon, gains in findings.gains.items()}
    for outlook in findings.outlooks:
        for forecast in (outlook.now, *outlook.earlier):
            stem = result_stem(forecast.origin, outlook.horizon)
            results |= {
                f"density-{stem}": forecast.density,
                f"risk-{stem}": forecast.risk,
                f"fan-{stem}": forecast.fan,
            }
        stem = result_stem(outlook.now.origin, outlook.horizon)
        results |= {f"history-{stem}": outlook.history, f"scenarios-{stem}": outlook.scenarios}
        if (change := outlook.change) is not None:
            results |= {f"density-change-{stem}": change.density, f"risk-change-{stem}": change.risk}
    return {name: result for name, result in results.items() if result is not None}
