"""The dummy axiom: a driver that changes no forecast gets nothing."""

import pytest
from hypothesis import given

from densexplain.testing import strategies
from tests.axioms.explaining import METHODS, close, explain


@pytest.mark.usefixtures("sampling_small_games")
@pytest.mark.parametrize("method", METHODS)
@given(strategies.problems(max_columns=4))
def test_an_unused_driver_gets_nothing(method, problem):
    X, background = problem.X.assign(unused=99.0), problem.background.assign(unused=0.0)
    result = explain(problem, X=X, background=background, **method)
    close(result.contribution.sel(driver="unused"), 0)
