"""When a job is handed to a compiled kernel, in what form, and what both routes share."""

import numpy as np

from densexplain.protocols import Array

QUANTILE_TOLERANCE = 1e-13  # on a mixture's cdf, as a share of the level
FOURTH_DERIVATIVE = 0.551  # the largest that the standard normal cdf has
_FEWEST_NUMBERS = 2**17  # smaller jobs do not repay loading the compiler


def repays_compiling(numbers: int) -> bool:
    return numbers >= _FEWEST_NUMBERS


def plain(array: Array) -> Array:
    """Contiguous and read-only, so that a kernel is compiled for one type. Shared rows become one row."""
    view = np.ascontiguousarray(array[:1] if array.strides[0] == 0 else array).view()
    view.flags.writeable = False
    return view
