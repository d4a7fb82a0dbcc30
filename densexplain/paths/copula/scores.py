"""Between a margin's values and their normal scores, z = Φ⁻¹(F(y))."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from densexplain.densities.compiled.routing import for_kernel
from densexplain.densities.normal.mixture import NormalMixture
from densexplain.densities.numeric.atoms import cdf_limits
from densexplain.densities.quantile_grid import QuantileGrid
from densexplain.densities.samples import Samples
from densexplain.protocols import Array, CompleteDensity

_KNOTS = np.linspace(-6, 6, 49)
_LEVELS_FOR_ATOMS = 2048


def is_normal(density: CompleteDensity) -> bool:
    return isinstance(density, NormalMixture) and density.means.shape[1] == 1


def normal_scores(density: CompleteDensity, y: Array) -> Array:
    """The score of each row's own y; on an atom, that of its middle. It is infinite outside the support."""
    points = y[:, None]
    if isinstance(density, NormalMixture):
        # In logs, which keep their digits however far out the point is.
        z = (points - density.means) / density.scales
        sign = np.where(density.cdf(points) > 0.5, -1.0, 1.0)
        tail = special.logsumexp(special.log_ndtr(sign * z), b=density.weights, axis=1)
        return np.asarray(sign[:, 0] * special.ndtri_exp(tail))
    before, at = cdf_limits(density, points)
    below, above = (before + at) / 2, density.sf(points) + (at - before) / 2
    return np.asarray(np.where(below < above, special.ndtri(below), -special.ndtri(above))[:, 0])


def values_at(
    density: CompleteDensity, scores: Array, shifts: Array, ranks: NDArray[np.intp], out: Array
) -> None:
    """Set out[row, d] to the row's quantile at the score scores[ranks[d]] + shifts[row]. `scores` is sorted.

    Smooth laws are interpolated between a few exact points. Laws with atoms are not, so that a count stays
    a whole number.
    """
    if isinstance(density, NormalMixture) and is_normal(density):
        np.multiply(density.scales, scores[ranks], out=out)
        out += density.means + density.scales * shifts[:, None]
    elif isinstance(density, NormalMixture):
        from densexplain.paths.copula.loops import read_mixtures

        parts = map(for_kernel, (density.weights, density.means, density.scales, scores, shifts))
        read_mixtures(*parts, ranks, out)  # type: ignore[call-arg,arg-type]
    elif isinstance(density, Samples | QuantileGrid):
        out[:] = _looked_up(density, scores[ranks], shifts)
    else:
        _of_any_law(density, scores, shifts, ranks, out)


def _of_any_law(
    density: CompleteDensity, scores: Array, shifts: Array, ranks: NDArray[np.intp], out: Array
) -> None:
    from densexplain.paths.copula.loops import read_knots

    levels = special.ndtr(_KNOTS)
    values = np.asarray(density.quantile(levels.copy()))
    slopes = np.gradient(values, _KNOTS, axis=1)
    # Richardson's rule, where a knot has two neighbours on each side.
    wide = (values[:, 4:] - values[:, :-4]) / (_KNOTS[4] - _KNOTS[0])
    slopes[:, 2:-2] = np.maximum((4 * slopes[:, 2:-2] - wide) / 3, 0)
    knots = np.stack([np.broadcast_to(_KNOTS, values.shape), values, slopes], axis=-1)
    read_knots(for_kernel(knots), for_kernel(scores), for_kernel(shifts), ranks, out)
    # At a quantile, the cdf overshoots its level only on an atom.
    has_atoms = (density.cdf(values) - levels > 1e-4).any(axis=1)
    if has_atoms.any():
        out[has_atoms] = _looked_up(density, scores[ranks], shifts)[has_atoms]


def _looked_up(density: CompleteDensity, scores: Array, shifts: Array) -> Array:
    """The law's own quantiles. All rows must share their levels, so a shifted score takes the nearest."""
    if not shifts.any():
        return np.asarray(density.quantile(special.ndtr(scores)))
    grid = np.linspace(_KNOTS[0], _KNOTS[-1], _LEVELS_FOR_ATOMS)
    places = np.rint((scores + shifts[:, None] - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1)
    found = np.take_along_axis(density.quantile(special.ndtr(grid)), places.astype(np.intp), axis=1)
    if not shifts.all():  # a row's paths must not depend on the rows that come with it
        found[shifts == 0] = density.quantile(special.ndtr(scores))[shifts == 0]
    return found
