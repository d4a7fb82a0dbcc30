"""The mixture's sampler: Metropolis and Hamiltonian moves within a Gibbs sweep."""

import numpy as np

from densexplain_lsbp.design import Design
from densexplain_lsbp.mcmc.hamiltonian import sweep
from densexplain_lsbp.mcmc.state import State
from densexplain_lsbp.priors import Prior, Priors
from densexplain_lsbp.sticks import Array, Draws


class Sampler:
    """Samples the prior times the likelihood, which is raised to 1 / `design.overlap`."""

    def __init__(self, design: Design, priors: Priors, components: int) -> None:
        self.Z = np.array(design.gates.matrix.T, order="C")
        self.X = np.array(design.kernels.matrix.T, order="C")
        self.y = design.y.copy()
        self.priors = priors
        self.power = 1 / float(design.overlap)
        self.moves = sweep.Moves()
        self._space = sweep.workspace(components, len(self.y), max(len(self.Z), len(self.X)))

    def sweeps(self, state: State, count: int, rng: np.random.Generator) -> Draws:
        """Update `state` `count` times, and return where it was after each."""
        gates, kernels, precisions = (np.empty((count, *part.shape)) for part in state[:3])
        path = gates, kernels, precisions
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
