"""The variational law of which component each row belongs to. Arrays run over (starts, components, rows).

Both updates take each row's expected log likelihood under each component, the gates' expected logits,
and `slack`: log expit(ξ) - ξ/2, which with ±logit/2 bounds a gate's expected log probability.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from densexplain_lsbp.sticks import Array


class Allocation(NamedTuple):
    shares: Array  # the probability of each component
    trials: Array  # how much each row counts in each stick's logistic regression
    stops: Array  # and how much of that is a success


def from_shares(shares: Array) -> Allocation:
    """A row enters a stick only as far as it reaches it."""
    trials = np.empty_like(shares[:, :-1])
    reach = shares[:, -1]
    for stick in reversed(range(trials.shape[1])):
        reach = np.add(reach, shares[:, stick], out=trials[:, stick])
    return Allocation(shares, trials, shares[:, :-1])


def independent_from_shares(shares: Array) -> Allocation:
    """Every row enters every stick in full."""
    _, trials, stops = from_shares(shares)
    return Allocation(shares, np.ones_like(trials), stops / trials)


def update_categorical(_: Allocation, fit: Array, logits: Array, slack: Array) -> tuple[Allocation, Array]:
    """One categorical law per row. Also returns the ELBO's terms in the rows, for each start."""
    scores = fit.copy()
    scores[:, :-1] += slack + logits / 2
    passed = slack - logits / 2
    for stick in range(1, passed.shape[1]):
        passed[:, stick] += passed[:, stick - 1]
    scores[:, 1:] += passed
    best = scores.max(axis=1, keepdims=True)
    # The floor keeps out subnormal numbers, which are very slow to multiply.
    shares = np.exp(np.maximum(scores - best, -200))
    total = shares.sum(axis=1, keepdims=True)
    return from_shares(shares / total), (best + np.log(total)).sum(axis=(1, 2))


def update_independent(old: Allocation, fit: Array, logits: Array, slack: Array) -> tuple[Allocation, Array]:
    """One Bernoulli law per row and stick, as in the paper, updated stick by stick."""
    onward = fit.copy()  # the expected log likelihood of a row that reaches each stick
    for stick in reversed(range(logits.shape[1])):
        stop = old.stops[:, stick]
        onward[:, stick] = stop * fit[:, stick] + (1 - stop) * onward[:, stick + 1]
    stops, shares, reach = np.empty_like(logits), np.empty_like(fit), np.ones_like(fit[:, 0])
    for stick in range(logits.shape[1]):
        stops[:, stick] = special.expit(logits[:, stick] + reach * (fit[:, stick] - onward[:, stick + 1]))
        shares[:, stick] = reach * stops[:, stick]
        reach = reach - shares[:, stick]
    shares[:, -1] = reach
    gates = slack + (stops - 0.5) * logits + special.entr(stops) + special.entr(1 - stops)
    return Allocation(shares, old.trials, stops), (shares * fit).sum(axis=(1, 2)) + gates.sum(axis=(1, 2))
