"""The figures of a round and of many rows, read back against known numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import densexplain as dx

QUARTERS = pd.period_range("2020Q1", periods=12, freq="Q")
X = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2)), QUARTERS, ["level", "spread"])
FAN = [dx.risk.Mean(), dx.risk.Quantile(0.05), dx.risk.Quantile(0.95)]


def model(horizon):
    return lambda X: norm(horizon * X["level"], horizon * np.exp(X["spread"] / 2))


def test_the_fan_opens_from_the_last_outcome_and_hides_later_ones(ax, read):
    forecasts = {h: dx.measure_risk(model(h), X[9:10], measures=FAN) for h in (4, 1)}
    previous = {1: dx.measure_risk(model(1), X[8:9], measures=FAN)}
    dx.plot.outlook(forecasts, history=X["spread"], previous=previous, target_band=2, ax=ax)
    last, (level, spread) = X["spread"].iloc[9], X.iloc[9]
    np.testing.assert_allclose(read.artist(ax, "History").get_ydata(), X["spread"][:10])
    np.testing.assert_allclose(read.artist(ax, "Mean").get_ydata(), [last, level, 4 * level])
    lower, upper = norm(np.array([1, 4]) * level, np.array([1, 4]) * np.exp(spread / 2)).interval(0.9)
    np.testing.assert_allclose(read.polygons(ax, "90% interval")[0][:, 1], [last, *lower, *upper[::-1], last])
    old = read.artist(ax, "Last round (2022Q1)")
    assert (old.get_xdata()[0], old.get_ydata()[0]) == (
        read.artist(ax, "History").get_xdata()[-1],
        pytest.approx(X["level"].iloc[8]),
    )
    assert read.label_faults(ax.figure) == []


def test_forecasts_of_different_origins_are_refused():
    with pytest.raises(ValueError, match="one origin"):
        dx.plot.outlook({h: dx.measure_risk(model(h), X[h : h + 1], measures=FAN) for h in (1, 2)})


def test_drivers_by_horizon_name_their_background(ax, read):
    results = {
        h: dx.explain_risk(model(h), X[-1:], background=X[2:-1], measures=FAN[0], dependence="independent")
        for h in (1, 8)
    }
    dx.plot.horizon_drivers(results, ax=ax)
    _, _, start, end = read.boxes(ax, "level")
    np.testing.assert_allclose(
        end - start, np.array([1, 8]) * (X["level"].iloc[-1] - X["level"][2:-1].mean())
    )
    assert "Against 2020Q3 to 2022Q3" in read.words(ax)


def test_a_figure_names_the_dependence(ax, read):
    dx.plot.waterfall(
        dx.explain_risk(model(1), X[-1:], background=X, measures=FAN[0], dependence="copula"), ax=ax
    )
    assert "Copula dependence" in read.words(ax)


@pytest.mark.parametrize("figure", [dx.plot.waterfall, dx.plot.risk_drivers])
def test_a_bar_whose_band_holds_zero_is_pale(make, ax, read, figure):
    result = make.risk(drivers=6, band=0.4)
    holds_zero = (
        ((result["contribution_lower"] < 0) & (result["contribution_upper"] > 0)).squeeze().to_series()
    )
    figure(result, ax=ax)
    pale = {
        child.get_label().removesuffix(": uncertain")
        for child in ax.patches
        if child.get_label().endswith("uncertain")
    }
    assert pale == set(holds_zero.index[holds_zero])
    assert 0 < len(pale) < 6


def test_scenarios_by_horizon(ax, read):
    up = {"up": dx.Scenario(shift={"level": 1})}
    dx.plot.scenarios(
        {h: dx.compare_scenarios(model(h), X[-1:], scenarios=up, measures=FAN[0]) for h in (1, 3)}, ax=ax
    )
    np.testing.assert_allclose(
        read.artist(ax, "up").get_ydata() - read.artist(ax, "unchanged").get_ydata(), [1, 3]
    )


@pytest.mark.parametrize(("score", "sign"), [("log_score", 1), ("crps", -1)])
def test_a_driver_that_helps_rises_under_either_kind_of_score(ax, read, score, sign):
    result = dx.explain_score(lambda X: norm(X["level"], 0.3), X, X["level"], background=X, scores=score)
    line = read.artist(dx.plot.score_gains(result, ax=ax), "level").get_ydata()
    np.testing.assert_allclose(line, sign * result["contribution"].sel(driver="level").squeeze().cumsum())
    assert line[-1] > 0


def test_a_beeswarm_shows_where_each_driver_acts(ax, read):
    measures = {"mean": FAN[0], "width": dx.risk.StdDev()}
    dx.plot.beeswarm(dx.explain_risk(model(1), X, background=X, measures=measures), X[::-1], ax=ax)
    dots = read.artist(ax, "level: mean")
    centred = X["level"] - X["level"].mean()
    np.testing.assert_allclose(dots.get_offsets()[:, 0], 0.44 * centred / centred.abs().max(), atol=1e-9)
    np.testing.assert_allclose(read.artist(ax, "level: width").get_offsets()[:, 0], 1, atol=1e-9)
    assert dots.get_facecolors()[:, 0].argmax() == centred.argmax()  # the reddest
    assert read.label_faults(ax.figure) == []


def test_a_scatter_pairs_rows_by_label(ax, read):
    result = dx.explain_risk(model(2), X[:5], background=X, measures=FAN[0])
    dots = read.artist(dx.plot.scatter(result, X[::-1], driver="level", ax=ax), "level").get_offsets()
    np.testing.assert_allclose(dots, np.column_stack([X["level"], 2 * (X["level"] - X["level"].mean())])[:5])
    with pytest.raises(ValueError, match="each row of the result once"):
        dx.plot.scatter(result, X[1:], driver="level")
