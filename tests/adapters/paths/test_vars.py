"""statsmodels' VAR and the Bank of England's, against their own forecasts."""

import bvar
import numpy as np
import pytest
import statsmodels.api as sm
from bvar.forecast import matrices
from scipy import stats

import densexplain as dx

SERIES = ["inflation", "growth"]


def law(paths, X, series, step):
    return dx.outcome.At(series, step).of(paths).predict_density(X)


def new_bvar(**prior):
    return bvar.BVAR(2, bvar.NaturalConjugate(**prior), stationary=True, optimisation_method="none")


@pytest.fixture(autouse=True)
def without_compiling(monkeypatch):
    """bvar's own forecast would first compile for half a minute."""
    monkeypatch.setattr(matrices, "_construct_b_B_M_N_K", matrices._construct_b_B_M_N_K.py_func)


@pytest.fixture(scope="module")
def sampled(economy):
    model, data = new_bvar(covid=True), economy[SERIES].dropna()
    model.optimise_hyperparameters(data)
    model.sample(data, N_draws=512, progressbar=False, random_state=0)
    return model


@pytest.mark.parametrize(("trend", "order"), [("n", 1), ("c", 3), ("ctt", 2)])
@pytest.mark.parametrize("has_price", [False, True])
def test_a_var_gives_its_own_intervals(trend, order, has_price, economy, known, rows):
    results = sm.tsa.VAR(known[SERIES], known[["price"]] if has_price else None).fit(order, trend=trend)
    paths = dx.as_paths(results, horizon=4)
    coming = economy[["price"]][-4:] if has_price else None
    centre, low, high = results.forecast_interval(known[SERIES].to_numpy(), 4, 0.1, coming)
    now = rows(paths)[-1:]
    ours = [[law(paths, now, series, step).quantile([0.05, 0.95])[0] for series in SERIES] for step in (1, 4)]
    np.testing.assert_allclose(ours, np.stack([low, high], axis=-1)[[0, 3]])
    drawn = paths.predict_paths(now)[0]
    np.testing.assert_allclose(drawn.mean(axis=0), centre, atol=1e-9)
    np.testing.assert_allclose(np.cov(drawn[:, 3].T), results.mse(4)[3], atol=0.05)


def test_an_earlier_origin_gets_its_own_trend(known, rows):
    dated = known[SERIES].to_timestamp()
    results = sm.tsa.VAR(dated).fit(2, trend="ct")
    paths = dx.as_paths(results, horizon=1)
    means = dx.measure_risk(dx.outcome.At("growth", 1).of(paths), rows(paths)[:-1], measures=dx.risk.Mean())
    np.testing.assert_allclose(means["value"].squeeze(), results.fittedvalues["growth"])
    with pytest.warns(dx.toolkit.DataWarning, match="trend but no dates"):
        dx.as_paths(sm.tsa.VAR(dated.to_numpy()).fit(2, trend="ct"), horizon=1)


def test_a_conditioned_var_is_the_normal_conditional_law(known, rows):
    results = sm.tsa.VAR(known[SERIES]).fit(2)
    responses = results.orth_ma_rep(2)
    root = np.block([[responses[t - s] * (s <= t) for s in range(3)] for t in range(3)])
    mean, covariance = results.forecast(known[SERIES].to_numpy(), 3).ravel(), root @ root.T
    given, values, average = [1, 5], np.array([-1.0, 0.5]), np.array([1, 0, 1, 0, 1, 0]) / 3
    gain = covariance[:, given] @ np.linalg.inv(covariance[np.ix_(given, given)])
    centre = average @ (mean + gain @ (values - mean[given]))
    spread = np.sqrt(average @ (covariance - gain @ covariance[given]) @ average)

    paths = dx.as_paths(results, horizon=3)
    conditioned, now = dx.condition(paths, {"growth": {1: -1, 3: 0.5}}), rows(paths)[-1:]
    year = dx.outcome.Average("inflation", first=1, last=3).of(conditioned).predict_density(now)
    np.testing.assert_allclose(year.quantile([0.1, 0.9])[0], stats.norm.ppf([0.1, 0.9], centre, spread))
    drawn = conditioned.predict_paths(now)[0].reshape(-1, 6)
    np.testing.assert_array_equal(drawn[:, given], np.broadcast_to(values, (1024, 2)))
    assert (drawn @ average).std() == pytest.approx(spread, rel=0.02)
    assert law(conditioned, now, "growth", 3).quantile([0.01, 0.99]).tolist() == [[0.5, 0.5]]


