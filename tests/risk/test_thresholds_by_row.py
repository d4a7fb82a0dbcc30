from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import densexplain as dx

X = pd.DataFrame(np.random.default_rng(0).normal(size=(70, 2)), columns=["a", "b"]).set_axis(range(100, 170))
STOCK = pd.Series(np.linspace(-1, 2, 70), X.index, name="stock")


def model(table):
    return stats.norm(table["a"], np.exp(table["b"] / 2))


def measures(lower, upper):
    return {
        "above": dx.risk.Probability(lower=lower),
        "below": dx.risk.Probability(upper=lower),
        "between": dx.risk.Probability(lower=lower, upper=3),
        "unmet": dx.risk.UpsideRisk(upper=lower, beta=1),
        "left over": dx.risk.DownsideRisk(lower=lower, alpha=1),
        "cost": dx.risk.ExpectedLoss(lower=lower, upper=upper, alpha=1, beta=2),
    }


@pytest.mark.parametrize("stock", [STOCK[::-1], STOCK.to_numpy(), STOCK.to_list()])
def test_each_row_is_measured_at_its_own_threshold(stock):
    measure, expected = dx.risk.Probability(lower=stock), model(X).sf(STOCK)
    np.testing.assert_allclose(dx.measure_risk(model, X, measures=measure).value[:, 0], expected)
    np.testing.assert_allclose(measure(model(X)), expected)


def test_a_row_keeps_its_threshold_while_it_is_explained(tmp_path):
    explain = partial(dx.explain_risk, model, background=X[:5])
    together = explain(X[-3:], measures=measures(STOCK, STOCK + 1))
    for label in X.index[-3:]:
        alone = explain(X.loc[[label]], measures=measures(STOCK[label], STOCK[label] + 1))
        xr.testing.assert_allclose(together.sel(row=[label]), alone)
    dx.save(together, tmp_path / "result.nc")
    assert dx.risk.Probability(lower=STOCK).label == "P(y > stock)"


@pytest.mark.parametrize("name", ["ar", "tvp-ar"])
def test_bands_and_models_that_vary_with_time(name):
    table = X.set_axis(pd.period_range("2000Q1", periods=70, freq="Q"))
    measure = partial(
        dx.measure_risk, dx.model(name).fit(table, table["a"] + np.sin(np.arange(70))), band=0.8
    )
    together = measure(table[-2:], measures={"p": dx.risk.Probability(lower=[0, 1])})
    xr.testing.assert_allclose(
        together.isel(row=[1]), measure(table[-1:], measures={"p": dx.risk.Probability(lower=1)})
    )


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"lower": STOCK[1:]}, "lower has no row 100"),
        ({"lower": [1, 2]}, "2 thresholds for 70 rows"),
        ({"upper": STOCK.mask(STOCK.index == 103)}, "missing or infinite for the rows 103"),
        ({"lower": STOCK, "upper": 1.99}, "above upper for the rows 169"),
        ({"lower": X}, r"DataFrame of shape \(70, 2\)"),
        ({"lower": "stock"}, "a column with one for each row, not 'stock'"),
    ],
)
def test_bad_thresholds(bounds, message):
    with pytest.raises(ValueError, match=message):
        dx.explain_risk(model, X, background=X[:2], measures=dx.risk.Probability(**bounds))
