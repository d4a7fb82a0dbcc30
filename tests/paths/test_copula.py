import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import densexplain as dx
from densexplain.outcome import At, Average, Sum
from densexplain.paths.copula.scores import values_at
from tests.gaussian_var import BareVAR, FullVAR, LeastSquares, skewed

LEVELS = (np.arange(1024) + 0.5) / 1024
LAWS = {
    "normal": lambda mean, spread: dx.NormalMixture(1, mean, spread),
    "mixture": skewed,
    "student": lambda mean, spread: stats.t(4, mean[:, 0], spread),
    "grid": lambda mean, spread: dx.QuantileGrid([0.1, 0.5, 0.9], mean + spread * np.array([-1, 0, 2])),
    "samples": lambda mean, spread: dx.Samples(mean + spread * np.linspace(-3, 3, 50)),
}


@pytest.mark.parametrize("law", LAWS)
def test_each_step_of_the_paths_has_the_quantiles_of_its_direct_forecast(law, design):
    model, now = LeastSquares(LAWS[law]), design.X[-3:]
    drawn = dx.fit_paths(model, design).predict_paths(now)
    y = design.Y["b", 2].dropna()
    direct = dx.as_density(model.fit(design.X.loc[y.index], y).predict_density(now))
    assert_allclose(np.sort(drawn[:, :, 1, 1]), direct.quantile(LEVELS), atol=0.005 * y.std())


@pytest.mark.parametrize("seed", range(6))
def test_quantiles_of_awkward_mixtures_with_many_peaks_are_within_a_per_cent(seed):
    rng, size = np.random.default_rng(seed), [2, 3, 5, 20, 70, 300][seed]
    means, scales = 1e6 + rng.standard_t(2, (30, size)) * 4, np.exp(rng.normal(size=(30, size)))
    mixture = dx.NormalMixture(rng.dirichlet(np.full(size, 0.4), 30), means, scales)
    scores, shifts, found = special.ndtri(LEVELS), rng.uniform(-2, 2, 30), np.empty((30, 1024))
    values_at(mixture, scores, shifts, np.arange(1024), found)
    assert (np.diff(found) >= 0).all()
    assert_allclose(mixture.cdf(found), special.ndtr(scores + shifts[:, None]), atol=0.01)
    assert np.abs(special.ndtri(mixture.cdf(found)) - scores - shifts[:, None]).mean() < 0.002


def test_counts_stay_counts_also_when_conditioned():
    rng = np.random.default_rng(0)
    level = np.exp(1 + 0.3 * BareVAR().simulate(120, 0)["a"])
    data = pd.DataFrame({"a": rng.poisson(level), "b": rng.poisson(level)})
    design = dx.path_design(data, targets=["a", "b"], horizon=2, lags=1)
    paths = dx.fit_paths(LeastSquares(lambda mean, _: stats.poisson(mean[:, 0].clip(0.5))), design, draws=64)
    for given in (paths, dx.condition(paths, {"b": [6]})):
        drawn = given.predict_paths(design.X[-2:])
        assert_array_equal(drawn, drawn.round())


def test_a_seasonal_margin_is_the_direct_forecast_of_its_horizon(data):
    seasonal = data.add(3.0 * (data.index.quarter == 2), axis="index")
    design = dx.path_design(seasonal, targets="a", horizon=3, seasonal=True)
    direct = dx.lagged_design(seasonal, target="a", horizon=3, seasonal=True)
    expected = dx.model("ar").fit(direct.X_train, direct.y_train, horizon=3).predict_density(direct.X[-4:])
    found = At("a", 3).of(dx.fit_paths("ar", design)).predict_density(design.X[-4:])
    assert_allclose(found.quantile([0.1, 0.9]), dx.as_density(expected).quantile([0.1, 0.9]), atol=1e-9)


def test_the_mean_of_an_average_is_the_average_of_the_direct_means(paths, design):
    means = [dx.risk.Mean()(paths.margin("a", step).predict_density(design.X)) for step in (1, 2, 3)]
    found = dx.risk.Mean()(Average("a", last=3).of(paths).predict_density(design.X))
    assert_allclose(found, np.mean(means, axis=0), atol=1e-12)


@pytest.fixture(scope="module")
def long_fit():
    data = BareVAR().simulate(40_000, seed=2).reset_index(drop=True)
    design = dx.path_design(data, targets=["a", "b"], horizon=4, lags=1)
    return dx.fit_paths(LeastSquares(), design, draws=4096), design.X[-3:]


