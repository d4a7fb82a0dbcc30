"""Finding atoms from a cdf alone: true jumps, as against a smooth rise from one float to the next."""

import numpy as np

from densexplain.protocols import Array, Density

_ROUNDING = 1e-13
# A jump is compared with the rise over this many floats each way. It must be dozens, because a cdf that takes
# the logarithm of y is flat over that many, and then steps.
_WIDE = 64
_HEAVY = 1e-3


def cdf_limits(density: Density, y: Array) -> tuple[Array, Array]:
    """P(Y < y) and P(Y <= y), which are equal unless y is an atom.

    Far from zero, or at a tiny scale, a smooth cdf rises visibly from one float to the next. It then does so
    at the neighbours too, whereas an atom holds most of the mass near it.
    """
    previous = np.nextafter(y, -np.inf)
    before, at = np.hsplit(density.cdf(np.hstack([previous, y])), 2)
    jump = at - before
    on_atom = jump > _ROUNDING
    if on_atom.any():
        reach = _WIDE * np.nan_to_num(np.spacing(np.abs(y)))
        around = [y - reach, np.nextafter(previous, -np.inf), np.nextafter(y, np.inf), y + reach]
        far_below, below, above, far_above = np.hsplit(density.cdf(np.hstack(around)), 4)
        on_atom &= (jump > 0.75 * (far_above - far_below)) | ((jump > _HEAVY) & (jump == above - below))
    return np.where(on_atom, before, at), at
