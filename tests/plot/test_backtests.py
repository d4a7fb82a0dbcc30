"""The fan chart and the PIT plot."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date

import densexplain as dx


def quarters(x):
    return pd.DatetimeIndex(num2date(x)).tz_localize(None).to_period("Q")


def test_the_fan_stands_at_the_target_periods(make, read, ax):
    run = make.backtest(models=["ar", "lsbp"], horizons=[1, 4], origins=8)
    dx.plot.fan_chart(run, model="lsbp", horizon=4, unit="%", ax=ax)
    one = run.sel(model="lsbp", horizon=4)
    assert read.legend(ax) == ["Median", "50% interval", "90% interval", "Outcome"]
    x, median = read.artist(ax, "Median").get_data()
    assert quarters(x).equals(pd.period_range("2021Q2", "2023Q1", freq="Q"))
    np.testing.assert_allclose(median, one["forecast_quantile"].sel(level=0.5))
    np.testing.assert_allclose(read.artist(ax, "Outcome").get_data(), [x, one["outcome"]])
    for label, levels in [("90% interval", [0.05, 0.95]), ("50% interval", [0.25, 0.75])]:
        (outline,) = read.polygons(ax, label)
        np.testing.assert_allclose(
            [outline[:8, 1], outline[:7:-1, 1]], one["forecast_quantile"].sel(level=levels).T
        )
    assert "Model lsbp, 4 quarters ahead. Origins 2020Q2 to 2022Q1, for 2021Q2 to 2023Q1" in read.words(ax)
    assert ax.get_ylabel() == "inflation (%)"


def test_one_origin_s_fan_follows_the_outcomes_before_it(make, read, ax):
    run = make.backtest(horizons=[1, 2, 4])
    dx.plot.fan_chart(run, origin="2020Q1", ax=ax)
    x, median = read.artist(ax, "Median").get_data()
    assert list(quarters(x[np.isfinite(median)]).astype(str)) == ["2020Q2", "2020Q3", "2021Q1"]
    np.testing.assert_allclose(median[-3:], run["forecast_quantile"].sel(origin="2020-01-01", level=0.5)[0])
    x, outcomes = read.artist(ax, "Outcome").get_data()
    assert len(x) == 15
    np.testing.assert_array_equal(outcomes, quarters(x).asi8 - pd.Period("2012Q2").ordinal)


def test_a_failed_fit_breaks_the_fan(make, read, ax):
    run = make.backtest(origins=6)
    run["forecast_quantile"][0, 0, 1] = np.nan
    dx.plot.fan_chart(run, ax=ax)
    lone, rest = read.polygons(ax, "90% interval")
    assert np.ptp(lone[:, 0]) == 90
    assert len(rest) == 8
    assert "1 of 6 forecasts are missing." in read.words(ax)


@pytest.mark.parametrize(
    ("stored", "levels", "legend"),
    [
        (np.arange(1, 100) / 100, None, ["Median", "50% interval", "70% interval", "90% interval"]),
        ((0.95, 0.16, 0.5, 0.84, 0.05), [0.84, 0.16], ["68% interval"]),
        ((0.05, 0.4, 0.9), None, ["90% quantile", "40% quantile", "5% quantile"]),
        ((0.05, 0.1, 0.5, 0.95), None, ["Median", "10% quantile", "90% interval"]),
        ((0.5,), None, ["Median"]),
    ],
)
def test_intervals_are_named_for_what_they_are(make, read, ax, stored, levels, legend):
    dx.plot.fan_chart(make.backtest(levels=stored), levels=levels, ax=ax)
    assert read.legend(ax) == [*legend, "Outcome"]


def test_origins_that_are_not_dates(make, read):
    run = make.backtest(horizons=[1, 3], origins=pd.RangeIndex(50, 60))
    over_time = dx.plot.fan_chart(run, horizon=3, ax=read.axes())
    assert (over_time.get_xlabel(), read.artist(over_time, "Median").get_xdata()[0]) == ("Origin", 50)
    one = dx.plot.fan_chart(run, origin=55, ax=read.axes())
    assert (one.get_xlabel(), list(read.artist(one, "Median").get_xdata())) == ("Horizon", [1, 3])


def test_pit_bars_count_the_known_pits(make, read, ax):
    run = make.backtest(origins=6)
    run["pit"][0, 0] = [0, 0.1, 0.6, np.nan, 0.9, 1]
    dx.plot.pit(run, n_bins=4, ax=ax)
    np.testing.assert_allclose(read.boxes(ax, "5 PITs")[3], np.array([2, 0, 1, 2]) * 4 / 5)
    assert "1 of 6 origins have no PIT" in read.words(ax)
    assert "The same, allowing for overlap" not in read.legend(ax)


def test_the_ranges_hold_a_calibrated_model_s_bars(make, read, ax):
    dx.plot.pit(make.backtest(horizons=[4], origins=200), n_bins=5, ax=ax)
    assert "judge by the dotted lines" in read.words(ax)
    rng = np.random.default_rng(0)

    def coverage(pits, lower, upper):
        height = 5 * (pits < 0.2).mean(axis=1)
        return ((lower - 1e-9 <= height) & (height <= upper + 1e-9)).mean()

    _, _, lower, upper = read.boxes(ax, "95% range if calibrated")
    assert 0.945 < coverage(rng.random((8000, 200)), lower, upper) < 0.975
    repeated = np.repeat(rng.random((8000, 50)), 4, axis=1)  # as dependent as a horizon of 4 allows
    assert coverage(repeated, lower, upper) < 0.8
    assert (
        0.945
        < coverage(repeated, *read.artist(ax, "The same, allowing for overlap").get_ydata()[[0, -1]])
        < 0.985
    )


def test_the_cumulative_plot_has_the_tabulated_bound(make, read, ax):
    run = make.backtest(origins=40)
    dx.plot.pit(run, cumulative=True, ax=ax)
    x, y = read.artist(ax, "40 PITs").get_data()
    np.testing.assert_allclose(y, [(run["pit"] <= value).mean() for value in x])
    (band,) = read.polygons(ax, "95% range if calibrated")
    np.testing.assert_allclose(
        abs(band[:, 1] - band[:, 0]), 0.210, atol=5e-4
    )  # Kolmogorov-Smirnov, n = 40, 5%
