import pandas as pd
import pytest

from densexplain_adapters.paths.window_paths import Calendar


@pytest.mark.parametrize(
    ("freq", "period"),
    [("QS", "Q"), ("QE", "Q"), ("MS", "M"), ("ME", "M"), ("YS", "Y"), ("W-MON", "W"), ("D", "D"), ("h", "h")],
)
def test_an_origin_is_counted_from_the_samples_end(freq, period):
    dates = pd.date_range("2001-01-01", periods=9, freq=freq)
    periods = dates.to_period(period)
    for calendar in (
        Calendar.of(dates[:5]),
        Calendar.of(periods[:5]),
        Calendar.of(dates[:5].tz_localize("UTC")),
    ):
        assert [calendar.steps_to(origin) for origin in periods] == list(range(-4, 5))
    for calendar in (Calendar.of(dates[:5]), Calendar.of(periods[:5])):
        assert [calendar.steps_to(origin) for origin in dates] == list(range(-4, 5))
    assert Calendar.of(dates[:5]).dates(-1, 4).equals(dates[3:7])
