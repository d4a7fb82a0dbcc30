import numpy as np
import pandas as pd
import pytest

import densexplain as dx


@pytest.mark.parametrize("check", dx.testing.MODEL_CHECKS)
def test_the_contract_holds(check):
    check(dx.model("gumbel"))


def test_known_coefficients_are_recovered():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(3, 2, (20_000, 2)), columns=["level", "spread"])
    y = rng.gumbel(1 + 2 * X["level"], np.exp(-1 + 0.3 * X["spread"]))
    forecaster = dx.model("gumbel").fit(X, y)
    np.testing.assert_allclose(forecaster.coefficients, [[1, 2, 0], [-1, 0, 0.3]], atol=0.05)
