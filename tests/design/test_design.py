import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")


@pytest.fixture
def data():
    """Each value tells its own period, so a wrong lag cannot hide."""
    steps = np.arange(20.0)
    return pd.DataFrame({"y": steps, "x": 100 + steps}, pd.period_range("2000Q1", periods=20, freq="Q"))


@pytest.mark.parametrize("freq", ["Q", "M", "Y", "W"])
@pytest.mark.parametrize(("lags", "horizon"), [(0, 1), (1, 1), (4, 1), (3, 5)])
def test_rows_hold_the_past_and_outcomes_the_future(data, freq, lags, horizon):
    data.index = pd.period_range("2000", periods=20, freq=freq)
    design = dx.lagged_design(data, target="y", horizon=horizon, lags=lags)
    steps = np.arange(max(lags - 1, 0), 20)
    assert list(design.X.index) == list(data.index[steps])
    np.testing.assert_array_equal(design.X, np.c_[steps[:, None] - np.arange(lags), 100 + steps])
    np.testing.assert_array_equal(design.y_train, steps[:-horizon] + horizon)
    assert design.X_train.index.equals(design.y_train.index)
    assert design.y.iloc[-horizon:].isna().all()
    assert design.groups == ({"past y": [f"y_lag{lag}" for lag in range(lags)]} if lags else {})


@pytest.mark.parametrize(
    "relabel",
    [
        lambda index: index,
        pd.PeriodIndex.to_timestamp,
        lambda index: index.end_time,
        lambda index: index.asi8,
    ],
)
def test_a_skipped_period_is_never_bridged(data, relabel):
    gapped = data.set_axis(relabel(data.index)).iloc[[i for i in range(19, -1, -1) if i != 10]]
    with pytest.warns(DataWarning) as caught:
        design = dx.lagged_design(gapped, target="y", lags=2)
    assert design.X_train["y_lag0"].tolist() == [*range(1, 9), *range(12, 19)]
    assert (design.X["y_lag0"] - design.X["y_lag1"] == 1).all()
    assert (design.y_train - design.X_train["y_lag0"] == 1).all()
    assert design.notes == tuple(str(warning.message) for warning in caught)
    assert len(design.notes) == 2


def test_a_ragged_edge_is_reported_and_its_outcome_still_used(data):
    data.loc["2004Q3":, "x"] = np.nan
    with pytest.warns(DataWarning, match="run to 2004Q4, but the last origin is 2004Q2.*'x'"):
        design = dx.lagged_design(data, target="y")
    assert design.y_train.iloc[-1] == 18


def test_a_late_start_is_reported(data):
    data.loc[:"2001Q4", "x"] = np.nan
    with pytest.warns(DataWarning, match="first origin is 2002Q1: 5 earlier ones lack 'x'"):
        dx.lagged_design(data, target="y")


def test_predictors_are_chosen_in_any_case_and_keep_their_dtypes(data):
    data["regime"] = pd.Categorical(["a", "b"] * 10)
    design = dx.lagged_design(data, target="Y", lags=1, predictors=["REGIME"])
    assert design.target == "y"
    assert design.X.dtypes.astype(str).to_dict() == {"y_lag0": "float64", "regime": "category"}
    assert list(dx.lagged_design(data, target="y", lags=1, predictors=[]).X) == ["y_lag0"]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"target": "yy"}, "no target column 'yy'.*Did you mean 'y'"),
        (None, {"horizon": 0}, "horizon=0"),
        (None, {"lags": 1.5}, "lags=1.5"),
        (None, {"lags": 20}, "too few"),
        (lambda d: d.iloc[:0], {}, "empty"),
        (lambda d: pd.concat([d, d.iloc[:1]]), {}, "more than one row for 2000Q1"),
        (lambda d: d.assign(x=np.nan), {}, "'x' covers no period"),
        (lambda d: d.replace(103, np.inf), {}, "'x' is infinite in 2000Q4"),
        (lambda d: d.assign(y="a"), {}, "must hold numbers"),
        (lambda d: d.assign(y_lag1=1), {}, "'y_lag1'"),
        (lambda d: d.reset_index(names="when"), {}, "'when' holds dates"),
        (lambda d: d.set_axis(d.index.astype(str)), {}, "labels such as '2000Q1'"),
        (lambda d: d.set_axis(pd.bdate_range("2020", periods=20)), {}, "no weekends"),
    ],
)
def test_bad_input_is_named(data, change, options, message):
    with pytest.raises(ValueError, match=message):
        dx.lagged_design(change(data) if change else data, **{"target": "y"} | options)
