"""The distributions of statsmodels' count and binary models, at the estimates."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import special

import densexplain as dx
from densexplain_adapters.forecaster import Reader

KINDS = (
    "Poisson",
    "NegativeBinomial",
    "NegativeBinomialP",
    "GeneralizedPoisson",
    "ZeroInflatedPoisson",
    "ZeroInflatedNegativeBinomialP",
    "ZeroInflatedGeneralizedPoisson",
    "TruncatedLFPoisson",
    "TruncatedLFNegativeBinomialP",
    "HurdleCountModel",
    "Logit",
    "Probit",
)
_LINKS = {"logit": special.expit, "probit": special.ndtr}
_NEGLIGIBLE = 1e-30


@dataclass(frozen=True)
class Counts:
    """A Poisson, negative binomial or generalised Poisson law, whose log mean is linear in the regressors."""

    kind: str
    slopes: np.ndarray
    alpha: float = 0.0
    power: float = 0.0

    def law(self, log_mean: np.ndarray) -> Any:
        from scipy import stats

        mean = np.exp(log_mean)
        if self.kind == "Poisson":
            return stats.poisson(mean)
        if self.kind == "GeneralizedPoisson":
            return _generalised_poisson(mean[:, None], self.alpha * mean[:, None] ** (self.power - 1))
        size = mean ** (2 - self.power) / self.alpha
        return stats.nbinom(size, size / (size + mean))


class Reweighted:
    """A count is 0 with probability `zero`, and otherwise follows `base` given that it exceeds `cut`."""

    def __init__(self, base: Any, cut: int, zero: np.ndarray) -> None:
        self._base, self._cut, self._zero = dx.as_density(base), cut, zero[:, None]
        self._factor = (1 - self._zero) / self._base.sf(np.full((1, 1), float(cut)))

    def cdf(self, y: np.ndarray, /) -> np.ndarray:
        return 1 - self.sf(y)

    def sf(self, y: np.ndarray, /) -> np.ndarray:
        return np.where(y < 0, 1.0, np.minimum(self._factor * self._base.sf(np.maximum(y, self._cut)), 1))

    def logpdf(self, y: np.ndarray, /) -> np.ndarray:
        with np.errstate(divide="ignore"):
            above = np.log(self._factor) + self._base.logpdf(y)
            return np.select([y == 0, y <= self._cut], [np.log(self._zero), -np.inf], above)

    def partial_moment(self, threshold: Any, order: float, *, tail: Literal["lower", "upper"]) -> np.ndarray:
        """The base's moment, scaled, with a correction for the counts up to the cut, whose chances differ."""
        counts = np.arange(self._cut + 1.0)[None]
        change = self._zero * (counts == 0) - self._factor * self._base.pdf(counts)
        excess = (counts - np.reshape(threshold, (-1, 1))) * (1 if tail == "upper" else -1)
        correction = (change * np.where(excess > 0, np.abs(excess) ** order, 0)).sum(axis=1)
        whole = self._factor[:, 0] * self._base.partial_moment(threshold, order, tail=tail)
        return np.maximum(whole + correction, 0)


def read_counts(results: Any) -> Reader:
    """The reader takes the regressors. A zero-inflated model's for its extra zeros come first."""
    model, params = results.model, np.array(results.params, dtype=np.float64)
    kind = type(model).__name__
    if kind in ("Logit", "Probit"):
        return Reader(partial(_linear, [params]), partial(_binary, kind.lower()))
    if kind.startswith("ZeroInflated"):
        main = _counts(model.model_main, params[model.k_inflate :])
        weights = [
            np.r_[0 * params[: model.k_inflate], main.slopes],
            np.r_[params[: model.k_inflate], 0 * main.slopes],
        ]
        return Reader(partial(_linear, weights), partial(_inflated, main, model.inflation))
    if kind == "HurdleCountModel":
        split = len(results.results_zero.params)
        zero, main = (
            _counts(model.model1.model_main, params[:split]),
            _counts(model.model2.model_main, params[split:]),
        )
        return Reader(partial(_linear, [main.slopes, zero.slopes]), partial(_hurdle, main, zero))
    main = _counts(getattr(model, "model_main", model), params)
    return Reader(
        partial(_linear, [main.slopes]), partial(_truncated, main, getattr(model, "truncation", -1))
    )


def _counts(model: Any, params: np.ndarray) -> Counts:
    kind = type(model).__name__
    if kind == "Poisson":
        return Counts(kind, params)
    if kind == "GeneralizedPoisson":
        return Counts(kind, params[:-1], params[-1], model.parameterization + 1)
    method = getattr(model, "loglike_method", None)
    if method == "geometric":
        return Counts(kind, params, 1.0, 2)
    if not params[-1] > 0:
        raise ValueError(
            f"This negative binomial fit has alpha = {params[-1]:.3g}, and its distribution needs more than "
            "0. The counts vary no more than a Poisson's: fit Poisson or GeneralizedPoisson."
        )
    return Counts(
        kind, params[:-1], params[-1], model.parameterization if method is None else int(method[-1])
    )


def _linear(weights: list[np.ndarray], exog: np.ndarray) -> np.ndarray:
    return exog @ np.column_stack(weights)


def _binary(link: str, matrix: np.ndarray) -> Any:
    from scipy import stats

    return stats.binom(1, _LINKS[link](matrix[:, 0]))


def _truncated(main: Counts, cut: int, matrix: np.ndarray) -> Any:
    law = main.law(matrix[:, 0])
    return law if cut < 0 else Reweighted(law, cut, np.zeros(len(matrix)))


def _inflated(main: Counts, link: str, matrix: np.ndarray) -> Reweighted:
    law, extra = dx.as_density(main.law(matrix[:, 0])), _LINKS[link](matrix[:, 1])
    return Reweighted(law, 0, extra + (1 - extra) * law.cdf(np.zeros((1, 1)))[:, 0])


def _hurdle(main: Counts, zero: Counts, matrix: np.ndarray) -> Reweighted:
    return Reweighted(
        main.law(matrix[:, 0]), 0, dx.as_density(zero.law(matrix[:, 1])).cdf(np.zeros((1, 1)))[:, 0]
    )


def _generalised_poisson(mean: np.ndarray, excess: np.ndarray) -> Any:
    """The variance is mean·(1 + excess)². There is no closed cdf, so the probabilities are listed."""
    if np.any(excess <= -1):
        raise ValueError(
            "This GeneralizedPoisson fit gives some rows of X a variance of 0 or less. Fit it with p=1."
        )
    rate, spread = mean / (1 + excess), excess / (1 + excess)
    length = int(np.max(mean + 12 * np.sqrt(mean) * (1 + excess))) + 2
    while True:
        counts = np.arange(float(length))
        base = rate + spread * counts
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(rate) + (counts - 1) * np.log(base) - base - special.gammaln(counts + 1)
        masses = np.where(base > 0, np.exp(logs), 0)
        if not masses[:, -1].max() > _NEGLIGIBLE:
            return dx.Samples(np.broadcast_to(counts, masses.shape), weights=masses)
        length += length // 2
