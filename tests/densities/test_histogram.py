import numpy as np
import pandas as pd
import pytest
import scipy.stats
from scipy.integrate import quad

import densexplain as dx

EDGES = np.array([-1.0, 0, 0.5, 2, 3])
CHANCES = np.array([[0.1, 0.4, 0.3, 0.2], [0, 0.5, 0, 0.5]])
POINTS = np.array([[-30, -1.5, -0.3, 0.2, 1.1, 2.5, 4, 40]])
LEVELS = np.array([0.01, 0.3, 0.7, 0.99])


def test_closed_bins_are_scipys_histogram():
    ours = dx.Histogram(EDGES, CHANCES)
    for row, chances in enumerate(CHANCES):
        theirs = scipy.stats.rv_histogram((chances, EDGES), density=False)
        for method in ("cdf", "sf", "pdf"):
            np.testing.assert_allclose(getattr(ours, method)(POINTS)[row], getattr(theirs, method)(POINTS[0]))
        np.testing.assert_allclose(ours.quantile(LEVELS)[row], theirs.ppf(LEVELS))
        assert dx.risk.Mean()(ours)[row] == pytest.approx(theirs.mean())
    assert ours.quantile([0.5])[1, 0] == 0.5  # the least value, where the cdf is flat


def test_open_bins_are_exponential_tails_as_wide_as_their_neighbours():
    ours = dx.Histogram([-np.inf, 0, 0.5, 2, np.inf], CHANCES[0])
    low, high = scipy.stats.expon(0, 0.5), scipy.stats.expon(2, 1.5)
    middle = scipy.stats.rv_histogram(([0.4, 0.3], [0, 0.5, 2]), density=False)

    def pdf(y):
        return 0.1 * low.pdf(-y) + 0.7 * middle.pdf(y) + 0.2 * high.pdf(y)

    np.testing.assert_allclose(ours.pdf(POINTS), pdf(POINTS))
    cdf = 0.1 * low.sf(-POINTS) + 0.7 * middle.cdf(POINTS) + 0.2 * high.cdf(POINTS)
    np.testing.assert_allclose(ours.cdf(POINTS), cdf)
    assert ours.sf([[40]]).item() == pytest.approx(0.2 * high.sf(40), rel=1e-12, abs=0)
    np.testing.assert_allclose(ours.cdf(ours.quantile(LEVELS))[0], LEVELS)
    np.testing.assert_array_equal(ours.cdf([[-np.inf, np.inf, np.nan]]), [[0, 1, np.nan]])
    for threshold, tail, end in [(-1, "upper", 60), (3, "upper", 60), (1, "lower", -30), (3, "lower", -30)]:
        expected = quad(
            lambda y, t=threshold: abs(y - t) ** 2 * pdf(y), *sorted([threshold, end]), points=[0, 0.5, 2]
        )
        assert ours.partial_moment(threshold, 2, tail=tail).item() == pytest.approx(expected[0])


def test_rows_with_bins_of_their_own_keep_the_contract():
    def forecaster(X):
        chance = 1 / (1 + np.exp(-X["a"].to_numpy()))
        edges = X[["b"]].to_numpy() + np.array([-np.inf, 0, 1, 3])
        return dx.Histogram(edges, np.column_stack([chance / 2, 1 - chance, chance / 2]))

    X = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2)), columns=["a", "b"])
    dx.testing.check_forecaster(forecaster, X)


def test_rounded_chances_are_scaled_to_one():
    np.testing.assert_allclose(dx.Histogram([0, 1, 2, 3], [0.33] * 3).cdf([[1, 3]]), [[1 / 3, 1]])


@pytest.mark.parametrize(
    ("edges", "chances", "words"),
    [
        ([0, 1, 2], [40, 60], "Divide percentages"),
        ([0, 1, 2], [[0.5, 0.5], [0.5, 0.3]], "row 1 sum to 0.8"),
        ([0, 1, 2], [1.5, -0.5], "not negative"),
        ([0, 1, 2], [1, np.nan], "nan in row 0, bin 1"),
        ([0, 1], [0.5, 0.5], "need 3 edges"),
        ([0, 1, 1], [0.5, 0.5], "must rise"),
        ([-np.inf, 0, np.inf], [0.5, 0.5], "two finite edges"),
        ([[0, 1, np.inf], [0, 1, 2]], [[0.5, 0.5]] * 2, "some rows only"),
    ],
)
def test_bad_bins_are_refused(edges, chances, words):
    with pytest.raises(ValueError, match=words):
        dx.Histogram(edges, chances)
