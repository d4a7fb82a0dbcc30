"""Where the drivers move the joint distribution of two outcomes of the same paths."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from densexplain.common.drivers import Groups
from densexplain.common.messages import setting
from densexplain.explain.fills.dependence import CausalOrder, Dependence
from densexplain.explain.forecast import against_background, explain_against
from densexplain.explain.inputs.options import Method, Options
from densexplain.explain.payoffs.payoff import BinMasses, Payoff
from densexplain.explain.results import as_grid
from densexplain.outcome.base import Event, Outcome
from densexplain.outcome.batch import Batch
from densexplain.outcome.forecaster import OutcomeForecaster, labelled_outcomes
from densexplain.protocols import Array


def explain_joint(
    paths: Any,
    X: Any,
    *,
    background: Any,
    outcomes: Any,
    bins: Sequence[Iterable[float] | None],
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
    """Attribute the probability in each cell of a grid over two outcomes to the drivers.

    Summed over either outcome's bins, the result is `explain_density` of the other. Each driver's cells sum
    to zero. The other arguments are those of `explain_density`.

    Args:
        paths: A path forecaster.
        outcomes: Two outcomes, in a list or in a dict from label to outcome.
        bins: The finite edges for each of the two. An event takes None, for "no" and "yes".

    Returns:
        `contribution` and `stderr` (row, driver, bin, second_bin); and `forecast`, `baseline` and the
        forecast's `simulation_error` (row, bin, second_bin).

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> design = dx.path_design(data, targets=["inflation", "unemployment"], horizon=2, predictors=[])
        >>> pair = [dx.outcome.Average("inflation", last=2), dx.outcome.At("unemployment", 2)]
        >>> result = dx.explain_joint(
        ...     dx.fit_paths("ar", design), design.X[-1:], background=design.X[:40], groups=design.groups,
        ...     outcomes=pair, bins=[[1, 3], [5]],
        ... )
        >>> dict(result["contribution"].sizes)
        {'row': 1, 'driver': 2, 'bin': 3, 'second_bin': 2}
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
    pair = labelled_outcomes(outcomes)
    if len(pair) != 2:
        raise ValueError(
            setting("outcomes") + f" has {len(pair)}, but a grid needs two. For one, use explain_density of "
            "outcome.of(paths). For more, join them into an event."
        )
    payoff = JointMasses(pair, bins)
    forecaster = OutcomeForecaster.of(paths, pair, bundled=True)
    flat = explain_against(
        against_background(forecaster, X, background, groups, options), payoff, n_jobs, progress
    )
    first, second = (side.coords() for side in payoff.sides)
    for outcome, coords in zip(pair, (first, second), strict=True):
        if isinstance(outcome, Event) and list(coords["bin_upper"][1]) == [0.5, np.inf]:
            coords["bin"] = ["no", "yes"]
    second = {
        f"second_{name}": values if name == "bin" else ("second_bin", values[1])
        for name, values in second.items()
    }
    result = as_grid(flat, "bin", {"bin": first["bin"], "second_bin": second["second_bin"]})
    labels = {"target": pair[0].label, "second_target": pair[1].label}
    return result.assign_coords(first | second).assign_attrs(kind="joint", **labels)


class JointMasses(Payoff):
    """The probability of each cell, from a bundle of two outcomes. The second's bins change fastest."""

    dim: ClassVar = "bin"

    def __init__(self, outcomes: Sequence[Outcome], bins: Any) -> None:
        given = list(bins) if isinstance(bins, Iterable) else []
        if len(given) != 2 or not all(
            isinstance(edges, Iterable) or (edges is None and isinstance(outcome, Event))
            for edges, outcome in zip(given, outcomes, strict=True)
        ):
            raise ValueError(
                setting("bins", bins) + " must hold a list of edges for each of the two outcomes, as in "
                "[[1, 3], [0]]."
            )
        self.sides = [BinMasses([0.5] if edges is None else edges) for edges in given]
        self.linear = np.ones(len(self.sides[0].linear) * len(self.sides[1].linear), dtype=bool)

    def __call__(self, density: Any, n_rows: int) -> Array:
        first, second = (_shares(density.source, key, side.edges) for key, side in enumerate(self.sides))
        return np.asarray(first @ second.swapaxes(1, 2)).reshape(n_rows, -1) / first.shape[2]

    def working_bytes(self, density: Any) -> int:
        n_bins = sum(len(side.linear) for side in self.sides)
        return int(density.nbytes + 8 * n_bins * density.source.n_draws * density.n_rows)

    def select(self, chosen: NDArray[np.bool_]) -> "JointMasses":
        return self  # all cells are linear, so they are never split up

    def coords(self) -> dict[str, Any]:
        first, second = (side.coords()["bin"] for side in self.sides)
        return {"bin": [f"{one} and {other}" for one in first for other in second]}

    def settings(self) -> dict[str, Any]:
        return {"bins": [side.edges for side in self.sides]}


def _shares(batch: Batch, key: int, edges: Array) -> Array:
    """How much of each path lies in each of an outcome's bins, of shape (rows, bins, draws).

    Where the outcome has a closed form F, the grid must add up to that and not to the paths' own counts. So
    the path of rank r among n stands for the levels r / n to (r + 1) / n, which an edge cuts at F(edge).
    """
    draws = batch.draws(key)
    n_rows, n_draws = draws.shape
    below = np.empty((n_rows, len(edges) + 1, n_draws))
    below[:, -1] = 1
    if batch.is_exact(key):
        ranks = np.empty(draws.shape)
        np.put_along_axis(ranks, draws.argsort(axis=1), np.arange(n_draws), axis=1)
        cuts = n_draws * batch.density(key).cdf(edges[None, :].copy())
        np.clip(cuts[:, :, None] - ranks[:, None, :], 0, 1, out=below[:, :-1])
    else:
        below[:, :-1] = draws[:, None, :] <= edges[:, None]
    for position in range(len(edges), 0, -1):
        below[:, position] -= below[:, position - 1]
    return below
