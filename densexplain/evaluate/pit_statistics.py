"""Test statistics for one series that is independent under the null, with their p-values."""

import numpy as np
import scipy  # its heavy parts load on first use
from numpy.polynomial import polynomial
from scipy import special

from densexplain.evaluate.significance import Significance, autocovariances
from densexplain.protocols import Array

_TRIMMING = 0.15
_LJUNG_BOX_LAGS = 4
_REJECTED = Significance(np.inf, 0.0)


def kolmogorov_smirnov(u: Array) -> Significance:
    result = scipy.stats.kstest(u, "uniform", method="exact")
    return Significance(float(result.statistic), float(result.pvalue))


def anderson_darling(u: Array) -> Significance:
    n, ordered = len(u), np.sort(u)
    terms = np.log(ordered) + np.log1p(-ordered[::-1])
    statistic = float(-n - (2 * np.arange(n) + 1) @ terms / n)
    return Significance(statistic, anderson_darling_pvalue(statistic))


def anderson_darling_pvalue(statistic: float) -> float:
    """The limiting law, by the approximation of Marsaglia and Marsaglia (2004)."""
    if statistic < 2:
        series = polynomial.polyval(
            statistic, [2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691]
        )
        return float(1 - np.exp(-1.2337141 / statistic) / np.sqrt(statistic) * series)
    if statistic > 7:  # past its range; the largest term of the law, χ²(1)/2, takes over
        return float(np.sqrt(3) * special.chdtrc(1, 2 * statistic))
    series = polynomial.polyval(statistic, [1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146])
    return float(-np.expm1(-np.exp(series)))


