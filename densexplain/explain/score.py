"""Which drivers made a forecast better, or worse, once the outcome is known."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.drivers import Groups
from densexplain.common.frames import paired, plain
from densexplain.common.names import listing
from densexplain.explain.fills.dependence import CausalOrder, Dependence
from densexplain.explain.forecast import against_background, explain_against
from densexplain.explain.inputs.options import Method, Options
from densexplain.explain.payoffs.scores import ScoreNames, Scores
from densexplain.protocols import Array


def explain_score(
    forecaster: Any,
    X: Any,
    y: Any,
    *,
    background: Any,
    scores: ScoreNames = ("log_score", "crps"),
    groups: Groups | None = None,
    dependence: Dependence = "independent",
    causal_order: CausalOrder | None = None,
    method: Method = "auto",
    budget: int | None = None,
    precision: float | None = None,
    interactions: bool = False,
    band: float | None = None,
    batch_size: int | None = None,
    seed: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Attribute the score of each forecast, at its outcome, to the drivers.

    A contribution is the Shapley value of v(S) = the score of the density that is the mean, over background
    rows, of the forecasts that know the drivers S. So `baseline` is the score of the average density, which
    knows none, and `forecast` is the forecast's own.

    Contributions have each score's units and sign: a helpful driver raises the log score, and lowers the
    others. Multiply by the coordinate `better`, which is 1 or −1, for gains.

    Args:
        y: The outcomes. A Series is matched to the rows of `X` by label, and anything else by position.
        scores: Any of "log_score", "crps", and "quantile_score(0.05)" for any level, or just the level.

    The other arguments are those of `explain_density`. The result is the same with `score` in place of `bin`,
    and also has `outcome`.

    Example:
        >>> import scipy.stats
        >>> past = pd.DataFrame({"signal": [-2.0, 2.0], "noise": [-1.0, 1.0]})
        >>> now = pd.DataFrame({"signal": [2.0], "noise": [1.0]})
        >>> result = dx.explain_score(
        ...     lambda X: scipy.stats.norm(X["signal"] + X["noise"]), now, [2.0], background=past,
        ...     scores="log_score",
        ... )
        >>> result["contribution"].squeeze().to_series().round(2).to_dict()
        {'signal': 0.68, 'noise': 0.01}
    """
    options = Options.checked(
        method=method,
        budget=budget,
        precision=precision,
        interactions=interactions,
        band=band,
        batch_size=batch_size,
        seed=seed,
        dependence=dependence,
        causal_order=causal_order,
    )
    payoff = Scores(scores)
    comparison = against_background(forecaster, X, background, groups, options)
    labelled = isinstance(X, pd.DataFrame) or (isinstance(X, pd.Series) and X.name is not None)
    outcomes = _outcomes(y, comparison.X.index, by_label=labelled)
    result = explain_against(replace(comparison, outcomes=outcomes), payoff, n_jobs, progress)
    return result.assign(outcome=("row", outcomes))


def _outcomes(y: Any, index: pd.Index, *, by_label: bool) -> Array:
    y = paired(y, index, "y", "X") if by_label else plain(y)
    if np.shape(y) not in ((len(index),), (len(index), 1)) and not (np.ndim(y) == 0 and len(index) == 1):
        raise ValueError(
            f"y has shape {np.shape(y)}; it must hold one outcome for each of the {len(index)} rows of X."
        )
    outcomes = pd.to_numeric(pd.Series(np.ravel(y)), errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if (unknown := ~np.isfinite(outcomes)).any():
        raise ValueError(
            f"The outcome of rows {listing(index[unknown], 5)} is not a finite number, so they have no "
            f"score. Explain the rows whose outcome is known."
        )
    return outcomes
