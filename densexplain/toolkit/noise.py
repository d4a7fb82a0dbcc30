"""Random numbers that are drawn once, and cover their distribution more evenly than chance would."""

import numpy as np

from densexplain.common.arguments import whole_number
from densexplain.protocols import Array
from densexplain.toolkit.inputs import resolve_seed


def normal_noise(draws: int, dimensions: int, *, seed: int | np.random.Generator | None = 0) -> Array:
    """Independent standard normal shocks of shape (draws, dimensions), for simulating paths.

    They are a scrambled Sobol sequence, so chances and quantiles err less than with plain random numbers.
    Each column holds the normal quantiles at (i + 1/2) / draws, in an order of its own. The first columns are
    the most even, so give them the shocks that matter most. A power of two is the best number of draws.

    Example:
        >>> shocks = dx.toolkit.normal_noise(1024, 3, seed=0)
        >>> shocks.shape, int((shocks[:, 0] > 0).sum())
        ((1024, 3), 512)
    """
    from scipy.stats import qmc  # slow to import

    draws, dimensions = whole_number(draws, "draws", 2), whole_number(dimensions, "dimensions", 1)
    sobol = qmc.Sobol(dimensions, rng=np.random.default_rng(resolve_seed(seed)))
    return stratified(sobol.random_base2((draws - 1).bit_length())[:draws])


def stratified(values: Array) -> Array:
    """Each column's n values, replaced in their order by the normal quantiles at (i + 1/2) / n."""
    from scipy.special import ndtri

    ranks = values.argsort(axis=0, kind="stable").argsort(axis=0)
    return np.asarray(ndtri((ranks + 0.5) / len(values)))
