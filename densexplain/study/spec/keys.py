"""The keys of a study file: what each holds, and the comment that stands above it."""

import datetime
from typing import Any, NamedTuple


class Key(NamedTuple):
    """`kinds` are the types that the value may have, and `example` shows one in an error."""

    kinds: tuple[Any, ...]
    example: Any
    comment: str = ""


_TEXT, _WHOLE, _NUMBER, _SWITCH = (str,), (int,), (float,), (bool,)
_TEXTS, _NAMES = (str, list[str]), (dict[str, str],)
_PERIOD = (str, int, datetime.date)
_PART = str | dict[str, str]  # a name with settings, or {python = "..."}
_PARTS = (str, list[_PART], dict[str, _PART])

KEYS = {
    "page": Key(_TEXT, "monitor", "What to write: report, backtest or monitor."),
    "title": Key(_TEXT, "Inflation at risk", "The heading of the page."),
    "target": Key(_TEXT, "CPI", "The series to forecast."),
    "unit": Key(_TEXT, "% a year", "Its unit, for sentences and axes."),
    "predictors": Key(_TEXTS, ["oil"], "The other series to use. Leave this out for all."),
    "since": Key(_PERIOD, "1990Q1", "Data before this period are left out."),
    "drop_short": Key(_SWITCH, True, "Leave out predictors that start late or have ended."),
    "fred_exempt": Key(_TEXTS, ["CPIAUCSL"], "Series that FRED's transformation codes leave alone."),
    "freq": Key(_TEXT, "Q", "The frequency that the files are joined at."),
    "partial": Key(_TEXT, "keep", "What becomes of a partly observed period: drop, keep or interpolate."),
    "aggregate": Key((str, *_NAMES), "last", "How to reach that frequency: mean, sum, first or last."),
    "horizons": Key((int, list[int]), [1, 4], "How many periods ahead."),
    "lags": Key(_WHOLE, 4, "How many of the target's latest values are predictors."),
    "predictor_lags": Key((int, dict[str, int]), 2, "How many of a predictor's latest values are used."),
    "cumulate": Key(_TEXT, "mean", "Forecast the mean or the sum over the horizon."),
    "ragged": Key(_TEXT, "shift", "A series that ends early is read that many periods late."),
    "seasonal": Key(_SWITCH, True, "The season of the forecast period is a driver."),
    "exclude": Key((str, list[str | int]), ["2020Q2:2020Q3"], "Periods that no fit learns from."),
    "window": Key(_WHOLE, 80, "Fit on this many of the latest rows."),
    "model": Key(_PARTS, "lsbp:components=3", "A model as NAME:SETTING=VALUE, or saved forecasters (.nc)."),
    "benchmarks": Key(_PARTS, ["ar"], "Models to compare with in a backtest."),
    "target_band": Key((float, tuple[float, float]), [1, 3], "The target, or its lower and upper end."),
    "alpha": Key(_NUMBER, 2, "The power of a miss below the target."),
    "beta": Key(_NUMBER, 2, "The power of a miss above the target."),
    "weight": Key(_NUMBER, 0.5, "The weight of the downside, from 0 to 1."),
    "measures": Key(_PARTS, ["Quantile:level=0.05"], "Further measures to explain."),
    "headline": Key((_PART,), "Probability:lower=3", "The measure that the page leads with."),
    "bins": Key((list[float],), [0, 2, 4], "The edges of the density's bins."),
    "band": Key(_NUMBER, 0.86, "The level of the credible bands; 0 for none."),
    "background": Key((str, int), "1985Q1:2019Q4", "The periods that the forecast is compared with."),
    "dependence": Key(_TEXT, "gaussian", "How predictors move together: independent, gaussian or copula."),
    "causal_order": Key((list[str | list[str]],), [["oil"], ["rate"]], "Drivers in blocks, causes first."),
    "method": Key(_TEXT, "exact", "Shapley values: auto, exact or sampling."),
    "budget": Key(_WHOLE, 200_000, "The most model rows for one explanation."),
    "series_table": Key(_TEXT, "appendix.csv", "A table with a row for each series."),
    "group_column": Key(_TEXT, "Group", "Its column that says which series count as one driver."),
    "label_column": Key(_TEXT, "Description", "Its column of readable names."),
    "origin": Key(_PERIOD, "2022Q1", "The period to forecast from. Leave this out for the latest."),
    "earlier_origins": Key((*_PERIOD, list[str | int]), ["2022Q1"], "Further origins, each refitted."),
    "history": Key(_WHOLE, 24, "The periods in the history of the balance of risk."),
    "backtest": Key((bool, *_PERIOD), True, "Test the model: true, or the first origin."),
    "start": Key(_PERIOD, "2005Q1", "The first origin of a backtest or monitor page."),
    "end": Key(_PERIOD, "2019Q4", "The last origin of a backtest or monitor page."),
    "previous": Key(_TEXT, "../march", "The folder of the round to compare with."),
    "out": Key(_TEXT, "june", "The folder to write to."),
    "checkpoint": Key(_TEXT, "fits", "Where finished fits are kept, to resume from."),
    "seed": Key(_WHOLE, 0, "The seed of the models and of sampling."),
    "n_jobs": Key(_WHOLE, 2, "Processes; -1 for all cores."),
    "rename": Key(_NAMES, {"CPIAUCSL": "CPI"}, "New names for columns, which all other settings use."),
    "transform": Key(_NAMES, {"CPI": "annualised"}, "The transformation of each series."),
    "labels": Key(_NAMES, {"NFCI": "financial conditions"}, "What the page calls a series or a group."),
    "groups": Key((dict[str, str | list[str]],), {"costs": ["oil", "food"]}, "Series that are one driver."),
    "judgement": Key((dict[str, float],), {"1": 2.5}, "The staff's mean forecast, by horizon or period."),
    "scenarios": Key(
        (dict[str, dict[str, str]],),
        {"oil shock": {"oil": "+50%", "rate": "to 5"}},
        'Changes to the latest values, before their transformation: "+50%", "-1" or "to 5".',
    ),
    "files": Key((str, list[str | dict[str, Any]]), ["cpi.csv"], "The data. sha256 tells if a file changes."),
}

FILE_KEYS = {
    "path": Key(_TEXT, "cpi.csv"),
    "sha256": Key(_TEXT, "9f86d0..."),
    "rename": KEYS["rename"],
    "fred_transform": Key(_SWITCH, True),
    "columns": Key((*_TEXTS, *_NAMES), ["CPI"]),
    "sheet": Key(_TEXT, "Data"),
    "freq": Key(_TEXT, "Q"),
    "date_column": Key((str, int, bool), "date"),
    "date_format": Key(_TEXT, "dmy"),
    "decimal": Key(_TEXT, ","),
    "encoding": Key(_TEXT, "cp1250"),
    "missing": Key((str, float, list[str | float]), ["x"]),
    "duplicates": Key(_TEXT, "last"),
    "header_row": Key(_WHOLE, 3),
    "skip_rows": Key((int, list[int]), [2]),
    "transpose": Key(_SWITCH, True),
}
