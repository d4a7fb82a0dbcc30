import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import densexplain as dx

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def fanning_out(rows, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"a": rng.uniform(0, 2, rows), "b": rng.normal(size=rows)})
    return X, 1 + X["a"] - 2 * X["b"] + (1 + X["a"]) * rng.normal(size=rows)


@pytest.mark.parametrize(("prior", "standard_errors"), [("horseshoe", 0.5), ("flat", 0.02)])
def test_qr_agrees_with_statsmodels(prior, standard_errors):
    X, y = fanning_out(3001)
    ours = dx.model("qr", levels=LEVELS, prior=prior).fit(X, y).coefficients()
    for level in LEVELS:
        theirs = sm.QuantReg(y, sm.add_constant(X)).fit(level, max_iter=5000)
        assert (np.abs(ours[level].to_numpy() - theirs.params) < standard_errors * theirs.bse).all()


@pytest.mark.parametrize("prior", ["horseshoe", "flat"])
def test_draws_have_the_large_sample_covariance_across_levels(prior, simulate):
    X, y = simulate(3000, slopes=[2, -1])
    levels = np.array([0.1, 0.5, 0.75])
    fitted = dx.model("qr", levels=levels, prior=prior, draws=4000).fit(X, y)
    slopes = fitted.scaling.coefficients(fitted.law.drawn_planes.reshape(-1, 3))[:, 1].reshape(-1, 3)
    height = stats.norm.pdf(stats.norm.ppf(levels))
    theory = (np.minimum.outer(levels, levels) - np.outer(levels, levels)) / np.outer(height, height) / 3000
    spread = np.sqrt(np.diag(theory))
    assert_allclose(slopes.std(axis=0), spread, rtol=0.25)
    assert_allclose(np.corrcoef(slopes.T), theory / np.outer(spread, spread), atol=0.06)


def test_widening_carries_the_uncertainty_of_the_draws(simulate):
    X, y = simulate(400)
    far = X[:20] * 6
    plain, widened = (dx.model("qr", widen=widen).fit(X, y) for widen in (False, True))
    planes = far.to_numpy() @ plain.coefficients()[1:].to_numpy() + plain.coefficients()[:1].to_numpy()
    assert_allclose(plain.predict_density(far).quantile(plain.law.levels), np.sort(planes))
    assert_allclose(widened.predict_density(far).quantile([0.5]), plain.predict_density(far).quantile([0.5]))

    def coverage(fitted):
        interval = fitted.predict_density(far).quantile([0.1, 0.9])
        return np.mean([np.diff(draw.predict_density(far).cdf(interval)) for draw in plain.posterior_draws()])

    assert coverage(plain) < 0.7
    assert coverage(widened) == pytest.approx(0.8, abs=0.05)


def test_ties_and_a_dummy_leave_the_widening_bounded(simulate):
    X, y = simulate(120, slopes=[1, 0])
    X, y = X.assign(dummy=np.arange(120) == 100), np.maximum(y - 3, 0)
    assert np.abs(dx.model("qr").fit(X, y).predict_density(X).quantile([0.05, 0.95])).max() < 3 * y.max()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["qr", "skew-t"])
def test_crossing_planes_still_give_a_density(name):
    X, y = fanning_out(300)
    crossed = pd.DataFrame({"a": [-1.0, -50], "b": 0.0})
    density = dx.model(name).fit(X, y).predict_density(crossed)
    assert (np.diff(density.quantile([0.001, *LEVELS, 0.999])) > 0).all()


def test_qr_keeps_its_tails_where_the_outer_quantiles_meet():
    X, y = fanning_out(300)
    fitted = dx.model("qr", widen=False).fit(X, y)
    fitted.law.planes[1] = fitted.law.planes[0]
    far, low, quartile = fitted.predict_density(X[:20]).quantile([0.01, 0.05, 0.25]).T
    assert_allclose(low - far, quartile - low)  # each is a fifth of the mass, on an exponential tail


def test_skew_t_recovers_a_skewed_t():
    rng, rows, slant, df = np.random.default_rng(0), 4000, -2.0, 6
    delta = slant / np.hypot(1, slant)

    def noise(size):
        skew_normal = delta * np.abs(rng.normal(size=size)) + np.sqrt(1 - delta**2) * rng.normal(size=size)
        return skew_normal / np.sqrt(rng.chisquare(df, size) / df)

    X = pd.DataFrame({"a": rng.uniform(0, 2, rows)})
    fitted = dx.model("skew-t").fit(X, X["a"] + (1 + X["a"]) * noise(rows))
    density = fitted.predict_density(pd.DataFrame({"a": [1.0]}))
    levels = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    found = density.cdf(np.quantile(1 + 2 * noise(400_000), levels)[None])[0]
    assert (np.abs(found - levels) < 4 * np.sqrt(levels * (1 - levels) / rows)).all()
    assert density.slant[0] == pytest.approx(slant, rel=0.4)
    assert density.df[0] == pytest.approx(df, rel=0.5)


def test_financial_conditions_move_the_lower_tail_of_growth(raw_data):
    table = pd.read_excel(raw_data / "abg_vulnerable_growth.xls", index_col=0)[["A191RL1Q225SBEA", "NFCI"]]
    fitted = dx.model("skew-t").fit(table[:-1], table.iloc[1:, 0].to_numpy())
    loose, tight = fitted.predict_density([[2.5, -0.5], [2.5, 2.0]]).quantile([0.05, 0.95])
    lower, upper = tight - loose
    assert lower < -3 * abs(upper)
