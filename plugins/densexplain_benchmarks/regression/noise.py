"""Models of the regression's noise. Each turns residuals into one precision per row, its `weights`.

The outcome is scaled so that the noise is about 1, and every prior here is centred on that.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from densexplain_benchmarks.shared.arrays import Array

_PRIOR_SHAPE = _PRIOR_RATE = 0.5  # of a constant precision: worth one row
_DF_PRIOR_SHAPE, _DF_PRIOR_RATE = 0.04, 0.01
_DF_RANGE = (0.1, 1e4)  # only a bracket for the search; the prior keeps the root far below its top
_LEAST_SQUARE = 1e-8  # or a run of exact fits would drive a discounted precision to infinity


class NoiseLaw(NamedTuple):
    """Student's t with `tail_df` (infinite for a normal), its precision gamma with mean 1 / `variance`."""

    variance: Array
    shape: Array
    tail_df: float = np.inf


class Noise(Protocol):
    """`state` holds the positive numbers that a variational step starts from."""

    state: Array

    @property
    def weights(self) -> Array: ...

    def update(self, residuals: Array, uncertainty: Array) -> None:
        """One variational step. The expected squared residual is residuals² + uncertainty."""

    def forecast(self) -> NoiseLaw:
        """The noise after the sample."""

    def history(self) -> NoiseLaw:
        """The noise in each training row; scalars stand for all rows."""


class _Precisions:
    """Noise whose whole state is its weights."""

    def __init__(self, n_rows: int) -> None:
        self.state: Array = np.ones(n_rows)

    @property
    def weights(self) -> Array:
        return self.state


class ConstantNoise(_Precisions):
    """Normal noise with one precision."""

    def __init__(self, n_rows: int) -> None:
        super().__init__(n_rows)
        self.shape = _PRIOR_SHAPE + n_rows / 2

    def update(self, residuals: Array, uncertainty: Array) -> None:
        # Jump to the update's fixed point: the residuals' degrees of freedom over their sum of squares.
        free = 2 * self.shape - self.weights @ uncertainty
        self.state = np.full(len(residuals), free / (2 * _PRIOR_RATE + residuals @ residuals))

    def forecast(self) -> NoiseLaw:
        return NoiseLaw(1 / self.weights[0], np.asarray(self.shape))

    def history(self) -> NoiseLaw:
        return self.forecast()

    def draw(self, residuals: Array, rng: np.random.Generator) -> Array:
        """One Gibbs step for residuals (chains, rows). Returns each chain's rate for the forecast."""
        rate = _PRIOR_RATE + (residuals**2).sum(axis=1) / 2
        precision = rng.standard_gamma(self.shape, len(rate)) / rate
        self.state = np.broadcast_to(precision[:, None], residuals.shape)
        return rate


class StudentNoise:
    """Student's t noise as a normal whose precision is scaled, row by row, by Gamma(df/2, df/2)."""

    def __init__(self, n_rows: int, df: float | None) -> None:
        self.state: Array = np.ones(1 + n_rows)  # the precision, and then the weights
        self.learns_df = df is None
        self.df = 10.0 if df is None else df

    @property
    def weights(self) -> Array:
        return self.state[1:]

    def update(self, residuals: Array, uncertainty: Array) -> None:
        squares = residuals**2 + uncertainty
        if self.learns_df:
            self.df = _best_df(self.state[0] * squares, self.df)
        scaling = (self.df + 1) / (self.df + self.state[0] * squares)
        precision = (2 * _PRIOR_SHAPE + len(squares)) / (2 * _PRIOR_RATE + scaling @ squares)
        self.state = precision * np.append(1, scaling)

    def forecast(self) -> NoiseLaw:
        # A row of t noise says df / (df + 3) as much about the scale as a normal one.
        shape = _PRIOR_SHAPE + len(self.weights) / 2 * self.df / (self.df + 3)
        return NoiseLaw(np.asarray(1 / self.state[0]), np.asarray(shape), self.df)

    def history(self) -> NoiseLaw:
        return self.forecast()


def _best_df(squares: Array, guess: float) -> float:
    """The mode of log(df) under the variational bound, with the rows' scalings integrated out."""
    low, high = np.log(_DF_RANGE)
    log_df = math.log(guess)
    for _ in range(100):  # Newton's method, kept inside a bracket
        df = math.exp(log_df)
        halves, inverse = np.array([df + 1, df]) / 2, 1 / (df + squares)
        digammas, trigammas, excess = (
            special.digamma(halves),
            special.zeta(2, halves),
            (squares - 1) * inverse,
        )
        rise = len(squares) * (digammas[0] - digammas[1]) + (excess - np.log1p(squares / df)).sum()
        bend = len(squares) * (trigammas[0] - trigammas[1]) / 2 + (squares / df - excess) @ inverse
        slope = df * (rise / 2 - _DF_PRIOR_RATE) + _DF_PRIOR_SHAPE
        move = -slope / (slope - _DF_PRIOR_SHAPE + df * df * bend / 2)
        low, high = (log_df, high) if slope > 0 else (low, log_df)
        inside = low <= log_df + move <= high
        log_df = log_df + move if inside else (low + high) / 2
        if (inside and abs(move) < 1e-5) or high - low < 1e-9:
            break
    return math.exp(log_df)


class DiscountedNoise(_Precisions):
    """Stochastic volatility by discounting: the precision's prior in row t is Gamma(δ a_{t−1}, δ b_{t−1}).

    a_t = δ a_{t−1} + 1/2 starts at its limit, so it is the same in every row.
    """

    def __init__(self, n_rows: int, discount: float) -> None:
        super().__init__(n_rows)
        self.discount = discount
        self.steady_shape = 0.5 / (1 - discount)
        # Rounded, or δ = 0.8 would give a hair over 4 degrees of freedom and a huge fourth moment.
        self.shape = round(discount * self.steady_shape, 10)

    def update(self, residuals: Array, uncertainty: Array) -> None:
        self._filter(residuals**2 + uncertainty)
        filtered = self.steady_shape / self.rates
        self.state = self._backward((1 - self.discount) * filtered, filtered[-1])

    def forecast(self) -> NoiseLaw:
        return NoiseLaw(self.rates[-1] / self.steady_shape, np.asarray(self.shape))

    def history(self) -> NoiseLaw:
        return NoiseLaw(1 / self.weights, np.asarray(round(self.steady_shape, 10)))

    def draw(self, residuals: Array, rng: np.random.Generator) -> Array:
        """The beta-gamma backward sampler. Returns each chain's rate for the forecast."""
        self._filter(residuals**2)
        last = rng.standard_gamma(self.steady_shape, len(residuals)) / self.rates[:, -1]
        self.state = self._backward(rng.standard_gamma(0.5, residuals.shape) / self.rates, last)
        return self.discount * self.rates[:, -1]

    def _filter(self, squares: Array) -> None:
        terms = (squares + _LEAST_SQUARE) / 2
        terms[..., 0] += self.discount * self.steady_shape
        self.rates = _discounted_sums(terms, self.discount)

    def _backward(self, terms: Array, last: Array) -> Array:
        terms[..., -1] = last
        return np.ascontiguousarray(_discounted_sums(terms[..., ::-1], self.discount)[..., ::-1])


def _discounted_sums(terms: Array, discount: float) -> Array:
    from densexplain_benchmarks.regression.compiled_steps import discounted_sums  # imports numba

    return discounted_sums(np.ascontiguousarray(terms), discount)
