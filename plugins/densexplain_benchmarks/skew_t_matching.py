"""The skewed t whose quantiles are closest, in least squares, to given ones.

Location and scale enter linearly. So the best shape is the one whose centred quantiles point most nearly
the same way as the given ones, and a nearest-neighbour search over a fine table of shapes finds it. Unlike
an optimiser per row, that is fast and cannot stop at a local minimum.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from densexplain_benchmarks.arrays import Array
from densexplain_benchmarks.skew_t_density import standard_quantile

_WIDEST_ANGLE = 3.0  # asinh of the slant; at 10 the law is all but a half t
_COMPUTED = (61, 13)  # slants and degrees of freedom at which quantiles are solved for
_TABULATED = (801, 201)  # and between which they are interpolated
_LEAST_SCALE = 1e-6  # of the noise, for a row whose quantiles all coincide


class _Shapes(NamedTuple):
    slant: Array
    df: Array
    centre: Array
    length: Array
    tree: Any


def match_quantiles(
    quantiles: Array, levels: tuple[float, ...], df_range: tuple[float, ...]
) -> tuple[Array, Array, Array, Array]:
    """The location, scale, slant and degrees of freedom for each row of sorted `quantiles`."""
    shapes = _table(levels, df_range)
    centre, length, direction = _decompose(quantiles)
    best = shapes.tree.query(direction)[1]
    overlap = np.einsum("nk,nk->n", direction, shapes.tree.data[best])
    scale = np.maximum(length * overlap / shapes.length[best], _LEAST_SCALE)
    return centre - scale * shapes.centre[best], scale, shapes.slant[best], shapes.df[best]


def _decompose(quantiles: Array) -> tuple[Array, Array, Array]:
    centre = quantiles.mean(axis=1)
    offsets = quantiles - centre[:, None]
    length = np.sqrt(np.einsum("nk,nk->n", offsets, offsets))
    return centre, length, offsets / np.where(length > 0, length, 1)[:, None]


@lru_cache(maxsize=4)
def _table(levels: tuple[float, ...], df_range: tuple[float, ...]) -> _Shapes:
    from scipy.interpolate import make_interp_spline
    from scipy.spatial import KDTree

    def shape_at(counts: tuple[int, int]) -> list[Array]:
        slant = np.sinh(np.linspace(-_WIDEST_ANGLE, _WIDEST_ANGLE, counts[0]))
        df = np.clip(1 / np.linspace(1 / df_range[0], 1 / df_range[1], counts[1]), *df_range)
        return list(np.meshgrid(slant, df, indexing="ij"))

    slant, df = shape_at(_COMPUTED)
    quantiles = standard_quantile(np.array(levels), slant[..., None], df[..., None])
    for axis, (few, many) in enumerate(zip(_COMPUTED, _TABULATED, strict=True)):
        spline = make_interp_spline(np.linspace(0, 1, few), quantiles, k=5, axis=axis)
        quantiles = spline(np.linspace(0, 1, many))
    centre, length, direction = _decompose(quantiles.reshape(-1, len(levels)))
    slant, df = shape_at(_TABULATED)
    return _Shapes(slant.ravel(), df.ravel(), centre, length, KDTree(direction, balanced_tree=False))
