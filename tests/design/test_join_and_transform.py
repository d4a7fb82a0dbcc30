import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")


def months(values, start="2020-01", name="m"):
    return pd.DataFrame({name: values}, pd.period_range(start, periods=len(values), freq="M"), dtype=float)


def quarters(values, start="2020Q1", name="q"):
    return pd.DataFrame({name: values}, pd.period_range(start, periods=len(values), freq="Q"), dtype=float)


@pytest.mark.parametrize(
    ("how", "expected"), [("mean", [3, 5]), ("sum", [9, 15]), ("first", [1, 4]), ("last", [6, 3])]
)
def test_months_aggregate_to_the_coarsest_frequency(how, expected):
    table = dx.join_tables([months([1, 2, 6, 4, 8, 3]), quarters([7, 8])], aggregate={"M": how})
    assert table.to_dict("list") == {"m": expected, "q": [7, 8]}
    assert list(table.index.astype(str)) == ["2020Q1", "2020Q2"]


@pytest.mark.parametrize(
    ("partial", "expected"), [("drop", [2, np.nan, 8]), ("keep", [2, 5.5, 8]), ("interpolate", [2, 5, 8])]
)
def test_a_partly_observed_quarter_is_reported(partial, expected):
    with pytest.warns(DataWarning, match="'m' in 2020(Q2|-04)"):
        table = dx.join_tables(months([1, 2, 3, np.nan, 5, 6, 7, 8, 9]), freq="Q", partial=partial)
    np.testing.assert_array_equal(table["m"], expected)


def test_two_missing_months_are_not_interpolated():
    with pytest.warns(DataWarning, match="Partly observed: 'm' in 2020Q2"):
        table = dx.join_tables(months([1, 2, 3, np.nan, np.nan, 6]), freq="Q", partial="interpolate")
    assert table["m"].tolist() == [2]


def test_a_ragged_edge_and_a_gap_are_reported():
    with pytest.warns(DataWarning) as caught:
        table = dx.join_tables([quarters([1, 2, 3, 4]).drop(pd.Period("2020Q2")), months([1, 2, 3])])
    gap, edge = (str(warning.message) for warning in caught)
    assert "'q' in 2020Q2" in gap
    assert "runs to 2020Q4" in edge
    assert "'m' in 2020Q1" in edge
    np.testing.assert_array_equal(table["q"], [1, np.nan, 3, 4])


def test_holidays_do_not_make_a_month_partial_but_holes_and_edges_do():
    days = pd.bdate_range("2020-01-02", "2020-05-27")
    holidays, hole = pd.to_datetime(["2020-02-17", "2020-04-10"]), pd.bdate_range("2020-03-09", "2020-03-20")
    daily = pd.Series(1.0, days.difference(holidays).difference(hole), name="d")
    with pytest.warns(DataWarning, match="'d' in 2020-03, 2020-05"):
        table = dx.join_tables(daily, freq="monthly")
    assert list(table.dropna().index.astype(str)) == ["2020-01", "2020-02", "2020-04"]


def test_a_week_counts_in_the_month_that_it_ends_in():
    fridays = pd.date_range("2020-01-03", "2020-03-20", freq="W-FRI")
    with pytest.warns(DataWarning, match="'w' in 2020-03"):
        table = dx.join_tables(pd.Series(1.0, fridays, name="w"), freq="M", aggregate="sum")
    assert table["w"].tolist() == [5, 4]


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ([], {}, "no tables"),
        ({"a.csv": quarters([1]), "b.csv": quarters([2])}, {}, "a.csv and b.csv both have a column 'q'"),
        ([quarters([1])], {"freq": "M"}, "quarterly and cannot be made monthly"),
        ([quarters([1]), quarters([1], name="r").asfreq("Q-NOV")], {}, "straddle"),
        ([quarters([1]).reset_index(drop=True)], {}, "no dates"),
        ([months([1, 2])], {"freq": "Q"}, "partial='keep'"),
        ([months([1, 2, 3]).astype(str)], {"freq": "Q"}, "cannot be aggregated"),
        ([months([1])], {"freq": "hourly"}, "freq='hourly'"),
        ([months([1])], {"aggregate": "max"}, "aggregate='max'"),
        ([months([1])], {"partial": "fill"}, "partial='fill'"),
    ],
)
def test_bad_joins_are_named(tables, options, message):
    with pytest.raises(ValueError, match=message):
        dx.join_tables(tables, **options)


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("level", 12),
        ("diff", 4),
        ("diff2", 1),
        ("log", np.log(12)),
        ("log-diff", np.log(1.5)),
        ("log_diff2", np.log(1.5 / 1.6)),
        ("growth", 50),
        ("Annualized", 400 * np.log(1.5)),
        ("year-on-year", 500),
        ("ratio-diff", -0.1),
    ],
)
def test_each_transformation_by_hand(name, last):
    table = quarters([2, 3, 5, 8, 12]).assign(other=1)
    before = table.copy()
    result = dx.transform(table, {"Q": name})
    assert result["q"].iloc[-1] == pytest.approx(last, rel=1e-12)
    assert result["other"].equals(table["other"])
    assert table.equals(before)


def test_monthly_growth_is_annualised_by_twelve():
    assert dx.transform(months([1, np.e]), {"m": "annualised"})["m"].iloc[-1] == pytest.approx(1200)


