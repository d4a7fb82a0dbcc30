"""One numbering of the components for all draws. Each start or chain numbers them in its own way."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from densexplain_lsbp.sticks import Array, Draws, log_joint

_ROWS = 200  # enough to recognise a component by
_ROUNDS = 3


def recognition_rows(rows: int) -> slice:
    """Evenly spaced training rows. They serve to number and describe the components, never to forecast."""
    return slice(None, None, -(-rows // _ROWS))


def common_order(draws: Draws, X: Array, y: Array) -> NDArray[np.intp]:
    """For each draw, an order of its components in which the c-th has much the same rows in every draw.

    Each draw is matched to the average of all, as in Stephens (2000) but by least squares. The components
    with the most rows come first.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import

    rows = recognition_rows(len(y))
    shares = special.softmax(log_joint(draws, X[rows], y[rows]), axis=2).transpose(1, 2, 0)
    average = shares[0]
    for _ in range(_ROUNDS):
        overlaps = average @ shares.transpose(0, 2, 1)
        order = np.array([linear_sum_assignment(overlap, maximize=True)[1] for overlap in overlaps])
        average = shares[np.arange(len(order))[:, None], order].mean(axis=0)
    return order[:, np.argsort(-average.sum(axis=1), kind="stable")]
