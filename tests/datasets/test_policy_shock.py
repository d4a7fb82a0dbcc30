from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import densexplain as dx
from densexplain.datasets.policy_shock import LAGS, RATE, policy_shock
from densexplain.toolkit import DataWarning

IMPACT = np.array([[1, 0.5, -0.3], [-2, 1, 0.4], [0.7, -0.6, 1]])  # the policy shock's is the first column


def economy(months, first="1700-01"):
    """A VAR in which every shock moves every series, its policy shock, and a noisy instrument for that."""
    rng, index = np.random.default_rng(0), pd.period_range(first, periods=months, freq="M")
    shocks, values = rng.normal(size=(months, 3)), np.zeros((months, 3))
    for t in range(2, months):
        values[t] = 1 + 0.6 * values[t - 1] + 0.2 * values[t - 2, ::-1] + IMPACT @ shocks[t]
    instrument = pd.Series(3 - 0.2 * shocks[:, 0] + 0.1 * rng.normal(size=months), index)
    return pd.DataFrame(values, index, [RATE, "output", "prices"]), pd.Series(shocks[:, 0], index), instrument


def test_the_true_shock_is_found_also_before_the_instrument_begins():
    monthly, truth, instrument = economy(3000)
    shocks, strength = policy_shock(monthly, instrument[1500:])
    assert list(strength["impact"].values()) == pytest.approx(IMPACT[:, 0], abs=0.1)
    assert (shocks - truth)[:1500].std() < 0.2
    assert shocks.index.equals(monthly.index[LAGS:])


def test_the_first_stage_is_that_of_statsmodels_and_the_pandemic_is_not_fitted():
    monthly, _, instrument = economy(400, first="1990-01")
    monthly.loc["2020-04"] -= 100
    found = policy_shock(monthly, instrument[200:])
    residual = sm.tsa.VAR(monthly[:"2019-12"]).fit(LAGS).resid[RATE][200 - LAGS :]
    regression = sm.OLS(residual, sm.add_constant(instrument[residual.index]))
    assert found.strength["first_stage_f"] == pytest.approx(regression.fit().fvalue)
    assert found.strength["robust_f"] == pytest.approx(regression.fit(cov_type="HC1").fvalue)
    assert found.strength["months"] == len(residual)
    assert found.shocks.index[-1] == monthly.index[-1]


def test_too_short_an_instrument_is_refused():
    monthly, _, instrument = economy(200)
    with pytest.raises(
        ValueError, match=r"188 months, 20 of them with the instrument.*Choose a later origin"
    ):
        policy_shock(monthly, instrument[-20:])


@pytest.fixture
def real(raw_data):
    return partial(dx.datasets.inflation_at_risk, raw_data, policy="instrument")


def test_the_real_instrument_is_weak_and_its_shock_is_a_tightening(real):
    with pytest.warns(DataWarning, match="instrument is weak: its first-stage F is about 4"):
        table = real()
    assert table.index.equals(pd.period_range("1974Q1", "2024Q4", freq="Q"))
    assert list(table)[2:5] == ["bond_premium", "policy_shock", "world_activity"]
    assert (table["policy_shock"].abs() > 0).all()
    impact = table.attrs["instrument"]["impact"]
    assert max(impact["industrial_production"], impact["consumer_prices"]) < 0 < impact["bond_premium"]


@pytest.mark.filterwarnings("ignore:The instrument is weak")
def test_the_real_shock_uses_nothing_after_the_origin(real, raw_data, tmp_path):
    lines = (raw_data / "fred_md_2026-02.csv").read_text().splitlines(keepends=True)
    end = next(number for number, line in enumerate(lines) if line.startswith("1/1/2006"))
    (tmp_path / "then.csv").write_text("".join(lines[:end]))
    instrument = pd.read_excel(raw_data / "ff4_instruments_shared.xlsx", index_col=0)
    instrument[:"2005"].to_excel(tmp_path / "then.xlsx")
    then = real(files={"fred_md": tmp_path / "then.csv", "instrument": tmp_path / "then.xlsx"})
    pd.testing.assert_frame_equal(real(origin="2005Q4"), then)
    assert then.attrs["instrument"]["months"] == 15 * 12