def test_a_difference_never_spans_a_skipped_period():
    gapped = quarters([1, 2, 4, 8, 16]).drop(pd.Period("2020Q3"))
    np.testing.assert_array_equal(dx.transform(gapped, {"q": "diff"})["q"], [np.nan, 1, np.nan, 8])


def test_monday_follows_friday_in_trading_days():
    daily = pd.DataFrame({"d": [1.0, 2, 4]}, pd.bdate_range("2024-01-04", periods=3))
    np.testing.assert_array_equal(dx.transform(daily, {"d": "diff"})["d"], [np.nan, 1, 2])


@pytest.mark.parametrize(
    ("transforms", "message"),
    [
        ({"q": "log"}, "zero or negative in 2020Q2"),
        ({"q": "grwth"}, "Did you mean 'growth'"),
        ({"z": "diff"}, "no column 'z'"),
    ],
)
def test_bad_transformations_are_named(transforms, message):
    with pytest.raises(ValueError, match=message):
        dx.transform(quarters([1, -1]), transforms)


@pytest.mark.parametrize(
    ("index", "a_year"),
    [
        (pd.date_range("2015-01-01", periods=30, freq="2MS"), 6),
        (pd.date_range("2015-01-02", periods=30, freq="2W-FRI"), 26),
        (pd.period_range("2015-03", periods=90, freq="M")[::3], 4),
    ],
)
def test_a_series_with_a_value_every_few_periods_changes_from_one_to_the_next(index, a_year):
    table = pd.DataFrame({"a": 1.01 ** np.arange(30), "b": 1.01 ** np.arange(30)}, index)
    with pytest.warns(DataWarning, match="only one period in"):
        result = dx.transform(table, {"a": "annualised", "b": "year-on-year"})
    np.testing.assert_allclose(result["a"][1:], 100 * a_year * np.log(1.01))
    np.testing.assert_allclose(result["b"][a_year:], 100 * (1.01**a_year - 1))


@pytest.mark.parametrize(
    ("values", "how", "message"),
    [
        ([1, 2, 3], "year-on-year", "no value is left"),
        ([1, np.nan, np.nan] * 8 + [1] * 9, "diff", "missing in 2020-04, 2020-07"),
    ],
)
def test_a_transformation_that_loses_much_says_so(values, how, message):
    with pytest.warns(DataWarning, match=f"'m'.*{message}"):
        dx.transform(months(values), {"m": how})


@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu", "Mon Tue Wed Thu Fri Sat"])
def test_a_markets_daily_changes_add_up_to_the_months(week):
    days = pd.bdate_range(
        "2022-01-02", "2022-09-30", freq="C", weekmask=week, holidays=["2022-04-14", "2022-04-18"]
    )
    prices = pd.DataFrame({"p": np.random.default_rng(0).random(len(days))}, days)
    with pytest.warns(DataWarning, match="Partly observed: 'p' in 2022-01\\."):
        sums = dx.join_tables(dx.transform(prices, {"p": "diff"}), freq="M", aggregate="sum")
    np.testing.assert_allclose(sums["p"], prices["p"].resample("ME").last().diff()[1:])


def test_a_hole_in_daily_data_is_not_spanned_and_not_passed_over():
    days = pd.bdate_range("2022-01-03", "2022-03-31").difference(pd.bdate_range("2022-02-07", "2022-02-18"))
    with pytest.warns(DataWarning, match="missing in 2022-02-21"):
        dx.transform(pd.DataFrame({"p": 1.0}, days), {"p": "diff"})
    sales = pd.DataFrame({"s": 1.0}, pd.date_range("2022-01-01", "2022-03-31").delete(40))
    with pytest.warns(DataWarning, match="fewer days.*'s' in 2022-02"):
        dx.join_tables(sales, freq="M", aggregate="sum")


def test_mondays_may_start_their_weeks():
    weekly = pd.Series(1.0, pd.date_range("2022-01-03", periods=9, freq="W-MON"), name="w")
    with pytest.warns(DataWarning, match="Monday 2022-01-03. If it starts there"):
        dx.join_tables(weekly)
    assert str(dx.join_tables(weekly.rename_axis("week ending")).index[0].end_time.date()) == "2022-01-03"


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (50, {"predictor_lags": 10**9}, "too few for predictor_lags"),
        (50, {"predictor_lags": {"x": 10**9}}, "too few for predictor_lags"),
        (20_000, {"lags": 9000}, "50,000,000 cells, which is the limit"),
        (50, {"horizons": 10**12, "cumulate": "sum"}, "10,000 periods, which is the limit"),
        (50, {"horizons": range(1, 10**12)}, "10,000 periods, which is the limit"),
    ],
)
def test_huge_settings_are_refused_at_once(rows, options, message):
    with pytest.raises(ValueError, match=message):
        dx.backtest(pd.DataFrame({"y": np.arange(rows), "x": 1.0}), target="y", models="ar", **options)


def test_a_mistyped_time_does_not_fill_the_memory():
    times = pd.date_range("2020", periods=9, freq="s").append(pd.DatetimeIndex(["2120"]))
    with pytest.raises(ValueError, match="5,000,000 periods, which is the limit"):
        dx.join_tables(pd.Series(1.0, times), freq="h")
