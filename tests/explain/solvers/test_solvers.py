"""Which solver serves which game, and that each gives the general path's answer."""

import itertools
import logging
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx
from densexplain.explain import pace

pytestmark = pytest.mark.usefixtures("sampling_small_games")

same = partial(xr.testing.assert_allclose, rtol=0, atol=1e-9)
MEASURES = [dx.risk.Mean(), dx.risk.StdDev()]


def wide(columns, rows=8):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(rows, columns)))


class Additive:
    """Its mean is the sum of the columns, so it knows the Shapley values of the mean."""

    def __init__(self, spoil=lambda values: values):
        self.spoil, self.rows_asked = spoil, 0

    def predict_density(self, X):
        self.rows_asked += len(X)
        return dx.NormalMixture(1, X.to_numpy().sum(axis=1, keepdims=True), np.exp(X[[0]]))

    def shapley_values(self, row, background, players, value):
        gaps = row.iloc[0] - background.mean()
        values = self.spoil(np.array([[gaps[columns].sum()] for columns in players]))
        return None if values is None else ([background.sum(axis=1).mean()], values)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("wrap", [lambda one: one, lambda one: dx.Pool([one, one])])
def test_own_values_are_exact_at_any_number_of_drivers(method, wrap):
    X, forecaster = wide(100, 50), Additive()
    result = dx.explain_risk(wrap(forecaster), X[:1], background=X, measures=MEASURES[0], method=method)
    np.testing.assert_allclose(result.contribution[0, :, 0], X.iloc[0] - X.mean(), atol=1e-12)
    assert result.method == "exact"
    assert forecaster.rows_asked < 50


def test_what_own_values_do_not_serve_goes_to_the_next_solver():
    X = wide(30)
    explain = partial(dx.explain_risk, X=X[:1], background=X, budget=1000)
    assert explain(Additive(), measures=MEASURES).method == "sampling"
    assert explain(Additive(), measures=MEASURES[0], dependence="gaussian").method == "sampling"
    assert explain(Additive(lambda values: None), measures=MEASURES[0]).method == "sampling"
    with pytest.raises(ValueError, match="An exact explanation of 30 drivers"):
        explain(Additive(lambda values: None), measures=MEASURES[0], method="exact")


@pytest.mark.parametrize("spoil", [lambda values: 2 * values, lambda values: values[::-1]])
def test_wrong_own_values_are_caught_even_if_they_add_up(spoil):
    with pytest.raises(ValueError, match="shortcut is wrong"):
        dx.explain_risk(Additive(spoil), wide(9)[:1], background=wide(9), measures=MEASURES[0])


class Mixing:
    def __init__(self, inner, shift=0.0):
        self.inner, self.shift, self.rows_asked = inner, shift, 0

    def predict_density(self, X):
        self.rows_asked += len(X)
        return self.inner.predict_density(X)

    def mixed_densities(self, row, background, players):
        owners = [[name in columns for columns in players].index(True) for name in row]

        def forecast(masks, rows):
            mixed = np.where(masks[:, owners], row, background.iloc[rows]) + self.shift
            return self.inner.predict_density(pd.DataFrame(mixed, columns=row.columns))

        return forecast


@pytest.mark.parametrize("method", [{}, {"method": "sampling", "budget": 200}])
def test_a_stand_in_serves_any_payoff_but_only_the_independent_fill(tangled, table, method):
    explain = partial(dx.explain_risk, X=table[-1:], background=table, measures=MEASURES, **method)
    quick = Mixing(tangled)
    same(explain(quick), explain(tangled))
    assert quick.rows_asked < 12
    same(explain(dx.Pool([quick, quick])), explain(tangled))
    same(explain(quick, dependence="copula"), explain(tangled, dependence="copula"))
    with pytest.warns(dx.toolkit.AccuracyWarning, match="mixed_densities differs"):
        same(explain(Mixing(tangled, shift=0.1)), explain(tangled))


@pytest.fixture(scope="module")
def mixture():
    X = wide(4, 40).cumsum(axis=1)
    return dx.model("lsbp", components=3, draws=6, starts=1).fit(X, X[0] * X[1] + X[2]), X


