"""Conditional and causal fills, against closed forms and on hard inputs."""

import itertools
import json
import math
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import densexplain as dx
from densexplain.explain.fills.regression import Regression
from densexplain.testing import strategies

pytestmark = pytest.mark.usefixtures("sampling_small_games")

close = partial(np.testing.assert_allclose, rtol=0)
MEAN = dx.risk.Mean()
SLOPES = np.array([1.0, -2.0, 0.0, 0.5])
CORRELATION = 0.7 ** np.abs(np.subtract.outer(np.arange(4), np.arange(4)))
NOW = pd.DataFrame([[1.5, -0.5, 2.0, 1.0]], columns=list("abcd"))


def with_moments(correlation, n=2000):
    """Normal draws whose sample mean and covariance are exactly the given ones."""
    draws = np.random.default_rng(0).normal(size=(n, len(correlation)))
    white = np.linalg.qr(draws - draws.mean(axis=0))[0] * np.sqrt(n)
    return pd.DataFrame(white @ np.linalg.cholesky(correlation).T, columns=list("abcd"))


def linear(X):
    return dx.NormalMixture(1, X[list("abcd")].to_numpy(float) @ SLOPES[:, None], 1)


def means(forecaster, X, background, **options):
    result = dx.explain_risk(forecaster, X, background=background, measures=MEAN, **options)
    return result.contribution.to_numpy()[0, :, 0]


def over_orders(worth, p=4):
    values = np.zeros(p)
    for order in itertools.permutations(range(p)):
        for place, player in enumerate(order):
            values[player] += worth(list(order[: place + 1])) - worth(list(order[:place]))
    return values / math.factorial(p)


def conditional_mean(x, known):
    return CORRELATION[:, known] @ np.linalg.solve(CORRELATION[np.ix_(known, known)], x[known])


class Spy:
    def __init__(self):
        self.seen = []

    def predict_density(self, X):
        self.seen.append(X)
        return dx.NormalMixture(1, np.nan_to_num(X.iloc[:, :1].to_numpy(float)), 1)

    @property
    def rows(self):
        return pd.concat(self.seen)


@pytest.mark.parametrize(("dependence", "error"), [("gaussian", 0.01), ("copula", 0.08)])
def test_conditional_values_of_a_linear_gaussian_model(dependence, error):
    expected = over_orders(lambda known: SLOPES @ conditional_mean(NOW.to_numpy()[0], known))
    close(means(linear, NOW, with_moments(CORRELATION), dependence=dependence), expected, atol=error)
    assert abs(expected[2]) > 0.3  # a predictor that the model ignores gets credit


def test_the_conditional_spread_shrinks_as_it_should():
    def chance(known):
        x, solved = NOW.to_numpy()[0], np.linalg.solve(CORRELATION[np.ix_(known, known)], CORRELATION[known])
        variance = SLOPES @ (CORRELATION - CORRELATION[:, known] @ solved) @ SLOPES
        return scipy.stats.norm.sf(1, SLOPES @ conditional_mean(x, known), np.sqrt(1 + variance))

    result = dx.explain_density(
        linear, NOW, background=with_moments(CORRELATION), bins=[1], dependence="gaussian"
    )
    close(result.contribution[0, :, 1], over_orders(chance), atol=0.005)


def test_causal_values_of_a_linear_gaussian_model():
    def worth(known):
        filled = np.zeros(4)
        for block, earlier in (([0], []), ([1, 2], [0]), ([3], [0, 1, 2])):
            for j in block:
                filled[j] = NOW.iloc[0, j] if j in known else conditional_mean(filled, earlier)[j]
        return SLOPES @ filled

    order = [["a"], ["b", "c"], ["d"]]
    found = means(linear, NOW, with_moments(CORRELATION), dependence="gaussian", causal_order=order)
    close(found, over_orders(worth), atol=0.01)


def test_nothing_flows_within_a_block_or_backwards():
    past = with_moments(CORRELATION, 100)
    found = means(linear, NOW, past, dependence="copula", causal_order=[list("abcd")])
    close(found, means(linear, NOW, past), atol=1e-12)
    assert means(linear, NOW, past, dependence="gaussian", causal_order=["...", "c"])[2] == 0


def test_the_copula_is_blind_to_the_scale_of_a_predictor():
    past = with_moments(CORRELATION, 400)
    found = means(lambda X: linear(np.log(X)), np.exp(NOW), np.exp(past), dependence="copula")
    close(found, means(linear, NOW, past, dependence="copula"), atol=0.005)


