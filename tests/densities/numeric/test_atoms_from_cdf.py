from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import densexplain as dx

MEASURES = [
    dx.risk.Mean(),
    dx.risk.StdDev(),
    dx.risk.Probability(lower=0, upper=1),
    dx.risk.Quantile(0.3),
    dx.risk.ExpectedShortfall(0.4, tail="lower"),
    dx.risk.ExpectedShortfall(0.4, tail="upper"),
    *(dx.risk.DownsideRisk(lower=1, alpha=order) for order in (0, 0.5, 2)),
    *(dx.risk.UpsideRisk(upper=1, beta=order) for order in (0, 0.5, 2)),
]
LAWS = {
    "counts": stats.poisson([0.7, 6]),
    "draws": dx.Samples([[-1, 0, 1, 1, 2.5], [1, 1, 1, 1, 3]]),
    "mixed": dx.QuantileGrid([0.1, 0.35, 0.5, 0.7, 0.9], [[0, 0, 1, 1, 2.5], [-2, 1, 1, 3, 4]]),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_cdf_alone_gives_the_exact_measures_at_atoms(name):
    exact = dx.as_density(LAWS[name])
    for measure in MEASURES:
        found = measure(SimpleNamespace(cdf=exact.cdf))
        np.testing.assert_allclose(found, measure(exact), rtol=1e-6, atol=1e-9, err_msg=measure.label)


def test_a_censored_normal_law_has_its_textbook_mean():
    loc = np.array([[-1.0], [0.5]])
    censored = SimpleNamespace(cdf=lambda y: np.where(y < 0, 0, stats.norm.cdf(y - loc)))
    expected = loc * stats.norm.cdf(loc) + stats.norm.pdf(loc)
    np.testing.assert_allclose(dx.risk.Mean()(censored), expected[:, 0], rtol=1e-6)
    np.testing.assert_array_equal(dx.risk.DownsideRisk(lower=0, alpha=0)(censored), [0, 0])
