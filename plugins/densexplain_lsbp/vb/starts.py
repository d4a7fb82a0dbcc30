"""First allocations of rows to components. Local optima differ widely, so they are chosen to differ too."""

import numpy as np

from densexplain_lsbp.design import Design
from densexplain_lsbp.sticks import Array

BY_Y, BY_SIZE = 0, 2  # places among the starts

_DOUBT = 0.1  # the share of each row that is spread over all components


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
    ranks = np.argsort(np.argsort(key, kind="stable"))
    groups = ranks * components // len(key)
    return (1 - _DOUBT) * (groups == np.arange(components)[:, None]) + _DOUBT / components
