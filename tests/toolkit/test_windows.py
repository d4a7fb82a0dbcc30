import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.toolkit import Windows

DATA = pd.DataFrame(
    {"y": np.arange(12.0) ** 2, "x": -np.arange(12.0)}, pd.period_range("2020Q1", periods=12, freq="Q")
)


def test_windows_are_in_the_order_of_time_and_have_no_gaps():
    columns = [f"a_lag1_lag{lag}" for lag in range(12)]
    windows = Windows.among([*sorted(columns), "b", "c_lag0", 7], least=2)
    assert (windows.lags, windows.columns("a_lag1")) == ({"a_lag1": 12}, columns)
    with pytest.raises(ValueError, match="no a_lag1"):
        Windows.among(["a_lag0", "a_lag2"])


def test_the_history_is_the_data_whatever_the_order_of_the_rows():
    X = dx.lagged_design(DATA, target="y", lags=3, predictor_lags=3).X
    windows = Windows.among(X.columns)
    pd.testing.assert_frame_equal(windows.history(X[::-1]), DATA)
    assert windows.history(X.drop(X.index[2:6]))["y"].isna().sum() == 2
    with pytest.raises(ValueError, match="do not overlap"):
        windows.history(X.drop(X.index[4]).reset_index(drop=True))


def test_it_finds_the_series_that_y_continues():
    design = dx.lagged_design(DATA, target="y", horizon=2, lags=2, predictor_lags=2)
    windows, X = Windows.among(design.X.columns), design.X_train
    assert windows.continued(X, design.y_train, 2) == ("y", 2, 0, 1)
    assert windows.continued(X, 3 + 10 * design.y_train, 2) == ("y", 2, pytest.approx(3), pytest.approx(10))
    assert windows.continued(X, np.cos(design.y_train), 2) is None


def test_its_design_has_the_values_that_are_known_ahead():
    windows = Windows({"y": 2, "x": 1}, known_ahead=("x",))
    data = DATA.assign(y=DATA["y"][:10])
    design = dx.path_design(data, **windows.design_defaults(["y"], 2))
    assert design.groups == {"past y": ["y_lag0", "y_lag1"], "x": ["x", "x_ahead1", "x_ahead2"]}
    assert not design.notes
    assert windows.past(design.X[-1:], "x").tolist() == [[-9]]
    assert windows.ahead(design.X[-2:], 2)["x"].tolist() == [-9, -10, -10, -11]
    with pytest.warns(dx.toolkit.DataWarning, match="do not have 'x' at each of the 3 steps: 2022Q2"):
        assert len(dx.path_design(data, **windows.design_defaults(["y"], 3)).Y) == 8
    with pytest.raises(ValueError, match="names the target"):
        dx.path_design(data, targets="y", horizon=1, known_ahead=["y"])