class Plain:
    """The same forecasts and draws, without any shortcut."""

    def __init__(self, inner):
        self.inner, self.predict_density = inner, inner.predict_density

    def posterior_draws(self):
        return [Plain(draw) for draw in self.inner.posterior_draws()]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"interactions": True},
        {"dependence": "gaussian"},
        {"dependence": "copula", "causal_order": [[2], "..."]},
        {"method": "sampling", "budget": 300},
    ],
)
def test_the_mixtures_shortcuts_give_the_general_paths_estimates_and_bands(mixture, options):
    forecaster, X = mixture
    shared = {"background": X[:12], "band": 0.8} | options
    measures = [*MEASURES, dx.risk.UpsideRisk(upper=1, beta=2)]
    for explain, tolerance in [
        (lambda one: dx.explain_risk(one, X[-1:], measures=measures, **shared), 1e-9),
        (
            lambda one: dx.explain_change(
                one, X[-1:], previous=X[:1], previous_forecaster=one, bins=[0], **shared
            ),
            1e-9,
        ),
        (lambda one: dx.explain_score(one, X[-1:], 0.5, scores=["log_score", "crps", 0.9], **shared), 1e-6),
    ]:
        same(explain(forecaster), explain(Plain(forecaster)), atol=tolerance)


def test_the_mixtures_stand_in_for_many_drivers(mixture, monkeypatch):
    monkeypatch.setattr("densexplain_lsbp.shortcut.draws._STEPWISE_FROM_PLAYERS", 1)
    monkeypatch.setattr("densexplain_lsbp.shortcut.draws._COMPILED_FROM_NUMBERS", 1)
    forecaster, X = mixture
    explain = partial(
        dx.explain_risk,
        X=X[-1:],
        background=X[:12],
        measures=MEASURES,
        band=0.8,
        groups={"g": [0, 3]},
        method="sampling",
        budget=300,
    )
    found = explain(forecaster)
    monkeypatch.undo()
    same(found, explain(Plain(forecaster)))


def test_sampled_bands_stay_where_the_exact_ones_are():
    def draw(slope):
        return lambda X: dx.NormalMixture(1, slope * np.tanh(X.to_numpy().sum(axis=1, keepdims=True)), 1)

    class Nearly:
        predict_density = staticmethod(draw(1))

        def posterior_draws(self):
            return [dx.as_forecaster(draw(slope)) for slope in (0.99, 1, 1.01)]

    result = dx.explain_risk(
        Nearly(), wide(12)[:1], background=wide(12), measures=MEASURES[0], band=0.9, budget=2000
    )
    np.testing.assert_allclose(
        (result.contribution_lower + result.contribution_upper) / 2, result.contribution
    )
    assert (result.contribution_upper - result.contribution_lower).max() < 0.03 * abs(
        result.contribution
    ).max()


def test_a_table_that_is_right_only_at_its_ends_is_caught(tangled, table):
    def coalition_values(row, background, players, value):
        ends = [value(tangled.predict_density(rows)).mean(axis=0) for rows in (background, row)]
        return np.linspace(*ends, 2 ** len(players))

    tangled.coalition_values = coalition_values
    with pytest.raises(ValueError, match="shortcut is wrong"):
        dx.explain_density(tangled, table[-1:], background=table, bins=[0])


def test_a_model_that_says_it_is_slow_gets_a_smaller_budget_and_a_notice(caplog):
    forecaster, X = Additive(), wide(12)
    forecaster.seconds_per_row = 0.1
    with caplog.at_level(logging.WARNING, logger="densexplain"):
        result = dx.explain_risk(forecaster, X[:3], background=X, measures=MEASURES[1])
    assert (result.method, result.model_rows <= 3 * 600) == ("sampling", True)
    assert "about 3 minutes" in caplog.text


@pytest.mark.parametrize(("seconds_a_step", "notices"), [(0.001, 0), (60, 1)])
def test_long_work_is_announced_once_and_early(seconds_a_step, notices, monkeypatch, caplog):
    clock = itertools.count(step=seconds_a_step)
    monkeypatch.setattr(pace, "monotonic", lambda: next(clock))
    X = wide(11)
    dx.explain_risk(Additive(), X[:4], background=X, measures=MEASURES[1])
    assert caplog.text.count("To shorten it") == notices


def test_a_long_backtest_is_announced_with_its_length(monkeypatch, caplog):
    clock = itertools.count(step=60)
    monkeypatch.setattr(pace, "monotonic", lambda: next(clock))
    dx.backtest(dx.datasets.us_inflation(), target="inflation", models="ar", start="2017Q1", end="2019Q4")
    assert [text.partition(" more")[0] for text in caplog.messages] == [
        "Backtesting will take about 10 minutes"
    ]
