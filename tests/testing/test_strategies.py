import itertools
import pickle

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

import densexplain as dx
from densexplain.testing import strategies

COLUMNS = ["a", "b", "c", "d"]


@given(strategies.forecasters(COLUMNS, families=["student"]))
def test_forecasters_have_an_interaction_of_three_or_more(forecaster):
    corners = pd.DataFrame(itertools.product([0.3, 1.7], repeat=4), columns=COLUMNS)
    means = dx.risk.Mean()(forecaster.predict_density(corners)).reshape(2, 2, 2, 2)
    third_differences = [
        np.diff(np.diff(np.diff(means, axis=i), axis=j), axis=k)
        for i, j, k in itertools.combinations(range(4), 3)
    ]
    assert max(np.abs(difference).max() for difference in third_differences) > 1e-6


@given(strategies.problems())
def test_the_parts_of_a_problem_belong_together(problem):
    grouped = [column for columns in problem.groups.values() for column in columns]
    assert len(grouped) == len(set(grouped))
    assert set(grouped) <= set(problem.X) == set(problem.background)
    assert np.all(np.diff(problem.bins) > 0)
    copy = pickle.loads(pickle.dumps(problem.forecaster))
    np.testing.assert_array_equal(
        dx.as_density(copy.predict_density(problem.X[sorted(copy.used)])).cdf(problem.bins),
        dx.as_density(problem.forecaster.predict_density(problem.X)).cdf(problem.bins),
    )


@given(strategies.densities(), st.booleans(), st.data())
def test_every_measure_exists_for_every_density(density, linear, data):
    measure = data.draw(strategies.measures(linear=linear))
    assert measure.linear == linear
    assert np.isfinite(measure(density)).all()
