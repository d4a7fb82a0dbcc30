"""The work that a call takes: never more than enumerating, shared out over many rows, and announced truly."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx
from densexplain.explain import pace
from densexplain.explain.solvers import blocks

TAIL = dx.risk.Probability(lower=1)
same = partial(xr.testing.assert_allclose, rtol=0, atol=1e-12)


def wide(columns, rows, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, columns)))


class Counted:
    """A model that counts its calls and rows, and keeps a clock of the time that it would take."""

    def __init__(self, per_call=0.0, per_row=0.0):
        self.calls, self.rows, self.per_call, self.per_row = 0, 0, per_call, per_row

    def predict_density(self, X):
        self.calls, self.rows = self.calls + 1, self.rows + len(X)
        values = X.to_numpy(float)
        return dx.NormalMixture(1, values.sum(axis=1, keepdims=True) / 3, np.exp(values[:, :1] / 3))

    def clock(self):
        return self.calls * self.per_call + self.rows * self.per_row


@pytest.mark.parametrize("options", [{}, {"precision": 1e-9}, {"budget": 141}])
def test_sampling_takes_no_more_rows_than_enumerating(options):
    X = wide(3, 21)
    for explain in (partial(dx.explain_risk, measures=TAIL), partial(dx.explain_score, y=[0.5])):
        sampled, exact = Counted(), Counted()
        result = explain(sampled, X[:1], background=X[1:], method="sampling", **options)
        same(result, explain(exact, X[:1], background=X[1:], method="exact"))
        assert (result.method, sampled.rows) == ("exact", exact.rows)


def test_a_precision_out_of_reach_ends_in_the_exact_values():
    X, model = wide(10, 6), Counted()
    result = dx.explain_risk(model, X[:1], background=X[1:], measures=TAIL, method="sampling", precision=1e-9)
    assert (result.method, result.stderr.max()) == ("exact", 0)
    assert model.rows < 1.15 * 5 * 2**10


def test_a_large_call_shares_the_effort_of_an_ordinary_one(monkeypatch):
    monkeypatch.setattr("densexplain.explain.solvers.plan.SAMPLING_BUDGET", 1200)
    X = wide(25, 400)
    explain = partial(dx.explain_risk, Counted(), background=wide(25, 2, seed=1), measures=TAIL)
    few, hundred, many = (explain(X[:rows]) for rows in (1, 100, 200))
    assert hundred.model_rows == 100 * few.model_rows
    assert many.model_rows == pytest.approx(hundred.model_rows, rel=0.05)
    errors = (many - hundred).contribution / np.hypot(many.stderr, hundred.stderr)
    assert (abs(errors) < 1.96).mean() > 0.93


@pytest.mark.parametrize(
    "options", [{}, {"dependence": "copula"}, {"interactions": True}, {"batch_size": 100}]
)
def test_many_rows_share_calls_and_get_the_values_that_they_have_alone(options):
    X, model = wide(3, 130).assign(kind=lambda table: (table[0] > 0).astype(np.int8)), Counted()
    explain = partial(
        dx.explain_risk, background=X[:3].assign(kind=np.int8(1)), measures=[TAIL, dx.risk.StdDev()]
    )
    together = explain(model, X, **options)
    assert model.calls < (100 if "batch_size" in options else 50)
    same(together.isel(row=slice(120, None)), explain(model, X[120:], **options))


def test_rows_that_share_calls_keep_their_own_thresholds():
    X, model = wide(2, 130), Counted()
    explain = partial(dx.explain_risk, model, background=X[:3], measures=dx.risk.Probability(lower=X[0] + 1))
    together = explain(X)
    assert model.calls < 50
    same(together.isel(row=slice(60, None)), explain(X[60:]))


def test_a_fault_in_one_of_many_rows_is_named():
    X = wide(2, 150)
    X.iloc[140, 0] = np.nan
    with pytest.raises(ValueError, match="For row 140 of X, a mean is NaN"):
        dx.explain_risk(Counted(), X, background=X[:3], measures=TAIL)


def test_a_shortcut_that_is_wrong_for_one_of_many_rows_is_caught():
    class Additive(Counted):
        def shapley_values(self, row, background, players, value):
            gaps = (row.iloc[0] - background.mean()) / (2 if row.index[0] == 140 else 3)
            return [background.sum(axis=1).mean() / 3], [[gaps[columns].sum()] for columns in players]

    X, model = wide(2, 150), Additive()
    with pytest.raises(ValueError, match=r"row 140 of X.*shortcut is wrong"):
        dx.explain_risk(model, X, background=X[:3], measures=dx.risk.Mean())
    assert model.calls < 50


@pytest.mark.parametrize(("per_call", "per_row"), [(1.5, 5e-5), (0, 0.01), (2, 0.01), (30, 1e-4)])
@pytest.mark.parametrize(
    ("columns", "n_rows", "options"),
    [(40, 1, {}), (12, 1, {}), (20, 120, {"budget": 4000}), (20, 1, {"precision": 1e-4})],
)
def test_the_time_left_is_told_truly_or_not_at_all(per_call, per_row, columns, n_rows, options, monkeypatch):
    model, told = Counted(per_call, per_row), []
    for module in (pace, blocks):
        monkeypatch.setattr(module, "monotonic", model.clock)
    monkeypatch.setattr(
        pace.logging.getLogger("densexplain"), "warning", lambda text: told.append((model.clock(), text))
    )
    X = wide(columns, n_rows + 50)
    dx.explain_risk(model, X[:n_rows], background=X[n_rows:], measures=TAIL, **options)
    if model.clock() > 600 and "precision" not in options:  # whose cost shows only after some rounds
        assert told[0][0] < model.clock() / 4
    for when, text in told:
        count, unit = re.search(r"about (\d+) (minute|hour)", text).groups()
        assert 0.4 < int(count) * {"minute": 60, "hour": 3600}[unit] / (model.clock() - when) < 2.5
