"""A file's forecasts are scored, drawn and pooled as the numbers in it say."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scoringrules

import densexplain as dx
from densexplain.toolkit import ConvergenceWarning, DataWarning

QUARTERS = pd.period_range("2005Q1", periods=40, freq="Q")


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    return pd.DataFrame({"y": rng.normal(2, size=40), "x": rng.normal(size=40)}, QUARTERS)


@pytest.fixture(scope="module")
def draws():
    """By origin, horizon and draw, from the 21st quarter on."""
    return np.random.default_rng(1).normal(2, size=(20, 2, 15))


@pytest.fixture(scope="module")
def theirs(draws):
    index = pd.MultiIndex.from_product(
        [QUARTERS[20:], [1, 2], range(15)], names=["origin", "horizon", "draw"]
    )
    table = pd.DataFrame({"value": draws.ravel()}, index).sample(frac=1, random_state=0)
    return dx.read_forecasts(table, label="theirs")


@pytest.mark.parametrize("cumulate", [None, "mean"])
def test_draws_are_scored_against_their_own_period(data, draws, theirs, cumulate):
    span = {"start": QUARTERS[20], "end": QUARTERS[37]}
    result = dx.backtest(data, target="y", models=[theirs], horizons=2, cumulate=cumulate, **span)
    y = data["y"].to_numpy()
    outcomes, members = ((y[21:39] + y[22:]) / 2, draws.mean(axis=1)) if cumulate else (y[22:], draws[:, 1])
    expected = scoringrules.crps_ensemble(outcomes, members[:18], estimator="nrg")
    np.testing.assert_allclose(result["crps"].sel(model="theirs", horizon=2), expected, rtol=1e-9)


def test_a_missing_origin_is_named(data, theirs):
    with pytest.warns(
        ConvergenceWarning, match=r"no forecast from the origin 2009Q4 at horizon 1.*from 2010Q1 to"
    ):
        result = dx.backtest(data, target="y", models=theirs, start="2009Q4", end="2010Q1")
    assert result["crps"].isnull().to_numpy().ravel().tolist() == [True, False]
    with pytest.raises(ValueError, match=r"no forecast at horizon 3\. It has 1, 2"):
        theirs.fit(data, data["y"], horizon=3)
    with pytest.raises(ValueError, match="rows have labels such as 2014-12"):
        theirs.fit(data, data["y"]).predict_density(data[-1:].set_axis(QUARTERS[-1:].asfreq("M")))


def test_forecasts_of_another_quantity_are_noticed(data):
    table = pd.DataFrame({"origin": QUARTERS, "horizon": 2, "q10": 100, "q90": 110})
    design = dx.lagged_design(data, target="y", horizon=2)
    with pytest.warns(DataWarning, match="may be in other units"):
        dx.read_forecasts(table).fit(design.X_train, design.y_train, horizon=2)
    with pytest.raises(ValueError, match="cumulated=True"):
        dx.backtest(data, target="y", models=dx.read_forecasts(table), horizons=2, cumulate="mean")
    with pytest.raises(ValueError, match="the outcome is of one period"):
        dx.backtest(data, target="y", models=dx.read_forecasts(table, cumulated=True), horizons=2)


def test_each_row_gets_the_forecast_of_its_origin(data, draws, theirs):
    fitted = pickle.loads(pickle.dumps(theirs.fit(data, data["y"])))
    density, own = fitted.predict_density(data.iloc[[30, 25, 30]]), dx.Samples(draws[[10, 5, 10], 0])
    points = np.array([[1.0, 2], [2, 3], [3, 0]])
    for ask in (
        lambda law: law.cdf(points),
        lambda law: law.sf(points[:1]),
        dx.risk.StdDev(),
        dx.risk.Quantile(0.3),
    ):
        np.testing.assert_allclose(ask(density), ask(own))


def test_they_are_drawn_beside_a_fan(data, draws, theirs):
    measures = [dx.risk.Mean(), dx.risk.Quantile(0.1), dx.risk.Quantile(0.9)]
    fan = {
        h: dx.measure_risk(lambda X: dx.NormalMixture(1, X, 1), data[["x"]][-1:], measures=measures)
        for h in (1, 2, 3)
    }
    ax = dx.plot.outlook(fan, beside=theirs)
    (line,) = (each for each in ax.lines if each.get_label() == "theirs (80% interval)")
    np.testing.assert_allclose(line.get_ydata(), draws[-1].mean(axis=1))
    whiskers = [segment[:, 1] for segment in ax.collections[-1].get_segments()]
    np.testing.assert_allclose(whiskers, np.quantile(draws[-1], [0.1, 0.9], axis=1, method="inverted_cdf").T)


def line(slope):
    return lambda X: dx.NormalMixture(1, slope * X[["x"]].to_numpy(), 1)


def drivers(result):
    return result["contribution"].squeeze().to_series().to_dict()


@pytest.mark.parametrize("first", [0, 30])
def test_in_a_pool_they_are_one_driver(data, draws, theirs, first):
    X, means = data[["x"]], draws[:, 0].mean(axis=1)
    pool = dx.Pool([line(2), theirs.fit(X[:-1], data["y"][:-1])], weights=[3, 1])
    result = dx.explain_risk(pool, X[-1:], background=X[first:-1], measures=dx.risk.Mean())
    assert drivers(result) == pytest.approx(
        {
            "x": 0.75 * 2 * (X["x"].iloc[-1] - X["x"][first:-1].mean()),
            "theirs": 0.25 * (means[-1] - means[max(first - 20, 0) : -1].mean()),
        }
    )
    before = dx.measure_risk(pool, X[5:6], measures=dx.risk.Mean())
    assert before["value"].item() == pytest.approx(2 * X["x"].iloc[5])


def test_the_change_in_a_pool_has_the_files_news(data, draws, theirs):
    X, means = data[["x"]], draws[:, 0].mean(axis=1)
    old, new = (dx.Pool([line(slope), theirs.fit(X, data["y"])]) for slope in (1, 2))
    result = dx.explain_change(
        new, X[-1:], previous=X[-2:-1], previous_forecaster=old, measures=dx.risk.Mean()
    )
    then, now = X["x"][-2:]
    assert drivers(result) == pytest.approx(
        {"x": 0.75 * (now - then), "theirs": (means[-1] - means[-2]) / 2, "re-estimation": (then + now) / 4}
    )


@pytest.mark.parametrize("weight", [0, 1])
def test_a_file_with_none_or_all_of_the_weight(data, draws, theirs, weight):
    X, means = data[["x"]], draws[:, 0].mean(axis=1)
    pool = dx.Pool(
        {"ours": line(2), "staff": theirs.fit(X, data["y"])}, weights={"ours": 1 - weight, "staff": weight}
    )
    result = dx.explain_risk(pool, X[-1:], background=X[:-1], measures=dx.risk.Mean())
    assert drivers(result)["staff"] == pytest.approx(weight * (means[-1] - means[:-1].mean()))
    assert dx.measure_risk(pool, X[5:6], measures=dx.risk.Mean())["value"].item() == pytest.approx(
        2 * X["x"].iloc[5]
    )
