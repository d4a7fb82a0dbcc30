import numpy as np
import pytest
import scoringrules
from scipy import integrate, special, stats

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.AccuracyWarning")
crps = dx.evaluate.crps


class CdfOnly:
    def __init__(self, cdf):
        self.cdf = cdf


def bare(density):
    return CdfOnly(dx.as_density(density).cdf)


def mixture(n_rows, n_components):
    rng = np.random.default_rng(0)
    shape = (n_rows, n_components)
    weights = rng.dirichlet(np.ones(n_components), n_rows)
    return weights, rng.normal(0, 3, shape), np.exp(rng.normal(-0.5, 1, shape))


@pytest.mark.parametrize("wrap", [dx.as_density, bare])
@pytest.mark.parametrize("scale", [1e-8, 1, 1e9])
def test_normal_scores_at_any_scale(wrap, scale):
    y = scale * np.array([5, 5.3, 2, 10, -1e4])
    density = wrap(stats.norm(np.full(5, 5 * scale), scale))
    assert crps(density, y) / scale == pytest.approx(scoringrules.crps_normal(y / scale, 5, 1), rel=1e-8)
    logs = scoringrules.logs_normal(y[:4], 5 * scale, scale)
    assert dx.evaluate.log_score(density, y)[:4] == pytest.approx(-logs, abs=1e-5)


@pytest.mark.parametrize("n_components", [2, 30, 1000])
def test_mixtures(n_components):
    weights, means, scales = mixture(3, n_components)
    y = np.array([0.3, -6.0, 25.0])
    density = dx.NormalMixture(weights, means, scales)
    assert crps(density, y) == pytest.approx(scoringrules.crps_mixnorm(y, means, scales, weights), rel=1e-6)
    logs = scoringrules.logs_mixnorm(y[:2], means[:2], scales[:2], weights[:2])
    assert dx.evaluate.log_score(density, y)[:2] == pytest.approx(-logs)


def test_a_far_light_component_is_found():
    weights, means, scales = np.array([[0.999, 0.001]]), np.array([[0, 1e6]]), np.ones((1, 2))
    expected = scoringrules.crps_mixnorm(np.zeros(1), means, scales, weights)
    assert crps(bare(dx.NormalMixture(weights, means, scales)), 0.0) == pytest.approx(expected, rel=1e-6)


def test_a_posterior_of_mixtures_takes_few_evaluations():
    means = np.random.default_rng(0).normal([-3, 0, 1, 2, 6], 0.5, (200, 5)).ravel()
    density, points = dx.NormalMixture(1e-3, means, np.tile([3, 1, 0.5, 1, 2], 200)), []

    class Counting:
        quantile = density.quantile

        def cdf(self, y):
            points.append(y.size)
            return density.cdf(y)

    crps(Counting(), 1.0)
    assert sum(points) < 400


@pytest.mark.parametrize("df", [1.1, 2.5, 30])
def test_student_t(df):
    y = np.array([0.0, 2.0, -300.0])
    expected = scoringrules.crps_t(y, df, 1.0, 2.0)
    assert crps(bare(stats.t(df, np.ones(3), 2)), y) == pytest.approx(expected, rel=1e-7)


def test_tails_too_heavy_for_a_mean():
    cauchy = CdfOnly(lambda y: 0.5 + np.arctan(y) / np.pi)
    assert crps(cauchy, 0.0) == pytest.approx(2 * np.log(2) / np.pi, rel=1e-8)
    # With P(Y > z) = z^-a above 1, the score of y = 1 is 1 / (2a - 1), and infinite from a = 1/2 down.
    for index, expected in [(0.6, 5.0), (0.5, np.inf), (0.3, np.inf)]:
        pareto = CdfOnly(lambda y, a=index: 1 - np.maximum(y, 1) ** -a)
        assert crps(pareto, 1.0) == pytest.approx(expected, rel=1e-5)
    assert crps(pareto, 1.0, between=(0, 1e5)) == pytest.approx((1e5**0.4 - 1) / 0.4)
    assert crps(pareto, 1.0, tail="upper") == np.inf


