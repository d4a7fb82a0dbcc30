import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import densexplain as dx
from densexplain.outcome import At, Average
from tests.gaussian_var import BareVAR, FullVAR, LeastSquares, rows

X, MEAN = rows(3), dx.risk.Mean()


def test_a_strangers_forecaster_is_given_the_values_by_step_and_series():
    known = np.array([[np.nan, 1], [np.nan, 2], [-1, np.nan], [np.nan, np.nan]])
    means, covariance, _ = FullVAR().given(X, known)
    in_two_calls = dx.condition(dx.condition(FullVAR(), {"B": [1, 2]}), {"a": {3: -1}})
    found = At("a", 4).of(in_two_calls).predict_density(X)
    assert_allclose(found.mean(), means[:, 6])
    assert_allclose(found.std() ** 2, covariance[6, 6])
    assert_allclose(MEAN(At("b", 2).of(in_two_calls).predict_density(X)), 2)


def test_margins_that_are_not_normal_are_conditioned_through_their_scores(paths, design):
    now = design.X[-2:]
    drawn = dx.condition(paths, {"b": {2: 3.0}}).predict_paths(now)
    assert_array_equal(drawn[:, :, 1, 1], 3)
    score = special.ndtri(paths.margin("b", 2).predict_density(now).cdf([[3.0]]))
    link = paths.correlation.loc[("a", 3), ("b", 2)]
    expected = link * score + np.sqrt(1 - link**2) * special.ndtri((np.arange(1024) + 0.5) / 1024)
    found = special.ndtri(paths.margin("a", 3).predict_density(now).cdf(np.sort(drawn[:, :, 2, 0])))
    assert_allclose(found, expected, atol=0.01)


def test_conditioning_agrees_with_keeping_the_paths_that_pass_nearby(paths, design):
    many, now = paths.with_draws(2**17), design.X[-1:]
    drawn = many.predict_paths(now)[0]
    nearby = drawn[np.abs(drawn[:, 0, 1] - 1) < 0.1, :, 0].mean(axis=1)
    found = Average("a", last=3).of(dx.condition(paths, {"b": [1]})).predict_density(now)
    assert_allclose(found.cdf(np.quantile(nearby, [[0.1, 0.5, 0.9]]))[0], [0.1, 0.5, 0.9], atol=0.025)


def test_rarity_is_uniform_on_new_paths_also_where_the_tails_are_heavier_than_the_models():
    data = BareVAR().simulate(1300, seed=3)
    data = data.mul(np.exp(np.random.default_rng(0).normal(0, 0.7, len(data))), axis="index")
    past, later = (
        dx.path_design(part, targets=["a", "b"], horizon=2, lags=1) for part in (data[:1000], data[1000:])
    )
    paths = dx.fit_paths(LeastSquares(), past, draws=8)
    found = [
        dx.condition(paths, {"b": later.Y["b"].iloc[at]}).rarity(later.X.iloc[[at]]).item()
        for at in range(0, 297, 3)
    ]
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_a_calm_early_period_does_not_make_todays_paths_rare():
    data = BareVAR().simulate(400, seed=4)
    data[:150] *= 0.01
    design = dx.path_design(data, targets="b", horizon=1, lags=1)
    paths = dx.fit_paths(LeastSquares(), design, draws=8)
    found = [
        dx.condition(paths, {"b": design.Y["b"].iloc[at]}).rarity(design.X.iloc[[at]])
        for at in range(300, 399)
    ]
    assert np.median(found) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("closed_form", [True, False])
def test_a_strangers_path_is_ranked_among_those_of_the_design(closed_form):
    class Simulating(FullVAR):
        weighted_density = None

    var = (FullVAR if closed_form else Simulating)(n_draws=1024)
    design = dx.path_design(var.simulate(3000, seed=0), targets=["a", "b"], horizon=2, lags=1)
    given = dx.condition(var, {"b": [2, -1]})
    gaps = [2, -1] - var.means(X)[:, [1, 3]]
    distances = np.sum(gaps @ np.linalg.inv(var.covariance()[np.ix_([1, 3], [1, 3])]) * gaps, axis=1)
    assert_allclose(given.rarity(X, design=design), stats.chi2(2).sf(distances), atol=0.04)
    with pytest.raises(ValueError, match="design="):
        given.rarity(X)


