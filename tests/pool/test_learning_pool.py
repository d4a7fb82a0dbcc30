import itertools
import pickle
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import densexplain as dx
from densexplain_pool.stacking import stacking_weights
from densexplain_pool.track_record import LEVELS

FITS = Counter()


@dataclass(frozen=True)
class Line:
    """A normal regression on one column."""

    column: str

    def fit(self, X, y, *, horizon=1):
        FITS[self.column, horizon, X.index[-1]] += 1
        slope, intercept = np.polyfit(X[self.column], y, 1)
        spread = np.std(y - intercept - slope * X[self.column])
        return lambda rows: stats.norm(intercept + slope * rows[self.column].to_numpy(), spread)


MEMBERS = {"a": Line("a"), "b": Line("b")}


@pytest.fixture
def data():
    """`a` leads the target for 30 years, and then `b` does."""
    FITS.clear()
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        rng.normal(size=(200, 3)), pd.period_range("1970Q1", periods=200, freq="Q"), list("yab")
    )
    leader = table["a"].where(table.index.year < 2000, 3 * table["b"])
    return table.assign(y=0.3 * table["y"] + leader.shift(1, fill_value=0))


def backtest(data, **options):
    pool = dx.model("pool", members=MEMBERS, lookback=12)
    defaults = {"models": {"pool": pool}, "lags": 1, "start": "2000Q1", "end": "2001Q4", "horizons": [1, 3]}
    return dx.backtest(data, target="y", **defaults | options)


def test_the_weights_give_the_least_crps_of_all_on_a_grid():
    rng = np.random.default_rng(0)
    y = rng.normal(size=30)
    means, scales = y[:, None] / 2 + rng.normal(size=(30, 3)) * [0.3, 0.5, 1], np.array([0.4, 1.5, 1])

    def score(weights):
        return dx.evaluate.crps(dx.NormalMixture(weights, means, scales), y).mean()

    found = stacking_weights(stats.norm.ppf(LEVELS, means[..., None], scales[:, None]), y)
    grid = [
        np.array([i, j, 20 - i - j]) / 20 for i, j in itertools.product(range(21), repeat=2) if i + j <= 20
    ]
    best = min(grid, key=score)
    assert score(found) <= score(best) + 1e-5
    np.testing.assert_allclose(found, best, atol=0.05)


def test_twins_share_their_weight_and_units_do_not_matter():
    rng = np.random.default_rng(1)
    y, quantiles = rng.normal(size=20), stats.norm.ppf(LEVELS, rng.normal(size=(20, 2, 1)))
    plain = stacking_weights(quantiles, y)
    twins = stacking_weights(1e9 + 1e6 * quantiles[:, [0, 0, 1]], 1e9 + 1e6 * y)
    np.testing.assert_allclose(twins, [plain[0] / 2, plain[0] / 2, plain[1]], atol=1e-5)


def test_the_weight_moves_to_the_member_that_has_become_right(data):
    result = backtest(data, start="1995Q1", end="2015Q1", horizons=1)
    weights = result["pool_weight"].sel(model="pool", horizon=1, member="a")
    assert weights[:20].mean() > 0.8
    assert weights[-20:].mean() < 0.2
    np.testing.assert_allclose(result["pool_weight"].sum("member"), 1)
    lines = dx.plot.pool_weights(result).get_legend_handles_labels()[1]
    assert set(lines) >= {"a", "b"}


@pytest.mark.parametrize("options", [{}, {"window": 40}], ids=["expanding", "rolling"])
def test_a_backtest_fits_each_member_once_for_each_origin(data, options):
    pool = dx.model("pool", members=MEMBERS, lookback=12)
    result = backtest(data, models={"pool": pool, "alone": MEMBERS["a"]}, **options)
    assert set(FITS.values()) == {1}
    assert len(FITS) == 2 * ((8 + 12) + (8 + 14))
    assert result["pool_weight"].sel(model="alone").isnull().all()
    alone = backtest(data, models={"alone": MEMBERS["a"]}, **options)
    xr.testing.assert_equal(result["crps"].sel(model="alone"), alone["crps"].sel(model="alone"))


