from types import SimpleNamespace

import numpy as np
import pytest
import scipy.stats
from scipy.integrate import quad

import densexplain as dx
from densexplain import risk

WEIGHTS, MEANS, SCALES = np.array([0.7, 0.3]), np.array([1.5, 5.0]), np.array([0.8, 2.0])
MIXTURE = dx.NormalMixture(WEIGHTS, MEANS, SCALES)
REFERENCE = scipy.stats.Mixture(
    [scipy.stats.Normal(mu=mean, sigma=scale) for mean, scale in zip(MEANS, SCALES, strict=True)],
    weights=WEIGHTS,
)
BAND = {"lower": 1, "upper": 3, "alpha": 0.5, "beta": 3, "weight": 0.3}


def expectation(function, low=-30, high=40):
    return quad(lambda y: function(y) * WEIGHTS @ scipy.stats.norm.pdf(y, MEANS, SCALES), low, high)[0]


def down():
    return expectation(lambda y: np.full(2, (1 - y) ** 0.5), high=1)


def up():
    return expectation(lambda y: np.full(2, (y - 3) ** 3), low=3)


def tail_mean(low, high):
    return expectation(lambda y: np.full(2, y), low, high) / 0.05


DEFINITIONS = [
    (risk.DownsideRisk(lower=1, alpha=0.5), lambda: -down()),
    (risk.UpsideRisk(upper=3, beta=3), up),
    (risk.BalanceOfRisk(**BAND), lambda: -0.3 * down() + 0.7 * up()),
    (risk.ExpectedLoss(**BAND), lambda: 0.3 * down() + 0.7 * up()),
    (risk.Probability(lower=1, upper=3), lambda: REFERENCE.cdf(1, 3)),
    (risk.Probability(lower=3), lambda: REFERENCE.ccdf(3)),
    (risk.Probability(upper=1), lambda: REFERENCE.cdf(1)),
    (risk.Quantile(0.95), lambda: REFERENCE.icdf(0.95)),
    (risk.ExpectedShortfall(0.05, tail="lower"), lambda: tail_mean(-30, REFERENCE.icdf(0.05))),
    (risk.ExpectedShortfall(0.05, tail="upper"), lambda: tail_mean(REFERENCE.icdf(0.95), 40)),
    (risk.Mean(), REFERENCE.mean),
    (risk.StdDev(), REFERENCE.standard_deviation),
    (risk.Skewness(), REFERENCE.skewness),
]
for_each_measure = pytest.mark.parametrize(
    ("measure", "definition"), DEFINITIONS, ids=[m.label for m, _ in DEFINITIONS]
)


@for_each_measure
def test_closed_forms_and_numerics_agree_with_the_definition(measure, definition):
    expected = float(definition())
    assert measure(MIXTURE) == pytest.approx([expected], rel=1e-8)
    assert measure(SimpleNamespace(cdf=MIXTURE.cdf)) == pytest.approx([expected], rel=1e-6)


@for_each_measure
def test_linear_says_whether_a_mixtures_value_is_the_mixture_of_values(measure, definition):
    of_parts = WEIGHTS @ measure(dx.NormalMixture(1, MEANS[:, None], SCALES[:, None]))
    assert measure.linear == bool(np.isclose(measure(MIXTURE)[0], of_parts, rtol=1e-10))


def test_a_probability_far_up_keeps_its_digits():
    expected = scipy.stats.norm.sf(9) - scipy.stats.norm.sf(10)
    assert risk.Probability(lower=9, upper=10)(scipy.stats.norm())[0] == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_a_moment_that_does_not_exist_is_reported():
    heavy = scipy.stats.t([5, 2.5])
    for measure in (risk.UpsideRisk(upper=0, beta=3), risk.BalanceOfRisk(**BAND), risk.Skewness()):
        with pytest.raises(ValueError, match=r"row 1 .* does not exist"):
            measure(heavy)
    one_sided = risk.BalanceOfRisk(**BAND | {"weight": 1})
    np.testing.assert_allclose(one_sided(heavy), risk.DownsideRisk(lower=1, alpha=0.5)(heavy))


def test_labels_tell_measures_apart():
    measures = [measure for measure, _ in DEFINITIONS] + [risk.BalanceOfRisk(**BAND | {"weight": 0.4})]
    assert len({measure.label for measure in measures}) == len(measures)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: risk.Quantile(95), "0.95, not 95"),
        (lambda: risk.DownsideRisk(lower=0, alpha=-1), "alpha must be"),
        (lambda: risk.UpsideRisk(upper=np.nan, beta=1), "upper must be a finite"),
        (lambda: risk.BalanceOfRisk(**BAND | {"lower": 4}), "Swap them"),
        (lambda: risk.ExpectedLoss(**BAND | {"weight": 2}), "from 0 to 1"),
        (lambda: risk.Probability(lower=2, upper=2), "lower < upper"),
        (lambda: risk.Probability(), "needs a finite"),
        (lambda: risk.ExpectedShortfall(0.05, tail="left"), '"lower" or "upper"'),
    ],
)
def test_bad_settings(build, message):
    with pytest.raises(ValueError, match=message):
        build()
