"""First allocations of rows to components. They differ on purpose, to find different local optima."""

import numpy as np

from densexplain_lsbp import constants
from densexplain_lsbp.design import Design
from densexplain_lsbp.sticks import Array

CUTS = ("y", "residual", "size", "fitted")  # what the first starts sort the rows by


def first_shares(design: Design, components: int, starts: int, rng: np.random.Generator) -> Array:
    """Shares of shape (starts, components, rows).

    The first starts cut the rows into equal groups by y, by a regression's residual, by the residual's size
    and by the fitted value. Any further ones cut them along a random direction.
    """
    y, residual = design.y, design.errors[0]
    fitted = y - residual
    keys = [y, residual, np.abs(residual), fitted][:starts]
    features = np.column_stack([design.gates.matrix[:, 1:], residual])
    features /= features.std(axis=0)
    keys += [features @ rng.normal(size=features.shape[1]) for _ in range(starts - len(keys))]
    return np.stack([_cut(key, components) for key in keys])


def _cut(key: Array, components: int) -> Array:
    """Equal groups by the rank of `key`, as (components, rows)."""
    ranks = np.argsort(np.argsort(key, kind="stable"))
    doubt = constants.START_DOUBT
    groups = ranks * components // len(key)
    return (1 - doubt) * (groups == np.arange(components)[:, None]) + doubt / components
