"""Gibbs sampling for constant coefficients, with constant or stochastic volatility."""

import math

import numpy as np

from densexplain_benchmarks.arrays import Array
from densexplain_benchmarks.laws import DrawnLaw, Estimate, inverse_gamma_strata
from densexplain_benchmarks.noise import ConstantNoise, DiscountedNoise
from densexplain_benchmarks.regression import Regression
from densexplain_benchmarks.scaling import Sample

_CHAINS = 4
_LARGEST_R_HAT = 1.1
_FEWEST_STEPS = 20  # per chain, for R-hat to mean anything


def fit_gibbs(
    sample: Sample, noise: ConstantNoise | DiscountedNoise, *, draws: int, burn_in: int, thin: int, seed: int
) -> Estimate:
    X, y = sample.X, sample.y
    rng = np.random.default_rng(seed)
    regression = Regression(X, y, (_CHAINS,))
    regression.prior.shared *= np.logspace(0, 3, _CHAINS)[:, None]  # R-hat needs chains that start apart
    steps = max(math.ceil(draws / _CHAINS) * thin, _FEWEST_STEPS)
    weights: Array = np.ones((_CHAINS, len(y)))
    trace, kept = [], []
    for step in range(-burn_in, steps):
        regression.solve(X, y, weights)
        coefficients = regression.draw(rng)
        rate = noise.draw(y - coefficients @ X.T, rng)
        weights = noise.weights
        if step >= 0:
            trace.append(np.column_stack([coefficients, np.log(rate)]))
            if (step + 1) % thin == 0:
                kept.append((coefficients, rate, 1 / weights))
    coefficients, rates, variances = (np.concatenate(part)[-draws:] for part in zip(*kept, strict=True))
    law = DrawnLaw(coefficients, rates * inverse_gamma_strata(noise.shape, draws, rng))
    history = DrawnLaw(np.broadcast_to(coefficients, (len(y), *coefficients.shape)), variances.T)

    r_hat = split_r_hat(np.array(trace)).max()
    converged = bool(r_hat < _LARGEST_R_HAT)
    note = f"Gibbs sampling kept {draws} draws from {_CHAINS} chains; the largest split R-hat is {r_hat:.3f}."
    if not converged:
        note += f" That is over {_LARGEST_R_HAT}, so the chains did not converge. Raise thin or burn_in."
    return Estimate(law, converged, note, history)


def split_r_hat(trace: Array) -> Array:
    """Gelman and Rubin's statistic on the halves of each chain, for a trace (steps, chains, quantities)."""
    length = len(trace) // 2
    halves = np.concatenate([trace[:length], trace[-length:]], axis=1)
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    return np.sqrt((length - 1) / length + halves.mean(axis=0).var(axis=0, ddof=1) / within)