@pytest.mark.parametrize("values", [{}, {"b": {1: 2.0, 3: -1.0}}, {"a": {4: 3.0}, "b": [0, 0]}])
def test_on_a_long_sample_the_paths_are_those_of_the_var_with_any_conditions(long_fit, values):
    paths, now = long_fit
    known = np.full((4, 2), np.nan)
    for name, given in values.items():
        for step, value in given.items() if isinstance(given, dict) else enumerate(given, 1):
            known[step - 1, "ab".index(name)] = value
    means, covariance, _ = FullVAR().given(now, known)
    given = dx.condition(paths, values)
    drawn = given.predict_paths(now).reshape(3, -1, 8)
    # A variance near 2, estimated from 40,000 overlapping rows, has a standard error of about 0.02.
    assert_allclose(drawn.mean(axis=1), means, atol=0.08)
    assert_allclose(np.cov(drawn[0].T), covariance, atol=0.08)
    exact, weights = Sum("a", last=3).of(given).predict_density(now), np.array([1, 0] * 3 + [0, 0])
    assert_allclose(exact.mean(), (drawn @ weights).mean(axis=1), atol=1e-9)
    assert_allclose(exact.std(), (drawn @ weights).std(axis=1), rtol=0.005)


def test_with_more_margins_than_rows_unrelated_series_stay_apart_and_steps_stay_together():
    walks = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 10)).cumsum(axis=0)).add_prefix("s")
    design = dx.path_design(walks, targets=list(walks), horizon=10, lags=1)

    class Walk:
        def fit(self, X, y, *, horizon=1):
            return lambda X: dx.NormalMixture(1, X[[f"{y.name}_lag0"]].to_numpy(), np.sqrt(horizon))

    table = dx.fit_paths(Walk(), design, draws=16).correlation
    names = table.index.get_level_values("series").to_numpy()
    assert np.linalg.eigvalsh(table).min() > 1e-4
    assert np.abs(table.to_numpy()[names[:, None] != names]).mean() < 0.06
    errors = {name: design.Y[name].dropna().sub(design.X[f"{name}_lag0"], axis="index") for name in walks}
    unshrunk = np.mean([own[9].corr(own[10]) for own in errors.values()])
    assert np.mean([table.loc[(name, 9), (name, 10)] for name in walks]) == pytest.approx(unshrunk, abs=0.02)


def test_each_series_can_have_a_model_of_its_own(design):
    paths = dx.fit_paths({"A": LeastSquares(), "b": LeastSquares(skewed)}, design)
    assert [paths.margin(name, 1).predict_density(design.X).means.shape[1] for name in "ab"] == [1, 2]


def test_a_model_with_paths_of_its_own_is_fitted_once(design):
    class Own(LeastSquares):
        def fit_paths(self, X, Y, *, draws, seed):
            return BareVAR(steps=Y.columns[-1][1], n_draws=draws)

    assert dx.fit_paths(Own(), design, draws=10).predict_paths(design.X[:1]).shape == (1, 10, 3, 2)


def test_workers_and_the_seed_give_the_same_paths(paths, design):
    with joblib.parallel_config(backend="threading"):
        spread = dx.fit_paths(LeastSquares(skewed), design, n_jobs=2)
    assert_array_equal(spread.predict_paths(design.X[:2]), paths.predict_paths(design.X[:2]))
    other = dx.fit_paths(LeastSquares(skewed), design, seed=1)
    assert not np.allclose(other.predict_paths(design.X[:2]), paths.predict_paths(design.X[:2]))


def test_a_margin_that_varies_over_time_is_taken_as_of_the_row(data):
    design = dx.path_design(data[:60], targets="a", horizon=2, lags=1)
    paths, row = dx.fit_paths("tvp-ar", design), design.X[20:21]
    found = dx.measure_risk(At("a", 2).of(paths), row, measures=dx.risk.Mean())["value"].item()
    assert found == pytest.approx(
        dx.risk.Mean()(paths.margin("a", 2).at(row.index[0]).predict_density(row))[0]
    )


def test_paired_posterior_draws_err_together_as_neighbouring_steps_do(bayesian, design):
    means = np.array(
        [draw.predict_paths(design.X[:1]).mean(axis=1)[0] for draw in bayesian.posterior_draws()]
    )
    assert np.corrcoef(means[:, 1, 0], means[:, 2, 0])[0, 1] > 0.6


def test_bad_fits_are_refused(data, design):
    with pytest.raises(ValueError, match=r"too few rows for the correlations.*more data"):
        dx.fit_paths("ar", dx.path_design(data[:20], targets=["a", "b"], horizon=4, lags=1))
    with pytest.raises(TypeError, match="path_design"):
        dx.fit_paths("ar", dx.lagged_design(data, target="a"))
    with pytest.raises(ValueError, match="No model is given for 'b'"):
        dx.fit_paths({"a": "ar"}, design)
    with pytest.raises(ValueError, match="no target 'c'"):
        dx.fit_paths({"a": "ar", "b": "ar", "c": "ar"}, design)
    with pytest.raises(ValueError, match="draws=1"):
        dx.fit_paths("ar", design, draws=1)
