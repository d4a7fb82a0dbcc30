"""Both routes to a mixture's quantile, against SciPy's cdf."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from densexplain.densities.compiled import routing as compiling
from densexplain.densities.normal import quantiles as solver

LEVELS = np.array([1e-200, 1e-12, 1e-4, 0.05, 0.5, 0.73, 0.95, 1 - 1e-9])


def quantiles(weights, means, scales, levels, *, compiled):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling, "_FEWEST_NUMBERS", 0 if compiled else np.inf)
        return solver.mixture_quantile(weights, means, np.broadcast_to(scales, means.shape), levels)


@pytest.mark.parametrize("compiled", [False, True])
@given(
    seed=st.integers(0, 1000),
    components=st.sampled_from([1, 2, 5, 37]),
    distance=st.sampled_from([0, 1, 30, 1e6]),
    log_spread=st.sampled_from([0, 1, 5]),
    shared_scales=st.booleans(),
)
def test_the_cdf_crosses_each_level_at_its_quantile(
    compiled, seed, components, distance, log_spread, shared_scales
):
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.full(components, 0.3), size=20)
    means = distance * rng.normal(size=weights.shape)
    scales = np.exp(log_spread * rng.normal(size=(1 if shared_scales else 20, components)))
    found = quantiles(weights, means, scales, LEVELS, compiled=compiled)
    for level, y in zip(LEVELS, found.T, strict=True):
        sign, share = (1, level) if level <= 0.5 else (-1, 1 - level)
        before, after = (
            (weights * special.ndtr((sign * (y[:, None] - means) + shift) / scales)).sum(axis=1)
            for shift in np.multiply.outer([-4, 4], np.spacing(np.abs(y)))[:, :, None]
        )
        assert (before <= share * (1 + 1e-9)).all()
        assert (after >= share * (1 - 1e-9)).all()


def test_the_kernel_finishes_ordinary_mixtures_by_itself(monkeypatch):
    rng, handed_on, solve = np.random.default_rng(0), [], solver._solve
    monkeypatch.setattr(solver, "_solve", lambda *args: handed_on.append(len(args[0])) or solve(*args))
    weights, means = rng.dirichlet(np.ones(5), size=1000), rng.normal(size=(1000, 5))
    quantiles(weights, means, rng.uniform(0.5, 2, (1000, 5)), np.array([0.05, 0.5, 0.99]), compiled=True)
    assert sum(handed_on) < 30


def test_a_smooth_mixture_takes_under_three_passes_a_row(monkeypatch):
    rng, passes, terms = np.random.default_rng(0), [], solver._taylor_terms
    monkeypatch.setattr(solver, "_taylor_terms", lambda *args: passes.append(len(args[-1])) or terms(*args))
    weights, means = rng.dirichlet(np.ones(100), size=50), rng.normal(size=(50, 100))
    quantiles(weights, means, rng.uniform(1, 2, size=100), np.array([0.95]), compiled=False)
    assert sum(passes) < 3 * 50
