import numpy as np
import pytest
from crepes import ConformalPredictiveSystem, WrapRegressor
from crepes.extras import DifficultyEstimator, MondrianCategorizer
from lightgbm import LGBMRegressor
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression

import densexplain as dx

EDGES = np.array([15.0, 18.0, 21.0])


def own_cdf(cpds):
    return np.array([(values[:, None] <= EDGES).mean(axis=0) for values in cpds])


@pytest.mark.parametrize("form", ["plain", "normalised", "by a function", "by difficulty"])
def test_it_gives_crepes_own_distributions(form, X, y):
    X = X.rename(columns={"a": "oil price"})
    wrapper = WrapRegressor(LGBMRegressor(n_estimators=5, min_child_samples=5, verbose=-1, n_jobs=1))
    wrapper.fit(X[:50], y[:50])
    difficulty = DifficultyEstimator().fit(X[:50], y=y[:50].to_numpy(), k=5)
    options = {
        "plain": {},
        "normalised": {"de": difficulty},
        "by a function": {"mc": lambda X: np.where(X["oil price"] > 0.5, "high", "low")},
        "by difficulty": {
            "de": difficulty,
            "mc": MondrianCategorizer().fit(X[:50], de=difficulty, no_bins=3),
        },
    }[form]
    wrapper.calibrate(X[50:100], y[50:100], cps=True, **options)
    rows = X[100:]
    if form == "by difficulty":  # crepes puts a row on a threshold in either category, by chance
        rows = rows[np.abs(difficulty.apply(rows)[:, None] - options["mc"].bin_thresholds).min(axis=1) > 1e-8]
    density = dx.as_forecaster(wrapper).predict_density(rows.iloc[:, ::-1])
    np.testing.assert_allclose(density.cdf(EDGES), own_cdf(wrapper.predict_cpds(rows)))
    dx.testing.check_forecaster(wrapper, X)


def test_as_a_model_the_latest_third_calibrates_after_a_gap(X, y):
    by_hand = WrapRegressor(LinearRegression().fit(X[:77], y[:77])).calibrate(X[80:], y[80:], cps=True)
    forecaster = dx.as_model(WrapRegressor(LinearRegression())).fit(X, y, horizon=4)
    np.testing.assert_allclose(forecaster.predict_density(X).cdf(EDGES), own_cdf(by_hand.predict_cpds(X)))
    dx.testing.check_model(WrapRegressor(LinearRegression()))


def test_what_is_no_predictive_system_is_refused_with_a_line_that_works(X, y):
    model = LinearRegression().fit(X, y)
    with pytest.raises(TypeError, match="cps=True"):
        dx.as_forecaster(WrapRegressor(model).calibrate(X, y))
    with pytest.raises(TypeError, match="fitted to other rows"):
        dx.as_model(WrapRegressor(model).calibrate(X, y, de=DifficultyEstimator().fit(X), cps=True))
    with pytest.raises(ValueError, match="too few"):
        dx.as_model(WrapRegressor(model)).fit(X[:12], y[:12])
    cps = ConformalPredictiveSystem().fit((y - model.predict(X)).to_numpy())
    with pytest.raises(TypeError, match="lambda X") as refusal:
        dx.as_forecaster(cps)
    advised = eval(
        str(refusal.value).partition("function: ")[2], {"densexplain": dx, "cps": cps, "model": model}
    )
    np.testing.assert_allclose(dx.risk.Mean()(advised(X)), model.predict(X))


@pytest.mark.parametrize("use", ["de", "mc"])
def test_an_out_of_bag_difficulty_asks_every_tree_about_a_new_row(use, X, y):
    X, y = X.to_numpy(), y.to_numpy()
    forest = RandomForestRegressor(30, min_samples_leaf=5, oob_score=True, random_state=0).fit(X, y)
    difficulty = DifficultyEstimator().fit(X, learner=forest, oob=True)
    categories = MondrianCategorizer().fit(de=difficulty, oob=True, no_bins=2)
    options = {"de": difficulty} if use == "de" else {"mc": categories}
    wrapper = WrapRegressor(forest).calibrate(X, y, oob=True, cps=True, **options)
    rows = X[:9] + 0.3
    spread = np.var([tree.predict(rows) for tree in forest.estimators_], axis=0) + difficulty.beta
    given = {"sigmas": spread} if use == "de" else {"bins": 1 * (spread > categories.bin_thresholds[1])}
    expected = own_cdf(wrapper.cps.predict_cpds(forest.predict(rows), **given))
    np.testing.assert_allclose(dx.as_forecaster(wrapper).predict_density(rows).cdf(EDGES), expected)
    assert difficulty.oob
