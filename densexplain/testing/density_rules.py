"""Rules for the density that a forecaster returns. The cdf is the reference for all the rest."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from densexplain.densities.checking.faults import checked_probabilities, shaped
from densexplain.densities.completion import Completed, as_density
from densexplain.protocols import Array, CompleteDensity, Tail
from densexplain.testing.runner import ROUNDING, require, require_close
from densexplain.testing.trial import LEVELS, Trial

_TAILS: tuple[Tail, Tail] = ("lower", "upper")
_LAYOUT = "Rows go down the first axis and points along the second: give parameters the shape (n, 1)."


def shapes(trial: Trial) -> None:
    """predict_density must give one distribution per row, and cdf take y of shape (1, k) or (n, k)."""
    trial.forecast(trial.rows.iloc[:1])
    density, n = _source(trial.forecast()), len(trial.rows)
    y = np.linspace(-2, 3, n + 1)[None]
    shared = shaped(density.cdf(y.copy()), (n, n + 1), "cdf")
    if np.isnan(shared).any():
        return  # valid_cdf says more about that
    # With as many points as rows, a transposed result has the right shape.
    require_close(density.cdf(y[:, :n].copy()), shared[:, :n], "cdf is wrong for n points", _LAYOUT)
    own = density.cdf(y[:, :n].T.copy())
    require_close(own, np.diag(shared)[:, None], "cdf is wrong for y of shape (n, 1)", _LAYOUT)


def valid_cdf(trial: Trial) -> None:
    """The cdf must rise from 0 to 1, and never fall."""
    middle, spread = trial.quantiles[:, 3:4], trial.spread
    steps = np.r_[-20, -8, np.linspace(-3, 3, 121), 8, 20]
    y = np.sort(np.hstack([middle + spread * steps, trial.quantiles]), axis=1)
    checked_probabilities(trial.density.cdf, y, len(y), "cdf")
    # The search stops as soon as it can, so a light tail is never probed where its formula overflows.
    ends = _from_tails(trial.density, "cdf").quantile(np.array([1e-4, 1 - 1e-4]))
    require(np.isfinite(ends).all(), "The cdf does not reach 0 and 1. Scale it by its total mass.")


def sf_agrees(trial: Trial) -> None:
    """sf must be 1 − cdf."""
    y, own = trial.quantiles, _source(trial.density)
    if hasattr(own, "sf"):
        require_close(own.sf(y), 1 - own.cdf(y), "sf is not 1 − cdf", "Return P(Y > y), or remove sf.")


def pdf_agrees(trial: Trial) -> None:
    """pdf must be the slope of the cdf, or at an atom its jump, and logpdf its logarithm."""
    y, density = trial.quantiles, trial.density
    if not any(hasattr(_source(density), name) for name in ("pdf", "logpdf")):
        return
    pdf, at = shaped(density.pdf(y), y.shape, "pdf"), density.cdf(y)
    jump = at - density.cdf(y - _hair(trial))
    agrees = (jump > ROUNDING) & np.isclose(pdf, jump, rtol=1e-3, atol=ROUNDING)
    # Small steps suit a rough density and large ones single precision. At a kink either side's slope will do.
    for share in (1e-6, 1e-4, 1e-2):
        step = share * trial.spread
        left, right = (at - density.cdf(y - step)) / step, (density.cdf(y + step) - at) / step
        within = (pdf >= 0.999 * np.minimum(left, right)) & (pdf <= 1.001 * np.maximum(left, right))
        agrees |= within & (jump < 1e-4)
    require_close(
        pdf[~agrees],
        np.where(jump < 1e-4, (left + right) / 2, jump)[~agrees],
        "pdf is not the slope of the cdf, or at an atom its jump",
        "Is it divided by the scale? Correct it, or remove it to have it computed from the cdf.",
        atol=0,
    )
    fix = "Correct one of them, or remove it."
    require_close(np.exp(density.logpdf(y)), pdf, "exp(logpdf) is not pdf", fix, atol=0, rtol=1e-4)


def quantiles_agree(trial: Trial) -> None:
    """quantile(levels) must have shape (n, k), and be the least y at which the cdf reaches each level."""
    y, density = trial.quantiles, trial.density
    below, above = density.cdf(y - _hair(trial)), density.cdf(y + _hair(trial))
    fix = "Return the least y with cdf(y) >= level, in the order of the levels, or remove quantile."
    levels = np.broadcast_to(LEVELS, y.shape)
    require_close(np.clip(levels, below, above), levels, "cdf(quantile) is not the level", fix, atol=1e-5)
    backwards = density.quantile(LEVELS[::-1].copy())[:, ::-1]
    require_close(backwards, y, "Quantiles depend on the levels' order", fix, atol=1e-5 * trial.spread)


def moments_agree(trial: Trial) -> None:
    """partial_moment(threshold, order, tail=) must agree with the integral of the cdf."""
    # Two rows, since the reference integrates numerically.
    density, quantiles = trial.forecast(trial.rows.iloc[[0, -1]]), trial.quantiles[[0, -1]]
    reference = _from_tails(density, "cdf", "sf")
    # Quantiles lie on atoms, where there are any.
    cases: list[tuple[Any, list[float]]] = [(quantiles[:, 2], [0, 1, 2]), (float(quantiles[0, 4]), [0.5])]
    for threshold, orders in cases:
        for order in orders:
            for tail in _TAILS:
                require_close(
                    density.partial_moment(threshold, order, tail=tail),
                    reference.partial_moment(threshold, order, tail=tail),
                    f"The {tail} partial moment of order {order} is not that of the cdf",
                    "Return E[|Y − threshold|^order; Y strictly beyond it], or remove partial_moment.",
                    atol=ROUNDING * trial.spread[[0, -1], 0] ** order,
                    rtol=1e-3,
                )


def _hair(trial: Trial) -> Array:
    """A distance that steps off an atom, and across next to no smooth mass."""
    return np.maximum(1e-9 * trial.spread, 4 * np.spacing(np.abs(trial.quantiles)))


def _source(density: CompleteDensity) -> Any:
    """The forecaster's own density, without the checks and the numerics that complete it."""
    return density.source if isinstance(density, Completed) else density


def _from_tails(density: CompleteDensity, *methods: str) -> CompleteDensity:
    """A density that has only `methods` of the forecaster's own, and computes the rest from them."""
    own = _source(density)
    return as_density(SimpleNamespace(**{name: getattr(own, name, None) for name in methods}))
