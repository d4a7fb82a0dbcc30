import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import densexplain as dx

LOC, SCALE = np.array([0.0, 1.0, -2.0]), np.array([1.0, 0.5, 3.0])
Y = np.array([[-1.0, 0.5, 2.0]])  # as many points as rows, where a transposed result raises nothing
SAME_LAWS = {
    "frozen": (lambda: stats.t(5, LOC, SCALE), lambda m, s: stats.t(5, m, s)),
    "series": (lambda: stats.norm(pd.Series(LOC), scale=SCALE[:, None]), stats.norm),
    "normal object": (lambda: stats.Normal(mu=LOC, sigma=SCALE), stats.norm),
    "column object": (lambda: stats.Uniform(a=LOC[:, None], b=(LOC + SCALE)[:, None]), stats.uniform),
    "transformed": (
        lambda: stats.exp(stats.Normal() * SCALE + LOC),
        lambda m, s: stats.lognorm(s, 0, np.e**m),
    ),
    "made": (lambda: stats.make_distribution(stats.t)(df=5) * SCALE + LOC, lambda m, s: stats.t(5, m, s)),
}


@pytest.mark.parametrize("name", SAME_LAWS)
def test_each_row_is_its_own_law(name):
    together, alone = SAME_LAWS[name]
    density = dx.as_density(together())
    moment = density.partial_moment(0.25, 1, tail="upper")
    for row, law in enumerate(map(alone, LOC, SCALE)):
        for method in ["cdf", "sf", "pdf", "logpdf"]:
            np.testing.assert_allclose(getattr(density, method)(Y)[row], getattr(law, method)(Y[0]))
        np.testing.assert_allclose(density.cdf(Y.T)[row], law.cdf(Y[0, row]))
        np.testing.assert_allclose(density.quantile([0.1, 0.6, 0.9])[row], law.ppf([0.1, 0.6, 0.9]))
        expected = law.expect(lambda y: y - 0.25, lb=max(0.25, law.support()[0]), ub=law.support()[1])
        assert moment[row] == pytest.approx(expected, rel=1e-6)


def test_a_mixture_object_is_one_row():
    mixture = stats.Mixture([stats.Normal(), stats.Normal(mu=4, sigma=2)], weights=[0.75, 0.25])
    assert dx.risk.Mean()(mixture) == pytest.approx([1])


def _student(df):
    return lambda y: (1 + y * y / df) ** (-(df + 1) / 2) / (mpmath.sqrt(df) * mpmath.beta(df / 2, 0.5))


@pytest.mark.parametrize("order", [1, 2.5, 4])
@pytest.mark.parametrize(
    ("law", "pdf", "thresholds"),
    [
        (stats.t(5.5), _student(5.5), [-30, 0.3]),
        (stats.t(300), _student(300), [-8]),
        (stats.gamma(3), lambda y: y * y * mpmath.exp(-y) / 2, [-1, 0.01, 60]),
        (stats.expon(), lambda y: mpmath.exp(-y), [2]),
        (stats.lognorm(0.5), lambda y: mpmath.npdf(mpmath.log(y), 0, 0.5) / y, [-1, 0.2, 30]),
    ],
)
def test_partial_moments_match_high_precision_integrals(law, pdf, thresholds, order):
    start = law.support()[0]
    for cut in thresholds:
        for tail, sign in [("lower", -1), ("upper", 1)]:
            points = sorted({start, cut - 1, cut, cut + 1, cut + 8, 0, 2, np.inf})
            points = [y for y in points if y >= start and sign * (y - cut) >= 0]
            size = float(law.cdf(cut) if sign < 0 else law.sf(cut))  # mpmath's tolerance is absolute
            integral = size and mpmath.quad(lambda y: abs(y - cut) ** order * pdf(y) / size, points)  # noqa: B023
            moment = dx.as_density(law).partial_moment(cut, order, tail=tail)
            assert moment == pytest.approx([float(integral) * size], rel=1e-6, abs=0)


def test_a_narrow_law_far_from_zero_loses_no_digits():
    assert dx.risk.Skewness()(stats.gamma(1e6)) == pytest.approx([2e-3], rel=1e-3)
    assert dx.risk.StdDev()(stats.lognorm(1e-6)) == pytest.approx([1e-6], rel=1e-6)


@pytest.mark.parametrize(
    ("law", "finite", "infinite"),
    [
        (lambda: stats.t(2.5), 2, 3),
        (lambda: stats.t(2.5), 1.5, 2.5),
        (lambda: stats.t(2), 1, 2),
        (stats.cauchy, 0.5, 1),
        (lambda: stats.pareto(3), 2, 3),
        (lambda: stats.make_distribution(stats.t)(df=2.5), 2, 3),
        (lambda: stats.zipf(3), 1, 2),
        (lambda: stats.yulesimon(1), 0.5, 1),
    ],
)
def test_a_moment_that_does_not_exist_is_infinite(law, finite, infinite):
    density = dx.as_density(law())
    assert np.isfinite(density.partial_moment(1.5, finite, tail="upper"))
    assert density.partial_moment(1.5, infinite, tail="upper") == np.inf


