"""Coordinate-ascent variational Bayes, for several starts at once."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from densexplain_lsbp import allocation
from densexplain_lsbp.design import Design
from densexplain_lsbp.priors import Horseshoe, Normal, PaperHorseshoe, Prior, Priors, SlopePrior
from densexplain_lsbp.regression import Gaussians, Regressions
from densexplain_lsbp.sticks import Array

# Shrinking before the components have found their rows flattens the gates for good.
WARM_UP = 20


class Approximation(NamedTuple):
    """The variational posterior from one start. Each component's precision is Gamma(shape, rate)."""

    gates: Gaussians
    kernels: Gaussians
    shape: Array
    rate: Array
    rows: allocation.Allocation
    omega: Array
    elbo: Array  # after each iteration since the warm-up
    converged: bool


class _State(NamedTuple):
    """What one iteration hands to the next. The first axis of every array runs over the starts."""

    rows: allocation.Allocation
    omega: Array  # the expected Pólya-Gamma variables
    precision: Array
    gate_prior: Array
    kernel_prior: Array


@dataclass(frozen=True)
class _Block:
    """The gates or the kernels: their regressions and their prior."""

    regressions: Regressions
    prior: SlopePrior
    intercept_scale: float

    def start(self, starts: int, count: int) -> Array:
        return self.prior.start((starts, count, self.regressions.width - 1))

    def update(
        self, weights: Array, targets: Array, state: Array, warm: bool
    ) -> tuple[Gaussians, Array, Array]:
        """The coefficients' law, the prior's new state, and minus their divergence from the prior."""
        law = self.regressions.posterior(weights, targets, self._precision(state))
        squares = law.second_moments()
        if warm:
            state = self.prior.update(state, squares[..., 1:])
        bound = law.entropy() - (self._precision(state) * squares).sum(axis=-1) / 2
        bound += self.prior.log_constant(state) - math.log(self.intercept_scale)
        return law, state, bound.sum(axis=1)

    def _precision(self, state: Array) -> Array:
        slopes = self.prior.precision(state)
        return np.concatenate([np.full((*slopes.shape[:-1], 1), self.intercept_scale**-2), slopes], axis=-1)


def _block(X: Array, prior: Prior, *, as_in_paper: bool = False) -> _Block:
    slopes: SlopePrior = Normal(prior.slab)
    if prior.horseshoe and X.shape[1] > 1:
        slopes = PaperHorseshoe(prior.shrinkage) if as_in_paper else Horseshoe(prior.slab, prior.shrinkage)
    return _Block(Regressions(X), slopes, prior.scale)


class Ascent:
    """The iteration for one design and one set of priors. `meanfield` selects the paper's algorithm."""

    def __init__(self, design: Design, priors: Priors, *, meanfield: bool) -> None:
        self.y = design.y
        self.gates = _block(design.gates.matrix, priors.gates, as_in_paper=meanfield)
        self.kernels = _block(design.kernels.matrix, priors.kernels)
        self.precision_prior = priors.precision
        self.first_rows = allocation.independent_from_shares if meanfield else allocation.from_shares
        self.next_rows = allocation.update_independent if meanfield else allocation.update_categorical

    def run(self, shares: Array, *, tolerance: float, max_iterations: int) -> list[Approximation]:
        """Iterate from each of the first allocations until its ELBO rises by less than `tolerance`."""
        state = self.start(shares)
        for _ in range(WARM_UP):
            state, *_ = self.step(state, warm=False)
        running = np.arange(len(shares))
        traces: list[list[float]] = [[] for _ in running]
        previous = np.full(len(shares), -np.inf)
        done: dict[int, Approximation] = {}
        for iteration in range(1, max_iterations + 1):
            state, laws, elbo = self.step(state, warm=True)
            settled = elbo - previous < tolerance
            finished = settled | (iteration == max_iterations)
            for place, start in enumerate(running.tolist()):
                traces[start].append(elbo[place])
                if finished[place]:
                    factors = [_take(law, place) for law in (*laws, state.rows, state.omega)]
                    done[start] = Approximation._make([*factors, np.array(traces[start]), settled[place]])
            if finished.all():
                break
            if finished.any():
                state, running, elbo = (_take(part, ~finished) for part in (state, running, elbo))
            previous = elbo
        return [done[start] for start in range(len(shares))]

    def start(self, shares: Array) -> _State:
        starts, components, _ = shares.shape
        rows = self.first_rows(shares)
        return _State(
            rows,
            np.full_like(rows.trials, 0.25),
            np.full((starts, components), 1 / self.y.var()),
            self.gates.start(starts, components - 1),
            self.kernels.start(starts, components),
        )

    def step(self, state: _State, *, warm: bool) -> tuple[_State, tuple[Any, ...], Array]:
        """Update every factor once. Returns the new state, the parameters' laws and the ELBO."""
        shares, trials, stops = state.rows
        weights = shares * state.precision[..., None]
        kernels, kernel_prior, elbo = self.kernels.update(weights, weights * self.y, state.kernel_prior, warm)
        means, variances = self.kernels.regressions.fitted(kernels)
        squares = (self.y - means) ** 2 + variances

        shape = self.precision_prior[0] + shares.sum(axis=-1) / 2
        rate = self.precision_prior[1] + np.einsum("sct,sct->sc", shares, squares) / 2
        precision = shape / rate
        level = special.digamma(shape) - np.log(2 * np.pi * rate)
        fit = level[..., None] / 2 - precision[..., None] / 2 * squares

        gates, gate_prior, gate_terms = self.gates.update(
            trials * state.omega, stops - trials / 2, state.gate_prior, warm
        )
        logits, variances = self.gates.regressions.fitted(gates)
        xi = np.maximum(np.sqrt(logits**2 + variances), 1e-8)
        decay = np.expm1(-xi)
        omega, slack = -decay / ((2 + decay) * 2 * xi), -np.log(2 + decay) - xi / 2

        rows, row_terms = self.next_rows(state.rows, fit, logits, slack)
        elbo += gate_terms + row_terms - _gamma_divergence(shape, rate, *self.precision_prior).sum(axis=1)
        return _State(rows, omega, precision, gate_prior, kernel_prior), (gates, kernels, shape, rate), elbo


def _gamma_divergence(shape: Array, rate: Array, prior_shape: float, prior_rate: float) -> Array:
    return (
        (shape - prior_shape) * special.digamma(shape)
        - special.gammaln(shape)
        + math.lgamma(prior_shape)
        + prior_shape * np.log(rate / prior_rate)
        + shape * (prior_rate - rate) / rate
    )


def _take(arrays: Any, starts: Any) -> Any:
    """Some of the starts, from an array or from nested named tuples of arrays."""
    if isinstance(arrays, tuple):
        return type(arrays)(*(_take(part, starts) for part in arrays))
    return arrays[starts]
