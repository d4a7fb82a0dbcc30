from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats

import densexplain as dx
from densexplain.toolkit import DataWarning


@dataclass(frozen=True)
class Credulous:
    """Estimates what `useful` does to the mean or the spread, and leans on `harmful` without looking."""

    moves: str

    def fit(self, X, y, *, horizon=1):
        if self.moves == "mean":
            slope = np.polyfit(X["useful"], y, 1)[0]
            return lambda rows: stats.norm(slope * rows["useful"] + rows["harmful"], 1.2)
        slope = np.polyfit(X["useful"], np.log(y.abs()), 1)[0]

        def forecast(rows):
            spread = np.exp(slope * rows["useful"])
            return stats.norm(spread * rows["harmful"], 1.2 * spread)

        return forecast


@pytest.mark.parametrize("moves", ["mean", "spread"])
def test_a_useful_a_harmful_and_an_unused_driver_are_told_apart(moves):
    *columns, noise = np.random.default_rng(0).normal(size=(4, 210))
    data = pd.DataFrame(dict(zip(["useful", "harmful", "unused"], columns, strict=True)))
    useful = data["useful"].shift(fill_value=0)
    data["y"] = useful + noise if moves == "mean" else np.exp(1.2 * useful) * noise
    result = dx.explain_real_time(
        Credulous(moves), data, target="y", lags=0, start=60, window=60, scores="log_score"
    )
    table = dx.evaluate.gain_table(result)
    assert table["verdict"].to_dict() == {"useful": "helped", "harmful": "hurt", "unused": "cannot tell"}
    assert table["origins"].tolist() == [149] * 3
    assert table["gain"].sum() == pytest.approx((result["forecast"] - result["baseline"]).mean().item())


def as_result(gains, **attrs):
    coords = {
        "row": np.arange(len(gains)),
        "driver": np.arange(gains.shape[1]),
        "score": "crps",
        "better": -1,
    }
    return xr.Dataset({"contribution": (("row", "driver"), -gains)}, coords, attrs)


@pytest.mark.parametrize(("horizon", "persistence"), [(1, 0), (4, 0), (1, 0.4)])
def test_gains_of_nothing_get_a_verdict_about_one_time_in_twenty(horizon, persistence):
    shocks = np.random.default_rng(0).normal(size=(120, 1000))
    gains = signal.lfilter(np.ones(horizon), [1, -persistence], shocks, axis=0)[20:]
    table = dx.evaluate.gain_table(as_result(gains, horizon=horizon))
    assert 0.02 < (table["verdict"] != "cannot tell").mean() < 0.08
    assert table["standard_error"].mean() == pytest.approx(table["gain"].std(), rel=0.15)
    np.testing.assert_allclose(table["gain"], gains.mean(axis=0))


def test_a_late_target_counts_as_a_longer_horizon():
    gains = np.random.default_rng(0).normal(size=(50, 2))
    late = dx.evaluate.gain_table(as_result(gains, horizon=1, target_delay=2))
    pd.testing.assert_frame_equal(late, dx.evaluate.gain_table(as_result(gains), horizon=3))


def test_too_few_origins_give_no_verdict():
    with pytest.warns(DataWarning, match="10 origins.*takes 16"):
        table = dx.evaluate.gain_table(as_result(np.ones((10, 1)), horizon=4))
    assert table[["gain", "verdict"]].to_numpy().tolist() == [[1, "cannot tell"]]
