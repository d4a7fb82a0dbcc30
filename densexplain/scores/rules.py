"""How good a density was, once the outcome is known. Each works with a cdf alone."""

import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from densexplain.densities.checking.arguments import as_levels
from densexplain.densities.checking.faults import count_rows
from densexplain.densities.checking.labelled import by_row
from densexplain.densities.completion import as_density, lacks, middle_of
from densexplain.densities.numeric import atoms
from densexplain.protocols import Array, CompleteDensity
from densexplain.scores.mass_integrals import mass_integrals
from densexplain.toolkit.alerts import AccuracyWarning
from densexplain.toolkit.inputs import resolve_seed

QUARTILES = np.array([0.25, 0.5, 0.75])
EVERYWHERE = (-np.inf, np.inf)

# Let m be F below the outcome, and 1 − F above it. With a weight v(τ) on the quantile scores, the CRPS's
# integrand is 2∫τ·v(τ) dτ from 0 to m below the outcome, and the same with v(1 − τ) above. For our weights,
# that is a polynomial in m. These are its coefficients on m², m³ and m⁴, below and above.
_NEAR, _FAR, _BOTH = [1, -4 / 3, 1 / 2], [0, 0, 1 / 2], [1, -8 / 3, 2]
_POLYNOMIALS = {None: [[1, 0, 0]] * 2, "lower": [_NEAR, _FAR], "upper": [_FAR, _NEAR], "both": [_BOTH] * 2}


def crps(
    density: Any,
    outcome: ArrayLike,
    *,
    tail: Literal["lower", "upper", "both"] | None = None,
    between: tuple[float, float] | None = None,
) -> Array:
    """The continuous ranked probability score of each row, ∫(F(z) − [y <= z])² dz. Lower is better.

    It is also the integral over τ of twice the quantile score, and infinite where a tail is too heavy for
    the integral to exist. Both weightings are those of Gneiting and Ranjan (2011).

    Args:
        density: n distributions, as `as_density` takes them.
        outcome: One number, or one per row. NaN gives NaN. A Series is paired by label with a density that
            was made from pandas objects.
        tail: Weigh the quantile score at τ by (1 − τ)² for "lower", τ² for "upper" or (2τ − 1)² for "both".
        between: Integrate over these values of z only. Either may be infinite.

    Example:
        >>> dx.evaluate.crps(dx.NormalMixture(1, 0, 1), 0.0).round(4)
        array([0.2337])
    """
    if tail not in _POLYNOMIALS:
        raise ValueError(f'tail must be "lower", "upper", "both" or None, not {tail!r}.')
    if between is not None and not (np.shape(between) == (2,) and between[0] < between[1]):
        raise ValueError(f"between must be two increasing numbers, such as (4, np.inf); got {between!r}.")
    complete, y, known = _paired(density, outcome)
    quartiles = complete.quantile(QUARTILES)
    limits = EVERYWHERE if between is None else between
    integrals = mass_integrals(complete, np.where(known, y, quartiles[:, 1]), quartiles, limits)
    return np.where(known, weighted_crps(integrals, tail), np.nan)


def weighted_crps(integrals: Array, tail: str | None) -> Array:
    coefficients = np.array(_POLYNOMIALS[tail], dtype=np.float64)
    return (np.where(coefficients == 0, 0, integrals) * coefficients).sum(axis=(1, 2))


def log_score(density: Any, outcome: ArrayLike) -> Array:
    """log f(y) for each row. Higher is better.

    On an atom it is the log of the atom's probability, which cannot be compared with a log density.

    Example:
        >>> dx.evaluate.log_score(dx.NormalMixture(1, 0, 1), 0.0).round(4)
        array([-0.9189])
    """
    complete, y, known = _paired(density, outcome)
    if not known.all():
        y = np.where(known, y, middle_of(complete))
    return np.where(known, log_score_at(complete, y, *cdf_limits(complete, y)), np.nan)


def log_score_at(density: CompleteDensity, y: Array, before: Array, at: Array) -> Array:
    # An atom's probability is read from the cdf, since a pdf may describe only the smooth part. For a tiny
    # atom the cdf has too few digits, and the pdf is used after all.
    on_atom = at - before > 1e-6
    if lacks(density, "pdf", "logpdf", "sf") and (~on_atom & (at > 1 - 1e-10)).any():
        warnings.warn(
            "An outcome lies so far up that 1 - cdf has run out of digits, so its log score may be wrong, or "
            "minus infinity. Give the density a logpdf or sf method.",
            AccuracyWarning,
            stacklevel=3,
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(on_atom, np.log(at - before), density.logpdf(y[:, None])[:, 0])


def pit(density: Any, outcome: ArrayLike, *, seed: int | np.random.Generator | None = 0) -> Array:
    """The probability integral transform F(y) of each row, which is uniform if the forecasts are right.

    On an atom it is drawn uniformly between P(Y < y) and P(Y <= y), which keeps that true.

    Example:
        >>> dx.evaluate.pit(dx.NormalMixture(1, [[0], [1]], 1), [0.0, 2.0]).round(3)
        array([0.5  , 0.841])
    """
    complete, y, known = _paired(density, outcome)
    uniform = np.random.default_rng(resolve_seed(seed)).random(len(y))
    return np.where(known, pit_between(*cdf_limits(complete, y), uniform), np.nan)


def cdf_limits(density: CompleteDensity, y: Array) -> tuple[Array, Array]:
    """P(Y < y) and P(Y <= y)."""
    before, at = atoms.cdf_limits(density, y[:, None])
    return before[:, 0], at[:, 0]


def pit_between(before: Array, at: Array, uniform: Array | float) -> Array:
    return np.clip(before + uniform * (at - before), 0, 1)


def quantile_score(density: Any, outcome: ArrayLike, *, levels: ArrayLike) -> Array:
    """The pinball loss ([y < q] − τ)(q − y) of the quantile q at each level τ, of shape (n, levels).

    Lower is better.

    Example:
        >>> dx.evaluate.quantile_score(dx.NormalMixture(1, 0, 1), 2.0, levels=[0.5, 0.95]).round(3)
        array([[1.   , 0.337]])
    """
    complete, y, known = _paired(density, outcome)
    flat = as_levels(levels)
    return pinball(complete.quantile(flat), np.where(known, y, np.nan)[:, None], flat)


def pinball(quantile: Any, outcome: Any, level: Any) -> Any:
    return ((outcome < quantile) - level) * (quantile - outcome)


def _paired(density: Any, outcome: ArrayLike) -> tuple[CompleteDensity, Array, np.ndarray]:
    """The density, one finite outcome per row, and which of these were given."""
    complete = as_density(density)
    n_rows = count_rows(complete)
    y = by_row(outcome, complete, "outcome")
    if y.shape not in ((), (n_rows,), (n_rows, 1)):
        raise ValueError(
            f"outcome has shape {y.shape}, but the density has {n_rows} rows. Give one outcome per row."
        )
    if np.isinf(y).any():
        raise ValueError("An outcome is infinite. Use NaN for one that is not known.")
    y = np.broadcast_to(y.reshape(-1), (n_rows,))
    return complete, np.nan_to_num(y), ~np.isnan(y)
