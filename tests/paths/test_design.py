import numpy as np
import pandas as pd
import pytest

import densexplain as dx

QUARTERS = pd.period_range("2000Q1", periods=40, freq="Q")
DATA = pd.DataFrame({"a": np.arange(40.0), "b": 100 + np.arange(40.0), "c": -np.arange(40.0)}, QUARTERS)


@pytest.mark.parametrize("lags", [1, 3])
def test_every_target_has_its_lags_and_its_steps(lags):
    design = dx.path_design(DATA, targets=["a", "B"], horizon=2, lags=lags)
    own = {
        f"{name}_lag{lag}": start + 10 - lag for name, start in (("a", 0), ("b", 100)) for lag in range(lags)
    }
    assert design.X.loc["2002Q3"].to_dict() == own | {"c": -10}
    assert design.Y.loc["2002Q3"].to_dict() == {("a", 1): 11, ("a", 2): 12, ("b", 1): 111, ("b", 2): 112}
    assert design.groups == {f"past {name}": [f"{name}_lag{lag}" for lag in range(lags)] for name in "ab"}
    assert design.Y.isna().sum().tolist() == [1, 2, 1, 2]


@pytest.mark.parametrize("options", [{"predictor_lags": 2}, {"exclude": ["2005Q2"]}, {"predictors": ["c"]}])
def test_one_target_has_the_rows_and_outcomes_of_the_direct_designs(options):
    design = dx.path_design(DATA, targets="a", horizon=3, lags=2, **options)
    for step in (1, 2, 3):
        direct = dx.lagged_design(DATA, target="a", horizon=step, lags=2, **options)
        pd.testing.assert_frame_equal(design.X, direct.X)
        pd.testing.assert_series_equal(design.Y_train["a", step].dropna(), direct.y_train, check_names=False)
        assert design.groups == direct.groups


def test_the_lags_of_predictors_are_not_those_of_targets():
    design = dx.path_design(DATA, targets=["a", "b"], horizon=1, lags=1, predictor_lags=2)
    assert list(design.X) == ["a_lag0", "b_lag0", "c_lag0", "c_lag1"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"targets": ["a", "bb"]}, "no column 'bb'"),
        ({"targets": []}, "No series"),
        ({"horizon": 0}, "horizon=0"),
        ({"horizon": 39}, "too few"),
        ({"lags": 0}, "one target only"),
        ({"predictor_lags": {"b": 2}}, "names the target 'b'"),
        ({"targets": ["a", "text"]}, "must hold numbers"),
    ],
)
def test_bad_designs_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        dx.path_design(DATA.assign(text="x"), **({"targets": ["a", "b"], "horizon": 2} | options))
