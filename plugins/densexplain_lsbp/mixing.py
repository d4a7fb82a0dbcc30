"""Whether chains have mixed, by the diagnostics of Vehtari, Gelman, Simpson, Carpenter & Bürkner (2021)."""

import numpy as np
from scipy import fft, special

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


def r_hat(values: Array) -> float:
    """The rank-normalised split R-hat of (chains, draws): the worse of the bulk's and the tails'."""
    halves = _split(values)
    return max(_variance_ratio(_normal_scores(part)) for part in (halves, np.abs(halves - np.median(halves))))


def effective_size(values: Array) -> float:
    """The bulk effective sample size of (chains, draws), with Geyer's initial monotone sequence."""
    scores = _normal_scores(_split(values))
    if not scores.any():
        return float(scores.size)
    length = scores.shape[1]
    power = np.abs(fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    autocovariance = fft.irfft(power)[:, :length].mean(axis=0) / length
    within, pooled = _variances(scores)
    correlation = 1 - (within - autocovariance) / pooled
    correlation[0] = 1
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum() - 1
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def _split(values: Array) -> Array:
    half = values.shape[1] // 2
    return np.vstack([values[:, :half], values[:, -half:]])


def _normal_scores(values: Array) -> Array:
    from scipy.stats import rankdata  # slow to import, and only MCMC needs it

    return special.ndtri((rankdata(values).reshape(values.shape) - 3 / 8) / (values.size + 1 / 4))


def _variances(values: Array) -> tuple[float, float]:
    """The variance within chains, and the estimate that also counts the spread between them."""
    within = values.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / values.shape[1]) + values.mean(axis=1).var(ddof=1)


def _variance_ratio(scores: Array) -> float:
    within, pooled = _variances(scores)
    if within == 0:  # chains that never move agree only if they sit at the same value
        return 1.0 if pooled == 0 else np.inf
    return float(np.sqrt(pooled / within))
