import itertools
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats

import densexplain as dx
from densexplain.testing.toys import InteractingForecaster

X = pd.DataFrame(
    np.random.default_rng(0).normal(size=(8, 4)), pd.period_range("2020Q1", periods=8, freq="Q"), list("abcd")
)
CHECKS = {check.__name__: check for check in dx.testing.FORECASTER_CHECKS}


class Logistic:
    def __init__(self, X):
        self.loc = (X["a"] + X["b"] * X["c"]).to_numpy()[:, None]

    def cdf(self, y):
        return special.expit((y - self.loc) / 2)


class Sound:
    def predict_density(self, X):
        return Logistic(X)


def with_density(**methods):
    density = type("Faulty", (Logistic,), methods)
    return lambda X: density(X)


def with_methods(**methods):
    return type("Faulty", (Sound,), methods)()


def shifted(offsets):
    return lambda X: stats.norm(X["a"].to_numpy() + np.asarray(offsets(X)))


def transposing(self, y):
    return Logistic.cdf(self, y).T if y.shape[1] == len(self.loc) else Logistic.cdf(self, y)


def counting_the_atom(X):
    class Inclusive(dx.Samples):
        def partial_moment(self, threshold, order, *, tail):
            return super().partial_moment(
                np.add(threshold, 1e-9 if tail == "lower" else -1e-9), order, tail=tail
            )

    return Inclusive(X[["a", "b", "c"]])


def adding_a_column(X):
    X["const"] = 1.0
    return Logistic(X)


def pdf_in_place(self, y):
    y -= self.loc
    return stats.logistic.pdf(y, scale=2)


def seeding_globally(X):
    np.random.seed(len(X) + int(1e6 * abs(X["a"].iloc[0])))  # noqa: NPY002
    return Logistic(X)


def sharing_a_buffer(X, buffer=np.empty((50, 1))):  # noqa: B008
    density = Logistic(X)
    buffer[: len(X)] = density.loc
    density.loc = buffer[: len(X)]
    return density


def shortcut(flip, spoiled=slice(0)):
    def coalition_values(self, row, background, players, value):
        table = []
        for bits in itertools.product([False, True], repeat=len(players)):
            taken = [column for own in itertools.compress(players, bits[::flip]) for column in own]
            table.append(value(Logistic(background.assign(**row[taken].iloc[0]))).mean(axis=0))
        table = np.array(table)
        table[spoiled] += 0.01
        return table

    return with_methods(coalition_values=coalition_values)


def even_shares(self, row, background, players, value):
    baseline = value(Logistic(background)).mean(axis=0)
    return baseline, np.tile((value(Logistic(row)) - baseline) / len(players), (len(players), 1))


def never_mixing(self, row, background, players):
    return lambda masks, rows: Logistic(background.iloc[rows])


def draws_at(*offsets):
    draws = [dx.as_forecaster(lambda X, by=by: Logistic(X.assign(a=X["a"] + by))) for by in offsets]
    return with_methods(posterior_draws=lambda self: draws)


def with_lock():
    forecaster = Sound()
    forecaster.lock = threading.Lock()
    return forecaster


def dating_in_place():
    def at(self, origin):
        self.predict_density = shifted(lambda X: 1)
        return self

    return with_methods(at=at)


