"""The calendar's arithmetic, against pandas on a series whose future is known."""

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.design.transforms import TRANSFORMS
from densexplain.study.calendar.periods import Calendar
from densexplain.study.calendar.readings import Course
from densexplain.study.calendar.units import RATES, History


def prices(freq, periods=60):
    growth = np.random.default_rng(0).normal(0.01, 0.02, periods)
    return pd.Series(
        100 * np.exp(growth.cumsum()), pd.period_range("2010-01", periods=periods, freq=freq), name="p"
    )


def transformed(index, how):
    return dx.transform(index.to_frame(), {"p": how})["p"]


def what_came(index, how, origin, reach, *, already=False, year_on_year=True):
    """The calendar at an origin, and the one path that the series really took."""
    modelled = transformed(index, how)
    history = History.of(modelled[:origin], already=how) if already else History.of(index[:origin], [how])
    calendar = Calendar(history.last, {"p": history}, reach, year_on_year)
    future = modelled[history.last + 1 : calendar.end].to_numpy()
    return calendar, Course({"p": history}, {"p": future[:, None, None]})


@pytest.mark.parametrize("how", TRANSFORMS)
@pytest.mark.parametrize("freq", ["Q", "M"])
def test_year_on_year_is_rebuilt_from_any_transformation(freq, how):
    index = prices(freq)
    calendar, course = what_came(index, how, index.index[30], 20)
    found = [course.read(calendar.at_horizon(h)).item() for h in range(1, 21)]
    np.testing.assert_allclose(found, 100 * index.pct_change({"Q": 4, "M": 12}[freq]).iloc[31:51], rtol=1e-9)


@pytest.mark.parametrize("already", [False, True])
@pytest.mark.parametrize("how", RATES)
@pytest.mark.parametrize("origin", ["2012-01", "2012-05", "2012-11", "2012-12"])
def test_years_and_quarters_from_any_month(origin, how, already):
    index = prices("M")
    calendar, course = what_came(index, how, origin, 24, already=already)
    years = 100 * index.groupby(index.index.year).mean().pct_change()
    quarters = 100 * index.groupby(index.index.asfreq("Q")).mean().pct_change(4)
    covered = ["2013", "2014"] if origin == "2012-12" else ["2012", "2013"]

    assert [year for _, year in calendar.years()] == covered
    for (_, year), reading in calendar.years().items():
        assert course.read(reading).item() == pytest.approx(years[int(year)])
    for (_, year), reading in calendar.year_ends().items():
        assert course.read(reading).item() == pytest.approx(quarters[f"{year}Q4"])
    assert len(calendar.quarters()) == 8
    for (_, quarter), reading in calendar.quarters().items():
        assert course.read(reading).item() == pytest.approx(quarters[quarter])


@pytest.mark.parametrize("how", RATES)
def test_a_monthly_model_s_quarter_is_what_a_quarterly_model_would_see(how):
    index = prices("M")
    calendar, course = what_came(index, how, "2012-05", 12, year_on_year=False)
    expected = transformed(index.groupby(index.index.asfreq("Q")).mean(), how)
    for (_, quarter), reading in calendar.quarters().items():
        assert course.read(reading).item() == pytest.approx(expected[quarter])


def test_the_year_of_a_level_is_its_average():
    index = prices("Q")
    calendar, course = what_came(index, "diff", "2015Q2", 6, year_on_year=False)
    assert course.read(calendar.years()["p", "2015"]).item() == pytest.approx(index["2015"].mean())
    assert course.read(calendar.year_ends()["p", "2016"]).item() == pytest.approx(index["2016Q4"])


@pytest.mark.parametrize("how", TRANSFORMS)
def test_future_levels_become_what_the_model_would_have_seen(how):
    index = prices("Q")
    found = History.of(index[:"2019Q4"], [how]).modelled(index["2020Q1":])
    np.testing.assert_allclose(found, transformed(index, how)["2020Q1":])


def test_the_past_of_a_reading_keeps_to_the_calendar():
    index = prices("M")
    calendar, _ = what_came(index, "annualised", "2013-05", 12)
    np.testing.assert_allclose(calendar.past(calendar.at_horizon(3)), 100 * index[:"2013-05"].pct_change(12))
    years = calendar.past(calendar.years()["p", "2013"]).dropna()
    assert list(years.index.astype(str)) == ["2011-12", "2012-12"]
    np.testing.assert_allclose(years, 100 * index[:"2012"].groupby(lambda p: p.year).mean().pct_change()[1:])


@pytest.mark.parametrize("already", [False, True])
def test_a_month_that_was_never_published_is_named(already):
    index = prices("M")
    index["2012-10"] = np.nan
    calendar, _ = what_came(index, "annualised", "2013-05", 12, already=already)
    assert "2012-10" in calendar.lacks(calendar.at_horizon(5))
    assert "2012-10" in calendar.lacks(calendar.years()["p", "2013"])
    assert calendar.lacks(calendar.at_horizon(7)) == ""
