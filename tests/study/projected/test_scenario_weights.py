import numpy as np
import pytest
import scipy.stats

from densexplain.study.projected.scenario_weights import best_mixture

SCORES = scipy.stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)


def test_the_weights_of_a_true_mixture_are_found():
    forecast = np.r_[np.tile(SCORES, 6), np.tile(SCORES + 3, 3), SCORES - 3]
    found = best_mixture(forecast, np.array([SCORES, SCORES + 3, SCORES - 3, SCORES + 30]))
    np.testing.assert_allclose(found.weights, [0.6, 0.3, 0.1, 0], atol=0.005)
    assert max(found.left_out, found.lowest, found.highest) < 0.01


def test_one_scenario_leaves_out_its_total_variation_distance():
    found = best_mixture(SCORES, np.array([SCORES + 1]))
    assert found.left_out == pytest.approx(2 * scipy.stats.norm.cdf(0.5) - 1, abs=0.002)
    assert found.lowest == pytest.approx(
        1 - 10 * scipy.stats.norm.cdf(scipy.stats.norm.ppf(0.1) - 1), abs=0.002
    )
    assert found.highest == 0