FAULTS = [
    ("shapes", lambda X: stats.norm(), "Return one per row"),
    ("shapes", with_density(cdf=transposing), "Rows go down the first axis"),
    (
        "valid_cdf",
        with_density(cdf=lambda self, y: 0.995 * Logistic.cdf(self, y)),
        "does not rise from 0 to 1",
    ),
    ("valid_cdf", with_density(cdf=lambda self, y: special.expit(y - self.loc + 2 * np.sin(y))), "falls"),
    ("sf_agrees", with_density(sf=Logistic.cdf), r"Return P\(Y > y\)"),
    ("pdf_agrees", with_density(pdf=lambda self, y: stats.logistic.pdf((y - self.loc) / 2)), "divided by"),
    (
        "pdf_agrees",
        with_density(
            pdf=lambda self, y: stats.logistic.pdf(y, self.loc, 2),
            logpdf=lambda self, y: stats.logistic.logpdf(y, self.loc, 1),
        ),
        "logpdf",
    ),
    ("quantiles_agree", with_density(quantile=lambda self, u: self.loc + 2.01 * special.logit(u)), "least y"),
    (
        "quantiles_agree",
        with_density(quantile=lambda self, u: self.loc + 2 * special.logit(np.sort(u))),
        "levels' order",
    ),
    ("moments_agree", counting_the_atom, "strictly beyond"),
    ("repeatable", shifted(lambda X: np.random.default_rng().normal(size=len(X))), "once, in fit"),
    ("repeatable", seeding_globally, "global random state"),
    ("repeatable", sharing_a_buffer, "arrays of its own"),
    ("independent_rows", shifted(lambda X: X["a"].mean()), "on its own"),
    ("independent_rows", shifted(lambda X: X["b"].shift(fill_value=0)), "in reverse order"),
    ("independent_rows", shifted(lambda X: X.index.astype(str).str.len()), "another index"),
    ("inputs_unchanged", adding_a_column, "changed X"),
    ("inputs_unchanged", with_density(pdf=pdf_in_place), "pdf changed its argument"),
    ("pickles", with_lock(), "no open file, lock"),
    ("shapley_axioms", shortcut(flip=-1, spoiled=0), "efficiency"),
    ("shapley_axioms", shortcut(flip=-1, spoiled=2), "symmetry"),
    ("shortcut_agrees", with_methods(shapley_values=even_shares), "each player's exact"),
    ("shortcut_agrees", with_methods(mixed_densities=never_mixing), r"where masks\[i, j\]"),
    ("shortcut_agrees", with_methods(block_means=lambda _, X, n, value: value(Logistic(X[::n]))), "each run"),
    ("optional_parts", with_methods(seconds_per_row="slow"), "number of seconds"),
    ("shortcut_agrees", shortcut(flip=1), "lowest bit first"),
    ("draws_agree", draws_at(0.9, 1, 1.1), "average cdf"),
    ("optional_parts", with_methods(horizon="4Q"), "whole number"),
    ("optional_parts", dating_in_place(), "Return a new forecaster"),
    ("saves", with_methods(to_dataset=lambda self: xr.Dataset(attrs={"kind": "lost"})), "densexplain_load"),
]


@pytest.mark.parametrize(("name", "faulty", "advice"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_each_check_catches_a_fault_and_says_what_to_fix(name, faulty, advice):
    with pytest.raises(AssertionError, match=advice):
        CHECKS[name](faulty, X)


def test_every_check_has_a_fault_to_catch():
    assert {fault[0] for fault in FAULTS} == set(CHECKS)


@pytest.mark.parametrize("check", dx.testing.FORECASTER_CHECKS)
def test_the_forecaster_that_the_faults_start_from_passes(check):
    forecaster = shortcut(flip=-1)
    forecaster.posterior_draws = draws_at(-0.1, 0, 0.1).posterior_draws
    check(forecaster, X)


@pytest.mark.parametrize("family", ["mixture", "student", "grid", "samples", "poisson"])
def test_the_bundled_densities_pass(family):
    dx.testing.check_forecaster(InteractingForecaster(family, ((2, ("a", "b", "c")),), ((1, ("d",)),)), X)


@pytest.mark.parametrize(
    "forecaster",
    [
        lambda X: stats.cauchy(1e6 + X["a"], 1e-3),
        lambda X: dx.Samples(X[["a"]]),
        lambda X: dx.Samples(X[["a"]].to_numpy() + np.sin(np.arange(2000))),
        with_density(cdf=lambda self, y: np.where(y < 0, 0, Logistic.cdf(self, y))),
        with_density(
            cdf=lambda self, y: Logistic.cdf(self, y).astype(np.float32),
            pdf=lambda self, y: pdf_in_place(self, y + 0 * self.loc),
        ),
    ],
    ids=["no moments", "certain", "many atoms", "censored", "single precision"],
)
def test_unusual_but_sound_forecasters_pass(forecaster):
    dx.testing.check_forecaster(forecaster, X)


def test_all_failures_are_listed_and_each_can_be_skipped():
    faulty = with_methods(horizon=1.5, lock=threading.Lock())
    with pytest.raises(AssertionError, match=r"(?s)Faulty breaks.*- pickles: .*- optional_parts: "):
        dx.testing.check_forecaster(faulty, X)
    dx.testing.check_forecaster(faulty, X, skip=["pickles", "optional_parts"])
    with pytest.raises(ValueError, match="Cannot skip 'pickle'"):
        dx.testing.check_forecaster(faulty, X, skip="pickle")


def test_rows_that_could_show_nothing_are_refused():
    with pytest.raises(ValueError, match="at least two that differ"):
        dx.testing.check_forecaster(Sound(), X.iloc[[0, 0]])


def test_the_checks_need_neither_pytest_nor_hypothesis():
    script = """
import sys
sys.modules["pytest"] = sys.modules["hypothesis"] = None
import densexplain as dx
try:
    dx.testing.check_forecaster(lambda X: dx.NormalMixture(1, X - X.mean(), 1), [[0.0], [1.0]])
except AssertionError as error:
    print(error)
dx.testing.strategies
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "independent_rows" in done.stdout
    assert 'pip install "densexplain[testing]"' in done.stderr
