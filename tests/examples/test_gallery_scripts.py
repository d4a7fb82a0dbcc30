"""The scripts behind the manual's gallery, on small jobs."""

import numpy as np
import pytest


def test_the_round_explains_the_forecast_that_its_fan_shows(example, tmp_path):
    arguments = [str(tmp_path / "round.png"), "--model", "ar", "--horizons", "2"]
    fans, drivers = example("inflation_round.py").main(arguments)
    for fan, result in zip(fans, drivers, strict=True):
        levels, quantiles = [0, 0.05, 0.16, 0.84, 0.95, 1], fan["value"].to_numpy().ravel()[1:]
        place = np.searchsorted(quantiles, 3)
        assert levels[place] <= 1 - result["forecast"].item() <= levels[place + 1]


def test_the_three_answers_split_one_gap_differently(example, tmp_path):
    points = example("correlated_predictors.py").main([str(tmp_path / "three.png"), "--model", "ar"])
    np.testing.assert_allclose(points.sum(), points["Independent"].sum())
    assert points.loc["policy rate"].round(1).nunique() == 3


@pytest.mark.filterwarnings("ignore:Some quantiles cross")
def test_the_boosted_tails_are_lightgbms_own(example, tmp_path):
    models, new, result = example("boosted_tails.py").main([str(tmp_path / "tails.png"), "--patients", "4"])
    own = np.column_stack([models[level].predict(new) for level in (0.1, 0.9)])
    np.testing.assert_allclose(result["baseline"] + result["contribution"].sum("driver"), own)


def test_stagflation_is_a_cell_of_the_grid_beside_it(example, tmp_path):
    drivers, grid = example("stagflation.py").main(
        [str(tmp_path / "s.png"), "--model", "ar", "--since", "2021"]
    )
    cell = grid["contribution"].isel(bin=-1, second_bin=0)
    np.testing.assert_allclose(drivers["contribution"].squeeze(), cell.squeeze(), atol=1e-12)
