import itertools
import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import densexplain as dx
from densexplain.outcome import At, Average, Function, Highest, Lowest, Spell, Sum, Weighted
from densexplain.toolkit import AccuracyWarning
from tests.gaussian_var import BareVAR, FullVAR, LeastSquares, rows, skewed

X, VAR, MEAN = rows(3), BareVAR(), dx.risk.Mean()
YEAR = Average("a", first=1, last=4)


def longest(flags):
    return max((len(list(run)) for flag, run in itertools.groupby(flags) if flag), default=0)


# Each outcome beside its meaning for one path, whose series are dicts by step.
MEANINGS = [
    (At("b", 3), lambda a, b: b[3]),
    (At("a", -1), lambda a, b: a[-1]),
    (Average("A", first=1, last=2), lambda a, b: (a[1] + a[2]) / 2),
    (Sum("a", first=-1, last=2), lambda a, b: a[-1] + a[0] + a[1] + a[2]),
    (Lowest("b", first=0, last=3), lambda a, b: min(b[step] for step in range(4))),
    (Highest("b", first=2, last=4), lambda a, b: max(b[2], b[3], b[4])),
    (Weighted({"a": {0: 2, 4: -1}, "b": {1: 0.5}}, constant=3), lambda a, b: 3 + 2 * a[0] - a[4] + b[1] / 2),
    (Spell("b", below=0, first=0, last=4), lambda a, b: longest(b[step] < 0 for step in range(5))),
    (Spell("a", above=-1, below=1, last=4), lambda a, b: longest(-1 < a[step] < 1 for step in range(1, 5))),
    (Function(lambda p: p[:, :, 3, 0] * p[:, :, 0, 1]), lambda a, b: a[4] * b[1]),
    (
        Function(lambda p: p[..., 0, 0] * p[..., 2, 1], series=["b", "a"], first=0, last=2),
        lambda a, b: b[0] * a[2],
    ),
    (
        (At("a", 1) > 0) & ~(At("b", 2) <= 1) | (At("a", 4) >= 2),
        lambda a, b: (a[1] > 0 and b[2] > 1) or a[4] >= 2,
    ),
    (At("a", 2) < At("b", 0), lambda a, b: a[2] < b[0]),
    (np.float64(1) < At("a", 2), lambda a, b: a[2] > 1),
]


@pytest.mark.parametrize(("outcome", "meaning"), MEANINGS, ids=[outcome.label for outcome, _ in MEANINGS])
def test_an_outcome_has_the_distribution_of_its_meaning_path_by_path(outcome, meaning):
    def by_step(row, path):
        return [
            dict(enumerate([row[f"{name}_lag1"], row[f"{name}_lag0"], *own], -1))
            for name, own in zip("ab", path.T, strict=True)
        ]

    pairs = zip(X.to_dict("records"), VAR.predict_paths(X), strict=True)
    expected = dx.Samples([[float(meaning(*by_step(row, path))) for path in drawn] for row, drawn in pairs])
    found, levels = outcome.of(VAR).predict_density(X), np.linspace(0.011, 0.991, 50)
    assert_allclose(found.quantile(levels), expected.quantile(levels), atol=1e-12)
    assert_allclose(MEAN(found), MEAN(expected), atol=1e-12)


def test_weighted_sums_and_their_events_take_the_closed_form():
    var, weights = FullVAR(), np.array([1, 0, 1, 0, 0, 0, 0, 0]) / 3
    law = stats.norm(var.means(X) @ weights + X["a_lag0"] / 3, np.sqrt(weights @ var.covariance() @ weights))
    outcome = Average("a", first=0, last=2)
    assert_allclose(dx.evaluate.log_score(outcome.of(var).predict_density(X), 0.3), law.logpdf(0.3))
    assert_allclose(MEAN((outcome > 6).of(var).predict_density(X)), law.sf(6))
    assert_allclose(MEAN((~(outcome > -6)).of(var).predict_density(X)), law.cdf(-6))


