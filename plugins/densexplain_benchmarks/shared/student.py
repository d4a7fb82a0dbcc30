"""Student's t as a density."""

import copy
from functools import cache
from typing import Any

import densexplain as dx
from densexplain_benchmarks.shared.arrays import Array


def student_t(df: Array | float, loc: Array | float, scale: Array) -> Any:
    # Copy a frozen law: making a new one formats SciPy's docstrings, which takes longer than a forecast.
    law = copy.copy(_frozen())
    law.kwds = {"df": df, "loc": loc, "scale": scale}
    return dx.as_density(law)


@cache
def _frozen() -> Any:
    from scipy import stats

    return stats.t(df=1)
