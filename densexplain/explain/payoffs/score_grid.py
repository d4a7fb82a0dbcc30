"""Scores from a few expectations: the density at the outcome, and the cdf on a grid.

Both are linear in the density, so any shortcut can average them over the background. The scores are taken
afterwards, and are NaN wherever their estimated error is too large; the caller then computes them directly.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from densexplain.explain.payoffs.payoff import Payoff
from densexplain.protocols import Array, CompleteDensity

ENDS = np.array([1e-5, 0.16, 0.5, 0.84, 1 - 1e-5])
STEP_LEVELS = np.r_[1e-5, 1e-4, 1e-3, np.arange(1, 192, 2) / 192, 1 - 1e-3, 1 - 1e-4, 1 - 1e-5]

_NODES, _WEIGHTS = legendre.leggauss(12)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1)).T
_PANEL_WIDTH = 0.6  # in the inverse sinh of the distance from the median, in standard deviations
_MOST_STEPS = 1024
_CRPS_TOLERANCE = 1e-4  # on a cautious estimate of the relative error
_CDF_TOLERANCE = 1e-6
# A shortcut's error is absolute, so it would swamp the logarithm of a smaller density (times its width).
_LEAST_HEIGHT = 1e-5


def has_atoms(density: CompleteDensity) -> bool:
    """Whether a one-row density is all steps, as counts and samples are."""
    points = density.quantile(np.array([0.0317, 0.4713, 0.9619]))
    at, before, after = (density.cdf(np.nextafter(points, to)) for to in (points, -np.inf, np.inf))
    return bool((at - before > 1e-9 + 8 * (after - at)).all())


@dataclass(eq=False)
class ScoreGrid(Payoff):
    """The linear payoff from which the scores follow. The outcome is one of the `breaks` between panels.

    A `smooth` grid has Gauss nodes in each panel. The other kind, for cdfs with steps, has a break on each
    step, or as many as it can afford, and one node between them.
    """

    dim: ClassVar = "point"

    outcome: float
    width: float
    breaks: Array
    smooth: bool

    def __post_init__(self) -> None:
        nodes, weights = (_NODES, _WEIGHTS) if self.smooth else (np.zeros(1), np.full(1, 2.0))
        self.halves = np.diff(self.breaks)[:, None] / 2
        self.points = (self.breaks[:-1, None] + self.halves * (1 + nodes)).ravel()
        self.weights = (self.halves * weights).ravel()
        self.linear = np.ones(1 + len(self.points), dtype=bool)

    @classmethod
    def around(cls, outcome: float, own: Array, others: Array, *, smooth: bool) -> "ScoreGrid":
        """From the quantiles of the row's forecast and of the background's, at `ENDS` or `STEP_LEVELS`."""
        low, high = min(own[0], others.min(), outcome), max(own[-1], others.max(), outcome)
        width = (own[-2] - own[1]) / 2 or high - low or 1.0
        # The forecast for a mix of two rows may lie outside both of theirs, so the grid reaches further.
        outer = np.array([[low], [high]]) + np.outer([-1, 1], [0, 0.1, 0.25, 0.5, 1, 2]) * (high - low or 1)
        if smooth:
            ends = np.arcsinh((outer[:, -1] - own[2]) / width) / _PANEL_WIDTH
            inner = own[2] + width * np.sinh(
                _PANEL_WIDTH * np.arange(np.floor(ends[0]), np.ceil(ends[1]) + 1)
            )
            breaks = np.r_[inner, np.quantile(others, [0.02, 0.2, 0.5, 0.8, 0.98])]
        elif (others == np.round(others)).all() and np.ptp(outer) < _MOST_STEPS:
            breaks = np.arange(np.floor(outer.min()), outer.max() + 1)
        else:
            steps = np.unique(others)
            if len(steps) > _MOST_STEPS:
                steps = np.quantile(
                    steps, np.sin(np.linspace(0, np.pi / 2, _MOST_STEPS)) ** 2, method="nearest"
                )
            beyond = [np.linspace(side[:-1], side[1:], 9).ravel() for side in outer]
            breaks = np.concatenate([own, steps, *beyond])
        return cls(outcome, width, np.unique(np.r_[breaks, outcome]), smooth)

    def __call__(self, density: CompleteDensity, n_rows: int) -> Array:
        values = np.empty((n_rows, len(self.linear)))
        values[:, :1] = density.pdf(np.array([[self.outcome]])) * self.width
        if len(self.points):
            values[:, 1:] = density.cdf(self.points[None].copy())
        return values

    def select(self, chosen: NDArray[np.bool_]) -> "ScoreGrid":
        return self

    def coords(self) -> dict[str, Any]:
        return {"point": ["the density at the outcome", *(f"P(y <= {y:.6g})" for y in self.points)]}

    def settings(self) -> dict[str, Any]:
        return {}

    def log_score(self, means: Array) -> Array:
        return np.log(np.where(means[:, 0] > _LEAST_HEIGHT, means[:, 0], np.nan) / self.width)

    def crps(self, means: Array) -> Array:
        """∫ (F(z) − [z > outcome])² dz. Its error is judged by the ends, and by the last Legendre terms."""
        squares = (means[:, 1:] - (self.points > self.outcome)) ** 2
        scores = squares @ self.weights
        error = (squares[:, 0] + squares[:, -1]) * np.ptp(self.breaks)
        if self.smooth:
            last = squares.reshape(len(means), -1, len(_NODES)) @ _TO_SERIES[:, -2:]
            error += (np.abs(last) * self.halves).sum(axis=(1, 2))
        return np.where(error <= _CRPS_TOLERANCE * scores, scores, np.nan)

    def quantile(self, means: Array, level: float) -> Array:
        """By bisection on the Legendre series of the cdf, in the panel where it crosses `level`."""
        if not self.smooth:
            return np.full(len(means), np.nan)
        series = means[:, 1:].reshape(len(means), -1, len(_NODES)) @ _TO_SERIES
        panel = (series.sum(axis=2) >= level).argmax(axis=1)
        own = series[np.arange(len(means)), panel].T
        position = np.zeros(len(means))
        for step in 0.5 ** np.arange(1, 50):
            position += np.where(legendre.legval(position, own, tensor=False) < level, step, -step)
        slope = legendre.legval(position, legendre.legder(own), tensor=False) / self.halves[panel, 0]
        error = np.abs(legendre.legval(position, own, tensor=False) - level) + np.abs(own[-2:]).sum(axis=0)
        sure = (error < _CDF_TOLERANCE) & (error < 1e2 * _CDF_TOLERANCE * slope * self.width)
        return np.where(sure, self.breaks[panel] + self.halves[panel, 0] * (1 + position), np.nan)
