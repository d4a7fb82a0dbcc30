"""arch's volatility processes, run over many windows of residuals at once.

A window is shorter than a process's memory. What came before it is taken to be what came before the sample's
last window, so the forecast from that one is the library's own.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from densexplain_adapters.forecaster import is_a

# In each, some power of the volatility is linear in that power of the past rises and falls.
_LINEAR = (
    "ConstantVariance",
    "GARCH",
    "HARCH",
    "MIDASHyperbolic",
    "EWMAVariance",
    "RiskMetrics2006",
    "FIGARCH",
    "FIAPARCH",
    "APARCH",
)


@dataclass(frozen=True, eq=False)
class Powers:
    """σ(t)^power = constant(t) + Σᵢ weights[side, i]·|e(t − 1 − i)|^power, where side is 1 for a fall.

    `constant` has a value for each step.
    """

    power: float
    weights: np.ndarray
    constant: np.ndarray

    def spreads(self, residuals: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """σ, (steps, rows, draws), after `residuals` (rows, window) and under `shocks` (draws, steps)."""
        steps = shocks.shape[1]
        levels = (self.constant[:steps] + self.carried(residuals, steps)).T[:, :, None]
        levels = np.repeat(levels, len(shocks), axis=2)
        for step, shock in enumerate(shocks.T[:-1]):
            # |e|^power = σ^power·|z|^power, so the recursion needs no roots.
            later = self.weights[(shock < 0).astype(int), : steps - step - 1].T * np.abs(shock) ** self.power
            levels[step + 1 :] += later[:, None] * levels[step]
        return np.asarray(levels ** (1 / self.power))

    def carried(self, residuals: np.ndarray, steps: int) -> np.ndarray:
        """What the window adds to σ^power at each step, of shape (rows, steps)."""
        ages = np.arange(residuals.shape[1])[::-1, None] + np.arange(steps)
        rises, falls = (np.maximum(sign * residuals, 0) ** self.power for sign in (1, -1))
        return np.asarray(rises @ self.weights[0, ages] + falls @ self.weights[1, ages])


@dataclass(frozen=True, eq=False)
class Exponential:
    """EGARCH: log σ² = omega + Σ alpha·(|z| − √(2/π)) + Σ gamma·z + Σ beta·log σ², over their lags.

    log σ² is `start` in the window's first period.
    """

    omega: float
    alpha: np.ndarray
    gamma: np.ndarray
    beta: np.ndarray
    start: float

    def spreads(self, residuals: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """As for `Powers`."""
        n_rows, window = residuals.shape
        # The latest log σ² and the latest shocks z, each with the most recent first.
        logs = [np.full((n_rows, 1), self.start)] * max(len(self.beta), 1)
        zs: list[np.ndarray] = []
        spreads = []
        for period in range(window + shocks.shape[1]):
            spread = np.exp(logs[0] / 2)
            if period >= window:
                spreads.append(np.broadcast_to(spread, (n_rows, len(shocks))))
            z = residuals[:, period, None] / spread if period < window else shocks[:, period - window]
            zs = [z, *zs[: max(len(self.alpha), len(self.gamma))]]
            news = sum(
                weight * (abs(z) - np.sqrt(2 / np.pi)) for weight, z in zip(self.alpha, zs, strict=False)
            )
            news += sum(weight * z for weight, z in zip(self.gamma, zs, strict=False))
            kept = sum(weight * log for weight, log in zip(self.beta, logs, strict=False))
            logs = [self.omega + news + kept + 0 * spread, *logs[:-1]]
        return np.array(spreads)


def require_known(process: Any) -> None:
    if (
        not is_a(process, "arch", "EGARCH", *_LINEAR)
        or type(process).__module__ != "arch.univariate.volatility"
    ):
        raise TypeError(
            f"The volatility process {type(process).__name__} is not reproduced from a window. These are: "
            f"ARCH, EGARCH, {', '.join(_LINEAR)}."
        )


def power_of(process: Any, parameters: np.ndarray) -> float:
    if "delta" in (names := process.parameter_names()):
        return float(parameters[names.index("delta")])
    return float(getattr(process, "delta", None) or getattr(process, "power", 2))


def memory_of(process: Any, parameters: np.ndarray, typical: float, length: int) -> np.ndarray:
    """The weights of a rise and of a fall at each of `length` lags, as in `Powers`.

    They are read off the library's own recursion: among equal residuals of a `typical` size, the first is
    doubled, or has its sign turned. For EGARCH they are those of log σ², in absolute value.
    """
    if is_a(process, "arch", "EGARCH"):
        from scipy.signal import lfilter

        beta = parameters[1 + process.p + process.o :]
        news = np.arange(length) < max(process.p, process.o)
        return np.abs(np.tile(lfilter([1], np.r_[1, -beta], news), (2, 1)))
    power, bounds = power_of(process, parameters), np.tile([1e-150, 1e150], (length + 1, 1))

    def levels(first: float) -> np.ndarray:
        residuals = typical * np.r_[first, np.ones(length)]
        start = process.backcast(np.full(length + 1, typical))
        variances = process.compute_variance(parameters, residuals, np.zeros(length + 1), start, bounds)
        return np.asarray((variances[1:] / typical**2) ** (power / 2))

    usual = levels(1)
    rise = (levels(2) - usual) / (2**power - 1)
    return np.array([rise, rise + levels(-1) - usual])
