"""The mixture's settings, and their checks."""

import math
import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

import densexplain as dx
from densexplain_lsbp.design import Design
from densexplain_lsbp.priors import Prior, Priors

PAPER_GATE_SHRINKAGE = 1e-4
_GATE_SLAB = (
    4.0  # in units of gate_scale. Steeper gates are all but steps, which forecast worse and mix slowly
)
_PRECISION_SHAPE = 3.0  # risks of order k exist while this is above k / 2
FEWEST_KEPT = 8

_CHOICES = {
    "method": ("vb", "vb-meanfield", "mcmc"),
    "gate_prior": ("horseshoe", "normal"),
    "kernel_prior": ("horseshoe", "normal"),
    "combine": (None, "stack", "average", "best"),
    "scale_x": (True, False),
    "scale_y": (True, False),
}
_COUNTS = ("max_components", "draws", "starts", "max_iterations", "chains", "sweeps", "thin")
_POSITIVE = ("gate_scale", "kernel_scale", "kernel_shrinkage", "tolerance")
_NO_EFFECT_ON_RESULT = ("checkpoint", "n_jobs", "progress")


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: Literal["vb", "vb-meanfield", "mcmc"] = "vb"
    components: int | Literal["auto"] = 5
    max_components: int = 8
    draws: int = 128
    seed: int | np.random.Generator | None = 0

    gate_predictors: Sequence[Hashable] | None = None
    kernel_predictors: Sequence[Hashable] | None = None
    scale_x: bool = True
    scale_y: bool = True

    gate_prior: Literal["horseshoe", "normal"] = "horseshoe"
    gate_scale: float = 1.0
    gate_shrinkage: float | None = None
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
        self._require(
            "gate_shrinkage",
            self.gate_shrinkage is None or _is_positive(self.gate_shrinkage),
            "a positive number",
        )
        for name in ("gate_predictors", "kernel_predictors", "precision_prior"):
            value = getattr(self, name)
            if value is not None:
                several = isinstance(value, Iterable) and not isinstance(value, str)
                object.__setattr__(self, name, tuple(value) if several else (value,))
        if (pair := self.precision_prior) is not None:
            self._require(
                "precision_prior", len(pair) == 2 and all(map(_is_positive, pair)), "a positive (shape, rate)"
            )
        if self.method == "mcmc":
            self._require("combine", self.combine in (None, "average"), "'average' for chains")
        self._require("sweeps", self.sweeps >= FEWEST_KEPT * self.thin, f"at least {FEWEST_KEPT} times thin")
        if not isinstance(self.seed, np.random.Generator):
            dx.toolkit.resolve_seed(self.seed)
        if self.checkpoint is not None:
            self._require("method", self.method == "mcmc", "'mcmc' when there is a checkpoint")
            self._require("seed", isinstance(self.seed, Integral), "a whole number for a run to be resumed")

    def combination(self) -> str:
        return self.combine or ("stack" if self.method == "vb" else "average")

    def priors(self, design: Design) -> Priors:
        shrinkage = self.gate_shrinkage or (PAPER_GATE_SHRINKAGE if self.method == "vb-meanfield" else 1.0)
        sparse_gates, sparse_kernels = self.gate_prior == "horseshoe", self.kernel_prior == "horseshoe"
        gate_slab = self.gate_scale * (_GATE_SLAB if sparse_gates else 1)
        # A component's variance has the prior mean rate / 2: what a regression leaves, or half of y's.
        rate = min(self.rate_of_y(design), 2 * design.unexplained_variance)
        return Priors(
            Prior(sparse_gates, self.gate_scale, shrinkage, gate_slab),
            Prior(sparse_kernels, self.kernel_scale, self.kernel_shrinkage, self.kernel_scale),
            self.precision_prior or (_PRECISION_SHAPE, rate),
        )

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
