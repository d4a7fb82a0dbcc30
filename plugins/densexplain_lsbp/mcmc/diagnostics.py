"""The quantities by which to judge whether chains have mixed."""

import numpy as np
from scipy import special

import densexplain as dx
from densexplain_lsbp.sticks import Array, Draws, linear_index, log_joint, stick_weights

_NUMBERS_AT_ONCE = 2**20


def monitored_quantities(draws: Draws, data: "dx.toolkit.TrainingData") -> dict[str, Array]:
    """Values per draw that do not depend on how the components are numbered.

    They are the log likelihood, and the forecast's mean and two tail probabilities at five training rows:
    those with the lowest, the median and the highest outcome, the first and the last.
    """
    step = max(1, _NUMBERS_AT_ONCE // (len(data.y) * draws.scales.shape[1]))
    blocks = (draws.take(slice(first, first + step)) for first in range(0, len(draws.scales), step))
    sums = [special.logsumexp(log_joint(block, data.X, data.y), axis=2).sum(axis=0) for block in blocks]
    quantities = {"log likelihood": np.concatenate(sums)}

    ranked = np.argsort(data.y, kind="stable")
    rows = np.unique([0, ranked[0], ranked[len(ranked) // 2], ranked[-1], len(ranked) - 1])
    weights = stick_weights(linear_index(draws.gates, data.X[rows]))
    means = linear_index(draws.kernels, data.X[rows])
    low, high = np.quantile(data.y, [0.1, 0.9])
    by_component = {
        "mean": means,
        f"P(y < {low:.4g})": special.ndtr((low - means) / draws.scales),
        f"P(y > {high:.4g})": special.ndtr((means - high) / draws.scales),
    }
    for name, values in by_component.items():
        for row, series in zip(rows, (weights * values).sum(axis=2), strict=True):
            label = f"{name} at {data.index[row]}"
            quantities[f"{label} (row {row})" if label in quantities else label] = series
    return quantities
