import pytest
import xarray as xr
from numpy.testing import assert_allclose

import densexplain as dx
from densexplain.outcome import At, Average, Lowest, Sum
from tests.gaussian_var import LeastSquares

YEAR = Average("a", first=-1, last=2)


def test_a_backtest_of_an_outcome_scores_the_paths_fitted_at_each_origin(data):
    outcome, origin = Lowest("a", first=0, last=3), data.index[100]
    options = {"models": LeastSquares(), "lags": 2, "start": origin, "end": origin + 1}
    result = dx.backtest(data, target=outcome, joint=["b"], **options).squeeze()
    design = dx.path_design(data.loc[:origin], targets=["a", "b"], horizon=3, lags=2)
    density = outcome.of(dx.fit_paths(LeastSquares(), design)).predict_density(design.X[-1:])
    assert result["horizon"] == 3
    assert_allclose(result["outcome"], [data["a"][at : at + 4].min() for at in (100, 101)])
    assert result["crps"][0] == pytest.approx(dx.evaluate.crps(density, data["a"][100:104].min())[0])
    assert result["log_score"].isnull().all()


def test_a_backtest_of_one_step_is_that_of_the_series(data):
    options = {"models": LeastSquares(), "start": data.index[-5], "window": 60}
    direct, found = (
        dx.backtest(data, target="a", horizons=2, **options),
        dx.backtest(data, target=At("a", 2), **options),
    )
    for name in ("outcome", "crps", "log_score", "pit"):
        xr.testing.assert_allclose(found[name], direct[name])


def test_an_event_of_two_series_is_scored_by_its_brier_score_on_first_releases(data):
    event = (At("a", 1) > 0) & (Sum("b", last=2) < 1)

    def known_at(origin):  # every value but the latest has been revised up
        table = data.loc[:origin] + 0.5
        table.iloc[-1] -= 0.5
        return table

    result = dx.backtest(
        known_at, target=event, models=LeastSquares(), start=data.index[100], end=data.index[107]
    )
    happened = (data["a"].shift(-1) > 0) & (data["b"].shift(-1) + data["b"].shift(-2) < 1)
    assert_allclose(result["outcome"][0, 0], happened[100:108])
    assert_allclose(result["crps"], (result["forecast_mean"] - result["outcome"]) ** 2)


def test_a_checkpoint_tells_outcomes_apart(data, tmp_path):
    options = {"models": "ar", "lags": 1, "start": data.index[-1], "checkpoint": tmp_path}
    low, high = (
        dx.backtest(data, target=At("a", 1) > edge, **options)["forecast_mean"].item() for edge in (0, 1)
    )
    assert low > high


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": YEAR, "horizons": 4}, "leave out horizons"),
        ({"target": YEAR, "cumulate": "mean"}, "leave out cumulate"),
        ({"target": YEAR, "lags": 1}, "beyond the lags"),
        ({"target": At("a", 0)}, "known at the origin"),
        ({"target": At("c", 1)}, "no column 'c'"),
        ({"target": "a", "joint": ["b"]}, "target from dx.outcome"),
    ],
)
def test_bad_backtests_of_outcomes_are_refused(data, options, words):
    with pytest.raises(ValueError, match=words):
        dx.backtest(data, models="ar", **options)
