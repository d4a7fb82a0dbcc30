"""First allocations of rows to components. They differ on purpose, to find different local optima."""

import numpy as np

from densexplain_lsbp import constants
from densexplain_lsbp.design import Design
from densexplain_lsbp.sticks import Array

CUTS = ("y", "residual", "size", "fitted")


def first_shares(design: Design, components: int, starts: int, rng: np.random.Generator) -> Array:
    """Shares of shape (starts, components, rows): one for each of `CUTS`, and then for random directions."""
    shares = [cut_by(name, design, components) for name in CUTS[:starts]]
    if starts > len(CUTS):
        features = np.column_stack([design.gates.matrix[:, 1:], design.errors[0]])
        features /= features.std(axis=0)
        directions = rng.normal(size=(starts - len(CUTS), features.shape[1]))
        shares += [_cut(features @ direction, components) for direction in directions]
    return np.stack(shares)


def cut_by(name: str, design: Design, components: int) -> Array:
    """Equal groups of rows by y, by a regression's residual, by its size, or by the fitted value."""
    y, residual = design.y, design.errors[0]
    keys = {"y": y, "residual": residual, "size": np.abs(residual), "fitted": y - residual}
    return _cut(keys[name], components)


def _cut(key: Array, components: int) -> Array:
    """Equal groups by the rank of `key`, as (components, rows)."""
    ranks = np.argsort(np.argsort(key, kind="stable"))
    doubt = constants.START_DOUBT
    groups = ranks * components // len(key)
    return (1 - doubt) * (groups == np.arange(components)[:, None]) + doubt / components
