"""Forms of the mixture: what its components share, laid out as the regressions that a variational fit solves.

A mixture of C components has 2C - 1 indices in each row: the gates' logits, then the kernels' means. Each
index is a sum of regressions. Whatever they share, all forms are logit stick-breaking mixtures.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from densexplain_lsbp.constants import Sharing
from densexplain_lsbp.design import Design
from densexplain_lsbp.priors import HORSESHOE, NORMAL, PAPER, Priors
from densexplain_lsbp.sticks import Array


class Form(NamedTuple):
    components: int
    priors: Priors
    gates: Sharing = "own"
    kernels: Sharing = "own"
    scale_ratio: float = 1.0  # each component is expected to be this much wider than the one before
    half_life: float = np.inf  # of a row's weight, as a share of the sample's length


class Problem(NamedTuple):
    """A form on some data, in plain arrays that compiled code can read."""

    X: Array  # (columns, rows): the gates' regressors, then the kernels'
    y: Array
    power: Array  # to which each row's likelihood is raised: below 1 for overlapping rows and old ones
    shape: float  # of the precisions' gamma prior
    rates: Array
    meanfield: bool  # the paper's algorithm: one Bernoulli law per row and stick
    # The rest have one entry for each regression.
    columns: NDArray[np.intp]  # its first column of X, its first slope, and its end
    loadings: Array  # 1 for each index that it is part of, and otherwise 0
    kinds: NDArray[np.intp]  # its slopes' prior
    scales: Array  # that prior's scale, slab and shrinkage

    def spans(self) -> list[slice]:
        """Each regression's columns of X."""
        return [slice(first, end) for first, _, end in self.columns.tolist()]


def lay_out(form: Form, design: Design, *, meanfield: bool = False) -> Problem:
    """One regression for each set of coefficients that some indices share, or that one has to itself."""
    sticks, split = form.components - 1, design.gates.matrix.shape[1]
    X = np.vstack([design.gates.matrix.T, design.kernels.matrix.T])
    own = np.eye(sticks + form.components)
    regressions = []
    for sharing, prior, loadings, first, end, sparse in (
        (form.gates, form.priors.gates, own[:sticks], 0, split, PAPER if meanfield else HORSESHOE),
        (form.kernels, form.priors.kernels, own[sticks:], split, len(X), HORSESHOE),
    ):
        slope = first if prior.shrinks_intercept else first + 1
        for start, stop, some in {
            "own": [(first, end, loadings)],
            "slopes": [(first, slope, loadings), (slope, end, loadings.sum(axis=0, keepdims=True))],
            "all": [(first, end, loadings.sum(axis=0, keepdims=True))],
            "flat": [(first, slope, loadings)],
        }[sharing]:
            kind = sparse if prior.horseshoe and stop > slope else NORMAL
            scales = (float(prior.scale), float(prior.slab), float(prior.shrinkage))
            regressions += [((start, slope, stop), each, kind, scales) for each in some if start < stop]
    # A variance's prior mean is in proportion to the rate, and the middle component keeps the given one.
    shape, rate = map(float, form.priors.precision)
    rates = rate * form.scale_ratio ** (2.0 * np.arange(form.components) - sticks)
    ages = np.zeros(len(design.y)) if design.ages is None else design.ages
    power = 0.5 ** (ages / form.half_life) / design.overlap
    each = map(np.array, zip(*regressions, strict=True))
    return Problem(np.ascontiguousarray(X), design.y, power, shape, rates, meanfield, *each)
