"""Rounds on the known months of a quarter, and on a long table of vintages."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")

MONTHS = pd.period_range("2000-01", "2020-05", freq="M", name="date")
STEPS = np.random.default_rng(0).normal(0.002, 0.003, (len(MONTHS), 2))
PRICES = pd.DataFrame(100 * np.exp(STEPS.cumsum(axis=0)), MONTHS, ["cpi", "oil"])
QUICK = {"target": "cpi", "model": "ar", "lags": 1, "band": None, "history": 1, "target_band": 2}
NOWCAST = QUICK | {"freq": "Q", "partial": "lead", "transform": {"cpi": "annualised", "oil": "growth"}}


def round_on(table, out, **settings):
    table.to_csv(f"{out}.csv")
    return dx.run_study(dx.Study(files=f"{out}.csv", out=out, **NOWCAST | settings)).parent


def test_an_earlier_round_knows_its_months_and_nothing_later():
    then = round_on(PRICES[:"2019-11"], "then")
    today = round_on(PRICES, "today", origin="2019Q3")
    pd.testing.assert_frame_equal(*(pd.read_csv(folder / "tables/risk.csv") for folder in (then, today)))
    assert "cpi so far" in (today / "report.html").read_text()


def test_one_more_month_revises_no_data():
    april = round_on(PRICES[:"2020-04"], "april", drop_short=True)
    may = round_on(PRICES, "may", previous=april, drop_short=True)
    change = dx.compare_rounds(april, may).sel(measure="mean").squeeze()
    revisions = [name for name in change["driver"].values if "revis" in name]
    assert change["contribution"].sel(driver=revisions).item() == pytest.approx(0, abs=1e-9)
    assert change["contribution"].sum() == pytest.approx(change["forecast"] - change["baseline"])


def test_a_study_file_reads_a_long_table_as_it_was_known():
    quarters = PRICES["cpi"].groupby(MONTHS.asfreq("Q")).last()
    rows = [
        (quarter, (last + 1).end_time.date(), "CPI", value + late)
        for late, last in enumerate(quarters.index[-4:])
        for quarter, value in quarters[:last].items()
    ]
    pd.DataFrame(rows, columns=["date", "vintage_date", "variable", "value"]).to_csv("long.csv", index=False)
    dx.run_study(dx.Study(files="long.csv", origin="2019Q4", out="round", **QUICK))
    again = dx.run_study(Path("round/study.toml")).parent
    np.testing.assert_allclose(
        pd.read_csv(again / "tables/data.csv")["CPI"], quarters[:"2019Q4"] + 1, rtol=1e-6
    )
