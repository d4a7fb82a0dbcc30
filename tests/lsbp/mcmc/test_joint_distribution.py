"""Geweke's (2004) test: a sampler must leave the joint law of parameters and outcomes unchanged."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from scipy import special

from densexplain_lsbp import arithmetic
from densexplain_lsbp.mcmc.gibbs import sampler as gibbs
from densexplain_lsbp.mcmc.hamiltonian import sampler as hamiltonian
from densexplain_lsbp.mcmc.hamiltonian.sweep import Moves
from densexplain_lsbp.mcmc.state import State, first_state
from densexplain_lsbp.priors import Prior, Priors
from densexplain_lsbp.sticks import Draws, log_joint, stick_weights

ROWS, COMPONENTS = 8, 4
HORSESHOE = Priors(Prior(True, 1.5, 0.7, 3), Prior(True, 1, 1.3, 1.2), (3, 2))
NORMAL = Priors(Prior(False, 1.5, 1, 1.5), Prior(False, 0.8, 1, 0.8), (2, 1.5))
PAPER = NORMAL._replace(gates=Prior(True, 1, 1, np.inf, shrinks_intercept=True))
CRITICAL_Z = 4  # about 120 statistics, so a correct sampler passes 99 times in 100
Z, X = (np.column_stack([np.ones(ROWS), np.random.default_rng(n).normal(size=(ROWS, n))]) for n in (2, 4))


def prior_blocks(prior, count, blocks, slopes, rng):
    """Coefficients and the horseshoe's inverse variances. The slab enters by rejection."""
    wanted, slopes = count * blocks, slopes + prior.shrinks_intercept
    scales = np.ones((wanted, 1 + slopes))
    b = prior.slab * rng.normal(size=(wanted, slopes))
    if prior.horseshoe:
        scales = rng.standard_cauchy((8 * wanted, 1 + slopes)) * [prior.shrinkage, *[1] * slopes]
        b = rng.normal(size=(len(scales), slopes)) * scales[:, :1] * scales[:, 1:]
        accepted = rng.random(len(b)) < np.exp(-((b / prior.slab) ** 2).sum(axis=1) / 2)
        b, scales = b[accepted][:wanted], scales[accepted][:wanted]
    coefficients = np.hstack([prior.scale * rng.normal(size=(wanted, 1 - prior.shrinks_intercept)), b])
    return coefficients.reshape(count, blocks, -1), scales.reshape(count, blocks, -1) ** -2


def joint_draws(priors, count, rng):
    gates, gate_inverses = prior_blocks(priors.gates, count, COMPONENTS - 1, Z.shape[1] - 1, rng)
    kernels, kernel_inverses = prior_blocks(priors.kernels, count, COMPONENTS, X.shape[1] - 1, rng)
    precisions = rng.gamma(priors.precision[0], 1 / priors.precision[1], (count, COMPONENTS))
    states = State(gates, kernels, precisions, gate_inverses, kernel_inverses)
    return states, outcomes(states, rng)


def outcomes(state, rng):
    """One data set for each set of parameters, by walking down the sticks."""
    means = state.kernels @ X.T
    values = means + rng.normal(size=means.shape) / np.sqrt(state.precisions)[..., None]
    stops = rng.random(means[..., 1:, :].shape) < special.expit(state.gates @ Z.T)
    y = values[..., -1, :]
    for stick in reversed(range(COMPONENTS - 1)):
        y = np.where(stops[..., stick, :], values[..., stick, :], y)
    return y


def statistics(states, y):
    """Of each parameter, of the horseshoe's scales, and of how well each component suits its rows."""
    gates, kernels, precisions, *inverses = states
    bounded = np.tanh(np.hstack([part.reshape(len(y), -1) for part in (gates, kernels)]))
    scales = [1 / (1 + part) for each in inverses for part in (each[..., 0], each[..., 1])]
    pooled = [np.tanh(np.abs(part)).mean(axis=1) for part in (gates, kernels)]
    fits = np.exp(-precisions[..., None] * (y[:, None] - kernels @ X.T) ** 2 / 2)
    together = (fits[:, :-1] - fits[:, 1:]) * np.tanh(gates @ Z.T)
    weights = stick_weights(gates @ Z.T, axis=1)
    likelihood = np.log((weights * np.sqrt(precisions)[..., None] * fits).sum(axis=1))[:, None]
    by_row = [part.mean(axis=2) for part in (fits, together, weights, likelihood)]
    logs = np.log(precisions)
    return np.hstack([bounded, bounded**2, logs, logs**2, *scales, *pooled, *by_row])


