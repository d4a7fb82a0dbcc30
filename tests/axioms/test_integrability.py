"""Integrability: each driver's contributions to a density integrate to zero, and to those of its risks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import densexplain as dx
from densexplain.testing import strategies
from tests.axioms.explaining import METHODS, SMOOTH, close, explain


@pytest.mark.usefixtures("sampling_small_games")
@pytest.mark.parametrize("method", METHODS)
@given(strategies.problems())
def test_a_driver_only_moves_mass_between_bins(method, problem):
    result = explain(problem, **method)
    close(result.contribution.sum("bin"), 0)
    close((result.baseline + result.contribution.sum("driver")).sum("bin"), 1)


@given(strategies.problems().filter(lambda problem: len(problem.bins) > 1), st.data())
def test_merging_bins_adds_their_contributions(problem, data):
    edge = data.draw(st.integers(0, len(problem.bins) - 1))
    fine = explain(problem).contribution.to_numpy()
    coarse = explain(problem, bins=np.delete(problem.bins, edge)).contribution
    close(coarse, np.add.reduceat(fine, np.delete(np.arange(fine.shape[2]), edge + 1), axis=2))


@given(strategies.problems(families=(*SMOOTH, "cdf-only")))
def test_order_zero_risk_is_the_sum_of_its_bins(problem):
    edge = problem.bins[0]
    measures = [dx.risk.DownsideRisk(lower=edge, alpha=0), dx.risk.UpsideRisk(upper=edge, beta=0)]
    risks, masses = explain(problem, measures=measures).contribution, explain(problem).contribution
    close(risks[..., 0], -masses[..., 0])
    close(risks[..., 1], masses[..., 1:].sum("bin"))
