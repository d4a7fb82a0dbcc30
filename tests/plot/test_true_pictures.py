"""Figures draw nothing that cannot be, and refuse in words what they cannot draw."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import densexplain as dx

QUARTERS = pd.period_range("2020Q1", periods=6, freq="Q")
X = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 2)), QUARTERS, ["a", "b"])
ABOVE = dx.risk.Probability(lower=0)
FAN = [dx.risk.Mean(), dx.risk.Quantile(0.05), dx.risk.Quantile(0.95)]


class Linear:
    """A normal forecast whose slopes are in much doubt."""

    horizon = 1

    def __init__(self, slopes):
        self.slopes = np.asarray(slopes, dtype=float)

    def predict_density(self, X):
        return dx.NormalMixture(1, (X.to_numpy() @ self.slopes)[:, None], 1)

    def posterior_draws(self):
        return [Linear(self.slopes + step) for step in np.random.default_rng(0).normal(size=(12, 2))]


SLOPES = st.tuples(*[st.floats(-6, 6)] * 2)


@settings(max_examples=12, deadline=None)
@given(SLOPES)
def test_scenarios_keep_a_chance_between_0_and_1(read, slopes):
    moves = {"up": dx.Scenario(shift={"a": 2}), "down": dx.Scenario(shift={"a": -2})}
    result = dx.compare_scenarios(Linear(slopes), X[-1:], scenarios=moves, measures=ABOVE, band=0.86)
    ax = dx.plot.scenarios(result, ax=read.axes())
    assert 0 <= ax.dataLim.y0 <= ax.dataLim.y1 <= 1
    low, high = ax.get_ylim()
    assert all(-1e-9 <= tick <= 1 + 1e-9 for tick in ax.get_yticks() if low <= tick <= high)
    up = result.sel(scenario="up").squeeze()
    (whisker,) = read.artist(ax, "up: band").get_segments()
    np.testing.assert_allclose(whisker[:, 1], [up["value_lower"], up["value_upper"]])
    assert len(read.artist(ax, "up: uncertain").get_xdata()) == (up["change_lower"] < 0 < up["change_upper"])


@settings(max_examples=12, deadline=None)
@given(SLOPES, st.integers(0, 5))
def test_a_waterfall_keeps_a_chance_between_0_and_1(read, slopes, row):
    result = dx.explain_risk(Linear(slopes), X.iloc[[row]], background=X, measures=ABOVE, band=0.86)
    ax = dx.plot.waterfall(result, ax=read.axes())
    assert all(-1e-9 <= tick <= 1 + 1e-9 for tick in ax.get_xticks())
    halfway = result["baseline"].item() + result["contribution"].to_numpy().ravel()
    if (np.abs(halfway - 0.5) <= 0.5).any():
        assert -1e-9 <= ax.dataLim.x0 <= ax.dataLim.x1 <= 1 + 1e-9


@pytest.mark.parametrize(
    ("steps", "order", "said"), [([0.5, -0.3], ["b", "a"], False), ([0.8, -0.7], ["a", "b"], True)]
)
def test_a_step_that_would_pass_certainty_waits_or_is_owned_up_to(read, ax, steps, order, said):
    result = dx.explain_risk(Linear([1, 1]), X[-1:], background=X, measures=ABOVE)
    result["contribution"][:], result["baseline"][:] = np.reshape(steps, (1, 2, 1)), 0.6
    result["forecast"][:] = 0.6 + sum(steps)
    dx.plot.waterfall(result, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()][1:3] == order
    assert ("Only the two ends are chances" in read.words(ax)) is said


def test_an_average_over_rows_is_drawn_without_the_average_of_their_bands(read, ax):
    result = dx.explain_risk(Linear([2, -1]), X[:3], background=X, measures=FAN[0], band=0.86)
    dx.plot.waterfall(result.mean("row", keep_attrs=True), ax=ax)
    (arrow,) = read.polygons(ax, "a")
    assert arrow[2, 0] - arrow[0, 0] == pytest.approx(2 * (X["a"][:3].mean() - X["a"].mean()))
    assert ax.get_legend() is None
    assert "Rows taken together, 1 quarter ahead, without their bands" in read.words(ax)


def test_a_fan_never_joins_averages_to_single_periods(read, ax):
    fans = {h: dx.measure_risk(Linear([h, 0]), X[-1:], measures=FAN) for h in (1, 2)}
    fans[2].attrs["settings"] = '{"cumulate": "mean"}'
    dx.plot.outlook(fans, history=X["b"], ax=ax)
    left, _, lower, upper = read.boxes(ax, "90% interval")
    np.testing.assert_allclose([lower, upper], norm(np.array([1, 2]) * X["a"].iloc[-1]).interval(0.9))
    assert left.min() > read.artist(ax, "History").get_xdata().max()
    assert read.artist(ax, "Mean").get_linestyle() == "None"
    assert "the average from the origin up to its period" in read.words(ax)


class Walk:
    series = ("y",)
    shocks = dx.toolkit.normal_noise(256, 2, seed=0)

    def predict_paths(self, X):
        return (X[["a"]].to_numpy()[:, None] + self.shocks.cumsum(axis=1))[..., None]


@pytest.fixture(scope="module")
def mangled(make):
    """Each kind of result, after each thing that xarray lets a user do to one of its parts."""
    model, asked = Linear([1, 1]), {"background": X}
    halves = xr.DataArray([0.5, 0.5], {"member": ["a", "b"]})
    steps = [dx.outcome.At("y", step) for step in (1, 2)]
    results = [
        dx.explain_risk(model, X[-1:], measures=FAN[0], band=0.8, **asked),
        dx.explain_density(model, X[-1:], bins=[-1, 0, 1], **asked),
        dx.explain_change(model, X[-1:], previous=X[-2:-1], measures=FAN[0]),
        dx.explain_score(model, X, X["a"], scores="crps", **asked),
        dx.measure_risk(model, X[-1:], measures=FAN),
        dx.compare_scenarios(model, X[-1:], scenarios={"s": dx.Scenario(shift={"a": 1})}, measures=ABOVE),
        make.backtest(origins=4),
        make.backtest(origins=4).assign(pool_weight=lambda run: run["pit"] * 0 + halves),
        dx.explain_joint(Walk(), X[-1:], outcomes=steps, bins=[[0], [0]], **asked),
    ]
    found = []
    for result in results:
        found += [result.drop_attrs(), result.expand_dims(segment=["x", "y"])]
        found += [result.drop_vars(name) for name in result.variables]
        for dim in result.dims:
            found += [
                result.mean(dim, keep_attrs=True),
                result.isel({dim: 0}),
                result.isel({dim: 0}, drop=True),
            ]
    return found


class Accepted(Exception):
    """Raised in place of laying out a figure's text, which is slow and reads nothing from the result."""


@pytest.mark.parametrize("name", [name for name in dx.plot.__all__ if name != "driver_colors"])
def test_no_figure_fails_with_a_raw_error(mangled, read, monkeypatch, name):
    def stop(*_, **__):
        raise Accepted

    monkeypatch.setattr("densexplain.plot._canvas.frame.Frame.caption", stop)
    figure = partial(getattr(dx.plot, name), **({"X": X, "driver": "a"} if name == "scatter" else {}))
    ax, accepted, raw = read.axes(), 0, []
    for result in mangled:
        try:
            figure(result, ax=ax)
        except Accepted:
            accepted += 1
        except Exception as error:
            deepest = error.__traceback__
            while deepest.tb_next:
                deepest = deepest.tb_next
            ours = "densexplain" in deepest.tb_frame.f_globals["__name__"]
            if not (ours and type(error) is ValueError and str(error).endswith(".")):
                raw.append(f"{list(result.variables)} {dict(result.sizes)}: {error!r}")
    assert not raw, raw
    assert accepted