def test_a_path_beyond_all_past_ones_is_not_called_impossible(paths, design):
    found = dx.condition(paths, {"b": [90]}).rarity(design.X[-1:])
    assert found.item() == 1 / (found.attrs["origins"] + 1) == 1 / 80


@pytest.mark.parametrize("kind", ["copula", "stranger"])
def test_a_value_far_outside_its_forecast_is_refused_unless_it_is_meant(kind, paths):
    paths = paths if kind == "copula" else FullVAR()
    with pytest.raises(ValueError, match=r"90 for 'b' at step 2 is far outside.*units.*extrapolate=True"):
        dx.explain_risk(
            At("a", 3).of(dx.condition(paths, {"b": {2: 90}})), X[:1], background=X, measures=MEAN
        )
    assert (
        MEAN(At("a", 3).of(dx.condition(paths, {"b": {2: 90}}, extrapolate=True)).predict_density(X)) > 8
    ).all()


def test_a_value_beyond_a_margins_draws_counts_as_its_largest_draw(design):
    paths = dx.fit_paths(LeastSquares(lambda mean, _: dx.Samples(mean + np.linspace(-3, 3, 50))), design)
    now = design.X[-1:]
    largest = paths.predict_paths(now)[0, :, 0, 1].max()
    with pytest.warns(dx.toolkit.AccuracyWarning, match="nearest value"):
        found = dx.condition(paths, {"b": [90]}, extrapolate=True).predict_paths(now)
    assert_array_equal(found[..., 0], dx.condition(paths, {"b": [largest]}).predict_paths(now)[..., 0])


def test_the_background_may_be_far_from_the_conditions():
    forecaster, far = At("a", 2).of(dx.condition(FullVAR(), {"b": [0]})), 100 * X[1:]
    result = dx.explain_density(forecaster, X[:1], background=far)
    assert result["baseline"].sum() == pytest.approx(1)


def test_the_conditions_effect_is_split_as_the_mean_over_both_orders(paths, design):
    values, now, high = {"a": [1.5], "b": [2, 2]}, design.X[-2:], dx.risk.Quantile(0.9)
    outcome = Average("a", first=2, last=3)
    none, a, b, both = (
        high(outcome.of(dx.condition(paths, {name: values[name] for name in names})).predict_density(now))
        for names in ("", "a", "b", "ab")
    )
    result = dx.explain_conditions(outcome.of(dx.condition(paths, values)), now, measures=high).squeeze(
        "measure"
    )
    assert_allclose(result["contribution"].sel(driver="a"), (a - none + both - b) / 2)
    assert_allclose(result["contribution"].sel(driver="b"), (b - none + both - a) / 2)
    assert_allclose([result["baseline"], result["forecast"]], [none, both])


def test_the_split_has_bins_groups_and_bands(bayesian, design):
    forecaster = At("a", 2).of(dx.condition(bayesian, {"a": [1.5], "b": [2]}))
    result = dx.explain_conditions(forecaster, design.X[-1:], bins=[0], groups={"all": ["a", "b"]}, band=0.9)
    assert_allclose(result["contribution"].sel(driver="all"), result["forecast"] - result["baseline"])
    assert (result["contribution_lower"] < result["contribution"]).all()
    assert (result["contribution"] < result["contribution_upper"]).all()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"oil": [1]}, "no series 'oil'"),
        ({"a": {4: 1}}, "beyond the horizon"),
        ({"a": {0: 1}}, "change the row"),
        ({"a": [1, np.nan]}, "finite number"),
        ({"a": 1}, "at which steps"),
        ([1, 2], "dict by series"),
    ],
)
def test_bad_conditions_are_refused(paths, values, words):
    with pytest.raises((TypeError, ValueError), match=words):
        dx.condition(paths, values)


def test_what_cannot_be_conditioned_or_split_says_so(paths):
    with pytest.raises(TypeError, match="no conditioned"):
        dx.condition(BareVAR(), {"a": [1]})
    with pytest.raises(ValueError, match="known already"):
        dx.condition(dx.condition(paths, {"a": [1]}), {"a": [2]})
    with pytest.raises(TypeError, match=r"dx\.condition"):
        dx.explain_conditions(At("a", 1).of(paths), X)
