"""The figures of risk measures, read back and compared with the numbers."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date
from scipy.stats import norm

import densexplain as dx


def quarters(x):
    return [str(pd.Period(date.replace(tzinfo=None), "Q")) for date in num2date(x)]


def test_waterfall_of_a_linear_model_has_its_known_steps(read, ax):
    X = pd.DataFrame({"oil": [0.0, 1.0], "wages": [2.0, -1.0]})
    result = dx.explain_risk(
        lambda X: norm(X.oil + X.wages), X[1:], background=X[:1], measures=dx.risk.Mean()
    )
    dx.plot.waterfall(result, unit="%", ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        "Average forecast",
        "wages",
        "oil",
        "Forecast",
    ]
    assert [text.get_text() for text in ax.texts[-4:]] == ["2.00", "−3.00", "+1.00", "0.00"]
    for driver, tail, tip in [("wages", (2, 1), (-1, 1)), ("oil", (-1, 2), (0, 2))]:
        (arrow,) = read.polygons(ax, driver)
        np.testing.assert_allclose([arrow[[0, -1]].mean(axis=0), arrow[2]], [tail, tip], atol=1e-12)
    assert ax.get_xlabel() == "mean (%)"


def test_a_folded_waterfall_still_leads_from_old_to_new(make, read, ax):
    result = make.risk(30, measures=["a", "b"], change=True)
    dx.plot.waterfall(result, measure="b", ax=ax)
    old, *drivers, new = (label.get_text() for label in ax.get_yticklabels())
    assert (old, drivers[-1], new) == ("Old forecast", "other (21 drivers)", "New forecast")
    level = read.artist(ax, old).get_xdata()[0]
    assert level == result["baseline"][0, 1]
    for driver in drivers:
        (arrow,) = read.polygons(ax, driver)
        assert arrow[0, 0] == pytest.approx(level)
        level = arrow[2, 0]
    assert level == pytest.approx(float(result["forecast"][0, 1]))
    assert read.artist(ax, new).get_xdata()[0] == pytest.approx(level)


def test_whiskers_are_each_driver_s_own_and_none_is_made_up_for_other(make, read, ax):
    result = make.risk(5, band=0.2, stderr=0.05)
    dx.plot.waterfall(result, max_drivers=4, ax=ax)
    tips = [read.polygons(ax, label.get_text())[0][2, 0] for label in ax.get_yticklabels()[1:4]]
    centres = np.array([result["baseline"].item(), *tips, np.nan, result["forecast"].item()])
    band = read.artist(ax, "86% credible band").get_xdata().reshape(-1, 3)[:, :2]
    np.testing.assert_allclose(band, np.add.outer(centres, [-0.2, 0.4]))
    error = read.artist(ax, "Sampling error: ± 2 standard errors").get_xdata().reshape(-1, 3)[:, :2]
    np.testing.assert_allclose(error, np.add.outer(centres[1:-1], [-0.1, 0.1]))
    assert "No uncertainty is shown for other (2 drivers)." in read.words(ax)


def test_a_distant_target_and_outcome_stay_in_view(make, ax):
    dx.plot.waterfall(make.risk(), target_band=-30, outcome=50, ax=ax)
    assert ax.get_xlim()[0] < -30 < 50 < ax.get_xlim()[1]


def test_a_waterfall_where_nothing_moved(make, read, ax):
    dx.plot.waterfall(make.risk(scale=0.0), ax=ax)
    assert read.label_faults(ax.figure) == []


def test_bars_over_time_stand_on_their_origins_in_any_row_order(make, read, ax):
    result = make.risk(rows=6)
    dx.plot.risk_drivers(result.isel(row=[3, 0, 5, 1]), unit="points", ax=ax)
    expected = result.isel(row=[0, 1, 3, 5], measure=0)
    for driver in result["driver"].values:
        left, right, start, end = read.boxes(ax, driver)
        assert quarters(left) == quarters(right) == ["2020Q4", "2021Q1", "2021Q3", "2022Q1"]
        np.testing.assert_allclose(end - start, expected["contribution"].sel(driver=driver))
    np.testing.assert_allclose(
        read.artist(ax, "Sum: forecast − average").get_ydata(), expected["forecast"] - 2.5
    )
    assert "Origins 2020Q4 to 2022Q1, for 2021Q4 to 2023Q1, 4 quarters ahead" in read.words(ax)
    assert "which is 2.5" in read.words(ax)
    assert ax.get_ylabel() == "Contribution (points)"


def test_the_forecast_s_band_surrounds_the_dashed_line(make, read, ax):
    dx.plot.risk_drivers(make.risk(rows=5, band=0.3), ax=ax)
    (outline,) = read.polygons(ax, "86% credible band of the forecast")
    total = read.artist(ax, "Sum: forecast − average").get_ydata()
    np.testing.assert_allclose([outline[:5, 1], outline[:4:-1, 1]], [total - 0.3, total + 0.6])


def test_year_ticks_stand_on_new_year_s_day(make, ax):
    dx.plot.risk_drivers(make.risk(rows=104), ax=ax)
    assert quarters(ax.get_xticks()) == [f"{label.get_text()}Q1" for label in ax.get_xticklabels()]


def test_a_failed_origin_is_a_counted_gap_not_a_zero(make, read, ax):
    result = make.risk(12, rows=5)
    dx.plot.risk_drivers(result.where(result["row"] != result["row"][2]), ax=ax)
    assert quarters(read.boxes(ax, "other (3 drivers)")[0]) == ["2021Q1", "2021Q2", "2021Q4", "2022Q1"]
    assert np.isnan(read.artist(ax, "Sum: forecast − average").get_ydata()[2])
    assert "1 of 5 rows have no value." in read.words(ax)
    assert "sampled" not in read.words(ax)


def test_history_draws_measured_values(read, ax):
    X = pd.DataFrame({"level": [1.0, 3.0, 2.0]}, index=pd.period_range("2021Q1", periods=3, freq="Q"))
    measures = {"low": dx.risk.Quantile(0.05), "mean": dx.risk.Mean(), "high": dx.risk.Quantile(0.95)}
    values = dx.measure_risk(lambda X: norm(X["level"]), X, measures=measures)
    outcome = pd.Series([9.0, 0.5, 2.5], index=pd.period_range("2020Q4", periods=3, freq="Q"))
    dx.plot.risk_history(values, measure=["low", "high"], target_band=8, outcome=outcome, ax=ax)
    assert read.legend(ax) == ["low", "high", "Outcome", "Target: 8"]
    np.testing.assert_allclose(read.artist(ax, "high").get_ydata(), X["level"] + norm.ppf(0.95))
    np.testing.assert_array_equal(read.artist(ax, "Outcome").get_ydata(), [0.5, 2.5, np.nan])
    assert ax.get_ylim()[1] > 8


def test_history_shades_the_band(make, read, ax):
    result = make.risk(rows=5, band=0.3)
    dx.plot.risk_history(result, ax=ax)
    (outline,) = read.polygons(ax, "balance: band")
    np.testing.assert_allclose(outline[:5, 1], result["forecast_lower"][:, 0])
    np.testing.assert_allclose(outline[:4:-1, 1], result["forecast_upper"][:, 0])
    assert "86% credible band" in read.words(ax)


def test_models_with_different_origins_are_aligned_by_date(make, read, ax):
    late, early = make.risk(rows=3), make.risk(rows=pd.period_range("2021Q1", periods=3, freq="Q"))
    dx.plot.risk_history({"late": late, "early": early}, ax=ax)
    for label, result, first in [("late", late, "2021Q3"), ("early", early, "2021Q1")]:
        x, y = read.artist(ax, label).get_data()
        assert quarters(x[np.isfinite(y)])[0] == first
        np.testing.assert_allclose(y[np.isfinite(y)], result["forecast"][:, 0])
    assert read.artist(ax, "late").get_linestyle() != read.artist(ax, "early").get_linestyle()


def test_a_single_value_is_visible(make, read, ax):
    dx.plot.risk_history(make.risk(band=0.3), ax=ax)
    assert read.artist(ax, "balance").get_marker() == "o"
    assert np.ptp(read.polygons(ax, "balance: band")[0][:, 0]) == 90  # the days of 2022Q1
