"""Linear quantile regressions at several levels, and their joint uncertainty."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from densexplain_benchmarks.shared.arrays import Array, matrix_root, with_prior
from densexplain_benchmarks.shared.fixed_point import iterate
from densexplain_benchmarks.shared.horseshoe import slope_prior
from densexplain_benchmarks.shared.scaling import Sample

_SCALE_PRIOR_SHAPE, _SCALE_PRIOR_RATE = 0.5, 0.1  # of the asymmetric Laplace scale: worth half a row
_RANK_TOLERANCE = 1e-10


class QuantileFit(NamedTuple):
    """`penalty` (levels, slopes) is the prior precision; `loss_weight` (levels, 1) multiplies the loss."""

    planes: Array
    penalty: Array
    loss_weight: Array
    converged: bool
    note: str


def fit_shrunk(sample: Sample, levels: Array, *, max_iterations: int, tolerance: float) -> QuantileFit:
    """Variational Bayes under asymmetric Laplace noise, written as a normal-exponential mixture.

    With ρ² the expected squared residual, the generalised inverse Gaussian mixing variables drop out. What
    is left is a regression of y + (2q − 1)ρ with weights E(1/σ) / 2ρ, and σ is the mean check loss.
    """
    from densexplain_benchmarks.regression import compiled_steps

    X, y = sample.X, sample.y
    tilts, columns = 2 * levels - 1, np.ascontiguousarray(X.T)
    # Start from least squares, shifted to the quantiles of its residuals.
    prior = slope_prior(X, y)
    fitted, uncertainty = compiled_steps.fitted(
        columns, *compiled_steps.regress(columns, y, np.ones(len(y)), prior.precision)
    )
    residuals = y - fitted - np.quantile(y - fitted, levels)[:, None]
    sizes = np.sqrt(residuals**2 + uncertainty)
    loss = (sizes + tilts[:, None] * residuals).sum(axis=1) / 2
    loss_weight = (_SCALE_PRIOR_SHAPE + len(y)) / (_SCALE_PRIOR_RATE + loss)
    start = np.column_stack([loss_weight, sizes, np.tile(prior.state, (len(levels), 1))])

    def step(states: Array, active: NDArray[np.intp]) -> tuple[Array, Array]:
        states = np.ascontiguousarray(states)
        return compiled_steps.quantile_steps(
            columns, y, tilts[active], states, _SCALE_PRIOR_SHAPE, _SCALE_PRIOR_RATE
        )

    final, converged, note = iterate(step, start, max_iterations=max_iterations, tolerance=tolerance)
    planes = step(final, np.arange(len(levels)))[1]
    return QuantileFit(planes, final[:, 1 + len(y) : -1] * final[:, -1:], final[:, :1], converged, note)


def fit_unshrunk(sample: Sample, levels: Array) -> QuantileFit:
    """Koenker and Bassett's estimator, from the multipliers of its dual linear program."""
    from scipy.optimize import linprog

    X, y = sample.X, sample.y
    # On a basis of the columns, collinear predictors get the shortest coefficients and not arbitrary ones.
    left, values, right = np.linalg.svd(X, full_matrices=False)
    rank = np.count_nonzero(values > _RANK_TOLERANCE * values[0])
    if len(y) < 2 * rank:
        raise ValueError(
            f"{len(y)} rows are too few for quantile regressions with {rank} coefficients and a flat prior; "
            f'they need at least {2 * rank}. Use fewer predictors, or prior="horseshoe".'
        )
    basis = left[:, :rank] * np.sqrt(len(y))
    to_regressors = right[:rank].T / values[:rank] * np.sqrt(len(y))
    planes = []
    for level in levels:
        # Where level · rows is whole, a range of planes is optimal. A small nudge picks the more extreme.
        nudged = level + np.copysign(1e-4 / len(y), level - 0.5) * min(level, 1 - level)
        solution = linprog(-y, A_eq=basis.T, b_eq=np.zeros(rank), bounds=(nudged - 1, nudged), method="highs")
        if not solution.success:
            raise RuntimeError(
                f'The quantile regression at level {level:g} failed: {solution.message} Try prior="pooled".'
            )
        planes.append(-to_regressors @ solution.eqlin.marginals)
    no_penalty, weight = np.zeros((len(levels), X.shape[1] - 1)), np.ones((len(levels), 1))
    return QuantileFit(np.array(planes), no_penalty, weight, True, "Solved exactly, by linear programming.")


def sandwich(
    sample: Sample, levels: Array, fit: QuantileFit, *, draws: int, seed: int
) -> tuple[Array, Array]:
    """The estimates' large-sample law: each level's covariance, and joint draws (draws, levels, regressors).

    The asymmetric Laplace posterior would not do: that likelihood is only a device, so its spread is wrong,
    and it treats the levels as independent. The scores at levels p and q covary by (min(p, q) − pq) X'X.
    """
    X, gram = sample.X, sample.X.T @ sample.X
    density = _density_at_planes(sample.y - fit.planes @ X.T, levels, X.shape[1])
    curvature = with_prior((X.T * density[:, None, :]) @ X, fit.penalty / fit.loss_weight)
    inverse = np.linalg.pinv(curvature, rcond=1e-12, hermitian=True)
    # A coefficient that the data say little about gets its variance from the prior.
    from_prior = fit.penalty / fit.loss_weight**2
    covariances = inverse @ with_prior((levels * (1 - levels))[:, None, None] * gram, from_prior) @ inverse

    rng = np.random.default_rng(seed)
    bridge = matrix_root(np.minimum.outer(levels, levels) - np.outer(levels, levels))
    scores = bridge @ rng.standard_normal((draws, len(levels), X.shape[1])) @ matrix_root(gram).T
    scores[..., 1:] += rng.standard_normal((draws, 1, X.shape[1] - 1)) * np.sqrt(from_prior)
    return covariances, fit.planes + (scores.swapaxes(0, 1) @ inverse).swapaxes(0, 1)


def hall_sheather_reach(levels: Array, rows: int) -> Array:
    """How far to each side of a level to look, to estimate the density at its quantile."""
    z = special.ndtri(levels)
    height = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    reach = np.cbrt(1.5 * (1.96 * height) ** 2 / (2 * z * z + 1) / rows)
    return np.minimum(reach, 0.9 * np.minimum(levels, 1 - levels))


def _density_at_planes(residuals: Array, levels: Array, size: int) -> Array:
    """Powell's kernel weights, with Hall and Sheather's bandwidth, for planes with `size` coefficients.

    Where few rows lie near a plane, some direction would get no weight and a boundless variance. So the
    kernel reaches at least `size` rows, and the weights lean towards their mean, as for identical noise.
    """
    rows = residuals.shape[1]
    reach = hall_sheather_reach(levels, rows)
    low, high = np.quantile(residuals, [0.25, 0.75], axis=1)
    spread = np.maximum((high - low) / 1.349, 1e-3)  # the noise is about 1, unless most rows tie
    width = (spread * (special.ndtri(levels + reach) - special.ndtri(levels - reach)) / 2)[:, None]
    width = np.maximum(width, np.sort(np.abs(residuals), axis=1)[:, [min(size, rows // 2)]])
    kernel = np.exp(-((residuals / width) ** 2) / 2)
    near = kernel.sum(axis=1, keepdims=True)
    return (kernel + size / rows) * near / (near + size) / (np.sqrt(2 * np.pi) * width)