@pytest.mark.parametrize("dependence", ["gaussian", "copula"])
def test_uncorrelated_predictors_get_the_independent_values(dependence):
    past = pd.DataFrame(np.random.default_rng(1).normal(size=(2000, 4)), columns=list("abcd"))
    close(means(linear, NOW, past, dependence=dependence), means(linear, NOW, past), atol=0.08)


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")
@settings(max_examples=30)
@given(
    strategies.problems().filter(lambda problem: len(problem.background) > 2),
    st.sampled_from(["gaussian", "copula"]),
    st.booleans(),
    st.sampled_from([{"interactions": True}, {"method": "sampling", "budget": 150}]),
)
def test_efficiency_and_integrability(problem, dependence, causal, method):
    explain = partial(
        dx.explain_density,
        problem.forecaster,
        problem.X,
        background=problem.background,
        groups=problem.groups,
        bins=problem.bins,
    )
    order = [[problem.X.columns[-1]], "..."] if causal else None
    result, plain = explain(dependence=dependence, causal_order=order, **method), explain()
    close(result.baseline + result.contribution.sum("driver"), plain.forecast, atol=1e-12)
    close(result.baseline, plain.baseline, atol=1e-12)
    close(result.contribution.sum("bin"), 0, atol=1e-12)
    if "interaction" in result:
        close(result.interaction.sum("other_driver"), result.contribution, atol=1e-12)


def test_chains_of_coalitions_get_the_moves_of_one_solve_each():
    rng = np.random.default_rng(0)
    walks = np.vstack([rng.permutation(4) < np.arange(5)[:, None] for _ in range(6)])
    known, gaps = np.vstack([walks, rng.random((9, 4)) < 0.5]), rng.normal(size=(13, 4)).repeat(3, axis=0)
    expected = [conditional_mean(gap, np.flatnonzero(mask)) for mask, gap in zip(known, gaps, strict=True)]
    close(Regression(CORRELATION).predict(known, gaps, np.arange(4)), expected, atol=1e-12)
    left = [CORRELATION[3] - conditional_mean(CORRELATION[3], np.flatnonzero(mask)) for mask in known]
    close(Regression(CORRELATION).unexplained(known, np.full(4, 3), np.arange(4)), left, atol=1e-12)


def test_sampling_agrees_with_enumeration(tangled):
    explain = partial(
        dx.explain_density,
        tangled,
        NOW,
        background=with_moments(CORRELATION, 40),
        bins=[0],
        dependence="gaussian",
    )
    sampled = explain(method="sampling", budget=20_000)
    assert (abs(sampled.contribution - explain().contribution) < 4 * sampled.stderr).all()
    assert sampled.stderr.max() < 0.01


def test_more_columns_than_rows_that_share_one_factor():
    rng = np.random.default_rng(0)
    past = pd.DataFrame(rng.normal(size=(20, 1)) + 0.3 * rng.normal(size=(20, 40)))
    now = pd.DataFrame(np.full((1, 40), 2.0))
    found = means(Spy(), now, past, dependence="gaussian", budget=16_000)
    close(found.sum(), 2 - past[0].mean(), atol=1e-12)
    # All columns say much the same about the first, which the model uses.
    assert found.argmax() == 0
    assert found[0] < 0.3 * found.sum()


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-3])
def test_duplicates_share_their_credit_and_do_not_blow_up(noise):
    past = with_moments(CORRELATION, 200)
    past = past.assign(twin=past.a + noise * np.random.default_rng(1).normal(size=200), constant=3.0)
    found = means(linear, NOW.assign(twin=1.5, constant=3.0), past, dependence="gaussian")
    close(found[4] - found[0], 0, atol=0.03)
    assert found[5] == 0
    assert np.abs(means(linear, NOW.assign(twin=0.0, constant=4.0), past, dependence="gaussian")).max() < 4


@pytest.mark.parametrize("dependence", ["gaussian", "copula"])
def test_discrete_columns_keep_their_values_and_dtypes(dependence):
    a = np.random.default_rng(0).normal(size=60)
    third = pd.qcut(a, 3, labels=False)
    past = pd.DataFrame({"a": a, "flag": a > 0, "count": np.round(a + 3).astype(np.int8), "step": third / 4})
    past = past.assign(low=1.0 * (third == 0), middle=1.0 * (third == 1), high=1.0 * (third == 2))
    past["gaps"] = np.where(np.arange(60) % 7, -a, np.nan)
    spy = Spy()
    found = means(
        spy, past.iloc[[a.argmax()]], past, dependence=dependence, groups={"third": ["low", "middle", "high"]}
    )
    pd.testing.assert_series_equal(spy.rows.dtypes, past.dtypes)
    assert all(spy.rows[name].isin(past[name]).all() for name in past.columns[1:-1])
    assert (spy.rows[["low", "middle", "high"]].sum(axis=1) == 1).all()
    assert spy.rows.flag.mean() > 0.85  # it would be 0.75 if it did not respond
    assert (found[1:] > 0).all()


