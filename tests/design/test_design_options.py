"""`cumulate`, `predictor_lags`, `ragged`, `seasonal` and `exclude`, against loops written out by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import densexplain as dx
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")


def counting(n=30, freq="Q"):
    """Each value tells its own period, so a wrong lag cannot hide."""
    steps = np.arange(float(n))
    periods = pd.period_range("2000-01", periods=n, freq=freq)
    return pd.DataFrame({"y": steps, "oil": 100 + steps, "rate": 200 + steps}, periods)


@given(
    horizon=st.integers(1, 4),
    lags=st.integers(0, 3),
    oil_lags=st.integers(2, 3),
    cumulate=st.sampled_from([None, "mean", "sum"]),
    late=st.tuples(st.integers(0, 2), st.integers(0, 2)),
    left_out=st.integers(5, 25),
    freq=st.sampled_from(["Q", "M", "6M", "h"]),
)
def test_all_options_together(horizon, lags, oil_lags, cumulate, late, left_out, freq):
    data = counting(freq=freq)
    for place, delay in enumerate(late):
        data.iloc[30 - delay :, place] = np.nan
    options = {"horizon": horizon, "lags": lags, "cumulate": cumulate, "predictor_lags": {"OIL": oil_lags}}
    design = dx.lagged_design(
        data, target="y", ragged="shift", exclude=[str(data.index[left_out])], **options
    )
    rows, outcomes = [], []
    for t in range(30):
        own, oil = t - late[0] - np.arange(lags), t - late[1] - np.arange(oil_lags)
        ahead = np.arange(t + 1, t + horizon + 1) if cumulate else np.array([t + horizon])
        if min([*own, *oil]) >= 0 and ahead[-1] < 30 - late[0] and left_out not in [*own, *oil, t, *ahead]:
            rows.append([*own, *(100 + oil), 200 + t])
            outcomes.append(ahead.sum() if cumulate == "sum" else ahead.mean())
    np.testing.assert_array_equal(design.X_train, rows)
    np.testing.assert_array_equal(design.y_train, outcomes)
    assert design.X.index[-1] == data.index[-1]
    assert design.groups["oil"] == [f"oil_lag{lag}" for lag in range(oil_lags)]
    assert design.delays == {name: delay for name, delay in zip(data, late, strict=False) if delay}


def test_one_number_of_lags_serves_all_predictors_and_keeps_their_types():
    data = counting().assign(rate=lambda table: table["rate"].astype(int).astype("category"))
    design = dx.lagged_design(data, target="y", lags=1, predictor_lags=2)
    assert design.X.iloc[-1].to_dict() == {
        "y_lag0": 29,
        "oil_lag0": 129,
        "oil_lag1": 128,
        "rate_lag0": 229,
        "rate_lag1": 228,
    }
    assert design.X["rate_lag1"].dtype == data["rate"].dtype


def test_a_mean_with_a_missing_term_is_unknown():
    data = counting()
    data.iloc[10, 0] = np.nan
    with pytest.warns(DataWarning, match="outcome is missing: 2001Q4 to 2002Q2"):
        design = dx.lagged_design(data, target="y", lags=0, horizon=3, cumulate="mean")
    assert design.y.isna().to_numpy().nonzero()[0].tolist() == [7, 8, 9, 27, 28, 29]


@pytest.mark.parametrize(
    ("freq", "seasons"), [("Q", 4), ("Q-MAR", 4), ("M", 12), ("6M", 2), ("D", 7), ("h", 24)]
)
def test_the_season_is_that_of_the_outcome(freq, seasons):
    data = counting(100, freq)
    data["y"] = np.random.default_rng(0).normal(size=seasons)[np.arange(100) % seasons]
    designs = [
        dx.lagged_design(data, target="y", lags=0, predictors=[], horizon=h, seasonal=True) for h in (1, 2)
    ]
    assert designs[0].groups == {"season": list(designs[0].X)}
    assert designs[0].X.shape[1] == seasons - 1
    X = np.c_[np.ones(99), designs[0].X_train]
    slopes = np.linalg.lstsq(X, designs[0].y_train)[0]
    np.testing.assert_allclose(slopes[0] + designs[1].X_train @ slopes[1:], designs[1].y_train, atol=1e-12)


def test_seasons_are_named():
    design = dx.lagged_design(counting(), target="y", lags=0, predictors=[], horizon=2, seasonal=True)
    assert design.X.loc["2001Q1"].to_dict() == {"season_Q2": 0, "season_Q3": 1, "season_Q4": 0}


@pytest.mark.parametrize(
    "exclude",
    ["2002", [2002], ["2002Q1:2002Q4"], ["2002Q1:2002Q2", "2002H2"], [("2002-01-15", pd.Period("2002Q4"))]],
)
def test_ways_to_write_excluded_periods(exclude):
    design = dx.lagged_design(counting(), target="y", lags=1, exclude=exclude)
    assert set(range(29)) - set(design.X_train["y_lag0"]) == {7, 8, 9, 10, 11}
    assert design.y.count() == 29


def test_spans_of_row_numbers_and_of_hours():
    numbered = dx.lagged_design(counting().reset_index(drop=True), target="y", lags=1, exclude=[":3", "27:"])
    hourly = dx.lagged_design(
        counting(freq="h"),
        target="y",
        lags=1,
        exclude=[":2000-01-01 03:00", "2000-01-02 03:00:2000-01-02 09:00"],
    )
    assert numbered.y_train.tolist() == hourly.y_train.tolist() == list(range(5, 27))


def test_a_span_outside_the_data_is_reported():
    with pytest.warns(DataWarning, match="2202.*leaves nothing out"):
        dx.lagged_design(counting(), target="y", exclude=["2202"])


def test_a_hole_near_the_edge_is_bridged_in_the_last_row_only():
    data = counting()
    data.iloc[27, 0] = np.nan
    with pytest.warns(DataWarning) as caught:
        design = dx.lagged_design(data, target="y", ragged="shift")
    assert "no value of 'y' for 2006Q4" in str(caught[-1].message)
    assert design.X.iloc[-2:, :4].to_numpy().tolist() == [[26, 25, 24, 23], [29, 28, 26, 26]]
    assert design.y_train.iloc[-1] == 26


def test_a_long_hole_is_not_bridged_and_the_warning_says_so():
    data = counting()
    data.iloc[22:28, 0] = np.nan
    with pytest.warns(DataWarning, match="last origin is 2005Q2.*no value of 'y' for 2006Q3 to 2006Q4"):
        dx.lagged_design(data, target="y", ragged="shift")


def test_a_discontinued_series_is_pointed_out():
    data = counting()
    data.iloc[20:, 1] = np.nan
    with pytest.warns(DataWarning, match="10 periods late.*'oil'"):
        dx.lagged_design(data, target="y", ragged="shift")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cumulate": "average"}, "cumulate='average'.*'mean', 'sum'"),
        ({"ragged": True}, "ragged=True"),
        ({"seasonal": "yes"}, "seasonal='yes'"),
        ({"predictor_lags": 0}, "predictor_lags=0"),
        ({"predictor_lags": [1, 2]}, "one number for all"),
        ({"predictor_lags": {"oyl": 2}}, "Did you mean 'oil'"),
        ({"predictor_lags": {"y": 2}}, "names the target"),
        ({"exclude": ["soon"]}, "exclude='soon' is not a period"),
        ({"exclude": ["2003:2002"]}, "ends before it starts"),
        ({"exclude": ["2000:"]}, "takes out every row"),
        ({"data": counting(freq="Y"), "seasonal": True}, "labelled like 2000"),
        ({"data": counting().assign(season=1), "seasonal": True}, "needs the column names 'season'"),
        ({"data": counting().assign(oil_lag1=1), "predictor_lags": {"oil": 2}}, "'oil_lag1'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        dx.lagged_design(**{"data": counting(), "target": "y"} | options)


def test_growth_at_risk_agrees_with_statsmodels(raw_data):
    import statsmodels.formula.api as smf

    file = raw_data / "abg_vulnerable_growth.xls"
    theirs = pd.read_excel(file, index_col=0).rename(columns={"A191RL1Q225SBEA": "growth"})
    theirs["ahead"] = theirs["growth"].rolling(4).mean().shift(-4)
    expected = smf.quantreg("ahead ~ growth + NFCI", theirs).fit(q=0.05, p_tol=1e-10, max_iter=20_000)
    data = dx.read_table(file, sheet="Data", columns=["A191RL1Q225SBEA", "NFCI"])
    design = dx.lagged_design(data, target="A191RL1Q225SBEA", horizon=4, lags=1, cumulate="mean")
    model = dx.model("qr", prior="flat", widen=False, levels=[0.05, 0.5])
    ours = model.fit(design.X_train, design.y_train, horizon=4).coefficients()[0.05]
    np.testing.assert_allclose(ours, expected.params, atol=1e-4)


def test_fred_md_is_forecast_from_its_last_month(raw_data):
    with pytest.warns(DataWarning) as caught:  # noqa: PT031
        data = dx.read_table(raw_data / "fred_md_2026-02.csv")
        data = dx.transform(data, {"CPIAUCSL": "annualised"})
        design = dx.lagged_design(data, target="CPIAUCSL", predictors=["UNRATE", "HOUST"], ragged="shift")
    assert str(design.X.index[-1]) == "2026-01"
    assert design.X["HOUST"].iloc[-1] == data["HOUST"]["2025-12"]
    assert "'CPIAUCSL' for 2025-10 to 2025-11" in str(caught[-1].message)