def test_one_step_in_other_units_keeps_any_margins_closed_form(design):
    paths = dx.fit_paths(LeastSquares(lambda mean, spread: stats.t(4, mean[:, 0], spread)), design)
    forecaster, now = Average("a", first=0, last=1).of(paths), design.X[-5:]
    direct = dx.as_density(paths.margin("a", 1).predict_density(now))
    expected = (direct.quantile([0.01, 0.7]) + now[["a_lag0"]].to_numpy()) / 2
    assert_allclose(forecaster.predict_density(now).quantile([0.01, 0.7]), expected)
    dx.testing.check_forecaster(forecaster, now)


def test_a_threshold_on_an_atom_counts_as_the_relation_says(design):
    paths = dx.fit_paths(LeastSquares(lambda mean, _: dx.Samples(0 * mean + [-9, 0, 0, 9])), design)
    step = At("a", 1)
    chances = [
        MEAN(event.of(paths).predict_density(design.X[:1]))[0] for event in (step < 0, step <= 0, step >= 0)
    ]
    assert chances == [0.25, 0.75, 0.75]


@pytest.mark.parametrize("outcome", [YEAR, YEAR > 0, Spell("a", above=0, last=4), At("a", 0)], ids=str)
def test_an_outcomes_forecaster_keeps_the_contract(outcome):
    dx.testing.check_forecaster(outcome.of(VAR), X)


def test_outcomes_are_values_with_labels():
    event = (YEAR > 3) & ((Lowest("b", last=2) < 0) | (At("b", 0) < -0.5).named("a slump now"))
    assert (
        event.label == "average a over steps 1 to 4 > 3 and (lowest b over steps 1 to 2 < 0 or a slump now)"
    )
    assert {event: 1}[pickle.loads(pickle.dumps(event))] == 1
    assert Sum("a", first=1, last=4) != YEAR
    assert Weighted({("a", 1): -2, ("b", 2): 1}, constant=-1).label == "- 2 × a at step 1 + b at step 2 - 1"


def test_a_result_names_the_outcome_and_the_period_in_which_it_is_known():
    result = dx.measure_density(Sum("b", first=0, last=3).of(VAR), X[:1], bins=[0])
    assert result.attrs["target"] == "total b over steps 0 to 3"
    assert result["target_period"].to_numpy()[0] == pd.Timestamp("2000-10-01")


def test_a_series_that_is_read_late_has_its_lags_at_earlier_steps(data):
    ragged = data.assign(b=data["b"].iloc[:-1])
    design = dx.path_design(ragged, targets=["a", "b"], horizon=1, lags=2, ragged="shift")
    paths, now = dx.fit_paths(LeastSquares(), design), design.X[-1:]
    assert MEAN(At("b", -2).of(paths).predict_density(now)) == pytest.approx(data["b"].iloc[-3])
    with pytest.raises(ValueError, match="neither known nor forecast"):
        At("b", 0).of(paths).predict_density(now).cdf([[0]])


def test_the_stated_simulation_error_is_the_scatter_between_seeds():
    class Seeded(BareVAR):
        def noise(self):
            return np.random.default_rng(self.n_draws).normal(size=(self.n_draws, 8)) @ self.factor().T

    measures = [MEAN, dx.risk.Quantile(0.9), dx.risk.Probability(lower=1)]
    results = [dx.measure_risk(YEAR.of(Seeded(n_draws=n)), X[:1], measures=measures) for n in range(800, 860)]
    scatter = np.std([one["value"][0] for one in results], axis=0)
    stated = np.sqrt(np.mean([one["simulation_error"][0] ** 2 for one in results], axis=0))
    assert_allclose(stated, scatter, rtol=0.3)  # a spread from 60 values errs by 9%
    assert not dx.measure_risk(YEAR.of(FullVAR()), X, measures=measures)["simulation_error"].any()


def test_a_chance_that_no_path_reaches_is_not_called_zero():
    with pytest.warns(AccuracyWarning, match=r"none of the 256 paths.*not 0, but below about 1.17%"):
        result = dx.explain_risk((YEAR > 9).of(VAR), X[:1], background=X[1:], measures=MEAN)
    assert result["simulation_error"].item() == 1 / 256
    with pytest.warns(AccuracyWarning, match="not 1, but above"):
        (YEAR < 9).of(VAR).predict_density(X)
    with pytest.warns(AccuracyWarning):
        result = dx.measure_risk(YEAR.of(VAR), X[:1], measures=dx.risk.Probability(lower=9))
    assert result["simulation_error"].item() == 1 / 256


