"""The skewed t against quadrature of its textbook density, and the matching against an optimiser."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats

from densexplain_benchmarks.quantile.skew_t_density import SkewT
from densexplain_benchmarks.quantile.skew_t_matching import match_quantiles

SHAPES = [(0, 5), (-10, 4.5), (10, 30), (1.5, 7.3), (-0.05, 30), (3, 1), (-4, 100), (0.3, 1.4)]
LEVELS = (0.05, 0.25, 0.75, 0.95)


def standard(slant, df):
    return SkewT(*np.array([[0.0], [1.0], [slant], [df]]))


def textbook(z, slant, df):
    student = (1 + z * z / df) ** (-(df + 1) / 2) / (np.sqrt(df) * special.beta(df / 2, 0.5))
    return 2 * student * special.stdtr(df + 1, slant * z * np.sqrt((df + 1) / (df + z * z)))


def upper_moment(start, order, slant, df):
    def integrand(z):
        return (z - start) ** order * textbook(z, slant, df)

    edges = [start, *(edge for edge in (-3, 0, 3, 30) if edge > start), np.inf]
    return sum(integrate.quad(integrand, *piece, epsabs=0, epsrel=1e-11)[0] for piece in pairwise(edges))


@pytest.mark.parametrize(("slant", "df"), SHAPES)
def test_both_tails_keep_their_digits(slant, df):
    z = np.array([-25, -4, -0.7, -0.101, -0.099, 0, 0.101, 0.26, 0.34, 1, 6, 40])
    density = standard(slant, df)
    assert_allclose(density.pdf(z)[0], textbook(z, slant, df), rtol=1e-11)
    assert_allclose(density.sf(z)[0], [upper_moment(at, 0, slant, df) for at in z], rtol=1e-8)
    assert_allclose(density.cdf(z)[0], [upper_moment(-at, 0, -slant, df) for at in z], rtol=1e-8)
    assert_array_equal(density.cdf([-np.inf, np.inf]), [[0, 1]])


@pytest.mark.parametrize(("slant", "df"), SHAPES)
def test_quantiles_invert_the_cdf(slant, df):
    masses, density = np.array([2.0**-40, 2.0**-12, 0.05, 0.3, 0.5]), standard(slant, df)
    assert_allclose(density.cdf(density.quantile(masses))[0], masses, rtol=1e-9)
    assert_allclose(density.sf(density.quantile(1 - masses))[0], masses, rtol=1e-9)


@pytest.mark.parametrize("order", [0, 0.5, 1, 2, 3, 4])
def test_partial_moments(order):
    slant, df = np.array(SHAPES, dtype=float).T
    density = SkewT(np.ones(len(df)), np.full(len(df), 2.0), slant, df)
    for threshold in (-6, 0.8, 9):
        for tail, sign in (("upper", 1), ("lower", -1)):
            expected = [
                2**order * upper_moment(sign * (threshold - 1) / 2, order, sign * a, v)
                if v > order
                else np.inf
                for a, v in SHAPES
            ]
            assert_allclose(
                density.partial_moment(threshold, order, tail=tail), expected, rtol=1e-6, atol=1e-14
            )


def test_no_slant_is_students_t():
    assert_allclose(standard(0, 4).quantile(LEVELS)[0], stats.t.ppf(LEVELS, 4), rtol=1e-9)


def test_matching_is_as_close_as_an_optimiser():
    rng = np.random.default_rng(0)
    attainable = standard(-1.3, 6.2).quantile(LEVELS)
    targets = np.vstack([attainable, np.sort(stats.norm.ppf(LEVELS) + 0.3 * rng.normal(size=(5, 4)))])
    ours = SkewT(*match_quantiles(targets, LEVELS, (4.0, 30.0))).quantile(LEVELS)
    for target, found in zip(targets, ours, strict=True):

        def misses(p, target=target):
            return p[0] + p[1] * standard(p[2], 1 / p[3]).quantile(LEVELS)[0] - target

        bounds = [-9, 0.01, -10, 1 / 30], [9, 9, 10, 1 / 4]
        best = optimize.least_squares(misses, [0, 1, 0, 0.15], bounds=bounds, max_nfev=25)
        assert np.linalg.norm(found - target) < np.linalg.norm(best.fun) + 1e-3 * np.ptp(target)


def test_a_row_does_not_depend_on_its_batch():
    targets = np.sort(np.random.default_rng(0).normal(size=(3000, 4)))

    def forecasts(rows):
        density = SkewT(*match_quantiles(targets[rows], LEVELS, (4.0, 30.0)))
        moment = density.partial_moment(0, 2, tail="lower")
        return np.column_stack([density.cdf([-1, 0.5]), density.quantile([0.05]), moment])

    whole = forecasts(slice(None))
    for rows in ([0], [2999], [5, 2047, 2048]):
        assert_array_equal(forecasts(rows), whole[rows])
