"""Any density, with the methods that it lacks computed numerically."""

from functools import cached_property, partial
from importlib import import_module
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from densexplain.common.arguments import offers
from densexplain.densities.checking.arguments import as_levels, as_points, as_thresholds
from densexplain.densities.checking.faults import checked_probabilities, count_rows, shaped
from densexplain.densities.numeric.atoms import cdf_limits
from densexplain.densities.numeric.partial_moments import SharedTails, numeric_partial_moment
from densexplain.densities.numeric.quantiles import numeric_quantile, rough_median
from densexplain.densities.numeric.tail_integrals import TailMass
from densexplain.densities.scipy.recognise import wrap_scipy
from densexplain.protocols import Array, CompleteDensity, Density, Tail

_METHODS = ("cdf", "sf", "pdf", "logpdf", "quantile", "partial_moment")
# What adaptive quadrature holds per row while it works.
_WORKING_BYTES_PER_ROW = 16_000


def as_density(obj: Any) -> CompleteDensity:
    """`obj` as a density with all of `cdf`, `sf`, `pdf`, `logpdf`, `quantile` and `partial_moment`.

    It takes a SciPy distribution with one set of parameters per row, one that a plugin restates, such as
    torch's or skpro's, or any object with a `cdf`. The object's own methods are used where it has them.

    Example:
        >>> import scipy.stats
        >>> dx.as_density(scipy.stats.norm(loc=[0, 1])).quantile([0.5])
        array([[0.],
               [1.]])
    """
    if not type(obj).__module__.startswith(("scipy.", "densexplain")):
        # The one call to a higher layer, since only the host knows the plugins.
        obj = import_module("densexplain.host.adapt").restated(obj)
    wrapped = wrap_scipy(obj)
    density: Any = obj if wrapped is None else wrapped
    if isinstance(density, list | tuple) and any(offers(one, "cdf") for one in density):
        raise TypeError(
            f"Got a {type(obj).__name__} of distributions. Return one with a parameter for each row, "
            "as in scipy.stats.norm(loc=means, scale=sds)."
        )
    if not offers(density, "cdf"):
        raise TypeError(
            f"Expected a distribution, but got {type(obj).__name__}, which has no cdf method. Point "
            "forecasts need a spread, as in scipy.stats.norm(loc=mean, scale=sd); for quantiles use "
            "QuantileGrid, for draws Samples, and for the chances of bins Histogram."
        )
    return density if all(offers(density, method) for method in _METHODS) else Completed(density)


def lacks(density: CompleteDensity, *methods: str) -> bool:
    """Whether all these methods are computed from the cdf."""
    return isinstance(density, Completed) and not any(offers(density.source, name) for name in methods)


def middle_of(density: CompleteDensity) -> Array:
    """A point near each row's median, about which moments are cheapest."""
    return density._middle if isinstance(density, Completed) else density.quantile(np.array([0.5]))[:, 0]


class Completed:
    """Checks what `source` computes itself, and computes the rest from its cdf."""

    def __init__(self, source: Density) -> None:
        self.source: Any = source

    def __getattr__(self, name: str) -> Any:
        # A user's own measure may read the parameters of the user's own density.
        if name.startswith("_") or name == "source":
            raise AttributeError(name)
        return getattr(self.source, name)

    @cached_property
    def n_rows(self) -> int:
        return count_rows(self.source)

    @property
    def nbytes(self) -> int:
        return int(getattr(self.source, "nbytes", 0)) + self.n_rows * _WORKING_BYTES_PER_ROW

    def cdf(self, y: ArrayLike, /) -> Array:
        return checked_probabilities(self.source.cdf, as_points(y, self), self.n_rows, "cdf")

    def sf(self, y: ArrayLike, /) -> Array:
        if not offers(self.source, "sf"):
            return 1 - self.cdf(y)
        return checked_probabilities(self.source.sf, as_points(y, self), self.n_rows, "sf")

    def pdf(self, y: ArrayLike, /) -> Array:
        points = as_points(y, self)
        if offers(self.source, "pdf"):
            return self._own("pdf", points)
        if offers(self.source, "logpdf"):
            return np.exp(self._own("logpdf", points))
        return self._slope_of_cdf(points)

    def logpdf(self, y: ArrayLike, /) -> Array:
        points = as_points(y, self)
        if offers(self.source, "logpdf"):
            return self._own("logpdf", points)
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(points))

    def quantile(self, levels: ArrayLike, /) -> Array:
        flat = as_levels(levels)
        if offers(self.source, "quantile"):
            return shaped(self.source.quantile(flat), (self.n_rows, len(flat)), "quantile")
        with np.errstate(all="ignore"):
            quantiles = numeric_quantile(lambda y: self._own("cdf", y), flat, self.n_rows)
            # The search ignores a cdf of NaN. This checked call raises if the cdf is NaN beside the answer.
            self.cdf(np.hstack([np.nextafter(quantiles, -np.inf), quantiles]))
        return quantiles

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        thresholds = as_thresholds(threshold, order, tail, self)
        if offers(self.source, "partial_moment"):
            own = self.source.partial_moment(
                thresholds if np.ndim(threshold) else threshold, order, tail=tail
            )
            if own is not NotImplemented:
                return shaped(own, (self.n_rows,), "partial_moment")
        return numeric_partial_moment(self._mass(thresholds, tail), order, lambda: self._shared_tails)

    @cached_property
    def _middle(self) -> Array:
        if offers(self.source, "quantile"):
            return self.quantile([0.5])[:, 0]
        with np.errstate(all="ignore"):
            return rough_median(lambda y: self._own("cdf", y), self.n_rows)

    @cached_property
    def _shared_tails(self) -> SharedTails:
        # The tails refer to a copy, not to self: a reference cycle would keep each batch's arrays in memory.
        twin = Completed(self.source)
        twin.n_rows = self.n_rows
        return SharedTails({tail: twin._mass(self._middle, tail) for tail in get_args(Tail)})

    @cached_property
    def _single_precision(self) -> bool:
        with np.errstate(all="ignore"):
            return bool(np.asarray(self.source.cdf(np.zeros((1, 1)))).dtype == np.float32)

    def _mass(self, starts: Array, tail: Tail) -> TailMass:
        name = "cdf" if tail == "lower" else "sf"
        by_subtraction = not offers(self.source, name)
        unchecked = (lambda y: 1 - self._own("cdf", y)) if by_subtraction else partial(self._own, name)
        return TailMass(getattr(self, name), unchecked, starts, tail, by_subtraction, self._single_precision)

    def _own(self, method: str, points: Array) -> Array:
        return shaped(getattr(self.source, method)(points), (self.n_rows, points.shape[1]), method)

    def _slope_of_cdf(self, points: Array) -> Array:
        low, median, high = self.quantile([0.1, 0.5, 0.9]).T[:, :, None]
        step = np.maximum(2e-4 * (high - low), 4 * np.spacing(np.abs(points)))
        upper_half = points > median

        def mass(left: Array, right: Array) -> Array:
            return np.where(upper_half, self.sf(left) - self.sf(right), self.cdf(right) - self.cdf(left))

        def rise(distance: Array) -> Array:
            left, right = points - distance, points + distance
            return mass(left, right) / (right - left)

        # Richardson's extrapolation of central differences, (4 D(h) − D(2h)) / 3. It may be < 0 at a kink.
        with np.errstate(invalid="ignore", over="ignore"):  # on an atom, which is dealt with below
            slope = np.maximum((4 * rise(step) - rise(2 * step)) / 3, 0)
        before, at = cdf_limits(self, points)
        return np.where(at > before, mass(np.nextafter(points, -np.inf), points), slope)