def test_a_backtest_gives_what_separate_fits_give_and_those_share_their_work(data):
    result = backtest(data, horizons=3).squeeze()
    FITS.clear()
    pool = dx.model("pool", members=MEMBERS, lookback=12)
    for place, origin in enumerate(pd.period_range("2000Q1", "2001Q4", freq="Q")):
        design = dx.lagged_design(data[:origin], target="y", lags=1, horizon=3)
        fitted = pool.fit(design.X_train, design.y_train, horizon=3)
        np.testing.assert_allclose(fitted.weights, result["pool_weight"][place], atol=1e-9)
        crps = dx.evaluate.crps(fitted.predict_density(design.X[-1:]), [data["y"][origin + 3]])
        assert crps[0] == pytest.approx(result["crps"][place].item(), rel=1e-6)
    assert set(FITS.values()) == {1}


def test_nothing_after_an_origin_moves_its_weights(data):
    later = data.copy()
    later.loc["2001Q1":] *= -2
    first, second = (backtest(table).sel(origin=slice(None, "2000-12-31")) for table in (data, later))
    for name in ("pool_weight", "forecast_quantile"):
        xr.testing.assert_identical(first[name], second[name])


def test_a_checkpoint_resumes_and_extends_a_pool(data, tmp_path):
    first = backtest(data, checkpoint=tmp_path)
    FITS.clear()
    xr.testing.assert_identical(backtest(data, checkpoint=tmp_path), first)
    assert not FITS
    longer = backtest(data, checkpoint=tmp_path, end="2002Q1")
    assert sum(FITS.values()) == 2 * 2
    xr.testing.assert_identical(longer, backtest(data, end="2002Q1"))


def test_bundled_members_keep_their_bands_and_names_when_saved(data, tmp_path):
    design = dx.lagged_design(data[:"1990"], target="y", lags=1)
    pool = pickle.loads(
        pickle.dumps(dx.model("pool", members=["ar", dx.model("t-ar", draws=20)], lookback=8))
    )
    dx.save(pool.fit(design.X_train, design.y_train), tmp_path / "pool.nc")
    loaded = dx.load(tmp_path / "pool.nc")
    assert loaded.names == ("ar", "TAR")
    result = dx.explain_risk(
        loaded, design.X[-1:], background=design.X[:9], measures=dx.risk.Mean(), band=0.9
    )
    assert (result["contribution_lower"] < result["contribution_upper"]).all()


def test_a_short_record_is_said_to_give_equal_weights(data):
    design = dx.lagged_design(data[:13], target="y", lags=1)
    with pytest.warns(dx.toolkit.DataWarning, match="fewer than 8 origins.*equal weights"):
        fitted = dx.model("pool", members=MEMBERS).fit(design.X_train, design.y_train)
    assert fitted.weights.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "two or more members"),
        ({"members": "ar"}, "two or more members"),
        ({"members": ["ar", "arr"]}, "arr"),
        ({"members": MEMBERS, "lookback": 2}, "8 or more"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        dx.model("pool", **settings)


def test_a_study_file_names_a_pool_and_its_page_shows_the_weights(data, tmp_path, undrawn):
    data[:70].to_csv(tmp_path / "data.csv")
    settings = {
        "files": tmp_path / "data.csv",
        "target": "y",
        "lags": 1,
        "page": "backtest",
        "start": "1986Q1",
    }
    dx.Study(**settings, model="pool:members=[ar, t-ar],lookback=8", out=tmp_path / "out").write(
        tmp_path / "s.toml"
    )
    dx.run_study(dx.Study.read(tmp_path / "s.toml"))
    table = pd.read_csv(tmp_path / "out" / "tables" / "backtest-weights.csv")
    np.testing.assert_allclose(
        table.pivot(index="origin", columns="member", values="pool_weight").sum(axis=1), 1
    )
    assert set(table["member"]) == {"ar", "t-ar"}
    assert "gave its members" in (tmp_path / "out" / "backtest.html").read_text()
