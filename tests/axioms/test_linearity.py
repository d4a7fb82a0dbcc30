"""Linearity: the contributions of a weighted sum are the weighted sum of the contributions."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import densexplain as dx
from densexplain.testing import strategies
from tests.axioms.explaining import SMOOTH, close, explain


@given(st.data(), strategies.problems(families=SMOOTH), st.floats(0.05, 0.95))
def test_linearity_in_the_forecaster(data, problem, weight):
    other = data.draw(strategies.forecasters(list(problem.X.columns)))
    pooled = explain(problem, forecaster=dx.Pool([problem.forecaster, other], weights=[weight, 1 - weight]))
    parts = explain(problem).contribution, explain(problem, forecaster=other).contribution
    close(pooled.contribution, weight * parts[0] + (1 - weight) * parts[1])


@given(strategies.problems(families=SMOOTH), st.floats(0, 1))
def test_linearity_in_the_measure(problem, weight):
    measures = [
        dx.risk.BalanceOfRisk(lower=-1, upper=1, alpha=1.5, beta=2, weight=weight),
        dx.risk.DownsideRisk(lower=-1, alpha=1.5),
        dx.risk.UpsideRisk(upper=1, beta=2),
    ]
    both, down, up = explain(problem, measures=measures).contribution.transpose("measure", ...).to_numpy()
    np.testing.assert_allclose(both, weight * down + (1 - weight) * up, rtol=1e-10, atol=1e-10)
