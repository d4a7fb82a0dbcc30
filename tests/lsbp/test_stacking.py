import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import densexplain as dx
from densexplain_lsbp import stacking
from densexplain_lsbp.held_out import without_own_row
from densexplain_lsbp.spread import share_out


def test_leaving_a_row_out_in_closed_form_equals_refitting():
    rng = np.random.default_rng(0)
    X, weights, targets = rng.normal(size=(12, 3)), rng.uniform(0.2, 2, 12), rng.normal(size=12)

    def fitted(rows):
        covariance = np.linalg.inv((X[rows].T * weights[rows]) @ X[rows] + np.eye(3))
        return X @ covariance @ X[rows].T @ targets[rows], np.einsum("ti,ij,tj->t", X, covariance, X)

    refitted = [np.array(fitted(np.arange(12) != row))[:, row] for row in range(12)]
    np.testing.assert_allclose(
        without_own_row(*fitted(slice(None)), weights, targets), np.transpose(refitted)
    )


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


@pytest.mark.parametrize("overlap", [1, 4])
def test_the_weights_maximise_what_they_claim_to(overlap):
    scores = np.random.default_rng(0).normal([[0], [-0.3], [-1]], 1, (3, 150))
    prior = stacking.PRIOR_ROWS * special.softmax(scores.mean(axis=1))

    def loss(logits):
        weights = special.softmax(np.r_[0, logits])
        return -np.log(weights @ np.exp(scores)).sum() / overlap - prior @ np.log(weights)

    best = special.softmax(np.r_[0, optimize.minimize(loss, [0, 0]).x])
    np.testing.assert_allclose(stacking.stacking_weights(scores, overlap=overlap), best, atol=1e-5)


def test_each_form_keeps_to_its_own_slopes(small):
    forecaster = dx.model("lsbp").fit(*small)
    slopes = forecaster.posterior().isel(chain=0, coefficient=slice(1, None))[["gate", "kernel"]]
    used = (slopes != 0).any(["stick", "component", "coefficient"]).groupby("form")
    assert used.sum()["gate"].to_series().to_dict() == forecaster.stack["draws"].to_dict() | {
        "kernels only": 0
    }
    assert used.sum()["kernel"].to_series().to_dict() == forecaster.stack["draws"].to_dict() | {
        "gates only": 0
    }
    np.testing.assert_allclose(forecaster.stack["draws"], 128 * forecaster.stack["weight"], atol=1)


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
