"""What the tests of the axioms share. Hypothesis draws the forecaster, background, groups and bins."""

from functools import partial

import numpy as np

import densexplain as dx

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
