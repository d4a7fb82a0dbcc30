"""The mixture's settings, and their checks."""

import math
import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

import densexplain as dx
from densexplain_lsbp import constants
from densexplain_lsbp.design import Design, build_design
from densexplain_lsbp.priors import Prior, Priors

PAPER_GATE_SHRINKAGE = 1e-4  # b_ψ of its variational algorithm
_GIBBS_GATE_SLAB = 1000.0  # so wide that it only keeps a gate finite where the data would make it a step
PAPER_METHODS = ("vb-meanfield", "gibbs")  # its two algorithms, in which every row counts in full
CHAIN_METHODS = ("mcmc", "gibbs")
FEWEST_KEPT = 8

_CHOICES = {
    "method": ("vb", "vb-meanfield", "mcmc", "gibbs"),
    "gate_prior": ("horseshoe", "normal", "paper"),
    "kernel_prior": ("horseshoe", "normal"),
    "combine": (None, "stack", "average", "best"),
    "scale_x": (True, False),
    "scale_y": (True, False),
}
_COUNTS = ("max_components", "draws", "starts", "max_iterations", "chains", "sweeps", "thin")
# Far beyond any use. A slip of the keyboard is refused at once, and not after it has filled the memory.
_MOST = {
    "components": 200,
    "max_components": 200,
    "draws": 100_000,
    "starts": 1000,
    "chains": 1000,
    "burn_in": 10**9,
    "sweeps": 10**9,
}
_MOST_KEPT = 10**7  # draws, over all chains
_POSITIVE = ("gate_scale", "kernel_scale", "kernel_shrinkage", "tolerance")
_NO_EFFECT_ON_RESULT = ("checkpoint", "n_jobs", "progress")


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: Literal["vb", "vb-meanfield", "mcmc", "gibbs"] = "vb"
    components: int | Literal["auto"] = 5
    max_components: int = 8
    draws: int = 128
    seed: int | np.random.Generator | None = 0

    gate_predictors: Sequence[Hashable] | None = None
    kernel_predictors: Sequence[Hashable] | None = None
    scale_x: bool = True
    scale_y: bool = True

    gate_prior: Literal["horseshoe", "normal", "paper"] = "horseshoe"
    gate_scale: float = 1.0
    gate_shrinkage: float | None = None
    gate_slab: float | None = None
    kernel_prior: Literal["horseshoe", "normal"] = "horseshoe"
    kernel_scale: float = 1.0
    kernel_shrinkage: float = 1.0
    precision_prior: tuple[float, float] | None = None

    starts: int = 3
    combine: Literal["stack", "average", "best"] | None = None
    tolerance: float = 1e-4
    max_iterations: int = 1000

    chains: int = 4
    burn_in: int = 2000
    sweeps: int = 10_000
    thin: int = 20
    checkpoint: str | os.PathLike[str] | None = None
    n_jobs: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            self._require(name, getattr(self, name) in choices, f"one of {', '.join(map(repr, choices))}")
        for name in _COUNTS:
            self._require(name, is_count(getattr(self, name)), "a whole number, 1 or more")
        for name in _POSITIVE:
            self._require(name, _is_positive(getattr(self, name)), "a positive number")
        self._require("burn_in", is_count(self.burn_in, least=0), "a whole number, 0 or more")
        self._require(
            "components", self.components == "auto" or is_count(self.components), "1 or more, or 'auto'"
        )
        for name, most in _MOST.items():
            self._require(
                name, getattr(self, name) == "auto" or getattr(self, name) <= most, f"at most {most:,}"
            )
        for name in ("gate_shrinkage", "gate_slab"):
            value = getattr(self, name)
            self._require(name, value is None or _is_positive(value), "a positive number")
        for name in ("gate_predictors", "kernel_predictors", "precision_prior"):
            value = getattr(self, name)
            if value is not None:
                several = isinstance(value, Iterable) and not isinstance(value, str)
                object.__setattr__(self, name, tuple(value) if several else (value,))
        if (pair := self.precision_prior) is not None:
            self._require(
                "precision_prior", len(pair) == 2 and all(map(_is_positive, pair)), "a positive (shape, rate)"
            )
        if self.gate_prior == "paper":
            self._require(
                "method", self.method in PAPER_METHODS, "'vb-meanfield' or 'gibbs' for the paper's prior"
            )
            self._require("combine", self.combine != "stack", "'best' or 'average' for the paper's prior")
            self._require(
                "gate_scale", self.gate_scale == 1, "left out for the paper's prior, which has none"
            )
        if self.gate_prior != "horseshoe" or self.method == "vb-meanfield":
            self._require("gate_slab", self.gate_slab is None, "left out for this gate_prior and method")
        if self.method in CHAIN_METHODS:
            self._require("combine", self.combine in (None, "average"), "'average' for chains")
            least = math.ceil(self.chains * self.sweeps / _MOST_KEPT)
            self._require(
                "thin", self.thin >= least, f"at least {least}, to keep at most {_MOST_KEPT:,} draws"
            )
        self._require("sweeps", self.sweeps >= FEWEST_KEPT * self.thin, f"at least {FEWEST_KEPT} times thin")
        if not isinstance(self.seed, np.random.Generator):
            dx.toolkit.resolve_seed(self.seed)
        if self.checkpoint is not None:
            self._require(
                "method", self.method in CHAIN_METHODS, "'mcmc' or 'gibbs' when there is a checkpoint"
            )
            self._require("seed", isinstance(self.seed, Integral), "a whole number for a run to be resumed")

    def combination(self) -> str:
        return self.combine or ("stack" if self.method == "vb" else "average")

    def design(self, data: "dx.toolkit.TrainingData", horizon: int) -> Design:
        return build_design(
            data,
            self.gate_predictors,
            self.kernel_predictors,
            scale_x=self.scale_x,
            scale_y=self.scale_y,
            horizon=1 if self.method in PAPER_METHODS else horizon,
        )

    def priors(self, design: Design) -> Priors:
        # With the shape of 3, a component's variance has the prior mean rate / 2: what a linear regression
        # leaves unexplained, but at most half the variance of y.
        if self.method == "gibbs":
            rate = min(design.y.var(ddof=1), 2 * np.mean(design.errors[1] ** 2))  # outliers count in full
        else:
            rate = min(design.variance, 2 * design.unexplained_variance)
        sparse = self.kernel_prior == "horseshoe"
        kernels = Prior(sparse, self.kernel_scale, self.kernel_shrinkage, self.kernel_scale)
        return Priors(
            self._of_gates(), kernels, self.precision_prior or (constants.PRECISION_SHAPE, float(rate))
        )

    def _of_gates(self) -> Prior:
        shrinkage = self.gate_shrinkage or (PAPER_GATE_SHRINKAGE if self.method == "vb-meanfield" else 1.0)
        if self.gate_prior == "normal":
            return Prior(False, self.gate_scale, shrinkage, self.gate_scale)
        if self.gate_prior == "paper":
            return Prior(True, self.gate_scale, shrinkage, math.inf, shrinks_intercept=True)
        slab = self.gate_slab or (_GIBBS_GATE_SLAB if self.method == "gibbs" else constants.GATE_SLAB)
        return Prior(True, self.gate_scale, shrinkage, self.gate_scale * slab)

    def rate_of_y(self, design: Design) -> float:
        """The rate of the precisions' prior for kernels that explain nothing."""
        return self.precision_prior[1] if self.precision_prior else design.variance

    def recorded(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _NO_EFFECT_ON_RESULT}

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise ValueError(f"{name} must be {wanted}, not {getattr(self, name)!r}.")


def is_count(value: Any, *, least: int = 1) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf
