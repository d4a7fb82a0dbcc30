import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.common.periods import period_label
from densexplain.design.calendars import date_periods
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")


def counted(index, name="x"):
    return pd.DataFrame({name: np.arange(float(len(index)))}, index)


@pytest.mark.parametrize(
    ("freq", "first", "starts", "ends"),
    [
        ("h", "2020-01-01 05:00", "2020-01-01 05:00", "2020-01-01 05:59"),
        ("30min", "2020-01-01 05:30", "2020-01-01 05:30", "2020-01-01 05:59"),
        ("QS", "2020-01-01", "2020-01-01", "2020-03-31 23:59"),
        ("QS-MAR", "2020-03-01", "2020-01-01", "2020-03-31 23:59"),
        ("QS-FEB", "2020-02-01", "2020-02-01", "2020-04-30 23:59"),
        ("QE-JAN", "2020-01-31", "2019-11-01", "2020-01-31 23:59"),
        ("BQE-FEB", "2020-02-28", "2019-12-01", "2020-02-29 23:59"),
        ("6MS", "2020-07-01", "2020-07-01", "2020-12-31 23:59"),
        ("6MS", "2020-06-01", "2020-01-01", "2020-06-30 23:59"),
        ("6ME", "2020-06-30", "2020-01-01", "2020-06-30 23:59"),
        ("6ME", "2020-03-31", "2019-10-01", "2020-03-31 23:59"),
        ("YE-JUN", "2020-06-30", "2019-07-01", "2020-06-30 23:59"),
        ("YS-APR", "2020-04-01", "2020-04-01", "2021-03-31 23:59"),
    ],
)
def test_a_date_stands_for_its_own_stretch_of_time(freq, first, starts, ends):
    periods = date_periods(pd.date_range(first, periods=12, freq=freq))
    assert (periods[0].start_time, periods[0].end_time.floor("min")) == (
        pd.Timestamp(starts),
        pd.Timestamp(ends),
    )
    assert periods.equals(pd.period_range(periods[0], periods=12))


def test_first_days_that_may_start_fiscal_quarters_are_pointed_out():
    with pytest.warns(DataWarning, match="calendar quarters.*'Q-OCT'"):
        periods = date_periods(pd.to_datetime(["2020-02-01", "2020-05-01", "2020-08-01"]))
    assert str(periods[0]) == "2020Q1"


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Kolkata", "Pacific/Auckland"])
@pytest.mark.parametrize("freq", ["MS", "QS", "B"])
def test_midnights_of_another_zone_keep_their_period(zone, freq):
    dates = pd.date_range("2020", periods=200, freq=freq)
    expected = date_periods(dates)
    assert date_periods(dates.tz_localize(zone)).equals(expected)
    assert date_periods(dates.tz_localize("UTC").tz_convert("America/New_York")).equals(expected)
    with pytest.warns(DataWarning, match="another time zone"):
        assert date_periods(dates.tz_localize(zone).tz_convert("UTC")).equals(expected)


@pytest.mark.parametrize(("freq", "time"), [("ME", "23:59:59"), ("ME", "12:00:00"), ("BME", "16:00:00")])
def test_stamps_at_the_end_of_a_month_stay_in_it(freq, time):
    assert (
        str(date_periods(pd.date_range("2020", periods=24, freq=freq) + pd.Timedelta(time))[0]) == "2020-01"
    )


def test_hours_run_on_when_the_clocks_change():
    data = counted(pd.date_range("2021-10-30", periods=60, freq="h", tz="Europe/Berlin"))
    with pytest.warns(DataWarning, match="winter time"):
        design = dx.lagged_design(data, target="x", lags=1)
    assert design.y_train.tolist() == list(range(1, 60))


@pytest.mark.parametrize("as_read", [False, True])
def test_fiscal_quarters_are_joined_with_their_own_months(as_read):
    ends = pd.date_range("2020-01-31", periods=4, freq="QE-JAN")
    months = counted(pd.period_range("2019-10", periods=13, freq="M"), "month")
    with pytest.warns(DataWarning, match="Partly observed"):
        table = dx.join_tables([counted(pd.to_datetime(ends.astype(str)) if as_read else ends), months])
    assert table["month"].tolist() == [2, 5, 8, 11]


def test_months_make_half_years_and_fiscal_years():
    months = counted(pd.period_range("2019-04", periods=24, freq="M"))
    with pytest.warns(DataWarning, match="'x' in 2019H1, 2021H1"):
        halves = dx.join_tables(months, freq="half-yearly")
    assert dict(zip(map(period_label, halves.index), halves["x"], strict=True)) == {
        "2019H2": 5.5,
        "2020H1": 11.5,
        "2020H2": 17.5,
    }
    assert dx.join_tables(months, freq="Y-MAR")["x"].tolist() == [5.5, 17.5]


@pytest.mark.parametrize("freq", ["6M", "2Q"])
def test_half_years_are_joined_and_transformed(freq):
    halves = 2 ** counted(pd.period_range("2020-01", periods=4, freq=freq), "h")
    table = dx.join_tables([counted(pd.period_range("2020Q1", periods=8, freq="Q")), halves])
    assert table["x"].tolist() == [0.5, 2.5, 4.5, 6.5]
    assert dx.join_tables(halves, freq="Y", aggregate="sum")["h"].tolist() == [3, 12]
    assert dx.transform(halves, {"h": "year-on-year"})["h"].iloc[-1] == 300
    assert dx.transform(halves, {"h": "annualised"})["h"].iloc[-1] == pytest.approx(200 * np.log(2))


def test_hours_make_days():
    hours = counted(pd.date_range("2020-01-01", periods=50, freq="h"))
    with pytest.warns(DataWarning, match="'x' in 2020-01-03"):
        assert dx.join_tables(hours, freq="D")["x"].tolist() == [11.5, 35.5]
    assert dx.transform(hours.drop(hours.index[1]), {"x": "diff"})["x"].count() == 47
