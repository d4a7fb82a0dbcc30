"""The mixture's sampler: Metropolis and Hamiltonian moves within a Gibbs sweep."""

from typing import NamedTuple

import numpy as np

from densexplain_lsbp.design import Design
from densexplain_lsbp.mcmc import sweep
from densexplain_lsbp.priors import Prior, Priors
from densexplain_lsbp.sticks import Array, Draws


class State(NamedTuple):
    """A chain's position, which sweeps change in place."""

    gates: Array
    kernels: Array
    precisions: Array
    gate_inverses: Array  # the horseshoe's 1/τ² in the intercept's place, then each 1/λ²
    kernel_inverses: Array


class Sampler:
    """Samples the prior times the likelihood, which is raised to 1 / `design.overlap`."""

    def __init__(self, design: Design, priors: Priors, components: int) -> None:
        self.Z = np.array(design.gates.matrix.T, order="C")
        self.X = np.array(design.kernels.matrix.T, order="C")
        self.y = design.y.copy()
        self.priors = priors
        self.components = components
        self.power = 1 / float(design.overlap)
        self.moves = sweep.Moves()
        self._space = sweep.workspace(components, len(self.y), max(len(self.Z), len(self.X)))

    def start(self, rng: np.random.Generator) -> State:
        """Flat components around random outcomes, so that chains begin far apart."""
        gates = np.zeros((self.components - 1, len(self.Z)))
        gates[:, 0] = -np.log(np.arange(self.components - 1, 0, -1))  # equal weights
        kernels = np.zeros((self.components, len(self.X)))
        kernels[:, 0] = rng.choice(self.y, self.components)
        precisions = np.full(self.components, 2 / self.y.var())
        # In any units, the slopes' first prior lets each predictor move its index by about one.
        inverses = (np.ones_like(b) * (X**2).mean(axis=1) for b, X in ((gates, self.Z), (kernels, self.X)))
        return State(gates, kernels, precisions, *inverses)

    def sweeps(self, state: State, count: int, rng: np.random.Generator) -> Draws:
        """Update `state` `count` times, and return where it was after each."""
        gates, kernels, precisions = path = tuple(np.empty((count, *part.shape)) for part in state[:3])
        shape, rate = map(float, self.priors.precision)
        sweep.run(
            _part(self.Z, state.gates, state.gate_inverses, self.priors.gates),
            _part(self.X, state.kernels, state.kernel_inverses, self.priors.kernels),
            state.precisions, self.y, (shape, rate), self.power, self.moves, self._space, path, rng,
        )  # fmt: skip
        return Draws(gates, kernels, precisions**-0.5)


def _part(X: Array, coefficients: Array, inverses: Array, prior: Prior) -> sweep.Part:
    numbers = (bool(prior.horseshoe), float(prior.scale), float(prior.shrinkage), float(prior.slab))
    indices = np.empty((len(coefficients), X.shape[1]))
    return sweep.Part(X, X.var(axis=1), coefficients, indices, inverses, numbers)