def test_a_figure_does_not_call_an_empty_bin_impossible():
    result = dx.explain_density(YEAR.of(VAR), X[:1], background=X[1:], bins=[0, 9])
    ax = dx.plot.density_drivers(result, ax=Figure().add_subplot())
    assert "too little to simulate above 9" in " ".join(
        " ".join(text.get_text().split()) for text in ax.texts
    )


def test_an_event_that_is_settled_already_is_certain():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = dx.measure_risk((Highest("a", first=0, last=4) > -5).of(VAR), X, measures=MEAN)
    assert_array_equal(result["value"], 1)
    assert not result["simulation_error"].any()


def test_simulated_paths_say_that_they_have_no_log_score():
    with pytest.warns(AccuracyWarning, match="no log score. Use the CRPS"):
        dx.evaluate.log_score(YEAR.of(VAR).predict_density(X), 0.3)


def test_memory_does_not_grow_with_the_rows_for_ten_series_and_24_steps():
    class Large:
        series, noise = tuple(range(10)), np.random.default_rng(0).normal(size=(256, 24, 10))

        def predict_paths(self, X):
            return X[["a_lag0"]].to_numpy()[:, :, None, None] + self.noise

    forecaster = Function(lambda p: p.max(axis=(2, 3))).of(Large())
    tracemalloc.start()
    MEAN(forecaster.predict_density(rows(1000)))  # all its paths would take 490 MB
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 160e6


@pytest.mark.parametrize("make", [BareVAR, FullVAR])
@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (At("aa", 1), r"no series 'aa'.*Did you mean 'a'.*targets="),
        (Sum("a", last=5), r"beyond the horizon: the paths have steps 1 to 4.*horizon=5"),
        (Sum("a", first=-2, last=1), r"beyond the lags.*'a_lag2'.*lags=3"),
        (Function(lambda p: p[..., 0]), r"returned shape.*each row and draw"),
        (Function(lambda p: p[..., 0, 0] * np.nan), r"row 2000Q1.*NaN"),
    ],
)
def test_an_outcome_that_the_paths_cannot_give_is_refused(make, outcome, words):
    with pytest.raises(ValueError, match=words):
        dx.explain_risk(outcome.of(make()), X[:1], background=X[1:], measures=MEAN)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda p: p[..., 0], r"must return \(1, draws, steps, 2\)"),
        (lambda p: p.swapaxes(2, 3), r"\(rows, draws, steps, series\)"),
        (lambda p: p.swapaxes(0, 1), r"returned shape \(256, "),
        (lambda p: {"a": p}, "returned a dict"),
        (lambda p: p * np.nan, "NaN or infinite"),
    ],
)
def test_paths_of_the_wrong_shape_are_refused(spoil, words):
    class Spoilt(BareVAR):
        def predict_paths(self, X):
            return spoil(super().predict_paths(X))

    with pytest.raises(ValueError, match=words):
        dx.measure_risk(YEAR.of(Spoilt()), X, measures=MEAN)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: 1 < YEAR < 3, r"\(1 < year\) & \(year < 3\)"),
        (lambda: (YEAR > 3) & YEAR, "is for events"),
        (lambda: ~YEAR, "is for events"),
        (lambda: np.nan < YEAR, "finite number"),
        (lambda: Sum("a", first=3, last=2), "Swap"),
        (lambda: At("a", 1.5), "not a step"),
        (lambda: Sum(["a", "b"], last=2), "use Weighted"),
        (lambda: Spell("a", last=2), "needs below="),
        (lambda: Weighted({"a": 1}), "by series and then by step"),
        (lambda: Function(abs, series="a"), "both series= and last="),
        (lambda: YEAR.of(LeastSquares(skewed)), "dx.fit_paths"),
        (lambda: dx.measure_risk(VAR, X, measures=MEAN), r"outcome.*\.of\(paths\)"),
        (lambda: dx.measure_risk(YEAR, X, measures=MEAN), r"outcome.*\.of\(paths\)"),
    ],
)
def test_mistakes_in_writing_an_outcome_are_named(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()
