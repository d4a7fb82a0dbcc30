"""The full mixture beside two simpler forms of itself, weighed by how well each forecasts held-out rows.

On a few hundred rows the full mixture overfits, and each simpler form errs in a way of its own. All three
are logit stick-breaking mixtures, so a forecast is still an average over draws of one set of parameters.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from densexplain_lsbp.design import Design
from densexplain_lsbp.held_out import held_out_log_density
from densexplain_lsbp.priors import Priors
from densexplain_lsbp.sticks import Array
from densexplain_lsbp.variational import Approximation

FULL, GATES_ONLY, KERNELS_ONLY = "full", "gates only", "kernels only"

# Held-out scores flatter the full form, whose allocations and shrinkage have seen every row. So the weights
# are drawn towards a prior that counts for this many rows.
PRIOR_ROWS = 20
_STEP_RATE = 0.3  # kernels without slopes cover y in steps, so they need to be narrower
_NARROW_SLAB = 0.2
_ROUNDS = 200


class Form(NamedTuple):
    design: Design
    priors: Priors
    start: int  # which of `starts.first_shares` suits it


class Member(NamedTuple):
    design: Design
    fits: list[Approximation]


class Stack(NamedTuple):
    members: dict[str, Member]
    weights: Array
    held_out_scores: Array


def simpler_forms(design: Design, priors: Priors, rate_of_y: float) -> dict[str, Form]:
    """Predictors that move the weights alone, and predictors that move the means alone, and only a little."""
    shape, _ = priors.precision
    narrow = replace(priors.kernels, slab=_NARROW_SLAB * priors.kernels.slab)
    return {
        GATES_ONLY: Form(
            replace(design, kernels=design.kernels.intercept_only()),
            priors._replace(precision=(shape, _STEP_RATE * rate_of_y)),
            start=0,
        ),
        KERNELS_ONLY: Form(
            replace(design, gates=design.gates.intercept_only()), priors._replace(kernels=narrow), start=2
        ),
    }


def stack(members: dict[str, Member], horizon: int) -> Stack:
    scores = np.array([_held_out(member) for member in members.values()])
    return Stack(members, stacking_weights(scores, overlap=max(horizon, 1)), scores.mean(axis=1))


def stacking_weights(scores: Array, *, overlap: int) -> Array:
    """The w that maximises Σ_t log Σ_k w_k exp(scores[k, t]) / overlap + PRIOR_ROWS Σ_k p_k log w_k.

    This is stacking (Yao et al., 2018) with a Dirichlet prior, solved by EM. The prior share p_k is in
    proportion to a form's geometric mean density, so that a hopeless form fades out. Outcomes h periods
    ahead overlap, and h rows count as one.
    """
    densities = special.softmax(scores, axis=0)
    weights = prior = special.softmax(scores.mean(axis=1))
    for _ in range(_ROUNDS):
        credit = weights * (densities / np.maximum(weights @ densities, 1e-300)).sum(axis=1)
        weights = credit / overlap + PRIOR_ROWS * prior
        weights /= weights.sum()
    return weights


def _held_out(member: Member) -> Array:
    each = [held_out_log_density(fit, member.design) for fit in member.fits]
    return special.logsumexp(each, b=1 / len(each), axis=0)
