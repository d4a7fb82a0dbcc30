import numpy as np
import pandas as pd
import pytest

import densexplain as dx


@pytest.fixture(scope="session")
def economy():
    """Two series that drive each other, and a price that is known four quarters beyond them."""
    rng = np.random.default_rng(0)
    price, values = rng.normal(size=164), np.zeros((164, 2))
    for t in range(1, 160):
        shocks = [[1, 0], [0.5, 0.8]] @ rng.normal(size=2)
        values[t] = [1, 0.5] + [[0.6, 0.2], [-0.1, 0.5]] @ values[t - 1] + [0.7 * price[t], 0] + shocks
    values[160:] = np.nan
    index = pd.period_range("1982Q1", periods=164, freq="Q")
    return pd.DataFrame(values, index, ["inflation", "growth"]).assign(price=price)


@pytest.fixture
def known(economy):
    return economy.dropna()


@pytest.fixture
def rows(economy):
    def rows(paths, data=economy):
        data = data if "known_ahead" in paths.design_defaults else data.dropna()
        return dx.path_design(data, **paths.design_defaults).X

    return rows
