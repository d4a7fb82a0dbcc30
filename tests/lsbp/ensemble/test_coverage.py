"""The default's 90% bands, against the true drivers of known densities."""

import numpy as np
import pytest

import densexplain as dx


@pytest.fixture(scope="module")
def coverage(example):
    bands = example("benchmarks/bands.py")

    def one_sample(model, law, horizon, rng):
        X, y = bands["simulate"](law, horizon, rng)
        question = {"background": X[:-1:20], "measures": dx.risk.Probability(lower=0)}
        true = dx.explain_risk(law, X[-1:], **question)["contribution"].to_numpy()
        found = dx.explain_risk(model.fit(X[:-1], y[:-1], horizon=horizon), X[-1:], band=0.9, **question)
        inside = (found["contribution_lower"] <= true) & (true <= found["contribution_upper"])
        return inside.to_numpy()[np.abs(true) > 1e-9].mean()

    def over_all_designs(model, samples):
        rng = np.random.default_rng(0)
        return np.mean([one_sample(model, *each, rng) for each in list(bands["DESIGNS"].values()) * samples])

    return over_all_designs


# With 72 samples the standard error is about 0.03, and long runs of bands.py cover about 0.87.
LEAST, MOST = 0.8, 0.96


def test_the_bands_cover_the_true_drivers(coverage):
    assert LEAST < coverage(dx.model("lsbp"), samples=8) < MOST


def test_the_check_fails_for_a_plain_variational_fit(coverage):
    assert coverage(dx.model("lsbp", method="vb-meanfield", starts=1), samples=3) < LEAST
