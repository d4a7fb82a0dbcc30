"""Recognising SciPy's distributions, whose rows run along the wrong axis for a `Density`."""

import sys
from typing import Any

import numpy as np

from densexplain.densities.checking.faults import ONE_OUTCOME, ShapeFault
from densexplain.densities.checking.labelled import common_rows, floats
from densexplain.densities.normal.mixture import NormalMixture
from densexplain.densities.samples import Samples
from densexplain.densities.scipy.counts import CountLaw
from densexplain.densities.scipy.frozen import FrozenLaw
from densexplain.densities.scipy.objects import ObjectLaw
from densexplain.protocols import Array, Density


def wrap_scipy(obj: Any) -> Density | None:
    """A density for a SciPy law of either interface, and None for anything else."""
    stats = sys.modules.get("scipy.stats")  # slow to import, and already there if `obj` is one of its laws
    if stats is None:
        return None
    if any(base.__module__ == "scipy.stats._multivariate" for base in type(obj).__mro__):
        raise TypeError(f"SciPy's {type(obj).__name__.removesuffix('_frozen')} is joint. {ONE_OUTCOME}")
    families = (stats.rv_continuous, stats.rv_discrete)
    if isinstance(obj, families):
        if obj.numargs:
            raise TypeError(f"Got SciPy's {obj.name} family; call it with its parameters ({obj.shapes}).")
        obj = obj()
    if isinstance(getattr(obj, "dist", None), families) and hasattr(obj, "kwds"):
        names = [name.strip() for name in (obj.dist.shapes or "").split(",") if name.strip()]
        given = dict(zip([*names, "loc", "scale"], obj.args, strict=False)) | obj.kwds
        shared = ["p"] if obj.dist.name == "poisson_binom" else []
        labels = common_rows({name: value for name, value in given.items() if name not in shared})
        density = _wrap_frozen(obj.dist, given, stats)
        density.row_labels = labels if labels is not None and len(labels) == density.n_rows else None
        return density
    # SciPy does not export the base classes of its newer objects.
    bases = {base.__name__ for base in type(obj).__mro__ if base.__module__.startswith("scipy.stats")}
    if not bases & {"_ProbabilityDistribution", "ContinuousDistribution"}:
        return None
    if type(obj).__name__ in ("Normal", "StandardNormal") and isinstance(obj, stats.Normal):
        return NormalMixture(1, _column("mu", obj.mu), _column("sigma", obj.sigma))
    _column("support", obj.support()[0])
    return CountLaw(ObjectLaw(obj)) if "DiscreteDistribution" in bases else ObjectLaw(obj)


def _wrap_frozen(family: Any, given: dict[str, Any], stats: Any) -> Any:
    parameters = {"loc": _column("loc", given.pop("loc", 0))}
    if family.name == "poisson_binom":  # its parameter is a list of probabilities
        parameters["p"] = np.atleast_2d(floats(given.pop("p")))[:, None, :]
    parameters |= {name: _column(name, value) for name, value in given.items()}
    if type(family) is type(stats.norm):
        return NormalMixture(1, parameters["loc"], parameters.get("scale", 1))
    if isinstance(family, stats.rv_continuous):
        return FrozenLaw(family, parameters)
    if hasattr(family, "xk"):  # rv_discrete(values=...), whose atoms need not be whole numbers
        atoms = Samples(parameters["loc"] + family.xk, weights=family.pk)
        atoms.n_draws = None  # the law is exact
        return atoms
    shift = parameters.pop("loc")
    return CountLaw(FrozenLaw(family, parameters), shift)


def _column(name: str, value: Any) -> Array:
    array = floats(value)
    if array.ndim > 1 and array.shape != (len(array), 1):
        raise ShapeFault(
            f"the SciPy distribution's {name!r} has shape {array.shape}; give each parameter one value per "
            "row, or one for all. Shapes (n,) and (n, 1) together broadcast to (n, n)."
        )
    return array.reshape(-1, 1)
