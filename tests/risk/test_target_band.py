import numpy as np
import pandas as pd
import pytest

from densexplain.common.messages import Message
from densexplain.risk.target_band import target_range


@pytest.mark.parametrize("band", [(1, 3), [1.0, 3], np.array([1, 3]), pd.Series([1, 3]), iter((1, 3))])
def test_any_pair_is_a_band(band):
    assert target_range(band) == (1, 3)


def test_a_point_has_equal_ends():
    assert target_range(np.float32(2)) == target_range((2, 2)) == (2, 2)


@pytest.mark.parametrize("band", ["12", b"12", None, (3, 1), (1, 2, 3), np.nan, (1, np.inf), [2]])
def test_anything_else_names_the_setting(band):
    with pytest.raises(ValueError, match="lower first") as caught:
        target_range(band)
    assert [one.name for one in Message.of(caught.value).settings] == ["target_band"]
