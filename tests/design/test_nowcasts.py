"""The known part of a period: as a lead, and as a value that is kept."""

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.design.settings import DesignSettings
from densexplain.design.timeline import known_through
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("ignore:Ragged edge")

MONTHS = pd.period_range("1990-01", "2020-02", freq="M")


def prices(name="cpi", seed=0, index=MONTHS):
    steps = np.random.default_rng(seed).normal(0.002, 0.004, len(index))
    return pd.Series(100 * np.exp(steps.cumsum()), index, name=name)


def nowcast_table(*series, how="annualised", **options):
    table = dx.join_tables(series, **{"freq": "Q", "partial": "lead"} | options)
    return dx.transform(table, {one.name: how for one in series})


def vintage_at(table, origin=None, **settings):
    settings = DesignSettings(**{"target": "cpi", "lags": 1} | settings)
    return known_through(table, settings, start=origin or ..., end=origin, reach=1).vintages[0]


@pytest.mark.parametrize(
    ("aggregate", "how", "expected"),
    [
        ("mean", "level", lambda x: x["2005-04":"2005-05"].mean()),
        ("last", "diff", lambda x: x["2005-05"] - x["2005-03"]),
        ("sum", "diff", lambda x: x["2005-04":"2005-05"].sum() - x["2005-01":"2005-02"].sum()),
        ("mean", "annualised", lambda x: 400 * np.log(x["2005-04":"2005-05"].mean() / x["2005Q1"].mean())),
        (
            "mean",
            "year-on-year",
            lambda x: 100 * (x["2005-04":"2005-05"].sum() / x["2004-04":"2004-05"].sum() - 1),
        ),
    ],
)
def test_every_origin_has_as_many_months_as_the_last(aggregate, how, expected):
    design = dx.lagged_design(nowcast_table(prices(), how=how, aggregate=aggregate), target="cpi", lags=1)
    assert design.X.loc["2005Q1", "cpi_so_far"] == pytest.approx(expected(prices()), rel=1e-10)
    assert str(design.X.index[-1]) == "2019Q4"
    assert design.groups == {"past cpi": ["cpi_lag0"], "cpi so far": ["cpi_so_far"]}


def test_each_series_leads_by_what_is_known_of_it():
    days = pd.bdate_range("1990-01-01", "2020-04-09").to_period("D")
    weeks = pd.period_range("1990-01-05", "2020-01-24", freq="W-FRI")
    series = prices()[:-1], prices("oil", 1, days), prices("claims", 2, weeks), prices("wages", 3)[:-2]
    vintage = vintage_at(nowcast_table(*series, how="level"))
    assert {name: str(part) for name, part in vintage.known_ahead.items()} == {
        "cpi": "1 of the 3 months of 2020Q1",
        "oil": "all of 2020Q1",
        "claims": "4 of the 13 weeks of 2020Q1",
    }
    row = vintage.rows(1).loc["2009Q4"]
    assert row["oil_so_far"] == pytest.approx(series[1]["2010-01-01":"2010-03-31"].mean())
    assert row["claims_so_far"] == pytest.approx(series[2]["2010-01-01":"2010-01-22"].mean())
    assert vintage.drivers({"costs": ["oil", "wages"]})["costs"] == ["oil", "wages", "oil_so_far"]
    assert vintage.drivers()["claims"] == ["claims", "claims_so_far"]


def test_the_first_days_of_a_period_may_all_be_holidays():
    oil = prices("oil", 1, pd.bdate_range("2015-01-01", "2020-04-01").to_period("D"))
    table = nowcast_table(oil, how="level")
    assert table.loc["2017Q1", "oil_next_1_day"] == oil["2017-03-31"]
    assert table.loc["2019Q1", "oil_next_1_day"] == oil["2019-04-01"]


def test_a_series_that_is_read_late_has_its_lead_read_as_late():
    vintage = vintage_at(
        nowcast_table(prices(), prices("pay", 1)[:-4], how="level"), "2010Q4", ragged="shift"
    )
    row = vintage.now(1).iloc[0]
    assert row["pay"] == pytest.approx(prices("pay", 1)["2010Q3"].mean())
    assert row["pay_so_far"] == prices("pay", 1)["2010-10"]
    assert np.isnan(vintage.data["pay_next_1_month"].iloc[-1])


def test_known_months_narrow_the_forecast_as_far_as_they_should():
    # A quarter's mean of a random walk moves by weights (1, 2, 3, 2, 1) / 3 on five shocks. With two months
    # known, the last is left, and a little of the one before.
    options = {"target": "cpi", "models": "ar", "lags": 1, "start": "2019Q4", "levels": [0.16, 0.84]}
    table = nowcast_table(prices())
    spreads = [
        dx.backtest(one, **options)["forecast_quantile"].diff("level").item() / 2 / (400 * 0.004)
        for one in (table, table[["cpi"]])
    ]
    np.testing.assert_allclose(
        spreads, [np.hypot(1 / 3, 1 / 6), np.sqrt(19 / 9 * (1 - (4 / 19) ** 2))], rtol=0.15
    )


