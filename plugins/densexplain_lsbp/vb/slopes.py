"""The priors of a regression's slopes: their variational updates and their terms of the ELBO.

Every variance here has an inverse-gamma variational law, of which a `state` keeps E(1 / variance).

- Normal: slopes are N(0, slab²).
- Horseshoe: slope j is N(0, λ_j² τ²) times N(0, slab²), with λ_j half-Cauchy(1) and τ half-Cauchy(shrinkage).
  The auxiliary variables are held at their optimum, so the state is each E(1/λ_j²) and then E(1/τ²).
- The paper's: slope j is N(0, υ_j²), υ_j² ~ IG(½, 1/η_j), η_j ~ IG(½, 1/(b² τ_j²)), τ_j² ~ IG(½, 1/ξ) and
  ξ ~ IG(½, 1), where b is the shrinkage. The state holds every υ, every η, every τ, and then ξ.
"""

import math

from densexplain_lsbp.arithmetic import cached, inner, log
from densexplain_lsbp.priors import HORSESHOE, PAPER
from densexplain_lsbp.sticks import Array


@cached
def precisions(kind: int, slab: float, state: Array, out: Array) -> None:
    """Fill `out` with the slopes' prior precisions."""
    for j in range(len(out)):
        if kind == PAPER:
            out[j] = state[j]
        else:
            out[j] = 1 / slab**2 + (state[j] * state[len(out)] if kind == HORSESHOE else 0.0)


@cached
def update(kind: int, shrinkage: float, state: Array, squares: Array) -> None:
    """Move `state` on by one step, given the slopes' E(β²). Each IG(a, b) has E(1 / variance) = a / b.

    Horseshoe, with K slopes: λ_j² ~ IG(1, E(β_j²) E(1/τ²) / 2 + 1 / (1 + E(1/λ_j²))), and then
    τ² ~ IG((K + 1) / 2, Σ_j E(β_j²) E(1/λ_j²) / 2 + 1 / (1/shrinkage² + E(1/τ²))). The paper's: its step 2b.
    """
    slopes = len(squares)
    if kind == HORSESHOE:
        overall = state[slopes]
        rate = 2 / (1 / shrinkage**2 + overall)
        for j in range(slopes):
            state[j] = 1 / (squares[j] * overall / 2 + 1 / (1 + state[j]))
            rate += squares[j] * state[j]
        state[slopes] = (slopes + 1) / rate
    elif kind == PAPER:
        rate = 1.0
        for j in range(slopes):
            eta, tau = slopes + j, 2 * slopes + j
            state[j] = 1 / (squares[j] / 2 + state[eta])
            state[eta] = 1 / (state[j] + state[tau] / shrinkage**2)
            state[tau] = 1 / (state[eta] / shrinkage**2 + state[3 * slopes])
            rate += state[tau]
        state[3 * slopes] = (slopes + 1) / 2 / rate


@cached
def bound(kind: int, shrinkage: float, state: Array, slopes: int) -> float:
    """The ELBO's terms in the prior, apart from -precision * E(slope²) / 2 and the slab's constant."""
    total = 0.0
    if kind == HORSESHOE:
        for j in range(slopes):
            total += 1 + log(state[j] / (math.pi * (1 + state[j])))
        total += _inverse_gamma_terms(state[slopes], (slopes + 1) / 2)
        total -= math.log(math.pi * shrinkage * (1 / shrinkage**2 + state[slopes]))
    elif kind == PAPER:
        xi = state[3 * slopes]
        for j in range(slopes):
            upsilon, eta, tau = state[j], state[slopes + j], state[2 * slopes + j]
            total += 3 + math.log(upsilon * eta * tau / (math.pi**1.5 * shrinkage))
            total -= upsilon * eta + eta * tau / shrinkage**2 + tau * xi
        total += _inverse_gamma_terms(xi, (slopes + 1) / 2) - xi - math.log(math.pi) / 2
    return total


@inner
def _inverse_gamma_terms(inverse_mean: float, shape: float) -> float:
    """The entropy of an inverse-gamma factor, plus every term of the ELBO in its E(log)."""
    return shape + math.lgamma(shape) + shape * math.log(inverse_mean / shape)
