"""The mixture's sampler: Metropolis and Hamiltonian moves within a Gibbs sweep."""

from typing import NamedTuple

import numpy as np

from densexplain_lsbp import sweep
from densexplain_lsbp.design import Design
from densexplain_lsbp.priors import Prior, Priors
from densexplain_lsbp.sticks import Array, Draws

# A chain first sees the data as if they were this many rows, and then more of them at each stage.
_FIRST_ROWS, _STAGES, _SWEEPS_PER_STAGE = 5, 10, 10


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
        self.power = 1 / design.overlap
        self.moves = sweep.Moves()
        self._space = sweep.workspace(components, len(self.y), max(len(self.Z), len(self.X)))

    def start(self, rng: np.random.Generator) -> State:
        """Flat components around random outcomes, which then meet the data by degrees.

        So each chain settles on a mode by its own way, and R-hat can tell if they differ.
        """
        gates = np.zeros((self.components - 1, len(self.Z)))
        gates[:, 0] = -np.log(np.arange(self.components - 1, 0, -1))  # equal weights
        kernels = np.zeros((self.components, len(self.X)))
        kernels[:, 0] = rng.choice(self.y, self.components)
        precisions = np.full(self.components, 2 / self.y.var())
        state = State(gates, kernels, precisions, np.ones_like(gates), np.ones_like(kernels))
        for power in np.geomspace(min(_FIRST_ROWS / len(self.y), self.power), self.power, _STAGES):
            self._run(state, _SWEEPS_PER_STAGE, power, rng)
        return state

    def sweeps(self, state: State, count: int, rng: np.random.Generator) -> Draws:
        """Update `state` `count` times, and return where it was after each."""
        return self._run(state, count, self.power, rng)

    def _run(self, state: State, count: int, power: float, rng: np.random.Generator) -> Draws:
        gates, kernels, precisions = path = tuple(np.empty((count, *part.shape)) for part in state[:3])
        shape, rate = map(float, self.priors.precision)
        sweep.run(
            _part(self.Z, state.gates, state.gate_inverses, self.priors.gates),
            _part(self.X, state.kernels, state.kernel_inverses, self.priors.kernels),
            state.precisions, self.y, (shape, rate), float(power), self.moves, self._space, path, rng,
        )  # fmt: skip
        return Draws(gates, kernels, precisions**-0.5)


def _part(X: Array, coefficients: Array, inverses: Array, prior: Prior) -> sweep.Part:
    numbers = (bool(prior.horseshoe), float(prior.scale), float(prior.shrinkage), float(prior.slab))
    return sweep.Part(X, coefficients, np.empty((len(coefficients), X.shape[1])), inverses, numbers)
