"""Tests that the PITs u of a run of forecasts are uniform, stable and independent.

Forecasts h periods ahead overlap, so even a right model's PITs are dependent. Every test but Knüppel's is
therefore run on the h series that take every h-th PIT, and reports h times the least p-value (Bonferroni).
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from densexplain.common.arguments import whole_number
from densexplain.common.messages import setting
from densexplain.evaluate import pit_statistics
from densexplain.evaluate.series import as_series
from densexplain.evaluate.significance import Significance, TooShort
from densexplain.protocols import Array

_LEAST_FOR_SHAPE = 8
_LEAST_FOR_DYNAMICS = 20
# PITs are kept this far from 0 and 1, or 8.2 standard deviations, since a cdf rounds to 1 beyond that.
_RESOLUTION = 2.0**-53


def kolmogorov_smirnov(pit: ArrayLike, *, horizon: int = 1) -> Significance:
    """Uniformity, by the largest gap between the PITs' empirical cdf and the diagonal, with its exact law.

    `pit` has one value per origin, in order, and NaN where there is none; a series with dates is put in
    that form. For `horizon` h above 1, the h series of every h-th PIT are tested; the result is the strongest
    of them, with its p-value times h. Each needs 8 values. The other tests do the same.

    Example:
        >>> round(dx.evaluate.kolmogorov_smirnov(np.linspace(0.01, 0.7, 30)).pvalue, 3)
        0.007
    """
    return _interleaved(pit_statistics.kolmogorov_smirnov, pit, horizon, _LEAST_FOR_SHAPE)


def anderson_darling(pit: ArrayLike, *, horizon: int = 1) -> Significance:
    """Uniformity, with more weight on the tails: n∫(F_n(u) − u)² / (u(1 − u)) du.

    The null is the uniform law itself, with nothing estimated. Arguments as for `kolmogorov_smirnov`.

    Example:
        >>> dx.evaluate.anderson_darling(np.linspace(0.3, 0.7, 30)).pvalue < 0.01
        True
    """
    return _interleaved(pit_statistics.anderson_darling, pit, horizon, _LEAST_FOR_SHAPE)


def doornik_hansen(pit: ArrayLike, *, horizon: int = 1) -> Significance:
    """No skewness or excess kurtosis in z = Φ⁻¹(u), by the omnibus test of Doornik and Hansen (2008).

    It is blind to a wrong mean or variance. Arguments as for `kolmogorov_smirnov`.

    Example:
        >>> dx.evaluate.doornik_hansen(np.linspace(0.01, 0.99, 30)).pvalue > 0.5
        True
    """
    return _interleaved(
        lambda u: pit_statistics.doornik_hansen(special.ndtri(u)), pit, horizon, _LEAST_FOR_SHAPE
    )


def berkowitz(pit: ArrayLike, *, horizon: int = 1) -> Significance:
    """Mean 0, variance 1 and no autocorrelation in z = Φ⁻¹(u), against a Gaussian AR(1) (Berkowitz 2001).

    The ratio of exact likelihoods, against χ²(3). Arguments as for `kolmogorov_smirnov`, with 20 values to a
    series.

    Example:
        >>> dx.evaluate.berkowitz(np.linspace(0.01, 0.99, 30)).pvalue < 0.01  # uniform, but in order
        True
    """
    return _interleaved(
        lambda u: pit_statistics.berkowitz(special.ndtri(u)), pit, horizon, _LEAST_FOR_DYNAMICS
    )


def andrews(pit: ArrayLike, *, horizon: int = 1, moment: int = 1) -> Significance:
    """No break in the mean of u (`moment=1`) or u² (2), by the sup-Wald test of Andrews (1993).

    The break may lie anywhere but in the first and last 15%. Arguments as for `kolmogorov_smirnov`, with 20
    values to a series.

    Example:
        >>> dx.evaluate.andrews([0.1, 0.4] * 10 + [0.6, 0.9] * 10).pvalue < 0.01
        True
    """
    _check_moment(moment)
    return _interleaved(lambda u: pit_statistics.andrews(u**moment), pit, horizon, _LEAST_FOR_DYNAMICS)


def ljung_box(pit: ArrayLike, *, horizon: int = 1, moment: int = 1) -> Significance:
    """No autocorrelation in u − ū (`moment=1`) or its square (2): n(n + 2)·Σ r_k²/(n − k) over 4 lags.

    Arguments as for `kolmogorov_smirnov`, with 20 values to a series.

    Example:
        >>> dx.evaluate.ljung_box([0.1, 0.9] * 15).pvalue < 0.01
        True
    """
    _check_moment(moment)
    return _interleaved(
        lambda u: pit_statistics.ljung_box((u - u.mean()) ** moment), pit, horizon, _LEAST_FOR_DYNAMICS
    )


def knuppel(pit: ArrayLike, *, horizon: int = 1) -> Significance:
    """Uniformity, by the first four raw moments of √12·(u − ½), against χ²(4) (Knüppel 2015).

    Their covariance allows for dependence, so the PITs are not split. It uses the quadratic spectral kernel
    with an automatic bandwidth of at most max(1.5·horizon, ∛n). It needs 20 PITs, or 4 times the horizon.

    Example:
        >>> too_wide = np.random.default_rng(0).uniform(0.2, 0.8, 100)
        >>> dx.evaluate.knuppel(too_wide, horizon=4).pvalue < 0.01
        True
    """
    u = _checked(pit)
    least = max(_LEAST_FOR_DYNAMICS, 4 * whole_number(horizon, "horizon", 1))
    if (count := np.count_nonzero(~np.isnan(u))) < least:
        raise TooShort(f"This test needs {least} PITs at horizon {horizon}, and there are {count}.")
    return pit_statistics.knuppel(u, horizon)


def _interleaved(
    test: Callable[[Array], Significance], pit: ArrayLike, horizon: int, least: int
) -> Significance:
    horizon = whole_number(horizon, "horizon", 1)
    u = np.clip(_checked(pit), _RESOLUTION, 1 - _RESOLUTION)
    parts = [part[~np.isnan(part)] for part in (u[first::horizon] for first in range(horizon))]
    if (shortest := min(map(len, parts))) < least:
        raise TooShort(
            f"This test needs {least} PITs that do not overlap, which takes {least * horizon} origins at "
            f"horizon {horizon}; the series is too short, with {shortest}."
        )
    strongest = min(map(test, parts), key=lambda result: result.pvalue)
    return Significance(strongest.statistic, min(1.0, horizon * strongest.pvalue))


def _checked(pit: ArrayLike) -> Array:
    u = as_series(pit, "pit")
    if (outside := (u < 0) | (u > 1)).any():
        raise ValueError(f"PITs lie between 0 and 1, but one is {u[outside][0]:g}. Pass F(y), not y.")
    return u


def _check_moment(moment: int) -> None:
    if moment not in (1, 2):
        raise ValueError(setting("moment", moment) + " is not valid; the moment must be 1 or 2.")