COUNTS = np.arange(-200.0, 400)
COUNT_LAWS = {
    "poisson": (stats.poisson([0.01, 3, 40]), None),
    "shifted": (stats.nbinom(3, [0.2, 0.5, 0.9], loc=-2), None),
    "two-sided": (stats.skellam([1, 5, 9], 4), None),
    "bounded": (stats.hypergeom(20, np.array([7, 9, 11]), 12), None),
    "list parameter": (stats.poisson_binom([[0.1, 0.2, 0.3], [0.5, 0.5, 0.5]]), None),
    "table": (stats.rv_discrete(values=([-1, 2, 5], [0.2, 0.5, 0.3]))(loc=[0, 1]), None),
}
if hasattr(stats, "Binomial"):
    COUNT_LAWS["object"] = (stats.Binomial(n=[10, 5, 3], p=0.3), stats.binom([10, 5, 3], 0.3))


@pytest.mark.parametrize("name", COUNT_LAWS)
def test_counts_match_sums_over_their_atoms(name):
    law, frozen = COUNT_LAWS[name]
    masses = np.nan_to_num((frozen or law).pmf(COUNTS[:, None]).T)
    density, y = dx.as_density(law), np.array([[-np.inf, -1, 1.999, 2, 2.5, np.inf]])
    np.testing.assert_allclose(density.cdf(y), masses @ (COUNTS[:, None] <= y), atol=1e-13)
    np.testing.assert_allclose(density.sf(y), masses @ (COUNTS[:, None] > y), atol=1e-13)
    np.testing.assert_allclose(density.pdf(y), masses @ (COUNTS[:, None] == y), atol=1e-13)
    np.testing.assert_array_equal(
        density.quantile([0.33])[:, 0], COUNTS[np.argmax(masses.cumsum(axis=1) >= 0.33, axis=1)]
    )
    for cut in [-7.5, 0, 2, 2.5, 70]:
        for order in [0, 0.5, 2]:
            for tail, beyond in [("lower", cut > COUNTS), ("upper", cut < COUNTS)]:
                expected = masses @ (beyond * np.abs(COUNTS - cut) ** order)
                moment = density.partial_moment(cut, order, tail=tail)
                np.testing.assert_allclose(moment, expected, rtol=1e-9, atol=1e-25 if order else 1e-14)


def test_risk_measures_are_right_at_atoms():
    coin_tosses = stats.binom(2, 0.5)  # 0, 1, 2 with probabilities 1/4, 1/2, 1/4
    expected = {
        dx.risk.Probability(lower=0, upper=1): 0.5,
        dx.risk.Probability(lower=1): 0.25,
        dx.risk.DownsideRisk(lower=1, alpha=0): -0.25,
        dx.risk.UpsideRisk(upper=1, beta=0): 0.25,
        dx.risk.Quantile(0.25): 0,
        dx.risk.Quantile(0.26): 1,
        dx.risk.ExpectedShortfall(0.5, tail="upper"): 1.5,
        dx.risk.ExpectedShortfall(0.4, tail="lower"): 0.15 / 0.4,
    }
    assert {measure: measure(coin_tosses).item() for measure in expected} == pytest.approx(expected)


def test_a_shift_that_rounds_keeps_each_atom_in_place():
    counts = np.arange(30.0)
    density, atoms = dx.as_density(stats.poisson(9, loc=0.1)), counts[None] + 0.1
    np.testing.assert_allclose(density.pdf(atoms)[0], stats.poisson.pmf(counts, 9))
    np.testing.assert_allclose(density.cdf(np.nextafter(atoms, 0))[0], stats.poisson.cdf(counts - 1, 9))


@pytest.mark.parametrize(
    "law",
    [
        stats.poisson([2, 1e7]),
        stats.geom([0.5, 1e-4, 1e-7]),
        stats.randint(0, np.array([3000, 10**6])),
        stats.betabinom(50_000, 0.5, 0.5),
        stats.yulesimon(3.5),
    ],
    ids=lambda law: law.dist.name,
)
def test_laws_too_wide_to_sum_have_their_known_moments(law):
    np.testing.assert_allclose(dx.risk.Mean()(law), law.mean(), rtol=1e-6)
    np.testing.assert_allclose(dx.risk.StdDev()(law), law.std(), rtol=1e-6)


def test_a_slowly_converging_sum_reaches_its_limit():
    moment = dx.as_density(stats.zipf(2.5)).partial_moment(0, 1, tail="upper")
    assert moment == pytest.approx([special.zeta(1.5) / special.zeta(2.5)], rel=1e-7)


@pytest.mark.parametrize("law", [stats.poisson([1, -1]), stats.gamma([1, -1]), stats.t(5, scale=[1, 0])])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_invalid_parameters_are_named_by_row(law):
    with pytest.raises(ValueError, match="row 1"):
        dx.risk.UpsideRisk(upper=1, beta=1)(law)


@pytest.mark.parametrize(
    ("law", "error", "message"),
    [
        (stats.t, TypeError, r"call it with its parameters \(df\)"),
        (stats.t(5, np.zeros((3, 2))), ValueError, "one value per row"),
        (stats.Uniform(a=np.zeros(3), b=np.ones((3, 1))), ValueError, r"broadcast to \(n, n\)"),
    ],
)
def test_laws_that_are_not_one_per_row_are_refused(law, error, message):
    with pytest.raises(error, match=message):
        dx.as_density(law)
