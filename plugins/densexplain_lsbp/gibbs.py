"""One Gibbs sweep of the mixture, by Pólya-Gamma augmentation (Polson, Scott & Windle, 2013)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from polyagamma import random_polyagamma

from densexplain_lsbp import conditionals
from densexplain_lsbp.design import Design
from densexplain_lsbp.priors import Prior, Priors
from densexplain_lsbp.sticks import Array

# From |z| = 177.5, the fastest method of polyagamma 2.0.2 silently draws wrong values.
_SAFE_LOGIT = 100


class State(NamedTuple):
    """A chain's position, which sweeps change in place."""

    gates: Array
    kernels: Array
    precisions: Array
    gate_inverses: Array  # the horseshoe's inverse variances
    kernel_inverses: Array
    gate_prior: Array  # the coefficients' prior precisions
    kernel_prior: Array


def polya_gamma(logits: Array, rng: np.random.Generator) -> Array:
    """A draw of PG(1, z) for each z."""
    sizes = np.abs(logits)
    largest = sizes.max(initial=0)
    if not largest < np.inf:
        raise FloatingPointError("a gate is no longer finite")
    method = "devroye" if largest < _SAFE_LOGIT else "alternate"
    return random_polyagamma(1.0, sizes, method=method, disable_checks=True, random_state=rng)


class Sampler:
    def __init__(self, design: Design, priors: Priors, components: int) -> None:
        self.Z = np.ascontiguousarray(design.gates.matrix.T)
        self.X = np.ascontiguousarray(design.kernels.matrix.T)
        self.y = design.y.copy()
        self.priors = priors
        self.components = components
        self.order = np.empty(len(self.y), np.intp)
        self.edges = np.empty(components + 1, np.intp)
        self.reached = np.empty((components - 1) * len(self.y))

    def start(self, rng: np.random.Generator) -> State:
        """Flat components around random outcomes, so that chains begin far apart."""
        gates = np.zeros((self.components - 1, len(self.Z)))
        gates[:, 0] = -np.log(np.arange(self.components - 1, 0, -1))  # equal weights
        kernels = np.zeros((self.components, len(self.X)))
        kernels[:, 0] = rng.choice(self.y, self.components)
        return State(
            gates,
            kernels,
            np.full(self.components, 2 / self.y.var()),
            np.ones_like(gates),
            np.ones_like(kernels),
            np.full_like(gates, self.priors.gates.scale**-2),
            np.full_like(kernels, self.priors.kernels.scale**-2),
        )

    def sweeps(self, state: State, count: int, rng: np.random.Generator) -> Iterator[int]:
        """Update `state` `count` times, yielding after each the number of Pólya-Gamma draws it took."""
        gates, kernels, precisions, gate_inverses, kernel_inverses, gate_prior, kernel_prior = state
        Z, X, y, order, edges = self.Z, self.X, self.y, self.order, self.edges
        shape, rate = map(float, self.priors.precision)
        uniforms, row_normals = rng.random((count, len(y))), rng.standard_normal((count, len(y)))
        gate_normals = rng.standard_normal((count, *gates.shape))
        kernel_normals = rng.standard_normal((count, *kernels.shape))
        gammas = rng.standard_gamma(shape, (count, self.components))
        horseshoes = [
            (values, float(prior.shrinkage), float(prior.slab), _gammas(count, values, rng), inverses, out)
            for prior, values, inverses, out in (
                (self.priors.gates, gates, gate_inverses, gate_prior),
                (self.priors.kernels, kernels, kernel_inverses, kernel_prior),
            )
            if _shrinks(prior, values)
        ]
        for i in range(count):
            n = conditionals.allocate(
                Z, X, y, gates, kernels, precisions, uniforms[i], order, edges, self.reached
            )
            if n:
                omega = polya_gamma(self.reached[:n], rng)
                conditionals.draw_gates(Z, order, edges, omega, gate_prior, gate_normals[i], gates)
            conditionals.draw_kernels(
                X, y, order, edges, kernel_prior, rate,
                kernel_normals[i], gammas[i], row_normals[i], kernels, precisions,
            )  # fmt: skip
            for values, shrinkage, slab, noise, inverses, out in horseshoes:
                conditionals.draw_horseshoe(values, shrinkage, slab, noise[i], inverses, out)
            yield n


def _shrinks(prior: Prior, coefficients: Array) -> bool:
    return prior.horseshoe and coefficients[:, 1:].size > 0


def _gammas(count: int, coefficients: Array, rng: np.random.Generator) -> Array:
    """What `draw_horseshoe` needs. All have shape 1, except the global scale's (slopes + 1) / 2."""
    gammas = rng.standard_exponential((count, *coefficients.shape, 2))
    gammas[:, :, 0, 1] = rng.standard_gamma(coefficients.shape[1] / 2, gammas.shape[:2])
    return gammas
