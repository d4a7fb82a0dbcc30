"""The skewed t whose quantiles are closest, in least squares, to given ones.

Location and scale enter linearly. So the best shape is the one whose centred quantiles point most nearly
the same way as the given ones. It is looked up in a fine table of shapes: first over a coarse lattice of the
whole table, then in ever finer steps around the best entry. All rows take the same steps at once.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from densexplain_benchmarks.quantile.skew_t_density import standard_quantile
from densexplain_benchmarks.shared.arrays import Array, row_products

_WIDEST_ANGLE = 3.0  # asinh of the slant; at 10 the law is all but a half t
_COMPUTED = (61, 13)  # slants and degrees of freedom at which quantiles are solved for
_TABULATED = (769, 129)  # and at which they are interpolated
_COARSEST_STEP = 16
_STEPS = (8, 4, 2, 1)
_AROUND = np.mgrid[-2:3, -2:3].reshape(2, -1)
_BLOCK = 512  # rows at a time, to stay in the processor's cache
_LEAST_SCALE = 1e-6  # of the noise, for a row whose quantiles all coincide


class _Shapes(NamedTuple):
    slant: Array
    df: Array
    centre: Array
    length: Array
    direction: Array


def match_quantiles(
    quantiles: Array, levels: tuple[float, ...], df_range: tuple[float, ...]
) -> tuple[Array, Array, Array, Array]:
    """The location, scale, slant and degrees of freedom for each row of sorted `quantiles`."""
    shapes = _table(levels, df_range)
    centre, length, direction = _decompose(quantiles)
    best = np.concatenate(
        [
            _closest(direction[start : start + _BLOCK], shapes.direction)
            for start in range(0, len(direction), _BLOCK)
        ]
    )
    overlap = np.einsum("nk,nk->n", direction, shapes.direction[best])
    scale = np.maximum(length * overlap / shapes.length[best], _LEAST_SCALE)
    return centre - scale * shapes.centre[best], scale, shapes.slant[best], shapes.df[best]


def _closest(directions: Array, table: Array) -> NDArray[np.intp]:
    slants, dfs = _TABULATED
    lattice = np.add.outer(
        dfs * np.arange(0, slants, _COARSEST_STEP), np.arange(0, dfs, _COARSEST_STEP)
    ).ravel()
    best = lattice[row_products(directions, table[lattice]).argmax(axis=1)]
    for step in _STEPS:
        slant, df = np.divmod(best[:, None], dfs)
        near = dfs * np.clip(slant + step * _AROUND[0], 0, slants - 1) + np.clip(
            df + step * _AROUND[1], 0, dfs - 1
        )
        overlap = np.einsum("nck,nk->nc", table.take(near, axis=0), directions)
        best = near[np.arange(len(near)), overlap.argmax(axis=1)]
    return best


def _decompose(quantiles: Array) -> tuple[Array, Array, Array]:
    centre = quantiles.mean(axis=1)
    offsets = quantiles - centre[:, None]
    length = np.sqrt(np.einsum("nk,nk->n", offsets, offsets))
    return centre, length, offsets / np.where(length > 0, length, 1)[:, None]


@lru_cache(maxsize=4)
def _table(levels: tuple[float, ...], df_range: tuple[float, ...]) -> _Shapes:
    from scipy.interpolate import make_interp_spline

    def shape_at(counts: tuple[int, int]) -> list[Array]:
        slant = np.sinh(np.linspace(-_WIDEST_ANGLE, _WIDEST_ANGLE, counts[0]))
        df = np.clip(1 / np.linspace(1 / df_range[0], 1 / df_range[1], counts[1]), df_range[0], df_range[1])
        return list(np.meshgrid(slant, df, indexing="ij"))

    slant, df = shape_at(_COMPUTED)
    quantiles = standard_quantile(np.array(levels), slant[..., None], df[..., None])
    for axis, (few, many) in enumerate(zip(_COMPUTED, _TABULATED, strict=True)):
        spline = make_interp_spline(np.linspace(0, 1, few), quantiles, k=5, axis=axis)
        quantiles = spline(np.linspace(0, 1, many))
    centre, length, direction = _decompose(quantiles.reshape(-1, len(levels)))
    slant, df = shape_at(_TABULATED)
    return _Shapes(slant.ravel(), df.ravel(), centre, length, direction)
