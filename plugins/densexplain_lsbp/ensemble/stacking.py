"""The full mixture beside leaner forms of itself, weighed by how well each forecasts held-out rows.

The full form learns every slope once for each component, so on a few hundred rows it must shrink them hard.
Forms whose components share their slopes can see the same effect through all the rows.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from densexplain_lsbp import constants
from densexplain_lsbp.design import Design, Regressors
from densexplain_lsbp.priors import Prior, Priors
from densexplain_lsbp.sticks import Array
from densexplain_lsbp.vb.forms import Form

FULL = "full"


def lean_form(lean: constants.LeanForm, full: Form, rate_of_y: float, design: Design) -> Form:
    """One of `constants.LEAN_FORMS`, with its priors derived from those of the full form."""
    gates, kernels, (shape, rate) = full.priors
    if lean.gates == "slopes":
        gates = replace(gates, scale=constants.SHARED_GATE_SCALE * gates.scale)
    if lean.kernels == "flat":
        rate = constants.FLAT_RATE * rate_of_y
    if lean.dense:
        gates, kernels = _dense(gates, design.gates), _dense(kernels, design.kernels)
    return Form(
        min(lean.components or full.components, full.components),
        Priors(gates, kernels, (shape, rate)),
        lean.gates,
        lean.kernels,
        lean.scale_ratio,
        constants.HALF_LIFE if lean.forgets and design.dated else np.inf,
    )


def _dense(prior: Prior, regressors: Regressors) -> Prior:
    """A normal prior in a horseshoe's place, under which the slopes share the variance of one slab.

    A horseshoe holds a doubtful slope near zero, so bands from horseshoes alone miss a middling effect from
    below. A few hundred rows seldom tell whether most slopes are zero (Giannone, Lenza & Primiceri, 2021).
    """
    share = min(prior.shrinkage / math.sqrt(len(regressors.positions) or 1), 1)
    return replace(prior, horseshoe=False, slab=share * prior.slab) if prior.horseshoe else prior


def stack_weights(scores: Array, shares: list[float], *, overlap: float, ages: Array | None) -> Array:
    """Weights of the full form and the lean ones, from their held-out log scores, (forms, rows).

    weight ∝ share × exp(TRUST × lead / its standard error), where a form's lead is its mean score less that
    of all forms. Dated rows have `ages`, and come in time order.
    """
    gaps = np.maximum(scores - scores.max(axis=0), -constants.WORST_ROW)
    gaps -= gaps.mean(axis=0)
    counts = np.ones(scores.shape[1]) if ages is None else 0.5 ** (ages / constants.HALF_LIFE)
    leads = np.average(gaps, axis=1, weights=counts)
    errors = (gaps - leads[:, None]) * counts / counts.sum()
    variance = overlap * (errors**2).sum(axis=1).mean()
    if ages is not None:
        stretches = np.array(
            [part.sum(axis=1) for part in np.array_split(errors, constants.STRETCHES, axis=1)]
        )
        variance = max(variance, (stretches**2).sum(axis=0).mean() * len(stretches) / (len(stretches) - 1))
    t_statistics = leads / np.sqrt(variance + 1e-12)
    weights = special.softmax(np.log([constants.FULL_SHARE, *shares]) + constants.TRUST * t_statistics)
    if weights[0] < (least := constants.LEAST_OF_FULL):
        weights = np.r_[least, weights[1:] * (1 - least) / weights[1:].sum()]
    return weights
