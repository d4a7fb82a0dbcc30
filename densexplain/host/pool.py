"""A weighted pool of forecasters."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from densexplain.common.arguments import offers
from densexplain.densities.checks import predict
from densexplain.densities.pooled import pool_densities
from densexplain.host.adapt import as_forecaster
from densexplain.protocols import Array, CompleteDensity


class Pool:
    """The linear pool of forecasters: F(y | x) = Σ wᵢ·Fᵢ(y | x).

    It has `at` if any member has, and `coalition_values` and `posterior_draws` if all have. Its `horizon`
    is the members', or None if none states one. Members with a weight of zero are never asked.

    Args:
        forecasters: A list of anything that `as_forecaster` accepts, all for the same target and horizon.
        weights: One each, not negative, and scaled here to sum to 1. Equal by default.

    Example:
        >>> import scipy.stats
        >>> members = [lambda X: scipy.stats.norm(X["a"]), lambda X: scipy.stats.t(5, X["b"])]
        >>> pool = dx.Pool(members, weights=[3, 1])
        >>> dx.risk.Mean()(pool.predict_density(pd.DataFrame({"a": [0.0], "b": [4.0]}))).round(6)
        array([1.])
    """

    def __init__(self, forecasters: Iterable[Any], *, weights: ArrayLike | None = None) -> None:
        if isinstance(forecasters, Mapping | str) or not isinstance(forecasters, Iterable):
            raise TypeError(f"A pool takes a list of forecasters, not a {type(forecasters).__name__}.")
        self.forecasters = tuple(as_forecaster(member) for member in forecasters)
        self.weights = _checked_weights(weights, len(self.forecasters))
        self._members: list[Any] = [self.forecasters[at] for at in np.flatnonzero(self.weights)]
        self._shares = self.weights[self.weights > 0]
        horizons = {getattr(member, "horizon", None) for member in self._members} - {None}
        if len(horizons) > 1:
            raise ValueError(
                f"The members forecast different horizons ({', '.join(sorted(map(str, horizons)))}). "
                "Make one pool per horizon."
            )
        self.horizon = next(iter(horizons), None)

    def __repr__(self) -> str:
        return f"Pool({self._recipe()})"

    def predict_density(self, X: pd.DataFrame, /) -> CompleteDensity:
        return pool_densities([predict(member, X) for member in self._members], weights=self._shares)

    @property
    def converged(self) -> bool | None:
        """Whether all members that say so converged; None if none says."""
        known = [getattr(member, "converged", None) for member in self._members]
        known = [bool(flag) for flag in known if flag is not None]
        return all(known) if known else None

    def summary(self) -> str:
        """The weights, and each member's own summary."""
        own = [member.summary() for member in self._members if offers(member, "summary")]
        return "\n\n".join([f"Linear pool: {self._recipe()}", *map(str, own)])

    @property
    def at(self) -> Callable[[Any], "Pool"]:
        """`at(origin)`: the pool of the members as they stood on that date."""
        return self._optional("at", any, self._at)

    @property
    def coalition_values(self) -> Callable[..., Array | None]:
        """The weighted sum of the members' shortcuts."""
        return self._optional("coalition_values", all, self._coalition_values)

    @property
    def posterior_draws(self) -> Callable[[], list["Pool"]]:
        """`posterior_draws()`: pools of one independent draw per member. Shorter lists of draws repeat."""
        return self._optional("posterior_draws", all, self._posterior_draws)

    def _optional(self, name: str, enough: Callable[[Iterable[bool]], bool], method: Any) -> Any:
        # The explainers look for these methods, so one that cannot work must be absent.
        if not enough(offers(member, name) for member in self._members):
            raise AttributeError(f"This pool has no {name}, because members lack it.")
        return method

    def _at(self, origin: Any) -> "Pool":
        return Pool(
            [one.at(origin) if offers(one, "at") else one for one in self._members], weights=self._shares
        )

    def _coalition_values(self, row: Any, background: Any, players: Any, value: Any) -> Array | None:
        tables = []
        for member in self._members:
            tables.append(member.coalition_values(row, background, players, value))
            if tables[-1] is None:
                return None
        return np.tensordot(self._shares, tables, axes=1)

    def _posterior_draws(self) -> list["Pool"]:
        draws = [member.posterior_draws() for member in self._members]
        count = max(map(len, draws)) if all(map(len, draws)) else 0
        # A member's draws may be sorted, by chain for one, and members may share a seed. So each list is
        # stretched evenly to the longest, and put in a fixed, scrambled order of its own.
        stretched = []
        for position, own in enumerate(draws):
            order = np.random.default_rng(position).permutation(count)
            stretched.append([own[place * len(own) // count] for place in order])
        return [Pool(members, weights=self._shares) for members in zip(*stretched, strict=True)]

    def _recipe(self) -> str:
        pairs = zip(self.weights, self.forecasters, strict=True)
        return " + ".join(f"{weight:.3g} {type(member).__name__}" for weight, member in pairs)


def _checked_weights(weights: ArrayLike | None, count: int) -> Array:
    if count == 0:
        raise ValueError("A pool needs at least one forecaster.")
    given = np.ones(count) if weights is None else np.array(weights, dtype=np.float64)
    if given.shape != (count,):
        raise ValueError(f"weights has shape {given.shape}; give one for each of the {count} forecasters.")
    if not (np.isfinite(given).all() and (given >= 0).all() and given.any()):
        raise ValueError(f"weights must be finite, not negative and not all zero; got {given.tolist()}.")
    # Weights that are scaled already stay as they are, so that a saved pool comes back to the last digit.
    scaled = given if abs(given.sum() - 1) < 1e-15 * count else given / given.sum()
    scaled.flags.writeable = False
    return scaled
