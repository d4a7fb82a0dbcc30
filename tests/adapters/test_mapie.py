import numpy as np
import pytest
from mapie import regression as mapie
from mapie.conformity_scores import AbsoluteConformityScore
from mapie.subsample import BlockBootstrap
from sklearn.linear_model import LinearRegression, QuantileRegressor

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore:Some quantiles cross")

CONFIDENCE = [0.5, 0.83, 0.9]
LEVELS = np.r_[1 - np.array(CONFIDENCE), 1 + np.array(CONFIDENCE)] / 2


def assert_own_intervals(wrapper, X, ends, levels=LEVELS):
    law = dx.as_forecaster(wrapper).predict_density(X.iloc[:, ::-1])
    np.testing.assert_allclose(law.quantile(levels), ends.reshape(len(X), -1))


@pytest.mark.parametrize("score", ["absolute", "gamma", "residual_normalized"])
def test_split(score, X, y):
    learner = LinearRegression().fit(X[:30], y[:30])
    wrapper = mapie.SplitConformalRegressor(learner, CONFIDENCE, score).conformalize(X[30:], y[30:])
    assert_own_intervals(wrapper, X, wrapper.predict_interval(X)[1])
    dx.testing.check_forecaster(wrapper, X)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (mapie.CrossConformalRegressor, {}),
        (mapie.CrossConformalRegressor, {"conformity_score": AbsoluteConformityScore(sym=False)}),
        (mapie.CrossConformalRegressor, {"method": "minmax"}),
        (mapie.JackknifeAfterBootstrapRegressor, {"resampling": 15}),
    ],
)
def test_resampled(kind, options, X, y):
    wrapper = kind(LinearRegression(), CONFIDENCE, random_state=0, **options).fit_conformalize(X, y)
    assert_own_intervals(wrapper, X[:9], wrapper.predict_interval(X[:9])[1])


def test_quantile_regressors(X, y):
    learner = QuantileRegressor(alpha=0, solver="highs")
    split = (
        mapie.ConformalizedQuantileRegressor(learner, 0.8).fit(X[:60], y[:60]).conformalize(X[60:], y[60:])
    )
    cross = mapie.CrossConformalizedQuantileRegressor(learner, confidence_level=0.8, cv=2)
    cross.fit_conformalize(X, y)
    for wrapper in (split, cross):
        assert_own_intervals(wrapper, X[:9], wrapper.predict_interval(X[:9])[1], [0.1, 0.9])


def test_time_series(X, y):
    blocks = BlockBootstrap(n_resamplings=20, length=5, random_state=0)
    wrapper = mapie.TimeSeriesRegressor(LinearRegression(), cv=blocks, agg_function="mean").fit(X, y)
    assert_own_intervals(wrapper, X, wrapper.predict(X, confidence_level=0.9)[1], [0.05, 0.95])
    with pytest.raises(TypeError, match="aci"):
        dx.as_forecaster(wrapper.set_params(method="aci"))


def test_as_a_model_the_latest_third_calibrates(X, y):
    def fresh():
        return mapie.SplitConformalRegressor(LinearRegression(), 0.8, prefit=False)

    by_hand = fresh().fit(X[:77], y[:77]).conformalize(X[80:], y[80:])
    law = dx.as_model(fresh()).fit(X, y, horizon=4).predict_density(X)
    np.testing.assert_allclose(law.quantile([0.1, 0.9]), by_hand.predict_interval(X)[1][..., 0])
    dx.testing.check_model(mapie.CrossConformalRegressor(LinearRegression()))
    with pytest.raises(TypeError, match="holds a fit"):
        dx.as_model(by_hand)
    with pytest.raises(TypeError, match="not calibrated"):
        dx.as_forecaster(fresh())
