"""Efficiency: the baseline and the contributions add up to the forecast."""

import numpy as np
import pytest
from hypothesis import given

import densexplain as dx
from densexplain.testing import strategies
from tests.axioms.explaining import METHODS, SMOOTH, close, explain


@pytest.mark.usefixtures("sampling_small_games")
@pytest.mark.parametrize("method", METHODS)
@given(strategies.problems())
def test_efficiency_of_bins(method, problem):
    result = explain(problem, **method)
    below = dx.as_density(problem.forecaster.predict_density(problem.X)).cdf(np.array([problem.bins], float))
    total = result.baseline + result.contribution.sum("driver")
    close(total, np.diff(below, prepend=0, append=1))
    close(total, result.forecast)


@given(strategies.problems(families=SMOOTH), strategies.measures())
def test_efficiency_of_measures(problem, measure):
    result = explain(problem, measures=measure)
    forecast, baselines = (
        measure(problem.forecaster.predict_density(rows)) for rows in (problem.X, problem.background)
    )
    total = (result.baseline + result.contribution.sum("driver")).to_numpy()[:, 0]
    np.testing.assert_allclose(total, forecast, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(result.baseline, baselines.mean(), rtol=1e-9, atol=1e-9)
