"""A weighted average of densities of any kinds."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from densexplain.densities.completion import as_density
from densexplain.densities.normal.mixture import NormalMixture
from densexplain.protocols import Array, CompleteDensity, Tail


def pool_densities(members: Sequence[CompleteDensity], weights: Array) -> CompleteDensity:
    """The members have the same rows, and the weights are positive and sum to 1."""
    mixtures = [member for member in members if isinstance(member, NormalMixture)]
    if len(mixtures) < len(members):
        return as_density(PooledDensity(members, weights))
    return NormalMixture(
        np.hstack([weight * mixture.weights for weight, mixture in zip(weights, mixtures, strict=True)]),
        np.hstack([mixture.means for mixture in mixtures]),
        np.hstack([mixture.scales for mixture in mixtures]),
    )


class PooledDensity:
    """What is linear in the density is the members' weighted sum. Quantiles are left to the numerics."""

    def __init__(self, members: Sequence[CompleteDensity], weights: Array) -> None:
        self.members = members
        self.weights = weights

    @property
    def nbytes(self) -> int:
        return sum(getattr(member, "nbytes", 0) for member in self.members)

    @property
    def n_draws(self) -> Any:
        """If all members are draws: the count of equal draws that are as heavy as the heaviest."""
        counts = [getattr(member, "n_draws", None) for member in self.members]
        if any(count is None for count in counts):
            return None
        return reduce(
            np.minimum, (count / weight for count, weight in zip(counts, self.weights, strict=True))
        )

    def cdf(self, y: Array, /) -> Array:
        return self._average(member.cdf(y) for member in self.members)

    def sf(self, y: Array, /) -> Array:
        return self._average(member.sf(y) for member in self.members)

    def logpdf(self, y: Array, /) -> Array:
        logs = np.array([member.logpdf(y) for member in self.members])
        jumps = np.array([member.cdf(y) - member.cdf(np.nextafter(y, -np.inf)) for member in self.members])
        # At an atom, the pdf means the atom's probability. Members without that atom must then add nothing.
        at_atom = (jumps > 0) & np.isclose(jumps, np.exp(logs), rtol=0.1, atol=0)
        logs = np.where(at_atom.any(axis=0) & ~at_atom, -np.inf, logs)
        return special.logsumexp(logs + np.log(self.weights)[:, None, None], axis=0)

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        return self._average(member.partial_moment(threshold, order, tail=tail) for member in self.members)

    def _average(self, values: Iterable[Array]) -> Array:
        # Dividing by the same sum lets the cdf reach exactly 1, however the weights round.
        total = sum(weight * value for weight, value in zip(self.weights, values, strict=True))
        return np.asarray(total / sum(self.weights))
