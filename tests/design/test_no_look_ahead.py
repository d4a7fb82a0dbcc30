"""Whatever is published after an origin may change, and no number at that origin does."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import densexplain as dx
from densexplain.design.settings import DesignSettings
from densexplain.design.timeline import known_through

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")

ORIGINS = st.sampled_from(list(pd.period_range("2014Q1", "2016Q2", freq="Q")))
CHANGES = st.sampled_from(["level", "diff2", "annualised", "year-on-year"])


def series(index, name, last_days, after):
    """The same values on every call, but for those whose last day is `after` the given one."""
    values = 100 + np.random.default_rng(len(index)).random(len(index))
    return pd.Series(values * np.where(last_days > after, 2 + values % 0.1, 1), index, name=name)


def monthly(name, after, end="2017-12"):
    months = pd.period_range("2010-01", end, freq="M")
    return series(months, name, months.end_time, after)


def assert_blind(build, origin, day, **options):
    """`build(day)` is a table in which all that comes after `day` differs."""

    def numbers(after):
        design = DesignSettings(target="y", lags=2, **options)
        vintage = known_through(build(after), design, start=origin, end=origin, reach=1).vintages[0]
        return np.r_[vintage.now(1).to_numpy().ravel(), *map(np.ravel, vintage.training(1))]

    unchanged = numbers(pd.Timestamp("2100"))
    np.testing.assert_array_equal(numbers(day), unchanged)
    assert not np.array_equal(numbers(day - pd.Timedelta(days=200)), unchanged), "the data are not used"


@settings(max_examples=15)
@given(
    ORIGINS,
    CHANGES,
    st.sampled_from(["mean", "sum", "last"]),
    st.integers(1, 2),
    st.sampled_from([None, "shift"]),
)
def test_a_nowcast_knows_its_months_and_no_more(origin, how, aggregate, months, ragged):
    def build(after):
        days = pd.bdate_range("2010", f"2017-0{months}-10")
        parts = [monthly("y", after, f"2017-0{months}"), series(days, "x", days, after)]
        table = dx.join_tables(parts, freq="Q", partial="lead", aggregate=aggregate)
        return dx.transform(table, {"y": how, "x": how})

    assert_blind(build, origin, (origin.asfreq("M") + months).end_time, ragged=ragged)


@given(ORIGINS, CHANGES, st.sampled_from(["keep", "interpolate"]), st.integers(0, 4), st.sampled_from("yx"))
def test_a_missing_month_is_not_filled_from_the_future(origin, how, partial, back, gapped):
    def build(after):
        table = pd.concat([monthly("y", after), monthly("x", after, "2017-11")], axis="columns")
        table.loc[origin.asfreq("M") - back, gapped] = np.nan
        return dx.transform(dx.join_tables(table, freq="Q", partial=partial), {"y": how, "x": how})

    assert_blind(build, origin, origin.end_time)


@settings(max_examples=15)
@given(ORIGINS, st.integers(0, 20), st.sampled_from("yx"))
def test_a_vintage_counts_from_its_day_however_far_it_projects(origin, reach, name):
    quarters = pd.period_range("2005Q1", "2023Q4", freq="Q")

    def build(after):
        table = pd.DataFrame({"xy".replace(name, ""): series(quarters, "", quarters.end_time, after)})
        for quarter in pd.period_range("2013Q1", "2017Q4", freq="Q"):
            day = quarter.start_time + pd.Timedelta(days=27)
            values = series(quarters, "", pd.DatetimeIndex([day] * len(quarters)), after)
            table[f"{name}_{day:%Y%m%d}"] = values[: quarter - 1 + reach]
        return table

    # An origin's own outturn comes out four weeks after it. Projections wait for no outturn.
    waits = name == "y" or reach <= 1
    assert_blind(build, origin, origin.end_time + pd.Timedelta(days=28 * waits))


@settings(max_examples=15)
@given(ORIGINS, st.integers(0, 6), st.sampled_from(["Week commencing", "week_start", "w/c"]))
def test_a_week_counts_once_it_is_over(origin, weekday, heading):
    starts = pd.date_range(f"2010-01-0{1 + weekday}", "2017-12-31", freq="7D", name=heading)

    def build(after):
        return dx.join_tables(
            [monthly("y", after), series(starts, "x", starts + pd.Timedelta(days=6), after)], freq="Q"
        )

    assert_blind(build, origin, origin.end_time)


@settings(max_examples=15)
@given(st.integers(1, 12), st.integers(0, 6), st.sampled_from(["nearest", "last"]), st.booleans())
def test_quarters_of_whole_weeks_join_with_their_own_months(month, weekday, variation, by_start):
    quarter = pd.offsets.FY5253Quarter(weekday=weekday, startingMonth=month, variation=variation)
    ends = pd.date_range("2011", periods=25, freq=quarter)
    dates = (ends[:-1] + pd.Timedelta(days=1)).rename("start") if by_start else ends[1:]
    months = monthly("month", pd.Timestamp("2100"))
    table = dx.join_tables([pd.Series(1.0, dates, name="sales"), months]).dropna()
    middles = (ends[1:] - pd.Timedelta(days=45)).to_period("M")
    np.testing.assert_allclose(table["month"], [months[one - 1 : one + 1].mean() for one in middles])


def test_a_backtest_of_nowcasts_is_what_each_day_would_have_given():
    def table(until):
        known = [
            monthly(name, pd.Timestamp("2100"), end)[:until]
            for name, end in (("y", "2017-08"), ("x", "2018-03"))
        ]
        return dx.transform(dx.join_tables(known, freq="Q", partial="lead"), {"y": "annualised", "x": "diff"})

    options = {"target": "y", "models": "ar", "lags": 1, "start": "2016Q1", "end": "2016Q4"}
    today = dx.backtest(table("2017-08"), **options)
    then = dx.backtest(lambda origin: table(origin.asfreq("M") + 2), **options)
    for name in ("forecast_quantile", "outcome"):
        np.testing.assert_allclose(today[name], then[name], rtol=1e-12, equal_nan=False)
