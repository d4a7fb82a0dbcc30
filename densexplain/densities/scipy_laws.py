"""Recognising SciPy's distributions, whose rows run along the wrong axis for a `Density`."""

import sys
from typing import Any

from densexplain.densities.scipy_frozen import wrap_frozen
from densexplain.protocols import Density


def wrap_scipy(obj: Any) -> Density | None:
    """A density for a SciPy law, and None for anything else."""
    stats = sys.modules.get("scipy.stats")  # slow to import, and already there if `obj` is one of its laws
    if stats is not None and isinstance(getattr(obj, "dist", None), stats.rv_continuous):
        return wrap_frozen(obj)
    return None