def design_of(copies=1, overlap=1):
    gates, kernels = (SimpleNamespace(matrix=np.tile(matrix, (copies, 1))) for matrix in (Z, X))
    return SimpleNamespace(
        gates=gates, kernels=kernels, y=np.arange(copies * ROWS, dtype=float), overlap=overlap
    )


def sampler_for(priors, copies=1, overlap=1, components=COMPONENTS):
    return hamiltonian.Sampler(design_of(copies, overlap), priors, components)


def only(move):
    return Moves(*(3 * (name == move) for name in Moves._fields))


def path_z(values, expected):
    batches = values.reshape(50, len(values) // 50, -1).mean(axis=1)
    return largest(batches.mean(axis=0) - expected, batches.std(axis=0, ddof=1) / np.sqrt(len(batches)))


def largest(gaps, errors):
    return np.abs(gaps[errors > 0] / errors[errors > 0]).max()


def alternating_z(priors, sampler, rounds, seed=0):
    """Sweeps that alternate with fresh outcomes, against direct draws."""
    rng = np.random.default_rng(seed)
    states, ys = joint_draws(priors, 20_000, rng)
    direct = statistics(states, ys)
    state, path = State(*(part[0].copy() for part in states)), []
    for _ in range(rounds):
        y = outcomes(state, rng)
        sampler.y.reshape(-1, ROWS)[:] = y
        sampler.sweeps(state, 2, rng)
        path.append([part.copy() for part in (*state, y)])
    *parts, ys = map(np.array, zip(*path, strict=True))
    batches = statistics(State(*parts), ys).reshape(50, rounds // 50, -1).mean(axis=1)
    errors = np.sqrt(batches.var(axis=0, ddof=1) / len(batches) + direct.var(axis=0) / len(direct))
    return largest(batches.mean(axis=0) - direct.mean(axis=0), errors)


def one_move_z(sampler, move):
    sampler.moves = only(move)
    return before_and_after_z(HORSESHOE, sampler)


def before_and_after_z(priors, sampler, seed=0):
    """Independent draws of the joint law, before and after some sweeps. Also how many changed."""
    rng = np.random.default_rng(seed)
    states, ys = joint_draws(priors, 2000, rng)
    before = statistics(states, ys)
    for *state, y in zip(*states, ys, strict=True):
        sampler.y[:] = y
        sampler.sweeps(State(*state), 6, rng)
    change = statistics(states, ys) - before
    return largest(change.mean(axis=0), change.std(axis=0) / np.sqrt(len(ys))), change.any(axis=1).mean()


@pytest.mark.parametrize(
    ("priors", "copies"),
    [(HORSESHOE, 1), (NORMAL, 1), (HORSESHOE, 3)],
    ids=["horseshoe", "normal", "tempered"],
)
def test_sweeps_leave_the_joint_distribution_unchanged(priors, copies):
    """Three copies of each row, with an overlap of three, are the rows themselves."""
    assert alternating_z(priors, sampler_for(priors, copies, overlap=copies), 10_000) < CRITICAL_Z


@pytest.mark.parametrize("priors", [HORSESHOE, NORMAL], ids=["horseshoe", "normal"])
def test_gibbs_sweeps_leave_the_joint_distribution_unchanged(priors):
    assert alternating_z(priors, gibbs.Sampler(design_of(), priors, COMPONENTS), 10_000) < CRITICAL_Z


def test_gibbs_sweeps_leave_it_unchanged_under_the_papers_prior():
    """From independent draws, since no single path crosses the tails of a horseshoe without a slab."""
    z, changed = before_and_after_z(PAPER, gibbs.Sampler(design_of(), PAPER, COMPONENTS))
    assert z < CRITICAL_Z
    assert changed == 1


@pytest.mark.parametrize(
    "wrong", [{"gates": replace(PAPER.gates, shrinkage=0.6)}, {"gates": replace(PAPER.gates, slab=4)}]
)
def test_the_check_catches_a_gibbs_sampler_with_another_prior(wrong):
    sampler = gibbs.Sampler(design_of(), PAPER._replace(**wrong), COMPONENTS)
    assert before_and_after_z(PAPER, sampler)[0] > CRITICAL_Z


@pytest.mark.parametrize("logit", [0.5, -99, 180, -1e4, 8e6])
def test_polya_gamma_draws_have_their_mean_and_variance_however_steep_the_gate(logit):
    draws, z = gibbs.polya_gamma(np.full(20_000, float(logit)), np.random.default_rng(0)), abs(logit)
    tanh = np.tanh(z / 2)
    mean, variance = tanh / (2 * z), (2 * tanh - z * (1 - tanh**2)) / (4 * z**3)
    assert abs(draws.mean() - mean) < CRITICAL_Z * np.sqrt(variance / len(draws))
    assert draws.var() == pytest.approx(variance, rel=0.1)


@pytest.mark.parametrize("move", Moves._fields)
def test_each_move_alone_leaves_it_unchanged(move):
    z, changed = one_move_z(sampler_for(HORSESHOE), move)
    assert z < CRITICAL_Z
    assert changed > 0.8


@pytest.mark.parametrize(
    ("move", "wrong", "overlap"),
    [
        ("scales", {"gates": replace(HORSESHOE.gates, shrinkage=1.0)}, 1),
        ("trajectories", {"kernels": replace(HORSESHOE.kernels, scale=1.2)}, 1),
        ("stretches", {"gates": replace(HORSESHOE.gates, slab=5)}, 1),
        ("precisions", {"precision": (3, 2.3)}, 1),
        ("reorderings", {}, 1.5),
    ],
)
def test_the_check_catches_a_move_with_the_wrong_target(move, wrong, overlap):
    assert one_move_z(sampler_for(HORSESHOE._replace(**wrong), overlap=overlap), move)[0] > CRITICAL_Z


def test_the_alternating_check_catches_rows_counted_twice():
    assert alternating_z(HORSESHOE, sampler_for(HORSESHOE, copies=2), 2000) > CRITICAL_Z


def test_trajectories_give_a_regression_its_posterior():
    rng, sampler = np.random.default_rng(0), sampler_for(NORMAL, overlap=2, components=1)
    sampler.y[:], sampler.moves = rng.normal(size=ROWS), only("trajectories")
    state = first_state(design_of(), NORMAL, 1, rng)
    weight = state.precisions[0] / 2
    precision = weight * X.T @ X + np.eye(X.shape[1]) / NORMAL.kernels.scale**2
    mean = np.linalg.solve(precision, weight * X.T @ sampler.y)
    z = (sampler.sweeps(state, 50_000, rng).kernels[:, 0] - mean) @ np.linalg.cholesky(precision)
    assert path_z(np.hstack([z, z**2 - 1]), 0) < CRITICAL_Z


def test_orders_are_visited_in_proportion_to_their_likelihood():
    rng, sampler = np.random.default_rng(0), sampler_for(NORMAL)
    states, ys = joint_draws(NORMAL, 1, rng)
    state = State(*(part[0] for part in states))
    signs = itertools.product([-1, 1], repeat=COMPONENTS - 1)
    orders = [itertools.permutations(range(count)) for count in (COMPONENTS - 1, COMPONENTS)]
    sign, gate, kernel = map(np.array, zip(*itertools.product(signs, *orders), strict=True))
    every = Draws(
        sign[..., None] * state.gates[gate], state.kernels[kernel], state.precisions[kernel] ** -0.5
    )
    X_of_both = np.hstack([Z[:, 1:], X[:, 1:]])
    padded = Draws(
        np.pad(every.gates, [(0, 0), (0, 0), (0, X.shape[1] - 1)]),
        np.insert(every.kernels, [1] * (Z.shape[1] - 1), 0, axis=2),
        every.scales,
    )
    chances = special.softmax(special.logsumexp(log_joint(padded, X_of_both, ys[0]), axis=2).sum(axis=0))

    def marks(draws):
        places = np.hstack([draws.gates[..., 0], draws.scales])
        return np.hstack([places, places * np.roll(places, 1, axis=1)])

    sampler.y[:], sampler.moves = ys[0], only("reorderings")
    assert path_z(marks(sampler.sweeps(state, 200_000, rng)), chances @ marks(every)) < CRITICAL_Z


def test_exponentials_and_logarithms_agree_with_numpy():
    exp, sum_of_logs = (
        numba.njit(lambda x: arithmetic.exp(x)),
        numba.njit(lambda values: arithmetic.sum_of_logs(values)),
    )
    x = np.random.default_rng(0).uniform(-300, 300, 5003)
    np.testing.assert_allclose([*map(exp, x)], np.exp(x), rtol=1e-13)
    log = numba.njit(lambda x: arithmetic.log(x))
    np.testing.assert_allclose([*map(log, np.exp(2 * x))], 2 * x, rtol=1e-14, atol=1e-14)
    assert [exp(-301.0), exp(-np.inf), exp(np.inf)] == [0, 0, exp(300.0)]
    assert sum_of_logs(np.exp(2 * x)) == pytest.approx(2 * x.sum(), abs=1e-8)
    assert sum_of_logs(np.full(5003, 1.999)) == pytest.approx(5003 * np.log(1.999), abs=1e-8)
