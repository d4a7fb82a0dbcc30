"""Symmetry: only what a driver does counts, and not its name or its place."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from densexplain.testing import strategies
from tests.axioms.explaining import METHODS, close, explain


@given(strategies.problems(max_columns=4))
def test_interchangeable_drivers_get_the_same(problem):
    def symmetric(X):
        return problem.forecaster.predict_density(X.assign(x0=X.x0 * X.twin + (X.x0 + X.twin)))

    X, background = (rows.assign(twin=rows.x0) for rows in (problem.X, problem.background))
    result = explain(problem, forecaster=symmetric, X=X, background=background, groups=None)
    close(result.contribution.sel(driver="x0"), result.contribution.sel(driver="twin"))


@pytest.mark.usefixtures("sampling_small_games")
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