def test_text_columns_are_named_as_left_out_of_the_dependence():
    past = with_moments(CORRELATION, 50).assign(kind=["x", "y"] * 25)
    with pytest.warns(dx.toolkit.DataWarning, match="independent of the others: 'kind'"):
        found = means(linear, NOW.assign(kind="x"), past, dependence="gaussian")
    close(found, [*means(linear, NOW, past.drop(columns="kind"), dependence="gaussian"), 0], atol=1e-12)


def test_a_crossed_bound_is_reported_once_and_the_copula_crosses_none():
    past = with_moments(CORRELATION, 100)
    past = past.assign(b=np.exp(past.b), c=scipy.stats.norm.cdf(past.c))
    now = pd.DataFrame([[-3.0, 1.0, 0.5, 3.0]], columns=list("abcd"))
    with pytest.warns(dx.toolkit.DataWarning) as raised:
        means(linear, now, past, dependence="gaussian", batch_size=100)
    assert len(raised) == 1
    assert all(words in str(raised[0].message) for words in ("'b' below 0", "'c' above 1", "copula"))
    spy = Spy()
    with warnings.catch_warnings(action="error"):
        means(spy, now, past, dependence="copula")
    assert spy.rows.b.min() == past.b.min()
    assert spy.rows.c.max() == past.c.max()


def test_an_expanding_background_learns_nothing_from_later_rows():
    past = with_moments(CORRELATION, 60)
    found = means(linear, past.iloc[[40]], dx.Expanding(past), dependence="copula")
    close(found, means(linear, past.iloc[[40]], past[:40], dependence="copula"), atol=0)


def test_a_change_spreads_through_the_predictors_that_move_with_it():
    before = NOW - [1.0, 0, 0, -2.0]
    result = dx.explain_change(
        linear,
        NOW,
        previous=before,
        measures=MEAN,
        background=with_moments(CORRELATION),
        dependence="gaussian",
    )
    expected = over_orders(lambda known: SLOPES @ conditional_mean(np.array([1.0, 0, 0, -2]), known))
    close(result.contribution[0, :, 0], expected, atol=0.01)


@pytest.mark.parametrize(
    ("order", "expected"), [(None, [0.7, 1, 0.7, 0.49]), (["a", "b", "..."], [0, 1, 0.7, 0.49])]
)
def test_the_other_predictors_respond_to_a_scenario(order, expected):
    result = dx.compare_scenarios(
        linear,
        pd.concat([NOW, 2 * NOW]),
        scenarios={"up": dx.Scenario(shift={"b": 1})},
        measures=MEAN,
        background=with_moments(CORRELATION),
        dependence="gaussian",
        causal_order=order,
    )
    close(result.response, [np.zeros((2, 4)), [expected] * 2], atol=0.005)
    close(result.change.sel(scenario="up"), SLOPES @ expected, atol=0.005)


def test_results_record_the_choice(tmp_path):
    result = dx.explain_risk(
        linear,
        NOW,
        background=with_moments(CORRELATION, 9),
        measures=MEAN,
        dependence="copula",
        causal_order=["b", ...],
    )
    dx.save(result, tmp_path / "result.nc")
    xr.testing.assert_identical(dx.load(tmp_path / "result.nc"), result)
    assert (result.dependence, json.loads(result.causal_order)) == ("copula", [["b"], ["..."]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dependence": "normal"}, '"gaussian" or "copula"'),
        ({"dependence": "independent", "causal_order": ["a", "..."]}, "needs one"),
        ({"causal_order": "abcd"}, "must list blocks"),
        ({"causal_order": [["a"], []]}, "none empty"),
        ({"causal_order": ["a", "b"]}, "leaves out 'c', 'd'"),
        ({"causal_order": ["a", "a", "..."]}, "'a' twice"),
        ({"causal_order": ["e", "..."]}, "no driver 'e'"),
        ({"background": NOW}, "only 1 row"),
    ],
)
def test_bad_choices(options, message):
    with pytest.raises(ValueError, match=message):
        means(linear, NOW, **{"background": with_moments(CORRELATION, 9), "dependence": "gaussian"} | options)


def test_a_change_needs_a_background_to_learn_the_dependence_from():
    with pytest.raises(ValueError, match="Pass them as background="):
        dx.explain_change(linear, NOW, previous=2 * NOW, dependence="copula")
