"""How much of a forecast's risk a set of scenarios leaves out.

The scenarios are mixed so as to match the forecast, by the expected misclassification rate of Adrian,
Giannone, Luciani and West (2025, FEDS 2025-036). With p and f the forecast's and the mixture's mass in each
bin, that is Σ p f / (p + f), which is concave in the weights, and reaches 1/2 where f = p.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from densexplain.protocols import Array

_EDGES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)  # as quantiles of the forecast


@dataclass(frozen=True)
class Mixture:
    """`left_out` is Σ max(p − f, 0). `lowest` and `highest` are the shares missing from the outer tenths."""

    weights: Array
    left_out: float
    lowest: float
    highest: float


def best_mixture(forecast: Array, scenarios: Array) -> Mixture:
    """From draws of the forecast, and a row of draws for each scenario."""
    edges = np.quantile(forecast, _EDGES)
    p, *each = (
        np.bincount(np.searchsorted(edges, draws), minlength=len(edges) + 1) / len(draws)
        for draws in (forecast, *scenarios)
    )
    masses = np.array(each)

    def loss(weights: Array) -> tuple[float, Array]:
        f = weights @ masses
        share = np.divide(p, p + f, out=np.zeros_like(p), where=p > 0)
        return -float(share @ f), -masses @ share**2

    found = scipy.optimize.minimize(
        loss,
        np.full(len(masses), 1 / len(masses)),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(masses),
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        options={"ftol": 1e-12},
    )
    weights = found.x.clip(0) / found.x.clip(0).sum()
    f = weights @ masses
    tails = [
        max(0.0, 1 - f[tail].sum() / p[tail].sum()) if p[tail].any() else 0.0
        for tail in (np.s_[:2], np.s_[-2:])
    ]
    return Mixture(weights, float((p - f).clip(0).sum()), *tails)
