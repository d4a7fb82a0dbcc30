"""A weighted pool of forecasters."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from densexplain.common.arguments import offers
from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.densities.completion import as_density
from densexplain.densities.pooled import pool_densities
from densexplain.densities.predicting import predict
from densexplain.host.adapt import as_forecaster
from densexplain.protocols import Array, CompleteDensity


class Pool:
    """The linear pool of forecasters: F(y | x) = Σ wᵢ·Fᵢ(y | x).

    It has `at` if any member has, and `posterior_draws` and each shortcut if all have. Its `horizon` is the
    members', or None if none states one. Members with a weight of zero are never asked.

    Args:
        forecasters: A list of anything that `as_forecaster` accepts, all for the same target and horizon.
        weights: One each, not negative, and scaled here to sum to 1. Equal by default. Weights with names,
            in a dict or Series, need forecasters with the same names, which the pool keeps as `names`.

    Example:
        >>> import scipy.stats
        >>> members = [lambda X: scipy.stats.norm(X["a"]), lambda X: scipy.stats.t(5, X["b"])]
        >>> pool = dx.Pool(members, weights=[3, 1])
        >>> dx.risk.Mean()(pool.predict_density(pd.DataFrame({"a": [0.0], "b": [4.0]}))).round(6)
        array([1.])
    """

    names: tuple[str, ...] | None = None

    def __init__(self, forecasters: Iterable[Any], *, weights: Any = None) -> None:
        if isinstance(weights, Mapping | pd.Series):
            if isinstance(forecasters, Mapping | pd.Series):
                self.names = tuple(map(str, forecasters.keys()))
            forecasters, weights = _paired_by_name(forecasters, weights)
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
        self.seconds_per_row = (
            sum(getattr(one, "seconds_per_row", None) or 0 for one in self._members) or None
        )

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
    def own_driver(self) -> str | None:
        """The one driver that stands for members without predictors, such as a file's forecasts.

        One with no weight counts too, so that the drivers stay the same as the weights change.
        """
        own = [getattr(one, "own_driver", None) for one in self.forecasters]
        names = [name for name, driver in zip(self.names or own, own, strict=True) if driver]
        return " and ".join(map(str, names)) or None

    def usual(self, origins: pd.Index) -> "Pool":
        """The pool in which those members give the average of their forecasts from `origins`."""
        members = [one.usual(origins) if getattr(one, "own_driver", None) else one for one in self._members]
        return Pool(members, weights=self._shares)

    def without_own_driver(self) -> "Pool":
        """The pool of the members that have predictors."""
        return self._without([bool(getattr(one, "own_driver", None)) for one in self.forecasters])

    @property
    def coalition_values(self) -> Callable[..., Array | None]:
        """The weighted sum of the members' shortcuts."""
        return self._optional("coalition_values", all, partial(self._weighted, "coalition_values"))

    @property
    def block_means(self) -> Callable[..., Array | None]:
        return self._optional("block_means", all, partial(self._weighted, "block_means"))

    @property
    def shapley_values(self) -> Callable[..., tuple[Array, Array] | None]:
        return self._optional("shapley_values", all, partial(self._weighted, "shapley_values"))

    @property
    def mixed_densities(self) -> Callable[..., Any]:
        return self._optional("mixed_densities", all, self._mixed_densities)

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
        members: tuple[Any, ...] = self.forecasters
        pool = self._without([offers(one, "sits_out") and one.sits_out(origin) for one in members])
        return Pool(
            [one.at(origin) if offers(one, "at") else one for one in pool._members], weights=pool._shares
        )

    def _without(self, absent: list[bool]) -> "Pool":
        """If the absent members had all the weight, the others share it. If all are absent, none leaves."""
        present = np.flatnonzero(np.logical_not(absent))
        if len(present) in (0, len(absent)):
            return self
        weights = self.weights[present]
        return Pool(
            [self.forecasters[place] for place in present], weights=weights if weights.any() else None
        )

    def _weighted(self, method: str, *arguments: Any) -> Any:
        answers = []
        for member in self._members:
            answers.append(getattr(member, method)(*arguments))
            if answers[-1] is None:
                return None
        if method == "shapley_values":
            return tuple(np.tensordot(self._shares, part, axes=1) for part in zip(*answers, strict=True))
        return np.tensordot(self._shares, answers, axes=1)

    def _mixed_densities(self, *game: Any) -> Any:
        stand_ins = []
        for member in self._members:
            stand_ins.append(member.mixed_densities(*game))
            if stand_ins[-1] is None:
                return None
        return partial(_pooled, stand_ins, self._shares)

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
        names = self.names or [type(member).__name__ for member in self.forecasters]
        return " + ".join(f"{weight:.3g} {name}" for weight, name in zip(self.weights, names, strict=True))


def _pooled(stand_ins: list[Callable[..., Any]], shares: Array, *mixes: Any) -> CompleteDensity:
    return pool_densities([as_density(stand_in(*mixes)) for stand_in in stand_ins], weights=shares)


def _paired_by_name(forecasters: Any, weights: Any) -> tuple[list[Any], list[float]]:
    """A list's members are named by their positions."""
    named = isinstance(forecasters, Mapping | pd.Series)
    members = list(forecasters.items() if named else enumerate(forecasters))
    names, given = [name for name, _ in members], list(weights.keys())
    if len(set(names)) < len(names) or len(given) != len(names) or set(given) != set(names):
        raise ValueError(
            setting("weights")
            + f" are for {listing(given)}, but the forecasters are {listing(names)}. Pass the "
            "forecasters as a dict with the weights' names, or the weights as a list in the forecasters' "
            "order."
        )
    return [member for _, member in members], [weights[name] for name in names]


def _checked_weights(weights: ArrayLike | None, count: int) -> Array:
    if count == 0:
        raise ValueError("A pool needs at least one forecaster.")
    given = np.ones(count) if weights is None else np.array(weights, dtype=np.float64)
    if given.shape != (count,):
        raise ValueError(
            setting("weights") + f" has shape {given.shape}; give one for each of the {count} forecasters."
        )
    if not (np.isfinite(given).all() and (given >= 0).all() and given.any()):
        raise ValueError(
            setting("weights") + f" must be finite, not negative and not all zero; got {given.tolist()}."
        )
    # Weights that are scaled already stay as they are, so that a saved pool comes back to the last digit.
    scaled = given if abs(given.sum() - 1) < 1e-15 * count else given / given.sum()
    scaled.flags.writeable = False
    return scaled
