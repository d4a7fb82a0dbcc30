"""Every constant that shapes the default forecast, with its reason. docs/lsbp-algorithm.md uses them all.

None comes from the paper. They were chosen on the data and simulations that the page names, and
examples/benchmarks/lsbp_parts.py measures what each part gains. What a user may change is in settings.py.
Other modules read these as `constants.NAME` when they run, so that the benchmark can switch a part off.
"""

from typing import Literal, NamedTuple

import numpy as np

# ---- The priors

# The standard deviation of the normal "slab" that caps a gate's slopes, in units of `gate_scale`. Without it
# gates become steps, and the forecast jumps when a predictor hardly moves.
GATE_SLAB = 4.0
# The shape of the precisions' gamma prior. Risks of order k exist while it is above k / 2, so 3 serves up to
# the fifth order.
PRECISION_SHAPE = 3.0
# That prior's rate and the overlap are measured after outliers are drawn in to this many standard deviations
# from the median. Otherwise one quarter of a pandemic would decide both.
OUTLIER_LIMIT = 4.0
# The standard deviation is read from this quantile of the distances to the median. It is high so that a rare
# second regime, or the ones of a dummy, do not count as outliers.
OUTLIER_QUANTILE = 0.9

# ---- Overlapping rows, and old ones

# The overlap is measured on errors from regressions that left out one of so many stretches of time. Errors
# in rows that a regression has seen understate their autocorrelation.
OVERLAP_STRETCHES = 10
# A row counts half as much for each such share of the sample that has passed since, because volatility and
# the best form both drift. It applies to dated rows: in the stack's weights, and in the form "spread".
HALF_LIFE = 0.3

# ---- The ascent

# The share of each row that a start spreads over all the components, so that the first steps can move it.
START_DOUBT = 0.1
# Steps before the horseshoe begins to shrink. Shrinking before the components have found their rows flattens
# the gates for good.
WARM_UP = 20
# A regression with more coefficients treats them as independent during the ascent, which is many times
# quicker. Up to here, the exact update costs little.
NARROW = 64

# ---- Widening

# The share of the ascent's own weights that stays when the Fisher information replaces them. Where two
# components coincide the information is zero, though the likelihood is not flat.
KEPT_WEIGHT = 0.1
# Gauss-Hermite nodes for each component, in the integral behind that information. Five are exact for one.
INFORMATION_NODES = 5
# Rounds of expectation propagation, and how far each moves towards its target. Full steps can oscillate, and
# six such steps leave 0.3⁶ of the way to a fixed target: less than a thousandth.
PROPAGATION_ROUNDS = 6
PROPAGATION_STEP = 0.7
# The logarithms of the horseshoe's scales that are averaged over, from no effect to far beyond the slab.
LOG_SCALES = np.linspace(-9, 5, 29)

# ---- The held-out score

# The least 1 - leverage by which a row's variance is divided, for a row that alone decides a coefficient.
LEAST_OTHERS = 1e-3
# Leaving out a row never takes a precision's rate below this share of the prior's. The one Newton step that
# does it overshoots when the row is alone in its component.
LEAST_RATE = 0.25

# ---- The forms

# Each component has its own slopes; all share their slopes; all share the intercept too; none has slopes.
Sharing = Literal["own", "slopes", "all", "flat"]


class LeanForm(NamedTuple):
    """A mixture with fewer parameters than the full one."""

    components: int | None  # at most; None for as many as the full form
    gates: Sharing
    kernels: Sharing
    start: Literal["y", "size"]  # rows are first cut into groups by y, or by the size of a regression's error
    share: float  # its weight before the scores are seen, in proportion to the others'
    undated_share: float
    scale_ratio: float = 1.0  # each component is expected to be this much wider than the one before
    dense: bool = False  # normal priors take the place of the horseshoes
    forgets: bool = False  # old rows count for less


LEAN_FORMS = {
    # A predictor that moves one tail, seen through all rows. The components span a threefold range of scales.
    "shared slopes": LeanForm(3, "slopes", "slopes", "size", 1.0, 1.0, scale_ratio=1.7),
    # A predictor that moves the variance, over a sevenfold range of scales. It has the fewest slopes to
    # learn, hence the largest share, and can afford to forget.
    "spread": LeanForm(4, "slopes", "all", "size", 1.5, 1.5, scale_ratio=1.9, forgets=True),
    # Many middling effects, which a horseshoe would pull to zero.
    "two regimes": LeanForm(2, "own", "own", "y", 1.0, 1.0, dense=True),
    # It never extrapolates. That helps in time series, which wander out of their past range, so dated rows
    # double its share.
    "gates only": LeanForm(None, "own", "flat", "y", 1.2, 0.6),
}
# Gates that share their slopes differ by their intercepts alone, whose prior is therefore this much wider.
SHARED_GATE_SCALE = 2.0
# Kernels without slopes take this share of y's variance as their precisions' rate, since the gates are
# expected to explain the rest.
FLAT_RATE = 0.5

# ---- The stack's weights

# The full form's share. It is low because the held-out score flatters a form with many slopes, whose
# components were found with every row in sight.
FULL_SHARE = 0.3
# Its least weight, so that `component_weights` has draws to describe: 8 of the default 128.
LEAST_OF_FULL = 1 / 16
# The log odds that a lead of one standard error is worth. It is small because scores on a few hundred rows
# are noisy: only a form that is clearly wrong for the data should lose most of its share.
TRUST = 0.5
# The most log score that one row can cost a form against the best one, so that no outlier decides.
WORST_ROW = 4.0
# In dated rows a lead's standard error is also taken across so many stretches of time, and the larger one
# counts. A lead that comes from one episode then counts for less.
STRETCHES = 5
