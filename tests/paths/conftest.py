import pytest

import densexplain as dx
from tests.gaussian_var import BareVAR, LeastSquares, skewed


@pytest.fixture(scope="session")
def data():
    return BareVAR().simulate(160, seed=1)


@pytest.fixture(scope="session")
def design(data):
    return dx.path_design(data, targets=["a", "b"], horizon=3, lags=2)


@pytest.fixture(scope="session")
def paths(design):
    """A copula whose margins are not normal, so that nothing but single steps has a closed form."""
    return dx.fit_paths(LeastSquares(skewed), design)


@pytest.fixture(scope="session")
def bayesian(design):
    return dx.fit_paths("ar", design, draws=256)
