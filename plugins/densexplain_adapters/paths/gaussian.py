"""Paths that are linear in the row and in normal shocks, for each of K draws of the parameters.

A weighted sum of such a path is  slopes · row + constant + loadings · z,  with z standard normal. Draws,
exact densities and conditional forecasts all follow from those three arrays.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.paths.window_paths import WindowPaths

_MOST_FOR_BANDS = 128
_NUMBERS_AT_ONCE = 2**22


class Sums(NamedTuple):
    """m weighted sums: `slopes` (K, m, features), `constants` (K, m) and `loadings` (K, m, shocks)."""

    slopes: np.ndarray
    constants: np.ndarray
    loadings: np.ndarray


class System(Protocol):
    """A row's features are each window in turn, the oldest value first, and then what is known of step 1,
    of step 2 and so on."""

    def __len__(self) -> int:
        """K."""

    def sums(self, weights: np.ndarray, shift: int) -> Sums:
        """For `weights` of shape (m, steps, series), from `shift` periods after the sample's end."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GaussianPaths(WindowPaths):
    """Path d uses the shocks `noise[d]` and draw d of the parameters. `known` is NaN where a step is free."""

    system: Any
    noise: np.ndarray
    known: np.ndarray | None = None
    _latest: dict[bytes, Any] = field(default_factory=dict, init=False)

    def predict_cells(self, X: pd.DataFrame, steps: np.ndarray, series: np.ndarray) -> np.ndarray:
        weights = np.zeros((len(steps), self.horizon, len(self.series)))
        weights[np.arange(len(steps)), steps, series] = 1
        means, _, errors = self._read(X, weights)
        cells = (means if len(self.system) == 1 else means[:, self._parameters]) + errors
        if self.known is not None:  # exactly, and not only to rounding
            known = self.known[steps, series]
            cells[..., ~np.isnan(known)] = known[~np.isnan(known)]
        return cells

    def weighted_density(self, X: pd.DataFrame, weights: np.ndarray) -> dx.NormalMixture | None:
        if not np.any(weights if self.known is None else weights[np.isnan(self.known)]):
            return None
        means, spreads, _ = self._read(X, np.asarray(weights, dtype=np.float64)[None])
        return dx.NormalMixture(1 / len(spreads), means[:, :, 0], spreads[:, 0])

    def conditioned(self, known: np.ndarray) -> "GaussianPaths":
        return replace(self, known=np.array(known, dtype=np.float64))

    @property
    def posterior_draws(self) -> Callable[[], list["GaussianPaths"]]:
        """`posterior_draws()`: a forecaster for each of some evenly spaced draws of the parameters."""
        if (count := len(self.system)) == 1:
            raise AttributeError("This model has no posterior.")
        chosen = np.linspace(0, count - 1, min(count, _MOST_FOR_BANDS)).round().astype(int)
        return lambda: [replace(self, system=self.system.draw(each)) for each in chosen]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": {}}

    @property
    def _parameters(self) -> np.ndarray:
        return np.arange(len(self.noise)) % len(self.system)

    def _read(self, X: pd.DataFrame, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sums' means (rows, K, m), standard deviations (K, m) and drawn errors (draws, m)."""
        # An explanation asks for the same few sums in every batch.
        if (found := self._latest.get(key := weights.tobytes())) is None:
            size = max(1, _NUMBERS_AT_ONCE // self.noise.size)
            parts = [self._prepare(weights[start : start + size]) for start in range(0, len(weights), size)]
            found = [np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)]
            if sum(each[0].size for each in list(self._latest.values())) > _NUMBERS_AT_ONCE:
                self._latest.clear()
            self._latest[key] = found
        slopes, constants, spreads, errors = found
        past = [self.windows.past(X, series) for series in self.windows.lags]
        features = np.hstack([*past, self.windows.numbers_ahead(X, self.horizon).reshape(len(X), -1)])
        means = features @ slopes.reshape(-1, slopes.shape[2]).T
        return means.reshape(len(X), *constants.shape) + constants, spreads, errors

    def _prepare(self, weights: np.ndarray) -> tuple[np.ndarray, ...]:
        sums = self.system.sums(weights, self.shift)
        if self.known is not None and not np.isnan(self.known).all():
            sums = self._given_known(sums, self.known)
        errors = np.einsum("dms,ds->dm", sums.loadings[self._parameters], self.noise)
        return sums.slopes, sums.constants, np.linalg.norm(sums.loadings, axis=2), errors

    def _given_known(self, sums: Sums, known: np.ndarray) -> Sums:
        """Matheron's rule (Waggoner and Zha, 1999): y + Cov(y, c)·Var(c)⁻¹·(known − c), for known cells c."""
        places = np.flatnonzero(~np.isnan(known))
        cells = self.system.sums(np.eye(known.size)[places].reshape(-1, *known.shape), self.shift)
        variance = cells.loadings @ cells.loadings.mT
        gain = np.linalg.solve(variance, cells.loadings @ sums.loadings.mT).mT
        surprise = known.ravel()[places] - cells.constants
        return Sums(
            sums.slopes - gain @ cells.slopes,
            sums.constants + np.einsum("kmc,kc->km", gain, surprise),
            sums.loadings - gain @ cells.loadings,
        )


@dataclass(frozen=True, eq=False)
class Autoregression:
    """y(t) = Σⱼ trend[j]·tʲ + Σᵢ lags[i]·y(t − 1 − i) + regressors·x(t) + root·z(t).

    Each array has a first axis of K draws. `end` is t at the sample's last period.
    """

    lags: np.ndarray  # (K, p, n, n)
    root: np.ndarray  # (K, n, n)
    trend: np.ndarray  # (K, n, degrees)
    regressors: np.ndarray  # (K, n, regressors)
    end: int = 0

    def __len__(self) -> int:
        return len(self.root)

    def draw(self, position: int) -> "Autoregression":
        arrays = (self.lags, self.root, self.trend, self.regressors)
        lags, root, trend, regressors = (each[position : position + 1] for each in arrays)
        return Autoregression(lags, root, trend, regressors, self.end)

    def sums(self, weights: np.ndarray, shift: int) -> Sums:
        count, order, n = self.lags.shape[:3]
        m, steps = weights.shape[:2]
        # effect[t] is how much each sum changes with y(t), directly and through all later periods. The
        # window comes first on that axis, and then the steps. It is filled from the last step back.
        effect = np.zeros((order + steps, count, m, n))
        effect[order:] = weights.swapaxes(0, 1)[:, None]
        for period in reversed(range(order, order + steps)):
            for lag in range(order):
                effect[period - 1 - lag] += effect[period] @ self.lags[:, lag]
        past, future = effect[:order].transpose(1, 2, 3, 0), effect[order:].transpose(1, 2, 0, 3)
        powers = (self.end + shift + np.arange(1.0, steps + 1))[:, None] ** np.arange(self.trend.shape[2])
        slopes = [past.reshape(count, m, -1), (future @ self.regressors[:, None]).reshape(count, m, -1)]
        return Sums(
            np.concatenate(slopes, axis=2),
            np.einsum("kmtn,knt->km", future, self.trend @ powers.T),
            (future @ self.root[:, None]).reshape(count, m, -1),
        )
