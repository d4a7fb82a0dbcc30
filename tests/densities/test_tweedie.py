import numpy as np
import pandas as pd
import pytest
from scipy import special
from scipy.integrate import quad

import densexplain as dx


def test_at_power_one_and_a_half_the_density_is_a_bessel_function():
    mean, dispersion, y = np.array([[0.3], [2], [900]]), 0.8, np.array([[0.01, 1, 5, 60, 1000]])
    rate, scale = 2 * np.sqrt(mean) / dispersion, dispersion * np.sqrt(mean) / 2
    z = 2 * np.sqrt(rate * y / scale)
    expected = z - rate - y / scale + np.log(np.sqrt(rate / (scale * y)) * special.ive(1, z))
    law = dx.Tweedie(mean, power=1.5, dispersion=dispersion)
    np.testing.assert_allclose(law.logpdf(y), expected, rtol=1e-10)
    np.testing.assert_allclose(law.pdf([[-1, 0]]), np.hstack([0 * rate, np.exp(-rate)]))


@pytest.mark.parametrize("power", [1.2, 1.7])
def test_probabilities_and_moments_are_integrals_of_the_density(power):
    law = dx.Tweedie(2.0, power=power, dispersion=3)
    zero = law.pdf(0).item()

    def integral(weight, low, high):
        return quad(lambda y: weight(y) * law.pdf(y).item(), low, high)[0]

    np.testing.assert_allclose(law.cdf([-1, 0, 3])[0], [0, zero, zero + integral(lambda y: 1, 0, 3)])
    assert law.sf(3).item() == pytest.approx(integral(lambda y: 1, 3, 300))
    assert dx.risk.Mean()(law).item() == pytest.approx(2)
    variance = sum(law.partial_moment(2, 2, tail=tail).item() for tail in ("lower", "upper"))
    assert variance == pytest.approx(3 * 2**power)
    for order in (1, 1.5):
        expected = zero * 3**order + integral(lambda y, k=order: (3 - y) ** k, 0, 3)
        assert law.partial_moment(3, order, tail="lower").item() == pytest.approx(expected)
    low, high = law.quantile([zero / 2, 0.9])[0]
    assert (low, law.cdf(high).item()) == (0, pytest.approx(0.9))


def test_it_keeps_the_contract():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 2)), columns=["a", "b"])
    dx.testing.check_forecaster(lambda X: dx.Tweedie(np.exp(X["a"]), power=1.4, dispersion=2), X)


@pytest.mark.parametrize(
    ("mean", "power", "words"), [(1, 2, "between 1 and 2"), ([1, 0], 1.5, "0 in row 1"), (1e20, 1.5, "gamma")]
)
def test_bad_parameters_are_refused(mean, power, words):
    with pytest.raises(ValueError, match=words):
        dx.Tweedie(mean, power=power, dispersion=1)
