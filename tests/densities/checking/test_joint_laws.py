import pandas as pd
import pytest
import scipy.stats
from statsmodels.distributions.copula.api import CopulaDistribution, GaussianCopula

import densexplain as dx


@pytest.mark.parametrize(
    "law",
    [
        scipy.stats.multivariate_normal([0, 0]),
        scipy.stats.multivariate_t([0, 0], df=4),
        scipy.stats.dirichlet([1, 2]),
        scipy.stats.multinomial(3, [0.5, 0.5]),
        CopulaDistribution(GaussianCopula(0.3), [scipy.stats.norm] * 2),
    ],
)
def test_a_joint_distribution_is_refused_with_the_way_to_paths(law):
    X = pd.DataFrame({"a": [0.0, 1.0]})
    with pytest.raises((TypeError, ValueError), match=r"one number for each row.*PathForecaster"):
        dx.explain_risk(lambda X: law, X[:1], background=X, measures=dx.risk.Quantile(0.05))
