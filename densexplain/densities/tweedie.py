"""The Tweedie law of amounts that are often zero, which SciPy lacks."""

from collections.abc import Callable
from math import comb
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from densexplain.densities.checking.arguments import as_levels, as_points, as_thresholds
from densexplain.densities.checking.labelled import common_rows, floats
from densexplain.densities.completion import Completed
from densexplain.densities.numeric.quantiles import numeric_quantile
from densexplain.densities.numeric.row_search import keep_nan
from densexplain.protocols import Array, Tail

_MOST_SUMMANDS = 1e6  # on average


class Tweedie:
    """n compound Poisson-gamma distributions, with mean μ and variance φ·μ^p.

    Y is the sum of N gamma amounts. N is Poisson with mean λ = μ^(2−p) / (φ·(2−p)), and each amount has the
    shape (2−p)/(p−1) and the scale φ·(p−1)·μ^(p−1). So Y is exactly 0 with probability exp(−λ), which is
    what `pdf` gives there.

    Args:
        mean: μ, positive, one for each row.
        power: p, strictly between 1 and 2.
        dispersion: φ, positive, one for all rows or one for each.

    Example:
        >>> claims = dx.Tweedie([1.0, 4.0], power=1.5, dispersion=2)
        >>> claims.cdf([[0.0]]).round(3)
        array([[0.368],
               [0.135]])
    """

    def __init__(self, mean: ArrayLike, *, power: float, dispersion: ArrayLike) -> None:
        if not 1 < power < 2:
            raise ValueError(
                f"power is {power!r}; it must lie strictly between 1 and 2. At 1 the law is Poisson's, and "
                "at 2 it is gamma, which SciPy has."
            )
        self.row_labels = common_rows({"mean": mean, "dispersion": dispersion})
        mu, phi = np.broadcast_arrays(_positive(mean, "mean"), _positive(dispersion, "dispersion"))
        self.mean, self.power, self.dispersion = mu[:, 0], power, phi[:, 0]
        self._rate = mu ** (2 - power) / (phi * (2 - power))
        self._shape, self._scale = (2 - power) / (power - 1), phi * (power - 1) * mu ** (power - 1)
        if self._rate.max() > _MOST_SUMMANDS:
            raise ValueError(
                f"With a dispersion of {phi.min():.3g}, this law sums {self._rate.max():.3g} amounts, and "
                "is never zero. Use a gamma law with the same mean and variance."
            )

    def __repr__(self) -> str:
        return f"Tweedie(rows={self.n_rows}, power={self.power:g})"

    @property
    def n_rows(self) -> int:
        return len(self.mean)

    def cdf(self, y: ArrayLike, /) -> Array:
        """P(Y <= y)."""
        points = as_points(y, self)
        scaled = np.maximum(points, 0) / self._scale
        total = np.exp(-self._rate) + self._over_counts(lambda shape: special.gammainc(shape, scaled))
        return np.where(points < 0, 0, np.minimum(total, 1))

    def sf(self, y: ArrayLike, /) -> Array:
        """P(Y > y)."""
        points = as_points(y, self)
        scaled = np.maximum(points, 0) / self._scale
        total = self._over_counts(lambda shape: special.gammaincc(shape, scaled))
        return np.where(points < 0, 1, np.minimum(total, 1))

    def pdf(self, y: ArrayLike, /) -> Array:
        """The density at y, or at 0 its probability."""
        return np.exp(self.logpdf(y))

    def logpdf(self, y: ArrayLike, /) -> Array:
        """The logarithm of `pdf`."""
        points = as_points(y, self)
        inside = (points > 0) & np.isfinite(points)
        amounts = np.where(inside, points, self.mean[:, None])
        scaled = amounts / self._scale
        # Given y, the likeliest N is λ·(y/μ)^(2−p), which in a tail is far from λ.
        likeliest = np.minimum(
            self._rate * (amounts / self.mean[:, None]) ** (2 - self.power), _MOST_SUMMANDS
        )
        total = np.full(scaled.shape, -np.inf)
        first, length = _counts_around(likeliest)
        for offset in range(length):
            shape = (first + offset) * self._shape
            gamma = (shape - 1) * np.log(scaled) - scaled - special.gammaln(shape) - np.log(self._scale)
            total = np.logaddexp(total, self._log_chance(first + offset) + gamma)
        return keep_nan(points, np.select([inside, points == 0], [total, -self._rate], -np.inf))

    def quantile(self, levels: ArrayLike, /) -> Array:
        """The least y with cdf(y) >= level."""
        wanted = as_levels(levels)
        with np.errstate(all="ignore"):
            found = numeric_quantile(self.cdf, wanted, self.n_rows)
        return np.where(wanted <= np.exp(-self._rate), 0, found)

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        """E[|Y - threshold|^order; Y strictly beyond the threshold]."""
        t = as_thresholds(threshold, order, tail, self)[:, None]
        if order not in (0, 1, 2):
            by_cdf = Completed(SimpleNamespace(cdf=self.cdf, sf=self.sf))
            return by_cdf.partial_moment(t[:, 0], order, tail=tail)
        sign, share = (1, special.gammaincc) if tail == "upper" else (-1, special.gammainc)
        scaled, k = np.maximum(t, 0) / self._scale, int(order)

        def of_gamma(shape: Array) -> Array:
            # Expand (Y − t)^k. For a gamma law, E[Y^j; Y > t] = scale^j · Γ(shape + j, t/scale) / Γ(shape).
            powers = [
                self._scale**j * special.poch(shape, j) * share(shape + j, scaled) for j in range(k + 1)
            ]
            return sign**k * sum(comb(k, j) * (-t) ** (k - j) * power for j, power in enumerate(powers))

        at_zero = np.where(sign * t < 0, np.exp(-self._rate) * np.abs(t) ** k, 0)
        return np.maximum(at_zero + self._over_counts(of_gamma), 0)[:, 0]

    def _over_counts(self, of_gamma: Callable[[Array], Array]) -> Array:
        """The sum over N >= 1 of P(N) times a property of the gamma law that N amounts add up to."""
        first, length = _counts_around(self._rate)
        counts = (first + offset for offset in range(length))
        return np.asarray(sum(np.exp(self._log_chance(n)) * of_gamma(n * self._shape) for n in counts))

    def _log_chance(self, count: Array) -> Array:
        return count * np.log(self._rate) - self._rate - special.gammaln(count + 1)


def _counts_around(centre: Array) -> tuple[Array, int]:
    """The first count, and how many follow, that hold all of a Poisson law but a rounding error."""
    reach = 9 * np.sqrt(centre)
    first = np.maximum(np.floor(centre - reach), 1)
    return first, int(np.max(centre + reach + 10 - first, initial=0)) + 1


def _positive(values: ArrayLike, name: str) -> Array:
    array = floats(values)
    if array.size == 0 or array.shape not in ((), (array.size,), (array.size, 1)):
        raise ValueError(f"{name} has shape {array.shape}; give one value per row, or one for all.")
    column = array.reshape(-1, 1)
    if len(bad := np.flatnonzero(~(np.isfinite(column) & (column > 0)))):
        raise ValueError(f"{name} is {column[bad[0], 0]:g} in row {bad[0]}; it must be positive and finite.")
    return column
