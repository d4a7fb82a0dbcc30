"""A distribution in other units."""

import numpy as np
from numpy.typing import ArrayLike

from densexplain.densities.checking.arguments import as_points, as_thresholds
from densexplain.densities.normal.mixture import NormalMixture
from densexplain.densities.numeric.atoms import cdf_limits
from densexplain.protocols import Array, CompleteDensity, Tail


def moved(density: CompleteDensity, scale: float, shifts: Array) -> CompleteDensity:
    """The law of scale·Y + shift, for a positive scale and a shift for each row."""
    if scale == 1 and not shifts.any():
        return density
    if isinstance(density, NormalMixture):
        return NormalMixture(density.weights, scale * density.means + shifts[:, None], scale * density.scales)
    return Moved(density, scale, shifts)


class Moved:
    def __init__(self, density: CompleteDensity, scale: float, shifts: Array) -> None:
        self.density, self.scale, self.shifts, self.n_rows = density, scale, shifts, len(shifts)

    @property
    def nbytes(self) -> int:
        return int(getattr(self.density, "nbytes", 0))

    def cdf(self, y: ArrayLike, /) -> Array:
        return self.density.cdf(self._back(as_points(y, self)))

    def sf(self, y: ArrayLike, /) -> Array:
        return self.density.sf(self._back(as_points(y, self)))

    def pdf(self, y: ArrayLike, /) -> Array:
        return np.exp(self.logpdf(y))

    def logpdf(self, y: ArrayLike, /) -> Array:
        points = self._back(as_points(y, self))
        before, at = cdf_limits(self.density, points)
        # On an atom the pdf is a probability, which has no units.
        return np.asarray(self.density.logpdf(points) - np.where(at > before, 0, np.log(self.scale)))

    def quantile(self, levels: ArrayLike, /) -> Array:
        return self.scale * self.density.quantile(levels) + self.shifts[:, None]

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        thresholds = self._back(as_thresholds(threshold, order, tail, self)[:, None])[:, 0]
        return np.asarray(self.scale**order * self.density.partial_moment(thresholds, order, tail=tail))

    def _back(self, points: Array) -> Array:
        return (points - self.shifts[:, None]) / self.scale
