import mpmath
import numpy as np
import pytest
import scipy.stats

import densexplain as dx

WEIGHTS, MEANS, SCALES = (
    np.array([0.2, 0.5, 0.3]),
    np.array([[-3.0, 0, 4], [1, 1.5, 9]]),
    np.array([0.5, 1, 2]),
)
MIXTURE = dx.NormalMixture(WEIGHTS, MEANS, SCALES)


@pytest.mark.parametrize("row", [0, 1])
def test_agrees_with_scipys_mixture(row):
    parts = [scipy.stats.Normal(mu=mean, sigma=scale) for mean, scale in zip(MEANS[row], SCALES, strict=True)]
    law = scipy.stats.Mixture(parts, weights=WEIGHTS)
    y, levels = np.array([-20, -3, 0.2, 5, 40.0]), np.array([0.9, 1e-9, 0.3, 0.5, 0.999])
    for ours, theirs in [("cdf", law.cdf), ("sf", law.ccdf), ("pdf", law.pdf), ("logpdf", law.logpdf)]:
        np.testing.assert_allclose(getattr(MIXTURE, ours)(y[None])[row], theirs(y), rtol=1e-11)
    np.testing.assert_allclose(MIXTURE.quantile(levels)[row], law.icdf(levels), rtol=1e-9)
    np.testing.assert_allclose(
        [MIXTURE.mean()[row], MIXTURE.std()[row], MIXTURE.skewness()[row]],
        [law.mean(), law.standard_deviation(), law.skewness()],
    )
    assert scipy.stats.kstest(MIXTURE.sample(4000, seed=0)[row], law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("order", [0, 0.01, 0.5, 1, 1.5, 2, 3, 4, 4.7, 9, 20])
def test_partial_moments_agree_with_the_parabolic_cylinder_function(order):
    distances = [-36, -20, -14, -7.9, -5.9, -2.1, -1.9, -0.9, -0.3, 0, 0.7, 5, 11.9, 12.1, 60, 1e4]
    with mpmath.workdps(40):
        expected = [
            float(
                mpmath.gamma(order + 1)
                * mpmath.exp(-(mpmath.mpf(z) ** 2) / 4)
                * mpmath.pcfd(-order - 1, -z)
                / mpmath.sqrt(2 * mpmath.pi)
            )
            for z in distances
        ]
    normals = dx.NormalMixture(1, np.array(distances)[:, None], 1)
    np.testing.assert_allclose(normals.partial_moment(0, order, tail="upper"), expected, rtol=1e-8)
    mirrored = dx.NormalMixture(1, 3 - 2 * np.array(distances)[:, None], 2)
    np.testing.assert_allclose(
        mirrored.partial_moment(3, order, tail="lower"), 2**order * np.array(expected), rtol=1e-8
    )


def test_far_outside_a_fractional_moment_is_zero_and_not_nan():
    assert dx.NormalMixture(1, 0, 1).partial_moment(60, 0.5, tail="upper") == 0


def test_quantiles_of_far_apart_needles_invert_the_cdf_and_never_cross():
    needles = dx.NormalMixture([0.3, 0.7], [-1e3, 1e3], [1e-4, 1e-2])
    levels = np.array([0.1, 0.29999, 0.30001, 0.5, 0.5 + 1e-16, 0.99])
    quantiles = needles.quantile(levels)
    np.testing.assert_allclose(needles.cdf(quantiles)[0], levels, atol=1e-8)
    assert (np.diff(quantiles) >= 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 0.4], [0, 1], 1), "do not sum to 1"),
        (([1.5, -0.5], [0, 1], 1), "weight is NaN or negative"),
        ((1, [[0], [np.nan]], 1), "row 1 .* mean is NaN"),
        ((1, 0, 0), "scale is"),
        (([0.5, 0.5], [0, 1, 2], 1), "must broadcast"),
    ],
)
def test_bad_parameters(arguments, message):
    with pytest.raises(ValueError, match=message):
        dx.NormalMixture(*arguments)
