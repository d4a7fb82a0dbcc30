"""Priors on coefficients, with their variational updates and their terms of the evidence lower bound.

Every variance here has an inverse-gamma variational law, of which a `state` array keeps E(1 / variance).
Arrays run over (starts, components, slopes).
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from densexplain_lsbp.sticks import Array


@dataclass(frozen=True)
class Prior:
    """The prior of the gates or of the kernels.

    The intercept is N(0, scale²). Slopes are N(0, slab²), times a horseshoe if there is one.
    """

    horseshoe: bool
    scale: float
    shrinkage: float
    slab: float


class Priors(NamedTuple):
    gates: Prior
    kernels: Prior
    precision: tuple[float, float]  # the shape and rate of its gamma law


@dataclass(frozen=True)
class Normal:
    """Slopes are N(0, scale²)."""

    scale: float

    def start(self, shape: tuple[int, ...]) -> Array:
        return np.ones(shape)

    def precision(self, state: Array) -> Array:
        return state / self.scale**2

    def update(self, state: Array, squares: Array) -> Array:
        return state

    def log_constant(self, state: Array) -> Array:
        """The ELBO's terms in this prior, apart from -precision * E(slope²) / 2."""
        return np.full(state.shape[:-1], -state.shape[-1] * math.log(self.scale))


@dataclass(frozen=True)
class Horseshoe:
    """Slope j is N(0, λ_j² τ²), with λ_j half-Cauchy(1) and τ half-Cauchy(shrinkage), times N(0, slab²).

    The auxiliary variables of Makalic & Schmidt (2016) are held at their optimum, so the state is just
    E(1 / λ_j²) for each slope and then E(1 / τ²).
    """

    slab: float
    shrinkage: float

    def start(self, shape: tuple[int, ...]) -> Array:
        state = np.ones((*shape[:-1], shape[-1] + 1))
        state[..., -1] = self.shrinkage**-2
        return state

    def precision(self, state: Array) -> Array:
        return state[..., :-1] * state[..., -1:] + self.slab**-2

    def update(self, state: Array, squares: Array) -> Array:
        local, overall = state[..., :-1], state[..., -1:]
        local = 1 / (squares * overall / 2 + 1 / (1 + local))
        rate = (squares * local).sum(axis=-1, keepdims=True) / 2 + 1 / (self.shrinkage**-2 + overall)
        return np.concatenate([local, state.shape[-1] / 2 / rate], axis=-1)

    def log_constant(self, state: Array) -> Array:
        local, overall, slopes = state[..., :-1], state[..., -1], state.shape[-1] - 1
        each = _inverse_gamma_terms(local, 1) - np.log(np.pi * (1 + local))
        shared = _inverse_gamma_terms(overall, (slopes + 1) / 2)
        shared -= np.log(np.pi * self.shrinkage * (self.shrinkage**-2 + overall))
        return each.sum(axis=-1) + shared - slab_log_mass(slopes, self.shrinkage / self.slab)


@dataclass(frozen=True)
class PaperHorseshoe:
    """The hierarchy of the paper's variational algorithm, in which `shrinkage` is b_ψ.

    Slope j is N(0, υ_j²), υ_j² ~ IG(½, 1/η_j), η_j ~ IG(½, 1/(b² τ_j²)), τ_j² ~ IG(½, 1/ξ), ξ ~ IG(½, 1).
    The state holds the four levels along its last axis but one, with ξ repeated for every slope.
    """

    shrinkage: float

    def start(self, shape: tuple[int, ...]) -> Array:
        return np.ones((*shape[:-1], 4, shape[-1]))

    def precision(self, state: Array) -> Array:
        return state[..., 0, :]

    def update(self, state: Array, squares: Array) -> Array:
        _, eta, tau, xi = np.moveaxis(state, -2, 0)
        upsilon = 1 / (squares / 2 + eta)
        eta = 1 / (upsilon + tau / self.shrinkage**2)
        tau = 1 / (eta / self.shrinkage**2 + xi)
        xi = (state.shape[-1] + 1) / 2 / (1 + tau.sum(axis=-1, keepdims=True))
        return np.stack(np.broadcast_arrays(upsilon, eta, tau, xi), axis=-2)

    def log_constant(self, state: Array) -> Array:
        upsilon, eta, tau, xi = np.moveaxis(state, -2, 0)
        each = _inverse_gamma_terms(state[..., :3, :], 1).sum(axis=-2) - 1.5 * math.log(math.pi)
        each -= upsilon * eta + eta * tau / self.shrinkage**2 + tau * xi + math.log(self.shrinkage)
        xi = xi[..., 0]
        shared = _inverse_gamma_terms(xi, (state.shape[-1] + 1) / 2) - xi - math.log(math.pi) / 2
        return each.sum(axis=-1) + shared


SlopePrior = Normal | Horseshoe | PaperHorseshoe


def _inverse_gamma_terms(inverse_mean: Array, shape: float) -> Array:
    """The entropy of an inverse-gamma factor, plus every term of the ELBO in its E(log)."""
    return shape + math.lgamma(shape) + shape * np.log(inverse_mean / shape)


@cache
def slab_log_mass(slopes: int, shrinkage: float) -> float:
    """log E exp(-|b|² / 2) under the horseshoe: the normalising constant that a unit slab brings."""
    log_ratio, step = np.linspace(-60, 60, 1201, retstep=True)
    tau = shrinkage * np.exp(log_ratio)
    # The mean over λ of (1 + λ²τ²)^-½ is one of Carlson's elliptic integrals.
    one_slope = 2 / np.pi * special.elliprc(tau**2, 1)
    return float(special.logsumexp(slopes * np.log(one_slope), b=step / (np.pi * np.cosh(log_ratio))))
