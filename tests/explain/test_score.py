"""Scores of the background-averaged density, against closed forms of that density."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.stats
import xarray as xr

import densexplain as dx

pytestmark = pytest.mark.usefixtures("sampling_small_games")

close = partial(np.testing.assert_allclose, rtol=0)
ALL = ["log_score", "crps", "quantile_score(0.1)"]
PLAYERS = {name: [name] for name in "abcd"}


def mean_distance(gaps, scales):
    return scales * 2 * scipy.stats.norm.pdf(gaps / scales) + gaps * (
        2 * scipy.stats.norm.cdf(gaps / scales) - 1
    )


def mixture_scores(density, y):
    w, m, s = density.weights.ravel() / density.n_rows, density.means.ravel(), density.scales.ravel()
    crps = w @ mean_distance(y - m, s) - w @ mean_distance(m - m[:, None], np.hypot(s, s[:, None])) @ w / 2
    q = scipy.optimize.brentq(lambda z: w @ scipy.stats.norm.cdf(z, m, s) - 0.1, -1e4, 1e4, xtol=1e-13)
    log_score = scipy.special.logsumexp(scipy.stats.norm.logpdf(y, m, s), b=w)
    return np.array([[log_score, crps, ((y < q) - 0.1) * (q - y)]])


@pytest.mark.parametrize("y", [0.7, -400.0])
@pytest.mark.parametrize("batch_size", [None, 5])
def test_scores_of_a_mixture(by_definition, tangled, table, y, batch_size):
    result = dx.explain_score(tangled, table[-1:], [y], background=table, scores=ALL, batch_size=batch_size)
    assert max(tangled.batches) <= (batch_size or 192)
    expected = by_definition(
        lambda X: mixture_scores(tangled.predict_density(X), y), table[-1:], table, PLAYERS
    )
    close(result.contribution[0], expected, atol=2e-6 * (1 + abs(y)))
    close(result.forecast, mixture_scores(tangled.predict_density(table[-1:]), y), atol=1e-6 * (1 + abs(y)))
    assert (result.kind, result.better.to_numpy().tolist(), result.outcome.item()) == (
        "score",
        [1, -1, -1],
        y,
    )


def atom_scores(values, weights, y):
    order = np.argsort(values)
    q = values[order][np.searchsorted(weights[order].cumsum(), 0.13)]
    crps = weights @ abs(values - y) - weights @ abs(values - values[:, None]) @ weights / 2
    return np.array([[crps, ((y < q) - 0.13) * (q - y)]])


def test_scores_of_counts(by_definition, table):
    def rate(X):
        return np.exp(1 + X.a * X.b / 2 - X.c / 3).to_numpy()

    def scores(X):
        masses = scipy.stats.poisson.pmf(np.arange(200)[:, None], rate(X)).mean(axis=1)
        return np.c_[np.log(masses[3]), atom_scores(np.arange(200.0), masses, 3)]

    result = dx.explain_score(
        lambda X: scipy.stats.poisson(rate(X)),
        table[-1:],
        3,
        background=table,
        scores=["log_score", "crps", 0.13],
    )
    close(result.contribution[0], by_definition(scores, table[-1:], table, PLAYERS), atol=1e-9)


def test_scores_of_samples(by_definition, table):
    def draws(X):
        return np.add.outer((X.a * X.b - X.c).to_numpy(), np.random.default_rng(0).normal(size=30))

    def scores(X):
        return atom_scores(draws(X).ravel(), np.full(360, 1 / 360), 0.3)

    explain = partial(dx.explain_score, lambda X: dx.Samples(draws(X)), table[-1:], 0.3, background=table)
    found = explain(scores=["crps", 0.13]).contribution[0]
    close(found, by_definition(scores, table[-1:], table, PLAYERS), atol=1e-9)
    assert (found.sel(driver="d") == 0).all()
    with pytest.raises(ValueError, match="log_score is infinite"):
        explain(scores="log_score")


@pytest.mark.parametrize(
    "forecaster",
    [
        lambda X: scipy.stats.t(2, 1e6 + 1e3 * X.a, 1e3 * np.exp(X.b)),
        lambda X: dx.QuantileGrid([0.1, 0.5, 0.9], 1e6 + 1e3 * np.add.outer(X.a.to_numpy(), [-1, 0, 3])),
    ],
)
def test_the_forecast_has_the_score_that_a_backtest_gives_it(forecaster, table):
    rows, y = table[["a", "b"]], 1e6 + 700
    density = forecaster(rows[-1:])
    expected = [
        dx.evaluate.log_score(density, y),
        dx.evaluate.crps(density, y),
        dx.evaluate.quantile_score(density, y, levels=[0.1])[0],
    ]
    result = dx.explain_score(forecaster, rows[-1:], y, background=rows, scores=ALL)
    np.testing.assert_allclose(result.forecast[0], np.ravel(expected), rtol=1e-4)


def test_useful_harmful_and_unused_drivers_are_told_apart():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(800, 3)), columns=["spread", "harmful", "unused"])
    y = np.exp(X.spread / 2) * rng.normal(size=800)
    result = dx.explain_score(
        lambda X: dx.NormalMixture(1, X[["harmful"]] / 2, np.exp(X[["spread"]] / 2)),
        X,
        y,
        background=X[:40],
        scores="log_score",
    )
    gains = result.contribution[..., 0].to_pandas()
    assert gains.spread.mean() > 2 * gains.spread.sem()
    assert gains.harmful.mean() < -2 * gains.harmful.sem()
    assert (gains.unused == 0).all()


@pytest.mark.parametrize("dependence", ["independent", "gaussian"])
def test_sampled_scores_agree_with_exact_ones(tangled, table, dependence):
    explain = partial(dx.explain_score, tangled, table[-1:], 0.7, background=table, dependence=dependence)
    exact, sampled = explain(), explain(method="sampling", budget=2400)
    assert 2000 < sampled.model_rows <= 2400
    assert (abs(sampled.contribution - exact.contribution) < 4 * sampled.stderr).all()
    close(sampled.baseline + sampled.contribution.sum("driver"), exact.forecast, atol=1e-12)


def test_outcomes_are_matched_by_label(tangled, table):
    explain = partial(dx.explain_score, tangled, table[-2:], background=table, scores="log_score")
    xr.testing.assert_identical(explain(table.a[::-1]), explain(table.a.to_numpy()[-2:]))
    for y, message in [
        (table.a[:2], "no row 2022Q3"),
        ([1.0], "one outcome for each"),
        ([1.0, np.nan], "rows 2022Q4 is not a finite"),
    ]:
        with pytest.raises(ValueError, match=message):
            explain(y)


@pytest.mark.parametrize("scores", ["quantile_score", "CRPS", [], ["crps", "crps"], 5])
def test_bad_scores(tangled, table, scores):
    with pytest.raises(ValueError, match="scores="):
        dx.explain_score(tangled, table[-1:], 0, background=table, scores=scores)
