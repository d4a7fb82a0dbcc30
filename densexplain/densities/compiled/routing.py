"""When to use a compiled loop in place of NumPy, and the constants that both versions share."""

import numpy as np

from densexplain.protocols import Array

QUANTILE_TOLERANCE = 1e-13  # on a mixture's cdf, as a share of the level
FOURTH_DERIVATIVE = 0.551  # the largest absolute fourth derivative of the standard normal cdf
_FEWEST_NUMBERS = 2**17  # smaller jobs do not repay loading the compiler


def repays_compiling(numbers: int) -> bool:
    return numbers >= _FEWEST_NUMBERS


def for_kernel(array: Array) -> Array:
    """Contiguous and read-only, so that a kernel is compiled for one type. Shared rows become one row."""
    view = np.ascontiguousarray(array[:1] if array.strides[0] == 0 else array).view()
    view.flags.writeable = False
    return view
