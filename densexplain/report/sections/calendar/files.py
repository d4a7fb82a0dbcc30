"""The tables and results that a round on the calendar adds to a briefing's folder."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from densexplain.common.periods import period_label
from densexplain.study.analyses.findings import Findings
from densexplain.study.projected.findings import Projected
from densexplain.study.projected.questions import Results
from densexplain.study.projected.tables import SpanForecast
from densexplain.study.projected.what_if import CENTRAL

_ORDER = ("scenario", "period", "measure", "driver")


def calendar_tables(findings: Findings) -> dict[str, pd.DataFrame]:
    tables = {} if findings.projected is None else _of_the_forecast(findings.projected)
    if (revision := findings.revision) is not None:
        tables |= _split("revision", revision.effects)
        tables["surprises"] = pd.DataFrame(
            [
                (str(one.series), period_label(one.period), one.expected, *one.interval, one.outcome)
                for one in revision.surprises
            ],
            columns=["series", "period", "expected", "expected_lower", "expected_upper", "outturn"],
        )
    return {name: table for name, table in tables.items() if len(table)}


def calendar_results(findings: Findings) -> dict[str, xr.Dataset | None]:
    found, results = findings.projected, {}
    analyses = {"revision": findings.revision}
    if found is not None:
        results = {"periods": found.values.periods, "events": found.events}
        analyses |= {"assumptions": found.assumed, "scenario-periods": found.scenarios}  # type: ignore[dict-item]
    for name, analysis in analyses.items():
        if analysis is not None:
            results |= {
                name: analysis.effects.periods,
                f"{name.removesuffix('-periods')}-events": analysis.effects.events,
            }
    return results


def _of_the_forecast(found: Projected) -> dict[str, pd.DataFrame]:
    tables = {
        "years": _spans(found.years, "year"),
        "years-q4": _spans(found.year_ends, "year"),
        "quarters": _spans(found.quarters, "quarter"),
    }
    if found.base_effects is not None:
        tables["base-effects"] = found.base_effects
    if found.events is not None:
        events = found.events.isel(row=0, drop=True)
        tables["events"] = _long(events, ["forecast", "baseline"], events=True)
        tables["events-drivers"] = _long(events, ["contribution", "stderr"], events=True)
    if (assumed := found.assumed) is not None:
        tables |= _split("assumptions", assumed.effects)
        tables["assumed-paths"] = pd.DataFrame(
            [
                (
                    str(name),
                    period_label(period),
                    value,
                    *assumed.expected[name].loc[period],
                    assumed.rarity[name].share,
                )
                for name, path in assumed.paths.items()
                for period, value in path.items()
            ],
            columns=["series", "period", "assumed", "model_lower", "model_median", "model_upper", "rarity"],
        )
    if (scenarios := found.scenarios) is not None:
        tables["scenario-periods"] = _long(scenarios.effects.periods, ["value", "change"])
        if scenarios.effects.events is not None:
            tables["scenario-events"] = _long(scenarios.effects.events, ["value", "change"], events=True)
        tables["scenario-paths"] = pd.DataFrame(
            [
                (name, str(series), period_label(period), value, scenarios.central[series].loc[period, 0.5])
                for name, paths in scenarios.paths.items()
                for series, path in paths.items()
                for period, value in path.items()
            ],
            columns=["scenario", "series", "period", "value", "central"],
        )
        mixture = scenarios.mixture
        tables["scenario-weights"] = pd.DataFrame(
            {
                "scenario": [CENTRAL, *scenarios.paths],
                "rarity": [None, *(each.share for each in scenarios.rarity.values())],
                "weight": mixture.weights,
                "period": scenarios.matched,
                "left_out": mixture.left_out,
                "left_out_lowest_tenth": mixture.lowest,
                "left_out_highest_tenth": mixture.highest,
            }
        )
    return tables


def _spans(forecasts: Sequence[SpanForecast], name: str) -> pd.DataFrame:
    rows = [
        (str(each.reading.series), each.label, measure, value)
        for each in forecasts
        for measure, value in each.values.items()
    ]
    table = pd.DataFrame(rows, columns=["series", name, "measure", "forecast"])
    return table.astype({"year": int}) if name == "year" else table


def _split(name: str, effects: Results) -> dict[str, pd.DataFrame]:
    tables = {}
    for stem, result in ((name, effects.periods), (f"{name}-events", effects.events)):
        if result is not None:
            events = result is effects.events
            tables[stem] = _long(result, ["forecast", "baseline"], events=events)
            tables[f"{stem}-drivers"] = _long(result, ["contribution"], events=events)
    return tables


def _long(result: xr.Dataset, variables: Sequence[str], *, events: bool = False) -> pd.DataFrame:
    """The variables with their bands, one observation a row."""
    names = [
        f"{name}{end}" for name in variables for end in ("", "_lower", "_upper") if f"{name}{end}" in result
    ]
    chosen = result[names].reset_coords(drop=True)
    table = chosen.to_dataframe([dim for dim in _ORDER if dim in chosen.dims]).reset_index()
    return table.rename(columns={"measure": "event"}) if events else table
