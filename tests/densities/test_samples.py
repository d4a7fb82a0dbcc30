import numpy as np
import pytest
from scipy import stats

import densexplain as dx

VALUES = np.random.default_rng(0).integers(0, 8, (4, 20)).astype(float)
WEIGHTS = np.random.default_rng(1).integers(0, 4, (4, 20))


@pytest.mark.parametrize("weights", [None, WEIGHTS[0], WEIGHTS])
def test_samples_match_the_values_repeated_by_their_weights(weights):
    density = dx.Samples(VALUES, weights=weights)
    y, levels = np.arange(-1, 9, 0.5)[None], [0.013, 0.25, 0.5, 0.77]
    for row, counts in enumerate(np.broadcast_to(1 if weights is None else weights, VALUES.shape)):
        repeated = np.repeat(VALUES[row], counts)
        np.testing.assert_allclose(density.cdf(y)[row], stats.ecdf(repeated).cdf.evaluate(y[0]))
        np.testing.assert_allclose(density.sf(y)[row], np.mean(repeated[:, None] > y, axis=0))
        np.testing.assert_allclose(density.pdf(y)[row], np.mean(repeated[:, None] == y, axis=0))
        np.testing.assert_array_equal(
            density.quantile(levels)[row], np.quantile(repeated, levels, method="inverted_cdf")
        )
        for order in [0, 0.5, 2]:
            for tail, beyond in [("lower", repeated < 3), ("upper", repeated > 3)]:
                expected = np.mean(beyond * np.abs(repeated - 3) ** order)
                assert density.partial_moment(3, order, tail=tail)[row] == pytest.approx(expected)


def test_a_level_that_the_weights_reach_exactly_stays_on_its_value():
    density = dx.Samples(np.arange(1.0, 101), weights=np.full(100, 0.01))
    np.testing.assert_array_equal(density.quantile(np.arange(1, 100) / 100)[0], np.arange(1, 100))


def test_light_atoms_keep_their_digits_in_both_tails():
    density = dx.Samples([0.0, 1.0, 2.0], weights=[1e-30, 1, 1e-30])
    np.testing.assert_allclose(density.logpdf([[0.0, 0.5, 2.0]]), [[np.log(1e-30), -np.inf, np.log(1e-30)]])


@pytest.mark.parametrize(
    ("values", "weights", "message"),
    [
        (np.ones((2, 3, 4)), None, "Stack chains"),
        ([], None, "not empty"),
        ([[1, np.inf]], None, "inf in row 0, draw 1"),
        ([[1, 2]], [1, 2, 3], "one weight per draw"),
        ([[1, 2]], [-1, 2], "not negative"),
        ([[1, 2]], [0, 0], "all zero"),
    ],
)
def test_bad_samples_are_refused(values, weights, message):
    with pytest.raises(ValueError, match=message):
        dx.Samples(values, weights=weights)


@pytest.mark.parametrize("method", ["cdf", "sf", "pdf", "logpdf"])
@pytest.mark.parametrize("density", [dx.Samples([0, 1]), dx.QuantileGrid([0.1, 0.9], [0, 1], tails="atoms")])
def test_an_unknown_outcome_gets_no_probability(density, method):
    assert np.isnan(getattr(density, method)([[np.nan, 1.0]])).tolist() == [[True, False]]