def test_paths_and_exclusions_take_leads_along():
    table = nowcast_table(prices(), prices("pay", 1), prices("oil", 2))
    design = dx.path_design(table, targets=["cpi", "pay"], horizon=2, lags=2, exclude=["2008Q4"])
    assert design.groups["pay so far"] == ["pay_so_far"]
    assert design.groups["oil"] == ["oil", "oil_so_far"]
    assert sorted(column for columns in design.groups.values() for column in columns) == sorted(design.X)
    assert design.Y_train.loc["2008Q3"].isna().all()


def test_a_lead_that_has_lost_its_series_is_pointed_out():
    with pytest.warns(DataWarning, match="series of 'cpi_next_2_months' is not in the design"):
        dx.lagged_design(nowcast_table(prices()).rename(columns={"cpi": "y"}), target="y")


def test_the_outcome_is_never_its_own_predictor():
    vintage = vintage_at(nowcast_table(prices(), prices("pay", 1)[:-4]))
    assert (str(vintage.origin), list(vintage.known_ahead)) == ("2019Q3", ["pay"])


def test_with_nothing_to_lead_it_says_so():
    with pytest.warns(DataWarning, match="adds nothing"):
        assert list(nowcast_table(prices()[:-2])) == ["cpi"]


def test_a_month_that_was_never_published_does_not_cost_the_last_origin():
    with pytest.warns(DataWarning, match="value before it stands in: 'cpi' in 2019-10"):
        table = nowcast_table(prices().drop(pd.Period("2019-10")), how="level")
    assert table["cpi"].iloc[-1] == pytest.approx(prices()[["2019-09", "2019-11", "2019-12"]].mean())


@pytest.mark.parametrize(("day", "months"), [("1115", 1), ("1231", 2)])
def test_beside_vintages_a_lead_stops_at_the_day_of_the_vintage(day, months):
    gdp = prices("gdp", 1, pd.period_range("1990Q1", "2019Q3", freq="Q"))
    vintages = pd.DataFrame({f"gdp_{year}{day}": gdp[: f"{year}Q3"] for year in (2017, 2018, 2019)})
    table = dx.join_tables([vintages, prices()], partial="lead")
    known = vintage_at(table, "2018Q3", target="gdp").now(1)["cpi_so_far"].item()
    assert known == pytest.approx(prices()["2018-10":][:months].mean())


def test_a_monthly_vintage_leads_by_its_own_months():
    table = pd.DataFrame(
        {f"cpi_{year}0315": (prices() + year)[: f"{year}-02"] for year in (2018, 2019, 2020)}
    )
    row = vintage_at(dx.join_tables(table, freq="Q", partial="lead"), "2018Q4").now(1).iloc[0]
    assert row["cpi_so_far"] == pytest.approx(prices()["2019-01":"2019-02"].mean() + 2019)


@pytest.mark.filterwarnings("ignore:Partly observed")
class TestAKeptPeriod:
    @pytest.mark.parametrize(
        ("aggregate", "how", "back"), [("mean", "year-on-year", 12), ("sum", "growth", 3)]
    )
    def test_is_compared_with_the_same_months(self, aggregate, how, back):
        table = nowcast_table(prices(), how=how, aggregate=aggregate, partial="keep")
        assert table["cpi"].iloc[-1] == pytest.approx(
            100 * (prices()[-2:].sum() / prices().shift(back)[-2:].sum() - 1)
        )

    def test_is_so_a_year_later_too(self):
        growth = nowcast_table(prices().drop(pd.Period("2010-10")), how="year-on-year", partial="keep")["cpi"]
        ends = prices()[prices().index.month > 10].groupby(lambda month: month.year).mean()
        np.testing.assert_allclose(growth[["2010Q4", "2011Q4"]], 100 * ends.pct_change()[[2010, 2011]])

    def test_is_a_predictor_but_no_outcome(self):
        table = nowcast_table(prices(), partial="keep")
        with pytest.warns(DataWarning, match="only 2 of the 3 months of 2020Q1"):
            result, vintage = dx.backtest(table, target="cpi", models="ar", start="2019Q3"), vintage_at(table)
        assert result["outcome"].notnull().squeeze().values.tolist() == [True, False, False]
        assert str(vintage.training(1)[1].index[-1]) == "2019Q3"
        assert vintage.partly_observed == {"cpi": (pd.Period("2020Q1"), 2, 3, "month")}
        assert vintage_at(table, "2019Q4").partly_observed == {}

    def test_is_no_first_release(self):
        months = pd.period_range("2018-12", periods=4, freq="M")
        table = pd.DataFrame({f"cpi_{month + 1}-15": prices()[:month] for month in months})
        joined = dx.join_tables(table, freq="Q", partial="keep")
        known = known_through(joined, DesignSettings(target="cpi"), start="2018Q4", end="2018Q4", reach=1)
        assert known.outcomes_at(1).item() == pytest.approx(prices()["2019Q1"].mean())

    def test_that_was_changed_since_is_pointed_out(self):
        with pytest.warns(DataWarning, match="changed after the join"):
            dx.transform(dx.join_tables(prices(), freq="Q", partial="keep").add(1), {"cpi": "year-on-year"})