def doornik_hansen(z: Array) -> Significance:
    if np.ptp(z) == 0:
        return _REJECTED
    n, standard = float(len(z)), (z - z.mean()) / z.std()
    skewness, kurtosis = np.mean(standard**3), np.mean(standard**4)

    beta = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega2 = np.sqrt(2 * (beta - 1)) - 1
    stretched = skewness * np.sqrt((omega2 - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    from_skewness = np.arcsinh(stretched) / np.sqrt(np.log(omega2) / 2)

    shared = (n + 5) * (n + 7) / ((n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    shape = shared * ((n - 2) * (n**2 + 27 * n - 70) + skewness**2 * (n - 7) * (n**2 + 2 * n - 5)) / 6
    chi = (kurtosis - 1 - skewness**2) * shared * (n**3 + 37 * n**2 + 11 * n - 313) / 6
    from_kurtosis = (np.cbrt(chi / (2 * shape)) - 1 + 1 / (9 * shape)) * np.sqrt(9 * shape)
    return _chi_square(from_skewness**2 + from_kurtosis**2, 2)


def berkowitz(z: Array) -> Significance:
    if np.ptp(z) == 0:
        return _REJECTED

    def deviance(rho: float) -> float:
        """−2 log L of a stationary AR(1), but for a constant, at the best mean and variance for `rho`."""
        first = np.sqrt(1 - rho**2)
        whitened = np.append(first * z[0], z[1:] - rho * z[:-1])
        level = np.append(first, np.full(len(z) - 1, 1 - rho))
        residuals = whitened - level * (level @ whitened) / (level @ level)
        return float(len(z) * (np.log(np.mean(residuals**2)) + 1) - 2 * np.log(first))

    best = scipy.optimize.minimize_scalar(deviance, bounds=(-1 + 1e-9, 1 - 1e-9), method="bounded")
    return _chi_square(z @ z - best.fun, 3)


def andrews(x: Array) -> Significance:
    if np.ptp(x) == 0:
        return Significance(0.0, 1.0)
    n, centred = len(x), x - x.mean()
    edge = int(np.ceil(_TRIMMING * n))
    before = np.arange(edge, n - edge + 1)
    explained = (np.cumsum(centred)[before - 1] ** 2 * n / (before * (n - before))).max()
    unexplained = centred @ centred - explained
    if unexplained <= 0:
        return _REJECTED
    statistic = float((n - 2) * explained / unexplained)
    return Significance(statistic, sup_wald_pvalue(statistic))


def sup_wald_pvalue(statistic: float) -> float:
    """The limiting law for one restriction.

    On a log-odds clock the standardised Brownian bridge is a stationary Ornstein-Uhlenbeck process, so this
    is the chance that one leaves ±√statistic. It comes from the modes of its generator on a grid.
    """
    if statistic < 0.05:
        return 1.0
    bound, duration, cells = np.sqrt(statistic), np.log((1 - _TRIMMING) / _TRIMMING), 60
    if statistic > 16:  # the leading terms for a far bound, where 1 − (chance to stay) loses its digits
        return float(2 * scipy.stats.norm.pdf(bound) * ((bound - 1 / bound) * duration + 2 / bound))
    width = bound / cells
    # Only even modes matter, so the half-line will do: reflecting at 0, absorbing at the bound.
    mass = width * np.exp(-(((np.arange(cells) + 0.5) * width) ** 2) / 2)
    flow = np.exp(-((np.arange(cells + 1) * width) ** 2) / 2) / width
    flow[0], flow[-1] = 0, 2 * flow[-1]
    rates, modes = scipy.linalg.eigh_tridiagonal(
        (flow[:-1] + flow[1:]) / mass, -flow[1:-1] / np.sqrt(mass[:-1] * mass[1:])
    )
    stays = (np.sqrt(mass) @ modes) ** 2 @ np.exp(-rates * duration) / mass.sum()
    return float(1 - stays * special.erf(bound / np.sqrt(2)))


def ljung_box(x: Array) -> Significance:
    if np.ptp(x) == 0:
        return _REJECTED
    n, gamma = len(x), autocovariances(x - x.mean(), _LJUNG_BOX_LAGS)
    terms = (gamma[1:] / gamma[0]) ** 2 / (n - np.arange(1, _LJUNG_BOX_LAGS + 1))
    return _chi_square(n * (n + 2) * terms.sum(), _LJUNG_BOX_LAGS)


def knuppel(u: Array, horizon: int) -> Significance:
    """This one allows for dependence, and for NaN."""
    standard = np.sqrt(12) * (u - 0.5)
    gaps = standard[:, None] ** np.arange(1, 5) - [0, 1, 0, 9 / 5]
    n = int(np.count_nonzero(~np.isnan(u)))
    # A badly wrong model's PITs look persistent, and an unlimited bandwidth would excuse them as chance.
    widest = max(1.5 * horizon, np.cbrt(n))
    statistic = 0.0
    # Under the null the odd and the even moments are uncorrelated.
    for block in (gaps[:, 0::2], gaps[:, 1::2]):
        mean, filled = np.nanmean(block, axis=0), np.nan_to_num(block)
        bandwidth = np.clip(_andrews_bandwidth(block - mean, n), 1e-3, widest)
        x = 6 * np.pi / 5 * np.arange(1, len(u)) / bandwidth
        quadratic_spectral = np.append(1, 3 * (np.sin(x) / x - np.cos(x)) / x**2)
        covariance = filled.T @ scipy.linalg.toeplitz(quadratic_spectral) @ filled / n
        statistic += n * mean @ np.linalg.pinv(covariance) @ mean
    return _chi_square(statistic, 4)


def _andrews_bandwidth(centred: Array, n: int) -> float:
    """For the quadratic spectral kernel, from AR(1) fits (Andrews 1991)."""
    gamma = np.array([autocovariances(column, 1) for column in centred.T]) + 1e-300
    rho = np.clip(gamma[:, 1] / gamma[:, 0], -0.97, 0.97)
    size = (gamma[:, 0] / gamma[:, 0].max() * (1 - rho**2)) ** 2
    curvature = np.sum(4 * rho**2 * size / (1 - rho) ** 8) / np.sum(size / (1 - rho) ** 4)
    return float(1.3221 * (curvature * n) ** 0.2)


def _chi_square(statistic: float, degrees: int) -> Significance:
    return Significance(float(statistic), float(special.chdtrc(degrees, max(statistic, 0))))
