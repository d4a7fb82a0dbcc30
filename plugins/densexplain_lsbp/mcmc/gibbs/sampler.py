"""The Gibbs sweep, with Pólya-Gamma variables for the gates (Polson, Scott & Windle, 2013)."""

import numpy as np
from polyagamma import random_polyagamma

from densexplain_lsbp.design import Design
from densexplain_lsbp.mcmc.gibbs import conditionals
from densexplain_lsbp.mcmc.state import State
from densexplain_lsbp.priors import Prior, Priors
from densexplain_lsbp.sticks import Array, Draws

# From |z| = 177.5, the fastest method of polyagamma 2.0.2 silently draws wrong values. Gates get that steep.
_SAFE_LOGIT = 100


def polya_gamma(logits: Array, rng: np.random.Generator) -> Array:
    """A draw of PG(1, z) for each z."""
    sizes = np.abs(logits)
    largest = sizes.max(initial=0)
    if not largest < np.inf:
        raise FloatingPointError("a gate is no longer finite")
    method = "devroye" if largest < _SAFE_LOGIT else "alternate"
    return random_polyagamma(1.0, sizes, method=method, disable_checks=True, random_state=rng)


class Sampler:
    """Samples the prior times the likelihood, in which every row counts in full."""

    def __init__(self, design: Design, priors: Priors, components: int) -> None:
        self.Z = np.array(design.gates.matrix.T, order="C")
        self.X = np.array(design.kernels.matrix.T, order="C")
        self.y = design.y.copy()
        self.priors = priors
        self.components = components

    def sweeps(self, state: State, count: int, rng: np.random.Generator) -> Draws:
        """Update `state` `count` times, and return where it was after each."""
        gates, kernels, precisions, gate_inverses, kernel_inverses = state
        Z, X, y = self.Z, self.X, self.y
        shape, rate = map(float, self.priors.precision)
        gate_prior, kernel_prior = _numbers(self.priors.gates), _numbers(self.priors.kernels)

        # Handing a generator to compiled code is slow, so all other random numbers are drawn beforehand.
        # Saved chains continue their path only if this order stays.
        uniforms, row_normals = rng.random((count, len(y))), rng.standard_normal((count, len(y)))
        gate_normals = rng.standard_normal((count, *gates.shape))
        kernel_normals = rng.standard_normal((count, *kernels.shape))
        gammas = rng.standard_gamma(shape, (count, self.components))
        horseshoes = [
            (coefficients, float(prior.shrinkage), inverses, _horseshoe_gammas(count, inverses, rng))
            for prior, coefficients, inverses in (
                (self.priors.gates, gates, gate_inverses),
                (self.priors.kernels, kernels, kernel_inverses),
            )
            if prior.horseshoe and inverses[:, 1:].size
        ]

        order, edges = np.empty(len(y), np.intp), np.empty(self.components + 1, np.intp)
        logits = np.empty(len(gates) * len(y))
        path = [np.empty((count, *part.shape)) for part in (gates, kernels, precisions)]
        for i in range(count):
            reached = conditionals.allocate(
                Z, X, y, gates, kernels, precisions, uniforms[i], order, edges, logits
            )
            if reached:
                omega = polya_gamma(logits[:reached], rng)
                conditionals.draw_gates(
                    Z, order, edges, omega, gate_prior, gate_inverses, gate_normals[i], gates
                )
            conditionals.draw_kernels(
                X, y, order, edges, kernel_prior, kernel_inverses, rate,
                kernel_normals[i], gammas[i], row_normals[i], kernels, precisions,
            )  # fmt: skip
            for coefficients, shrinkage, inverses, noise in horseshoes:
                conditionals.draw_horseshoe(coefficients, shrinkage, noise[i], inverses)
            path[0][i], path[1][i], path[2][i] = gates, kernels, precisions
        return Draws(path[0], path[1], path[2] ** -0.5)


def _numbers(prior: Prior) -> conditionals.PriorNumbers:
    return float(prior.horseshoe), float(prior.scale) ** -2, float(prior.slab) ** -2


def _horseshoe_gammas(count: int, inverses: Array, rng: np.random.Generator) -> Array:
    """Two gamma variables for each scale. All have shape 1, except the global scale's own: (K + 1) / 2."""
    gammas = rng.standard_exponential((count, *inverses.shape, 2))
    gammas[:, :, 0, 1] = rng.standard_gamma(inverses.shape[1] / 2, gammas.shape[:2])
    return gammas
