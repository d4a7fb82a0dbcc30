"""Gibbs sampling for constant coefficients, with constant or stochastic volatility."""

import math

import numpy as np

import densexplain as dx
from densexplain_benchmarks.regression.noise import ConstantNoise, DiscountedNoise
from densexplain_benchmarks.shared.arrays import Array, matrix_root, with_prior
from densexplain_benchmarks.shared.horseshoe import slope_prior
from densexplain_benchmarks.shared.laws import DrawnLaw, Estimate, inverse_gamma_strata
from densexplain_benchmarks.shared.scaling import Sample

_CHAINS = 4
_FEWEST_STEPS = 20  # per chain, for R-hat to mean anything


def fit_gibbs(
    sample: Sample, noise: ConstantNoise | DiscountedNoise, *, draws: int, burn_in: int, thin: int, seed: int
) -> Estimate:
    X, y = sample.X, sample.y
    rng = np.random.default_rng(seed)
    prior = slope_prior(X, y, (_CHAINS,))
    prior.state[:, -1] *= np.logspace(
        0, 3, _CHAINS
    )  # R-hat can only see a fault if the chains start far apart
    steps = max(math.ceil(draws / _CHAINS) * thin, _FEWEST_STEPS)
    weights: Array = np.ones((_CHAINS, len(y)))
    trace, kept = [], []
    for step in range(-burn_in, steps):
        weighted = np.ascontiguousarray(X.T) * weights[:, None, :]
        covariance = np.linalg.inv(with_prior(weighted @ X, prior.precision))
        shocks = rng.standard_normal((_CHAINS, X.shape[1], 1))
        coefficients = (covariance @ (weighted @ y[:, None]) + matrix_root(covariance) @ shocks)[..., 0]
        prior.state = dx.toolkit.draw_horseshoe(prior.state, coefficients[:, 1:], rng)
        rate = noise.draw(y - coefficients @ X.T, rng)
        weights = noise.weights
        if step >= 0:
            trace.append(np.column_stack([coefficients, np.log(rate)]))
            if (step + 1) % thin == 0:
                kept.append((coefficients, rate, 1 / weights))
    coefficients, rates, variances = (np.concatenate(part)[-draws:] for part in zip(*kept, strict=True))
    law = DrawnLaw(coefficients, rates * inverse_gamma_strata(noise.shape, draws, rng))
    history = DrawnLaw(np.broadcast_to(coefficients, (len(y), *coefficients.shape)), variances.T)

    r_hat, limit = max(map(dx.toolkit.r_hat, np.array(trace).T)), dx.toolkit.LARGEST_R_HAT
    converged = r_hat <= limit
    note = f"Gibbs sampling kept {draws} draws from {_CHAINS} chains; the largest split R-hat is {r_hat:.3f}."
    if not converged:
        note += f" That is over {limit}, so the chains did not converge. Raise thin or burn_in."
    return Estimate(law, converged, note, history)
