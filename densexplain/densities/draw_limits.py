"""Warning when a measure reads a density further out than its draws reach.

A density says that it is made of draws by an attribute `n_draws`: one count, or one for each row.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from densexplain.densities.checking.arguments import as_levels
from densexplain.densities.numeric.partial_moments import is_averaging
from densexplain.protocols import Array, CompleteDensity
from densexplain.toolkit.alerts import AccuracyWarning

_ENDS = np.array([1e-12, 1 - 1e-12])


def read_within_draws(measure: Callable[[Any], Any], density: CompleteDensity) -> Any:
    """`measure(density)`, with a warning if the draws cannot show it.

    Only the forecasts that the user asked for are judged, and not the mixed rows of an explanation.
    """
    n_draws = None if is_averaging() else getattr(density, "n_draws", None)
    if n_draws is None or np.asarray(n_draws).dtype.kind not in "iuf":
        return measure(density)
    watched = _Watched(density)
    values = measure(watched)
    # A count for each row means weighted values, such as a forest's, whose chance of zero is the model's own.
    suspect = np.ndim(n_draws) == 0 and np.ndim(values) == 1 and np.isin(values, [0, 1]).any()
    levels = [level for level in watched.asked_levels if min(level, 1 - level) * np.min(n_draws) < 1 - 1e-9]
    if levels or (suspect and watched.asked_points):
        ends, lone = _extreme_draws(density, n_draws)
        count = "the" if np.ndim(n_draws) else f"{int(n_draws):,}"
        for level in sorted(set(levels)):
            side, share = int(level > 0.5), min(level, 1 - level)
            at_end = density.quantile(np.array([level]))[:, 0] == ends[:, side]
            if (at_end & lone[:, side] & (share * np.asarray(n_draws) < 1)).any():
                _warn(
                    f"The {100 * level:.6g}% quantile lies beyond what {count} draws can show. It, and any "
                    f"shortfall beyond it, is just the {('smallest', 'largest')[side]} draw, which tends to "
                    f"understate the risk. Use at least {10 / share:,.0f} draws, a less extreme level, or a "
                    "density with a tail."
                )
        for points in watched.asked_points if suspect else []:
            below, above = (points < ends[:, :1]).all(axis=1), (points > ends[:, 1:]).all(axis=1)
            if (np.isin(values, [0, 1]) & ((below & lone[:, 0]) | (above & lone[:, 1]))).any():
                _warn(
                    f"A threshold lies beyond all {count} draws of a forecast, so the risk there comes out "
                    "as exactly zero. The draws show only that its chance is below about "
                    f"{3 / n_draws:.2g}. For more, use more draws, or a density with a tail."
                )
    return values


def _extreme_draws(density: CompleteDensity, n_draws: Any) -> tuple[Array, Any]:
    """Each row's least and greatest draw, and whether it stands alone. A tie suggests a true bound."""
    ends = density.quantile(_ENDS)
    masses = np.hstack([density.cdf(ends[:, :1]), density.sf(np.nextafter(ends[:, 1:], -np.inf))])
    return ends, (masses > 1e-9) & (masses * np.reshape(n_draws, (-1, 1)) < 1.99) & (masses < 1)


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=4)


class _Watched:
    """Stands in for a density, and notes the levels and the points at which it is read."""

    def __init__(self, density: CompleteDensity) -> None:
        self._density = density
        self.asked_levels: list[float] = []
        self.asked_points: list[Array] = []

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """A user's measure may ask what kind of density it has."""
        return self._density.__class__

    def __getattr__(self, name: str) -> Any:
        return getattr(self._density, name)

    def quantile(self, levels: Any, /) -> Array:
        self.asked_levels += as_levels(levels).tolist()
        return self._density.quantile(levels)

    def cdf(self, y: Any, /) -> Array:
        return self._noted(self._density.cdf(y), np.atleast_2d(y))

    def sf(self, y: Any, /) -> Array:
        return self._noted(self._density.sf(y), np.atleast_2d(y))

    def partial_moment(self, threshold: Any, order: float, *, tail: Any) -> Array:
        values = self._density.partial_moment(threshold, order, tail=tail)
        return self._noted(values, np.reshape(np.asarray(threshold), (-1, 1)))

    def _noted(self, values: Array, points: Array) -> Array:
        self.asked_points.append(points)
        return values
