import zlib
from dataclasses import replace

import numpy as np
import pytest

import densexplain as dx
from tests.gaussian_var import BareVAR, FullVAR, rows

X = rows(6)


@pytest.mark.parametrize("paths", [BareVAR(), FullVAR()], ids=["bare", "full"])
def test_sound_paths_pass(paths):
    dx.testing.check_paths(paths, X)


def test_the_copula_passes_with_and_without_conditions():
    design = dx.path_design(BareVAR().simulate(80, 0), targets=["a", "b"], horizon=2, lags=1)
    paths = dx.fit_paths("ar", design, draws=256)
    dx.testing.check_paths(paths, design.X)
    dx.testing.check_paths(dx.condition(paths, {"b": [1]}), design.X, skip=["draws_agree"])


def noisy(shocks):
    return lambda self, X: self.means(X).reshape(-1, 1, 4, 2) + shocks(X)


def by_values(X):
    seeds = [zlib.crc32(row.tobytes()) for row in X.to_numpy()]
    return np.array([np.random.default_rng(seed).normal(size=(50, 4, 2)) for seed in seeds])


def in_place(self, X):
    drawn = BareVAR.predict_paths(self, X)
    X["a_lag1"] = 0.0
    return drawn


FAULTS = [
    ("shapes", BareVAR, "predict_paths", lambda self, X: BareVAR.predict_paths(self, X)[..., 0]),
    (
        "repeatable",
        BareVAR,
        "predict_paths",
        noisy(lambda X: np.random.default_rng().normal(size=(50, 4, 2))),
    ),
    (
        "shared_noise",
        BareVAR,
        "predict_paths",
        noisy(lambda X: np.random.default_rng(0).normal(size=(len(X), 50, 4, 2))),
    ),
    ("shared_noise", BareVAR, "predict_paths", noisy(by_values)),
    ("independent_rows", BareVAR, "predict_paths", lambda self, X: BareVAR.predict_paths(self, X - X.mean())),
    ("inputs_unchanged", BareVAR, "predict_paths", in_place),
    (
        "cells_agree",
        BareVAR,
        "predict_cells",
        lambda self, X, steps, series: self.predict_paths(X)[:, ::-1, steps, series],
    ),
    (
        "closed_forms_agree",
        FullVAR,
        "weighted_density",
        lambda self, X, weights: FullVAR.weighted_density(self, X, 3 * weights),
    ),
    ("conditions_hold", FullVAR, "conditioned", lambda self, known: FullVAR.conditioned(self, known[::-1])),
    ("draws_agree", BareVAR, "posterior_draws", lambda self: [replace(BareVAR(), slopes=-self.slopes)] * 2),
    ("saves", BareVAR, "to_dataset", lambda self: X.to_xarray().drop_vars("index").assign_attrs(kind="lost")),
]


@pytest.mark.parametrize(("rule", "base", "method", "function"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_each_fault_is_caught_by_its_rule(rule, base, method, function):
    with pytest.raises(AssertionError, match=f"- {rule}: "):
        dx.testing.check_paths(type("Faulty", (base,), {method: function})(), X)
