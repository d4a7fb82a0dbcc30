"""The one reading of `target_band=`."""

import math
from numbers import Real
from typing import Any

import numpy as np

from densexplain.common.messages import setting


def target_range(target_band: Any) -> tuple[float, float]:
    """The lower and upper ends of a target, which are equal for a point."""
    is_pair = np.iterable(target_band) and not isinstance(target_band, str | bytes)
    ends = list(target_band) if is_pair else [target_band] * 2
    if not (len(ends) == 2 and all(isinstance(end, Real) and math.isfinite(end) for end in ends)):
        raise ValueError(
            setting("target_band") + f" takes one number, or two with the lower first; got {target_band!r}."
        )
    if ends[0] > ends[1]:
        raise ValueError(
            setting("target_band")
            + f" takes two numbers with the lower first, but {ends[0]} is above {ends[1]}. Swap them."
        )
    return float(ends[0]), float(ends[1])
