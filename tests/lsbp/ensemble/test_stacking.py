import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain_lsbp.ensemble import stacking
from densexplain_lsbp.ensemble.draws import share_out


def test_the_held_out_score_is_near_that_of_real_refits(small):
    X, y = small
    plain = {"components": 2, "starts": 1, "gate_prior": "normal", "kernel_prior": "normal"}
    refit, scores = dx.model("lsbp", combine="average", **plain), []
    for row in range(len(y)):
        others = X.index != row
        scores.append(refit.fit(X[others], y[others]).predict_density(X[~others]).logpdf([[y[row]]]).item())
    in_sample = refit.fit(X, y).predict_density(X).logpdf(y[:, None]).mean()
    ours = dx.model("lsbp", **plain).fit(X, y).stack.loc["full", "held-out log score"]
    assert abs(ours - np.mean(scores)) < abs(in_sample - np.mean(scores)) / 2


def weights(scores, **options):
    return stacking.stack_weights(scores, [1.0, 1.0], **{"overlap": 1, "ages": None} | options)


def test_a_lead_counts_by_its_t_statistic():
    noise = np.random.default_rng(0).normal(0, 0.3, (3, 2000))
    scores = noise - noise.mean(axis=1, keepdims=True) + [[0], [0.01], [0]]
    error = 0.3 * np.sqrt(2 / 3 / 2000)  # of a form's gap to the mean of three
    for overlap in (1, 4):
        _, ahead, behind = weights(scores, overlap=overlap)
        assert np.log(ahead / behind) == pytest.approx(0.5 * 0.01 / error / np.sqrt(overlap), rel=0.05)


def test_in_dated_rows_a_recent_lead_beats_an_old_one():
    scores = np.zeros((3, 100))
    scores[1, :20] = scores[2, -20:] = 1
    _, old, recent = weights(scores)
    assert old == pytest.approx(recent)
    _, old, recent = weights(scores, ages=np.linspace(1, 0, 100))
    assert recent > 1.5 * old


def test_a_hopeless_full_form_keeps_a_few_draws():
    scores = np.random.default_rng(0).normal([[-3], [0], [0]], 0.3, (3, 200))
    assert weights(scores)[0] == 1 / 16
    assert weights(scores).sum() == pytest.approx(1)


def test_each_form_shares_what_it_claims_to(small):
    forecaster = dx.model("lsbp").fit(*small)
    forms = forecaster.posterior().isel(chain=0).groupby("form")
    assert {name: len(each["draw"]) for name, each in forms} == forecaster.stack["draws"].to_dict()
    np.testing.assert_allclose(forecaster.stack["draws"], 128 * forecaster.stack["weight"], atol=1)

    def alike(name):
        """By coefficient, whether all the kernels have the same."""
        return (np.ptp(forms[name]["kernel"].dropna("component").values, axis=1) < 1e-12).all(axis=0).tolist()

    assert alike("full") == alike("two regimes") == [False] * 4
    assert alike("shared slopes") == [False, True, True, True]
    assert alike("spread") == [True] * 4
    assert not forms["gates only"]["kernel"][..., 1:].any()


def test_the_dense_form_does_not_hold_a_doubtful_slope_at_zero():
    rng = np.random.default_rng(0)
    X, noise = rng.normal(size=(200, 8)), rng.normal(size=200)
    Z = np.column_stack([np.ones(200), X])
    y = noise - Z @ np.linalg.lstsq(Z, noise)[0] + 0.14 * X[:, 0]  # a t statistic of 2, and seven of 0
    forms = dx.model("lsbp", draws=1000).fit(X, y).posterior().isel(chain=0).groupby("form")
    dense, sparse = (forms[name]["kernel"][:, :2, 1].mean() for name in ("two regimes", "spread"))
    assert sparse < 0.14 / 2 < dense


def test_undated_rows_may_come_in_any_order(small):
    X, y = small
    order = np.random.default_rng(0).permutation(len(y))
    usual, shuffled = (
        dx.model("lsbp").fit(*data).predict_density(X) for data in (small, (X.iloc[order], y[order]))
    )
    np.testing.assert_allclose(shuffled.mean(), usual.mean(), atol=1e-4)


def test_dated_rows_let_the_forecast_follow_a_calmer_time():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 2)), index=pd.period_range("1970Q1", periods=200, freq="Q"))
    y = rng.normal(size=200) * np.repeat([2, 1], 100)
    dated, undated = (
        dx.model("lsbp").fit(rows, y).predict_density(rows).std().mean() for rows in (X, X.to_numpy())
    )
    assert undated == pytest.approx(y.std(), rel=0.1)
    assert 1 < dated < 0.93 * undated


def test_a_tight_relation_is_not_blurred_by_the_simpler_forms_or_the_prior():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 4)))
    forecaster = dx.model("lsbp").fit(X, 20 * X[0] + rng.normal(size=200))
    low, high = forecaster.predict_density(X).quantile([0.05, 0.95]).T
    assert np.median(high - low) == pytest.approx(2 * 1.645, rel=0.2)
    assert forecaster.stack.loc["gates only", "weight"] < 0.03


@pytest.mark.parametrize("settings", [{"combine": "average"}, {"components": 1}, {"method": "vb-meanfield"}])
def test_when_there_is_no_stack(small, settings):
    forecaster = dx.model("lsbp", **settings).fit(*small)
    assert forecaster.stack is None
    assert "form" not in forecaster.posterior().coords


def test_chains_cannot_be_stacked():
    with pytest.raises(ValueError, match="combine must be 'average' for chains"):
        dx.model("lsbp", method="mcmc", combine="stack")


@pytest.mark.parametrize("count", [1, 2, 7, 128])
def test_draws_are_shared_out_whole(count):
    weights = np.array([0.333, 0.002, 0.665])
    counts = share_out(count, weights)
    assert sum(counts) == count
    np.testing.assert_allclose(counts, count * weights, atol=1)
