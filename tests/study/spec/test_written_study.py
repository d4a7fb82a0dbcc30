"""Every study file that is written can be read and run, however Python spelled its settings."""

import dataclasses
import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import densexplain as dx
from densexplain.study.rounds.changes import changed_settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def spellings(quarter):
    period = pd.Period(quarter, "Q")
    return [quarter, period, period.start_time, period.start_time.date(), np.str_(quarter)]


def spans(first, last):
    pairs = zip(spellings(first), reversed(spellings(last)), strict=True)
    return [f"{first}:{last}", [first, last], *pairs]


# Each of these runs on the test's data, alone and with any of the others.
VALUES = {
    "predictors": ["oil", ("slack", "oil"), pd.Index(["slack", "oil"]), np.array(["oil", "slack"])],
    "since": [2006, np.int64(2006), *spellings("2006Q2")],
    "freq": ["Q"],
    "aggregate": ["last", {"oil": "last", "*": "mean"}],
    "transform": [{"oil": "growth"}, pd.Series({"oil": "log"})],
    "labels": [{"inflation": 'a "b"\\ \n\x7f é 物価'}, {"inflation": 7}],
    "unit": ["% a year", "#[x]"],
    "model": ["ar:draws=3", dx.model("ar", draws=np.int64(3), seed=2)],
    "horizons": [2, np.int32(2), range(1, 3), np.array([2, 1]), {2}],
    "lags": [0, np.int64(2)],
    "predictor_lags": [np.int8(2), {"oil": np.int64(2)}],
    "cumulate": ["mean", np.str_("sum")],
    "seasonal": [True, np.True_, 1, False],
    "exclude": [
        2009,
        [2009],
        [(None, 2006)],
        *([each] for each in spans("2009Q1", "2009Q3")),
        *spellings("2009Q1"),
    ],
    "window": [np.int64(40)],
    "target_band": [2, np.float32(2.5), (1, 3), [1.5, 2], np.array([1.0, 3.0])],
    "alpha": [0, np.float32(1.5), np.int64(1)],
    "measures": ["Quantile:level=0.1", dx.risk.Quantile(np.float64(0.9)), {"tail": dx.risk.Quantile(0.1)}],
    "headline": ["chance above", dx.risk.Probability(lower=3)],
    "bins": [2, range(4), np.linspace(0, 4, 3, dtype=np.float32)],
    "band": [None, 0, np.float32(0.5)],
    "groups": [{"costs": "oil"}, {1: ("oil",)}, {"costs": pd.Index(["oil"])}, {"costs": {"oil"}}],
    "background": [2012, ("2010", None), (None, 2015), *spans("2008Q1", "2015Q4")],
    "budget": [1e5, np.int64(100_000)],
    "origin": spellings("2019Q4"),
    "earlier_origins": [*spellings("2018Q4"), spellings("2018Q4")[:2]],
    "backtest": [np.False_, *spellings("2019Q1")],
    "judgement": [{2: np.float32(2.5)}, {"2": 3}, pd.Series({2: 2.5})],
    "scenarios": [{1: {"oil": "+10%"}}],
    "title": [2024, "x = 1"],
    "seed": [np.int64(3), 2**63 - 1],
    "n_jobs": [np.int64(1)],
}
# These need another setting's value, so only their files are checked.
NOT_RUN = {
    "causal_order": [[["oil"], ...], ("oil", ("a", "b"))],
    "benchmarks": ["ar", "pool:members=[ar,a.csv:lag=1]", ("ar", dx.model("t-ar")), {1: "ar"}],
    "series_table": ["a b.csv", Path("sub/é.csv")],
    "beside": ["a b.csv", Path("x=1/é.xlsx"), {"staff": "a.csv:source='a, b',outturns=b.csv"}],
    "assume": [
        "a.csv",
        {"oil": {pd.Period("2021Q1"): np.float32(1.5)}},
        pd.DataFrame({"oil": [1, np.nan], "rate": [2, 3]}, pd.period_range("2021Q1", periods=2, freq="Q")),
    ],
    "events": [{1: "oil > 3 in 2021"}],
    "joint": ["oil", pd.Index(["oil"])],
    "colors": ["navy", ("#112233", "red")],
    "start": [datetime.datetime(2020, 1, 1, 12, 30), 17],
    "freq": [pd.offsets.QuarterEnd()],
}


def some_of(values):
    return st.fixed_dictionaries({}, optional={name: st.sampled_from(each) for name, each in values.items()})


@settings(max_examples=100, derandomize=True, deadline=None)
@given(some_of(VALUES | NOT_RUN), st.text(), st.text(min_size=1))
def test_a_written_study_reads_back_as_the_same(chosen, title, name):
    study = dx.Study(**{"files": "a.csv", "target": name, "title": title, "rename": {name: title}} | chosen)
    with tempfile.TemporaryDirectory() as folder:
        first, second = Path(folder, "first.toml"), Path(folder, "second.toml")
        study.write(first)
        read = dx.Study.read(first)
        read.write(second)
        assert second.read_bytes() == first.read_bytes()
    assert changed_settings(study, read) == []
    assert (read.target, read.rename) == (name, {name: title})


@pytest.mark.parametrize("turn", range(3))
def test_the_study_beside_a_page_gives_the_same_numbers(economy, turn):
    """Three runs, which take each setting's spellings in turn."""
    chosen = {name: values[-turn % len(values)] for name, values in VALUES.items()}
    dx.write_report(economy, target="inflation", out="first", history=1, **chosen)
    file = ("study.toml", "round/report.toml")[turn % 2]
    dx.run_study(dataclasses.replace(dx.Study.read(Path("first", file)), out="second"))
    for table in Path("first/tables").glob("*.csv"):
        # An object is labelled by its class, and its text in the file by that text.
        first, second = (
            pd.read_csv(each).drop(columns="model", errors="ignore")
            for each in (table, Path("second/tables", table.name))
        )
        assert table.stem == "settings" or first.equals(second), table.name
