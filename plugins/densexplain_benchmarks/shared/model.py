"""The settings that the models share, and the steps of every fit."""

import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_benchmarks.regression.gibbs import fit_gibbs
from densexplain_benchmarks.regression.noise import ConstantNoise, DiscountedNoise, Noise
from densexplain_benchmarks.regression.variational import Coefficients, ConstantCoefficients, fit_variational
from densexplain_benchmarks.shared.forecaster import Forecaster, build
from densexplain_benchmarks.shared.laws import Estimate
from densexplain_benchmarks.shared.origins import check_one_series
from densexplain_benchmarks.shared.overlap import overlap_stretch
from densexplain_benchmarks.shared.scaling import Sample, scaled_sample
from densexplain_benchmarks.shared.state import Record, State


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A subclass adds its settings and says how to estimate."""

    name: ClassVar[str]
    time_varying: ClassVar[bool] = False

    draws: int = 200
    max_iterations: int = 2000
    tolerance: float = 1e-4
    seed: int | np.random.Generator | None = 0

    def __post_init__(self) -> None:
        self._keep(
            draws=whole_number("draws", self.draws, least=2, most=100_000),
            max_iterations=whole_number("max_iterations", self.max_iterations, least=3),
            tolerance=number_between("tolerance", self.tolerance, 0, 1),
            seed=dx.toolkit.resolve_seed(self.seed),
        )

    def fit(self, X: pd.DataFrame, y: pd.Series, /, *, horizon: int = 1) -> Forecaster:
        """A new forecaster. Row t of `y` is the outcome `horizon` periods after row t of `X`."""
        horizon = whole_number("horizon", horizon, least=1)
        sample = scaled_sample(X, y)
        if self.time_varying:
            check_one_series(sample.index, self.name)
        law, converged, note, history, allows_for_overlap = self._estimate(sample, horizon)
        if not converged:
            warnings.warn(f"{self.name}: {note}", dx.toolkit.ConvergenceWarning, stacklevel=2)
        record = Record(self.name, asdict(self), self._seed, horizon, len(sample.y), converged, note)
        stretch = None
        if horizon > 1 and not allows_for_overlap:
            residuals = sample.y - sample.X @ law.estimates().to_numpy().mean(axis=1)
            stretch = overlap_stretch(sample.X, residuals, sample.index, horizon)
        history = history if self.time_varying else None
        return build(State(record, sample.scaling, law, stretch, sample.index, history))

    @abstractmethod
    def _estimate(self, sample: Sample, horizon: int) -> Estimate: ...

    @property
    def _seed(self) -> int:
        return dx.toolkit.resolve_seed(self.seed)

    def _keep(self, **checked: Any) -> None:
        """Hold settings as plain Python values, which compare, hash and save."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _variational(
        self, sample: Sample, coefficients: Coefficients, noise: Noise, horizon: int
    ) -> Estimate:
        return fit_variational(
            sample,
            coefficients,
            noise,
            horizon=horizon,
            max_iterations=self.max_iterations,
            tolerance=self.tolerance,
        )


@dataclass(frozen=True, kw_only=True)
class SampledModel(Model):
    """A model that MCMC can fit too."""

    method: Literal["vb", "mcmc"] = "vb"
    burn_in: int = 200
    thin: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method not in ("vb", "mcmc"):
            raise ValueError(f'method must be "vb" or "mcmc", not {self.method!r}.')
        self._keep(
            burn_in=whole_number("burn_in", self.burn_in, least=0),
            thin=whole_number("thin", self.thin, least=1, most=10_000),
        )

    def _by_method(self, sample: Sample, noise: ConstantNoise | DiscountedNoise, horizon: int) -> Estimate:
        if self.method == "vb":
            return self._variational(sample, ConstantCoefficients(sample), noise, horizon)
        return fit_gibbs(
            sample, noise, draws=self.draws, burn_in=self.burn_in, thin=self.thin, seed=self._seed
        )


def whole_number(name: str, value: Any, *, least: int, most: int = 10**7) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if int(value) > most:
        raise ValueError(f"{name} may be at most {most:,}, and is {value:,}. Lower it.")
    return int(value)


def number_between(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        limits = f"above {low:g}" if math.isinf(high) else f"strictly between {low:g} and {high:g}"
        raise ValueError(f"{name} must be a finite number {limits}, not {value!r}.")
    return float(value)


def checked_discount(discount: Any) -> float:
    """At 0.5 and below the forecast has one degree of freedom or fewer, and so no mean."""
    return number_between("discount", discount, 0.5, 1)
