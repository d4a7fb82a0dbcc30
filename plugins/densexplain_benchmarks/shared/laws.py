"""What a fit leaves behind: the law of the scaled outcome, given the regressors.

A law is a named tuple of arrays. With a leading axis of rows on each, it is a history.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_benchmarks.shared.arrays import Array, matrix_root, row_products, row_variances
from densexplain_benchmarks.shared.scaling import Scaling
from densexplain_benchmarks.shared.student import student_t


class Law(Protocol):
    def density(self, regressors: Array, scaling: Scaling) -> Any:
        """The forecast, in the user's units."""

    def stretched(self, stretch: Array) -> "Law":
        """The law whose coefficients lie `stretch` times their distance from their mean."""

    def draws(self, count: int, rng: np.random.Generator) -> Sequence["Law"]:
        """Equally likely laws with known parameters. A law that stores its draws returns those."""

    def estimates(self) -> pd.DataFrame:
        """Scaled point estimates, with one row per regressor."""

    def describe(self, scaling: Scaling) -> str:
        """One line for the summary."""

    def _asdict(self) -> dict[str, Any]: ...


class StudentLaw(NamedTuple):
    """A variational posterior: Student's t about x'mean, with squared scale variance + x'covariance x.

    The noise precision is gamma with `shape`, which gives normal noise 2·shape degrees of freedom.
    `tail_df` is finite where the noise itself is t.
    """

    mean: Array
    covariance: Array
    variance: Array
    shape: Array
    tail_df: Array

    @property
    def df(self) -> float:
        return float(self.tail_df if np.isfinite(self.tail_df) else 2 * self.shape)

    def density(self, regressors: Array, scaling: Scaling) -> Any:
        centre = row_products(regressors, self.mean[None])[:, 0]
        scale = scaling.scale * np.sqrt(self.variance + row_variances(regressors, self.covariance))
        return student_t(self.df, scaling.outcome(centre), scale)

    def stretched(self, stretch: Array) -> Law:
        return self._replace(covariance=stretch @ self.covariance @ stretch.T)

    def draws(self, count: int, rng: np.random.Generator) -> Sequence[Law]:
        inflation = self.shape * inverse_gamma_strata(float(self.shape), count, rng)
        offsets = rng.standard_normal((count, len(self.mean))) @ matrix_root(self.covariance).T
        # The coefficients' spread moves with the noise, so that the draws average to the forecast.
        coefficients = self.mean + offsets * np.sqrt(inflation)[:, None]
        if np.isinf(self.tail_df):
            return DrawnLaw(coefficients, self.variance * inflation).draws(count, rng)
        known = np.zeros_like(self.covariance)
        return [
            self._replace(mean=mean, covariance=known, variance=self.variance * factor)
            for mean, factor in zip(coefficients, inflation, strict=True)
        ]

    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame({"mean": self.mean})

    def describe(self, scaling: Scaling) -> str:
        scale = scaling.scale * np.sqrt(self.variance)
        line = f"Forecast: Student t with {self.df:.3g} degrees of freedom and noise scale {scale:.3g}."
        return line + (f" Moments of order {self.df:.3g} and above do not exist." if self.df < 5 else "")


class DrawnLaw(NamedTuple):
    """An equal mixture of normal regressions: `coefficients` (draws, regressors) and `variances` (draws,)."""

    coefficients: Array
    variances: Array

    def density(self, regressors: Array, scaling: Scaling) -> Any:
        means = scaling.outcome(row_products(regressors, self.coefficients))
        return dx.NormalMixture(1 / len(self.variances), means, scaling.scale * np.sqrt(self.variances))

    def stretched(self, stretch: Array) -> Law:
        mean = self.coefficients.mean(axis=0)
        return self._replace(coefficients=mean + (self.coefficients - mean) @ stretch.T)

    def draws(self, count: int, rng: np.random.Generator) -> Sequence[Law]:
        return [DrawnLaw(self.coefficients[[k]], self.variances[[k]]) for k in range(len(self.variances))]

    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame({"mean": self.coefficients.mean(axis=0)})

    def describe(self, scaling: Scaling) -> str:
        noise = scaling.scale * np.sqrt(self.variances.mean())
        return f"Forecast: a mixture of {len(self.variances)} normal draws, with noise of {noise:.3g}."


def inverse_gamma_strata(shape: float, count: int, rng: np.random.Generator) -> Array:
    """The mean of 1/Gamma(shape, 1) in each of `count` equally likely strata, in random order.

    With few degrees of freedom, independent draws would make every tail risk jump from seed to seed.
    """
    from scipy import special

    if shape <= 1:  # the top stratum has no mean
        return rng.permutation(1 / special.gammaincinv(shape, (np.arange(count) + 0.5) / count))
    edges = special.gammaincinv(shape, np.linspace(0, 1, count + 1))
    return rng.permutation(np.diff(special.gammainc(shape - 1, edges)) * count / (shape - 1))


class Estimate(NamedTuple):
    """The result of any method. `history` holds the law of each training row, if that varies."""

    law: Law
    converged: bool
    note: str
    history: Law | None = None
    allows_for_overlap: bool = False
