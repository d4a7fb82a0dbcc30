"""The priors of the gates, the kernels and the precisions."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

NORMAL, HORSESHOE, PAPER = range(3)  # the kinds of prior on slopes, which vb/slopes.py describes


@dataclass(frozen=True)
class Prior:
    """The prior of the gates or of the kernels.

    The intercept is N(0, scale²). Slopes are N(0, slab²), times a horseshoe if there is one: N(0, λ_j² τ²),
    with λ_j half-Cauchy(1) and τ half-Cauchy(shrinkage).
    """

    horseshoe: bool
    scale: float
    shrinkage: float
    slab: float
    shrinks_intercept: bool = False  # as in the paper's gates: the intercept has the prior of a slope


class Priors(NamedTuple):
    gates: Prior
    kernels: Prior
    precision: tuple[float, float]  # the shape and rate of its gamma law


@cache
def slab_log_mass(slopes: int, shrinkage: float) -> float:
    """log E exp(-|b|² / 2) under the horseshoe: the normalising constant that a unit slab brings."""
    log_ratio, step = np.linspace(-60, 60, 1201, retstep=True)
    tau = shrinkage * np.exp(log_ratio)
    # The mean over λ of (1 + λ²τ²)^-½ is one of Carlson's elliptic integrals.
    one_slope = 2 / np.pi * special.elliprc(tau**2, 1)
    return float(special.logsumexp(slopes * np.log(one_slope), b=step / (np.pi * np.cosh(log_ratio))))
