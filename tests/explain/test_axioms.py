"""What must hold for any forecaster, background, groups and bins."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import densexplain as dx
from densexplain.testing import strategies

close = partial(np.testing.assert_allclose, rtol=0, atol=1e-12)
SMOOTH = ("mixture", "student")
METHODS = [{"method": "exact"}, {"method": "sampling", "budget": 150}]


def explain(problem, **changes):
    arguments = {
        "forecaster": problem.forecaster,
        "X": problem.X,
        "background": problem.background,
        "groups": problem.groups,
    } | changes
    if "measures" in arguments:
        return dx.explain_risk(**arguments)
    return dx.explain_density(**{"bins": problem.bins} | arguments)


@pytest.mark.parametrize("method", METHODS)
@given(strategies.problems())
def test_efficiency_and_integrability(method, problem):
    result = explain(problem, **method)
    below = dx.as_density(problem.forecaster.predict_density(problem.X)).cdf(np.array([problem.bins], float))
    total = result.baseline + result.contribution.sum("driver")
    close(total, np.diff(below, prepend=0, append=1))
    close(total, result.forecast)
    close(result.contribution.sum("bin"), 0)
    close(total.sum("bin"), 1)


@given(strategies.problems(families=SMOOTH), strategies.measures())
def test_efficiency_of_measures(problem, measure):
    result = explain(problem, measures=measure)
    forecast, baselines = (
        measure(problem.forecaster.predict_density(rows)) for rows in (problem.X, problem.background)
    )
    total = (result.baseline + result.contribution.sum("driver")).to_numpy()[:, 0]
    np.testing.assert_allclose(total, forecast, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(result.baseline, baselines.mean(), rtol=1e-9, atol=1e-9)


@given(strategies.problems(max_columns=4))
def test_interchangeable_drivers_get_the_same(problem):
    def symmetric(X):
        return problem.forecaster.predict_density(X.assign(x0=X.x0 * X.twin + (X.x0 + X.twin)))

    X, background = (rows.assign(twin=rows.x0) for rows in (problem.X, problem.background))
    result = explain(problem, forecaster=symmetric, X=X, background=background, groups=None)
    close(result.contribution.sel(driver="x0"), result.contribution.sel(driver="twin"))


@pytest.mark.parametrize("method", METHODS)
@given(strategies.problems(max_columns=4))
def test_an_unused_driver_gets_nothing(method, problem):
    X, background = problem.X.assign(unused=99.0), problem.background.assign(unused=0.0)
    result = explain(problem, X=X, background=background, **method)
    close(result.contribution.sel(driver="unused"), 0)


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


@given(strategies.problems(families=("mixture",)), st.floats(0.1, 2))
def test_a_driver_that_adds_more_to_every_coalition_gets_more(problem, boost):
    def boosted(X):
        density = problem.forecaster.predict_density(X)
        extra = boost * X.x0.to_numpy() * (1 + X.x1.to_numpy() ** 2 * X.x2.to_numpy() ** 2)
        return dx.NormalMixture(density.weights, density.means + extra[:, None], density.scales)

    X = problem.X.assign(x0=problem.background.x0.max() + 1)
    plain, more = (
        explain(problem, forecaster=forecaster, X=X, groups=None, measures=dx.risk.Mean())
        for forecaster in (problem.forecaster, boosted)
    )
    assert ((more.contribution - plain.contribution).sel(driver="x0") >= boost - 1e-9).all()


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


@pytest.mark.parametrize("method", METHODS)
@given(strategies.problems(), st.data())
def test_column_order_and_batch_size_change_nothing(method, problem, data):
    X, background = (
        rows[data.draw(st.permutations(list(rows.columns)))] for rows in (problem.X, problem.background)
    )
    usual = explain(problem, **method)
    shuffled = explain(
        problem, X=X, background=background, batch_size=data.draw(st.integers(3, 40)), **method
    )
    close(shuffled.contribution.sel(driver=usual.driver), usual.contribution)
