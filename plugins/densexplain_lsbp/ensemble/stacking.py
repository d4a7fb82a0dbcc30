"""The full mixture beside leaner forms of itself, weighed by how well each forecasts held-out rows.

The full form learns every slope once for each component, so on a few hundred rows it must shrink them hard.
Forms whose components share their slopes can see the same effect through all the rows.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from densexplain_lsbp.design import Design, Regressors
from densexplain_lsbp.priors import Prior, Priors
from densexplain_lsbp.sticks import Array
from densexplain_lsbp.vb.forms import Form
from densexplain_lsbp.vb.starts import BY_SIZE, BY_Y

FULL = "full"
HALF_LIFE = 0.3  # of what is forgotten, as a share of the rows

# Held-out scores flatter a form with many slopes, whose components were found with every row in sight.
_FULL_SHARE = 0.3
_LEAST_OF_FULL = 1 / 16  # so that `summary` has draws to describe
_TRUST = 0.5  # the log odds that a lead of one standard error is worth
_WORST_ROW = 4  # the log score that one row can cost a form, against the best form
_BLOCKS = 5


class Member(NamedTuple):
    form: Form
    start: int  # which of `starts.first_shares` suits it
    share: float  # its weight before the scores are seen, in proportion to the others'


def lean_forms(priors: Priors, components: int, rate_of_y: float, design: Design) -> dict[str, Member]:
    """The stack's other forms. None has more components than the full one."""
    shape, _ = priors.precision
    # One gate must carry rows across all the components, so its cut points lie further apart.
    ordered = priors._replace(gates=replace(priors.gates, scale=2 * priors.gates.scale))
    shared = Form(min(components, 3), ordered, "slopes", "slopes", widening=1.7)
    spread = Form(min(components, 4), ordered, "slopes", "all", widening=1.9)
    steps = Form(components, priors._replace(precision=(shape, rate_of_y / 2)), kernels="flat")
    forgetful = spread._replace(half_life=HALF_LIFE if design.dated else np.inf)
    return {
        "shared slopes": Member(shared, BY_SIZE, 1.0),
        "spread": Member(forgetful, BY_SIZE, 1.5),
        "two regimes": Member(Form(2, _dense(priors, design)), BY_Y, 1.0),
        "gates only": Member(steps, BY_Y, 1.2 if design.dated else 0.6),
    }


def _dense(priors: Priors, design: Design) -> Priors:
    """Normal priors in the horseshoes' place, under which the slopes share the variance of one slab.

    A horseshoe holds a doubtful slope near zero, so bands from horseshoes alone miss a middling effect from
    below. A few hundred rows seldom tell whether most slopes are zero (Giannone, Lenza & Primiceri, 2021).
    """

    def normal(prior: Prior, regressors: Regressors) -> Prior:
        share = min(prior.shrinkage / math.sqrt(len(regressors.positions) or 1), 1)
        return replace(prior, horseshoe=False, slab=share * prior.slab) if prior.horseshoe else prior

    return priors._replace(
        gates=normal(priors.gates, design.gates), kernels=normal(priors.kernels, design.kernels)
    )


def stack_weights(scores: Array, shares: list[float], *, overlap: float, dated: bool) -> Array:
    """Weights of the full form and the lean ones, from their held-out log scores, (forms, rows).

    A form gains on its share by the t statistic of its lead. In dated rows, recent ones count for more,
    and a lead that comes from one stretch of time counts for less.
    """
    gaps = np.maximum(scores - scores.max(axis=0), -_WORST_ROW)
    gaps -= gaps.mean(axis=0)
    counts = 0.5 ** (np.linspace(1, 0, scores.shape[1]) / HALF_LIFE) if dated else np.ones(scores.shape[1])
    leads = np.average(gaps, axis=1, weights=counts)
    errors = (gaps - leads[:, None]) * counts / counts.sum()
    variance = overlap * (errors**2).sum(axis=1).mean()
    if dated:
        blocks = np.array([block.sum(axis=1) for block in np.array_split(errors, _BLOCKS, axis=1)])
        variance = max(variance, (blocks**2).sum(axis=0).mean() * _BLOCKS / (_BLOCKS - 1))
    weights = special.softmax(np.log([_FULL_SHARE, *shares]) + _TRUST * leads / np.sqrt(variance + 1e-12))
    if weights[0] < _LEAST_OF_FULL:
        weights = np.r_[_LEAST_OF_FULL, weights[1:] * (1 - _LEAST_OF_FULL) / weights[1:].sum()]
    return weights
