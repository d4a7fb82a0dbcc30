import datetime

import arviz
import numba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from densexplain import toolkit


@pytest.mark.parametrize(("memory", "shift", "stretch"), [(0, 0, 1), (0.9, 0, 1), (0.5, 2, 1), (0.5, 0, 3)])
def test_diagnostics_agree_with_arviz(memory, shift, stretch):
    values = signal.lfilter([1], [1, -memory], np.random.default_rng(0).standard_t(4, (4, 1001)))
    values[0] = shift + stretch * values[0]
    assert toolkit.r_hat(values) == pytest.approx(arviz.rhat(values), rel=1e-10)
    assert toolkit.effective_size(values) == pytest.approx(arviz.ess(values), rel=0.02)


def test_chains_that_stand_still():
    assert toolkit.r_hat(np.zeros((2, 10))) == 1
    assert toolkit.r_hat(np.arange(2.0)[:, None] * np.ones(10)) > 100


@pytest.mark.parametrize("scale", [1, 0.2])
def test_gibbs_steps_on_the_prior_alone_give_half_cauchy_scales(scale):
    rng, state = np.random.default_rng(0), np.ones((4000, 4))
    for _ in range(150):
        slopes = rng.normal(size=(4000, 3)) / np.sqrt(state[:, :-1] * state[:, -1:])
        state = toolkit.draw_horseshoe(state, slopes, rng, scale)
    for drawn in (state[:, :-1] ** -0.5, state[:, -1] ** -0.5 / scale):
        assert_allclose(
            np.quantile(2 / np.pi * np.arctan(drawn), [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.03
        )


def test_the_compiled_gibbs_step_is_the_same():
    plain, compiled = (
        step(np.ones((2, 4)), np.arange(6.0).reshape(2, 3), np.random.default_rng(0), 0.5)
        for step in (toolkit.draw_horseshoe, numba.njit(toolkit.draw_horseshoe))
    )
    assert_allclose(compiled, plain)


def test_the_compiled_variational_step_is_the_same():
    arguments = np.arange(1.0, 5), np.array([4, 0.1, 1]), 0.5
    assert_allclose(numba.njit(toolkit.update_horseshoe)(*arguments), toolkit.update_horseshoe(*arguments))


def test_both_variational_steps_reach_one_fixed_point():
    estimates, ends = np.array([5, 0.3, -3, 0.1]), []
    for fast in (False, True):
        state = np.ones(5)
        for _ in range(2000):
            variances = 1 / (4 + state[:-1] * state[-1])
            squares = (4 * estimates * variances) ** 2 + variances
            state = toolkit.update_horseshoe(state, squares, scale=0.3, variances=variances if fast else None)
        ends.append(state)
    assert_allclose(*ends, rtol=1e-8)


def test_labels_come_back_equal():
    day = pd.Timestamp("2020-03-01")
    labels = ("a", 1, np.int8(2), np.float32(0.5), None, ("b", (day, 2)), day, day.tz_localize("Asia/Tokyo"))
    labels += (day.date(), day.to_pydatetime(), day.as_unit("ns").to_numpy(), day.to_period("Q-MAR"))
    labels += (datetime.timedelta(3), np.timedelta64(5, "h"), pd.Interval(0, 1.5, "left"))
    assert toolkit.labels_from_json(toolkit.labels_to_json(labels)) == labels
    with pytest.raises(TypeError, match="frozenset, which cannot be saved"):
        toolkit.labels_to_json([frozenset()])
