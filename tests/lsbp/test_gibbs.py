"""Geweke's (2004) test: sweeps that alternate with fresh outcomes must leave the prior unchanged."""

import numpy as np
import pytest
from scipy import special

from densexplain_lsbp import conditionals, gibbs
from densexplain_lsbp.design import Design, Regressors
from densexplain_lsbp.priors import Prior, Priors

ROWS, COMPONENTS = 8, 3
PRIORS = {
    "horseshoe": Priors(Prior(True, 1.5, 0.7, 3), Prior(True, 1, 1.3, 1.2), (3, 2)),
    "normal": Priors(Prior(False, 1.5, 1, 1.5), Prior(False, 0.8, 1, 0.8), (2, 1.5)),
}
CRITICAL_Z = 4  # about 50 statistics, so a correct sampler passes 99 times in 100


def prior_coefficients(prior, count, slopes, rng):
    intercepts = prior.scale * rng.normal(size=(count, 1))
    if not prior.horseshoe:
        return np.hstack([intercepts, prior.scale * rng.normal(size=(count, slopes))])
    shape = (6 * count, slopes)
    b = (
        rng.normal(size=shape)
        * rng.standard_cauchy(shape)
        * rng.standard_cauchy((shape[0], 1))
        * prior.shrinkage
    )
    accepted = rng.random(shape[0]) < np.exp(-((b / prior.slab) ** 2).sum(axis=1) / 2)
    return np.hstack([intercepts, b[accepted][:count]])


def outcomes(Z, X, gates, kernels, precisions, rng):
    """One data set for each set of parameters, by walking down the sticks."""
    means = kernels @ X.T
    values = means + rng.normal(size=means.shape) / np.sqrt(precisions)[..., None]
    stops = rng.random(means[..., 1:, :].shape) < special.expit(gates @ Z.T)
    y = values[..., -1, :]
    for stick in reversed(range(COMPONENTS - 1)):
        y = np.where(stops[..., stick, :], values[..., stick, :], y)
    return y


def statistics(gates, kernels, precisions, y):
    coefficients = np.hstack([part.reshape(len(y), -1) for part in (gates, kernels)])
    bounded = np.tanh(coefficients)
    together = np.tanh(y[:, :1] * kernels[:, :, 0]) * special.expit(gates[:, :1, 0])
    return np.hstack([bounded, bounded**2, np.log(precisions), np.log(precisions) ** 2, together])


def largest_z(priors, sweeps):
    rng = np.random.default_rng(0)
    Z, X = (np.column_stack([np.ones(ROWS), rng.normal(size=(ROWS, slopes))]) for slopes in (2, 3))
    count = 40_000
    gates = prior_coefficients(priors.gates, count * (COMPONENTS - 1), 2, rng).reshape(count, -1, 3)
    kernels = prior_coefficients(priors.kernels, count * COMPONENTS, 3, rng).reshape(count, -1, 4)
    precisions = rng.gamma(priors.precision[0], 1 / priors.precision[1], (count, COMPONENTS))
    direct = statistics(gates, kernels, precisions, outcomes(Z, X, gates, kernels, precisions, rng))

    regressors = (Regressors(matrix, None, None, None, 3) for matrix in (Z, X))
    sampler = gibbs.Sampler(Design(*regressors, rng.normal(size=ROWS), 0, 1), priors, COMPONENTS)
    state, path = sampler.start(rng), []
    for _ in sampler.sweeps(state, sweeps + 200, rng):
        path.append([part.copy() for part in (*state[:3], sampler.y)])
        sampler.y[:] = outcomes(Z, X, *state[:3], rng)
    chained = statistics(*(np.array(part) for part in zip(*path[200:], strict=True)))
    batches = chained.reshape(40, -1, chained.shape[1]).mean(axis=1)
    error = np.sqrt(batches.var(axis=0, ddof=1) / len(batches) + direct.var(axis=0) / count)
    return np.abs((batches.mean(axis=0) - direct.mean(axis=0)) / error).max()


@pytest.mark.parametrize("priors", PRIORS)
def test_sweeps_leave_the_joint_distribution_unchanged(priors):
    assert largest_z(PRIORS[priors], 20_000) < CRITICAL_Z


@pytest.mark.parametrize(
    ("conditional", "argument", "factor"),
    [("allocate", 3, -1), ("draw_gates", 3, 0.7), ("draw_kernels", 5, 1.3), ("draw_horseshoe", 1, 4)],
    ids=["gates reversed in the allocation", "omega too small", "wrong gamma rate", "wrong global scale"],
)
def test_the_same_check_catches_a_broken_conditional(monkeypatch, conditional, argument, factor):
    correct = getattr(conditionals, conditional)

    def broken(*arguments):
        return correct(*arguments[:argument], factor * arguments[argument], *arguments[argument + 1 :])

    monkeypatch.setattr(conditionals, conditional, broken)
    assert largest_z(PRIORS["horseshoe"], 6000) > CRITICAL_Z


@pytest.mark.parametrize("z", [1e-2, 1, -5, 99, 101, 177.5, -180, 1e3, -1e4, 1e6])
def test_polya_gamma_moments(z):
    draws = gibbs.polya_gamma(np.full(40_000, z), np.random.default_rng(0))
    half = np.tanh(z / 2)
    mean, variance = half / (2 * z), (2 * half - z * (1 - half**2)) / (4 * z**3)
    assert abs(draws.mean() - mean) < 4 * np.sqrt(variance / len(draws))
    assert draws.var() == pytest.approx(variance, rel=0.06)


def test_polya_gamma_refuses_what_would_hang_it():
    with pytest.raises(FloatingPointError):
        gibbs.polya_gamma(np.array([1, np.nan]), np.random.default_rng(0))
