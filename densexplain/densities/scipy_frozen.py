"""Frozen SciPy distributions, with one set of parameters per row."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from densexplain.densities.arguments import as_thresholds
from densexplain.densities.faults import ShapeFault
from densexplain.densities.normal_moments import positive_part_moment
from densexplain.protocols import Array, Tail


def wrap_frozen(law: Any) -> "FrozenLaw":
    names = [name.strip() for name in (law.dist.shapes or "").split(",") if name.strip()]
    given = dict(zip([*names, "loc", "scale"], law.args, strict=False)) | law.kwds
    arrays = {name: np.asarray(value, dtype=np.float64) for name, value in given.items()}
    for name, array in arrays.items():
        if array.ndim > 1 and array.shape != (len(array), 1):
            raise ShapeFault(
                f"the SciPy parameter {name!r} has shape {array.shape}; give one value per row, or one for all."
            )
    return FrozenLaw(law.dist, {name: array.reshape(-1, 1) for name, array in arrays.items()})


class FrozenLaw:
    """A SciPy family with each parameter as a column."""

    def __init__(self, family: Any, parameters: dict[str, Array]) -> None:
        self.family = family
        self.parameters = parameters
        self.n_rows = np.broadcast_shapes((1, 1), *(value.shape for value in parameters.values()))[0]

    def cdf(self, y: Array, /) -> Array:
        return self.family.cdf(y, **self.parameters)

    def sf(self, y: Array, /) -> Array:
        return self.family.sf(y, **self.parameters)

    def pdf(self, y: Array, /) -> Array:
        return self.family.pdf(y, **self.parameters)

    def logpdf(self, y: Array, /) -> Array:
        return self.family.logpdf(y, **self.parameters)

    def quantile(self, levels: Array, /) -> Array:
        return self.family.ppf(levels[None, :], **self.parameters)

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Any:
        """A closed form, or NotImplemented to leave it to the numerics."""
        thresholds = as_thresholds(threshold, order, tail, self.n_rows)[:, None]
        scale = self.parameters.get("scale", np.ones((1, 1)))
        scale = np.where(scale > 0, scale, np.nan)
        z = (self.parameters.get("loc", 0) - thresholds) / scale * (1 if tail == "upper" else -1)
        family = type(self.family).__name__
        if family == "norm_gen":
            standard = positive_part_moment(z, order)
        elif family == "t_gen" and order in (1, 2, 3) and np.isfinite(self.parameters["df"]).all():
            standard = _student_positive_part(z, self.parameters["df"], int(order))
        else:
            return NotImplemented
        return (scale**order * standard)[:, 0]


def _student_positive_part(z: Array, df: Array, order: int) -> Array:
    """E[(z + T)^order; z + T > 0] for Student's T, by a recurrence from integration by parts."""
    with np.errstate(all="ignore"):
        pdf = np.exp(-(df + 1) / 2 * np.log1p(z * z / df) - special.betaln(df / 2, 0.5)) / np.sqrt(df)
        previous = special.stdtr(df, z)
        current = z * previous + (df + z * z) / (df - 1) * pdf
        for k in range(1, order):
            following = ((df - 2 * k - 1) * z * current + k * (df + z * z) * previous) / (df - k - 1)
            previous, current = current, following
    return np.where((df > 0) & (df <= order) & ~np.isnan(z), np.inf, np.maximum(current, 0))