def test_single_precision_and_overflowing_cdfs():
    short = CdfOnly(lambda y: special.ndtr(y).astype(np.float32) * np.float32(1 - 1e-7))
    assert crps(short, 1.0) == pytest.approx(scoringrules.crps_normal(1.0, 0, 1), rel=1e-5)
    naive = CdfOnly(lambda y: np.exp(y) / (1 + np.exp(y)))
    assert crps(naive, 1.0) == pytest.approx(scoringrules.crps_logistic(1.0, 0, 1), rel=1e-8)


@pytest.mark.parametrize(("wrap", "accuracy"), [(dx.as_density, 1e-10), (bare, 1e-5)])
@pytest.mark.parametrize("size", [1, 5, 400])
def test_ensembles(wrap, accuracy, size):
    draws = np.random.default_rng(0).standard_t(3, (3, size))
    y = np.array([0.1, draws[1, 0], 40.0])
    density = wrap(dx.Samples(draws))
    expected = scoringrules.crps_ensemble(y, draws, estimator="nrg")
    assert crps(density, y) == pytest.approx(expected, rel=accuracy)
    above = scoringrules.twcrps_ensemble(y, draws, a=0.5, estimator="nrg")
    assert crps(density, y, between=(0.5, np.inf)) == pytest.approx(above, rel=accuracy, abs=1e-12)


def test_counts_and_censoring():
    y, rates = np.array([0.0, 3.0, 40.0]), np.array([0.05, 3.0, 25.0])
    assert crps(stats.poisson(rates), y) == pytest.approx(scoringrules.crps_poisson(y, rates), rel=1e-5)
    assert dx.evaluate.log_score(bare(stats.poisson(rates)), y) == pytest.approx(
        stats.poisson.logpmf(y, rates)
    )
    censored = CdfOnly(lambda z: np.where(z < 0, 0, special.ndtr(z + 1)))
    expected = scoringrules.crps_cnormal(0.7, -1.0, 1.0, lower=0.0)
    assert crps(censored, 0.7) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("tail", "weight"),
    [
        (None, lambda level: 1),
        ("lower", lambda level: (1 - level) ** 2),
        ("upper", lambda level: level**2),
        ("both", lambda level: (2 * level - 1) ** 2),
    ],
)
@pytest.mark.parametrize(
    "density", [stats.gamma([2.0]), dx.QuantileGrid([0.1, 0.4, 0.6, 0.9], [[0.0, 1.0, 1.0, 4.0]])]
)
def test_tail_weights_are_weighted_quantile_scores(tail, weight, density):
    levels = np.linspace(1e-9, 1 - 1e-9, 40_001)
    pinball = scoringrules.quantile_score(2.5, dx.as_density(density).quantile(levels)[0], levels)
    expected = integrate.trapezoid(2 * pinball * weight(levels), levels)
    assert crps(density, 2.5, tail=tail) == pytest.approx(expected, rel=1e-6)


def test_quantile_score():
    y, levels = np.array([[-1.0], [3.0]]), np.array([0.05, 0.5, 0.9])
    expected = scoringrules.quantile_score(y, stats.norm.ppf(levels, [[0], [1]]), levels)
    assert dx.evaluate.quantile_score(stats.norm([0, 1]), y, levels=levels) == pytest.approx(expected)


def test_the_pit_of_a_right_count_model_is_uniform():
    counts = np.random.default_rng(1).poisson(1.0, 2000)
    density = stats.poisson(np.ones(2000))
    pits = dx.evaluate.pit(density, counts)
    assert stats.kstest(pits, "uniform").pvalue > 0.01
    assert np.all((density.cdf(counts - 1) <= pits) & (pits <= density.cdf(counts)))
    assert not np.array_equal(pits, dx.evaluate.pit(density, counts, seed=1))


@pytest.mark.parametrize("score", [crps, dx.evaluate.log_score, dx.evaluate.pit])
def test_unknown_and_bad_outcomes(score):
    density = stats.norm([0.0, 1.0])
    assert score(density, [np.nan, 2.0]) == pytest.approx([np.nan, score(density, 2.0)[1]], nan_ok=True)
    with pytest.raises(ValueError, match="one outcome per row"):
        score(density, [1.0, 2.0, 3.0])
    with pytest.raises(ValueError, match="infinite"):
        score(density, np.inf)


def test_bad_weightings():
    with pytest.raises(ValueError, match="tail must be"):
        crps(stats.norm([0]), 0.0, tail="left")
    with pytest.raises(ValueError, match="two increasing numbers"):
        crps(stats.norm([0]), 0.0, between=(2, 1))