def test_a_bvar_mixes_its_own_laws_over_its_posterior(sampled, rows):
    paths = dx.as_paths(sampled, horizon=3)
    sampled.forecast(3, progressbar=False, random_state=1)
    now, own = rows(paths)[-1:], sampled.forecast_unconditional[:, -3:]
    exact = stats.norm.cdf(1, sampled.mean_H[:, 1], np.sqrt(sampled.variance_H[:, 1, 1])).mean()
    assert law(paths, now, "growth", 3).cdf([[1]]).item() == pytest.approx(exact)
    drawn = paths.predict_paths(now)[0]
    assert stats.ks_2samp(drawn[:, :, 0].sum(axis=1), own[:, :, 0].sum(axis=1)).pvalue > 0.01


def test_a_conditioned_bvar_has_its_own_conditional_mean(known, rows):
    model = new_bvar()
    model.optimise_hyperparameters(known[SERIES])
    model.sample(known[SERIES], N_draws=2, point_only=True, progressbar=False)
    model.forecast(3, constraint_mean=np.array([[np.nan, -1], [np.nan] * 2, [np.nan, 0.5]]), point_only=True)
    paths = dx.as_paths(model, horizon=3)
    drawn = dx.condition(paths, {"growth": {1: -1, 3: 0.5}}).predict_paths(rows(paths)[-1:])
    np.testing.assert_allclose(drawn[0].mean(axis=0), model.forecast_conditional[0, -3:], atol=1e-6)


def test_a_bvars_bands_are_those_of_its_coefficients(sampled, rows):
    paths = dx.as_paths(sampled, horizon=1, draws=128)
    X, chosen = rows(paths), np.linspace(0, 511, 128).round().astype(int)
    result = dx.explain_risk(
        dx.outcome.At("inflation", 1).of(paths), X[-1:], background=X[:20], measures=dx.risk.Mean(), band=0.9
    ).sel(driver="growth_lag1")
    shares = sampled.beta[chosen, 4] * (X["growth_lag1"].iloc[-1] - X["growth_lag1"][:20].mean())
    assert result["contribution"].item() == pytest.approx(shares.mean())
    ends = [result[f"contribution_{end}"].item() for end in ("lower", "upper")]
    np.testing.assert_allclose(ends, np.quantile(shares, [0.05, 0.95]), rtol=0.02)


def test_both_keep_the_contract(sampled, known, rows):
    for fitted in (sampled, sm.tsa.VAR(known[SERIES], known[["price"]]).fit(2, trend="ct")):
        paths = dx.as_paths(fitted, horizon=3, draws=128)
        dx.testing.check_paths(paths, rows(paths)[-12:])


def test_what_is_not_reproduced_is_refused_by_name(known):
    results = sm.tsa.VAR(known[SERIES]).fit(2)
    for call, words in [
        (lambda: dx.as_paths(results), "horizon=8"),
        (lambda: dx.as_paths(results, horizon=2, window=9), "does not take window="),
        (lambda: dx.as_paths(results.model, horizon=2), "not fitted"),
        (lambda: dx.as_paths(new_bvar(), horizon=2), r"sample\(data\)"),
        (lambda: dx.as_paths(sm.tsa.VECM(known[SERIES]).fit(), horizon=2), "VECM"),
        (lambda: dx.as_forecaster(results), "as_paths"),
        (lambda: dx.as_model(results), "results.model"),
        (lambda: dx.as_model(sm.tsa.VAR(known[SERIES], known["price"])), r"regressors \(price\)"),
    ]:
        with pytest.raises(TypeError, match=words):
            call()
    with pytest.raises(ValueError, match=r"inflation_lag1.*design_defaults"):
        dx.as_paths(results, horizon=2).predict_paths(known)

    class FatTails(bvar.NaturalConjugate):
        def sample_innovations(self, state, H, rng=None, point_only=False):
            return rng.standard_t(3, (H, 2))

    with pytest.raises(TypeError, match="FatTails"):
        dx.as_model(bvar.BVAR(2, FatTails(), stationary=True))
