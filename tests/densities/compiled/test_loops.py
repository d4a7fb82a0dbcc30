"""A large batch, which goes to a compiled kernel, gets the numbers of a small one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import densexplain as dx
from densexplain.densities.compiled import routing as compiled

RNG = np.random.default_rng(0)
SHARED = np.r_[-np.inf, -1e300, np.linspace(-35, 35, 41), 0, np.nan, 1, 1e300, np.inf][None]
KNOTS = np.sort(RNG.normal(size=(30, 4)).round(0), axis=1)  # with ties, and on the points
MIXTURE = dx.NormalMixture(RNG.dirichlet(np.ones(11), 30), RNG.normal(size=(30, 11)), RNG.uniform(0.1, 2, 11))
DENSITIES = [
    MIXTURE,
    dx.NormalMixture(1 / 9, RNG.normal(size=9), RNG.uniform(0.1, 2, (30, 9))),
    dx.NormalMixture(1, RNG.normal(size=(30, 1)), 1),
    dx.NormalMixture(1, 0, RNG.uniform(1, 2, (30, 1))),
    *(
        dx.QuantileGrid([0.1, 0.4, 0.5, 0.8], KNOTS, tails=tails)
        for tails in ("exponential", "linear", "atoms")
    ),
]


def assert_same_when_compiled(call, rtol):
    expected = call()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "_FEWEST_NUMBERS", 0)
        assert_allclose(call(), expected, rtol=rtol, atol=1e-290)


@pytest.mark.parametrize("density", DENSITIES, ids=repr)
@pytest.mark.parametrize("points", [SHARED, RNG.normal(size=(30, 5)), KNOTS, np.empty((1, 0))])
def test_probabilities(density, points):
    assert_same_when_compiled(lambda: [density.cdf(points), density.sf(points)], rtol=1e-12)


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("threshold", [-60, -15, 0.5, 30, RNG.normal(size=30)])
def test_partial_moments(order, threshold):
    for tail in ("lower", "upper"):
        assert_same_when_compiled(
            lambda tail=tail: MIXTURE.partial_moment(threshold, order, tail=tail), 1e-10
        )


def test_the_shortfall_of_a_mixture_is_the_mean_beyond_its_quantile():
    cut = MIXTURE.quantile([0.05])
    z = (cut - MIXTURE.means) / MIXTURE.scales
    means = MIXTURE.weights * (MIXTURE.means * stats.norm.cdf(z) - MIXTURE.scales * stats.norm.pdf(z))
    assert_allclose(
        dx.risk.ExpectedShortfall(0.05, tail="lower")(MIXTURE), means.sum(axis=1) / 0.05, rtol=1e-11
    )
