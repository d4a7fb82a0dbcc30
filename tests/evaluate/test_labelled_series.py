import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx
from densexplain.toolkit import DataWarning

RNG = np.random.default_rng(0)
ORIGINS = pd.period_range("2000Q1", periods=100, freq="Q")
LOSS = pd.Series(RNG.normal(size=100).cumsum(), ORIGINS)
OTHER = LOSS + RNG.normal(0.2, 0.5, 100)


def compared(loss, other):
    return dx.evaluate.diebold_mariano(loss, other, horizon=3)


def test_losses_are_paired_by_label():
    expected = compared(LOSS.to_numpy(), OTHER.to_numpy())
    shuffled = OTHER.sample(frac=1, random_state=0)
    assert compared(LOSS[::-1], shuffled) == expected
    assert compared(LOSS, shuffled.to_timestamp()) == expected
    assert compared(xr.DataArray(LOSS.to_timestamp()), xr.DataArray(shuffled.to_timestamp())) == expected
    with pytest.warns(DataWarning, match="2 origins are left out"):
        assert compared(LOSS[1:], OTHER[:-1]) == compared(LOSS.to_numpy()[1:-1], OTHER.to_numpy()[1:-1])


def test_losses_without_common_labels_are_refused():
    with pytest.raises(ValueError, match="cannot be paired"):
        compared(LOSS, OTHER.reset_index(drop=True))
    with pytest.raises(ValueError, match="cannot be paired"):
        compared(LOSS.reset_index(drop=True), OTHER[5:].reset_index(drop=True))


@pytest.mark.parametrize("test", [dx.evaluate.ljung_box, dx.evaluate.kolmogorov_smirnov, dx.evaluate.knuppel])
def test_dated_pits_are_put_in_order_and_keep_their_gaps(test):
    pit = pd.Series(np.random.default_rng(1).random(100), ORIGINS)
    pit.iloc[[10, 51]] = np.nan
    expected = test(pit.to_numpy(), horizon=2)
    assert test(pit.dropna().sample(frac=1, random_state=0), horizon=2) == expected
    assert test(pit.astype("Float64"), horizon=2) == expected
