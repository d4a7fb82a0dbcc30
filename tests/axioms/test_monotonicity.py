"""Monotonicity (Young, 1985): a driver that adds more to every coalition gets more."""

from hypothesis import given
from hypothesis import strategies as st

import densexplain as dx
from densexplain.testing import strategies
from tests.axioms.explaining import explain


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
