"""Explaining many rows: one game each, solved in turn or side by side, and gathered under labels."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.arguments import offers
from densexplain.common.drivers import Drivers
from densexplain.common.labels import RE_ESTIMATION
from densexplain.common.messages import Message, setting
from densexplain.explain.fills.dependence import dependence_attrs, places_in_order
from densexplain.explain.fills.fill import DependentFill, Fill
from densexplain.explain.fills.joint_law import JointLaw
from densexplain.explain.games.calls import as_of, stated_seconds, varies_over
from densexplain.explain.games.draws import posterior_draws
from densexplain.explain.games.own_driver import own_driver_of, with_own_driver
from densexplain.explain.games.row_game import RefitGame, RowGame
from densexplain.explain.games.score_game import ScoreGame
from densexplain.explain.inputs.alignment import value_codes
from densexplain.explain.inputs.background import Background
from densexplain.explain.inputs.options import Options
from densexplain.explain.inputs.probe import check_rows_alone
from densexplain.explain.pace import pace
from densexplain.explain.payoffs.payoff import Payoff
from densexplain.explain.payoffs.scores import Scores
from densexplain.explain.results import labelled, warning_once
from densexplain.explain.solvers import at_once
from densexplain.explain.solvers.blocks import in_blocks, solve_block, solved_block
from densexplain.explain.solvers.by_parameters import Effort
from densexplain.explain.solvers.methods import AnyGame, OwnValues, Sampling, Work
from densexplain.explain.solvers.plan import ORDINARY_ROWS, SAMPLING_BUDGET, Plan, make_plan
from densexplain.explain.solvers.run_plan import Solution
from densexplain.protocols import Array, DensityForecaster
from densexplain.shapley.batched_game import Positions
from densexplain.shapley.exact import exact_cost
from densexplain.toolkit.parallel import count_workers, run_tasks


@dataclass(frozen=True, eq=False)
class Comparison:
    """Rows to explain, and what each is compared with.

    The dependence between the predictors is estimated from `history`, which is the background unless given.
    With an `old_forecaster`, which is dated by a row's one background row, the change of model is one more
    driver. `outcomes` are for scores.
    """

    forecaster: DensityForecaster
    X: pd.DataFrame
    background: Background
    drivers: Drivers
    options: Options
    history: Background | None = None
    old_forecaster: DensityForecaster | None = None
    outcomes: Array | None = None

    @property
    def driver_names(self) -> list[str]:
        last = [self.own_driver, None if self.old_forecaster is None else RE_ESTIMATION]
        return [*self.drivers, *filter(None, last)]

    @property
    def own_driver(self) -> str | None:
        """The driver of a part without predictors. For a score, that part belongs to the baseline."""
        name = own_driver_of(self.forecaster) if self.outcomes is None else None
        return f"{name} (forecasts)" if name in self.drivers else name

    def by_name(self) -> Positions:
        """The drivers' positions, sorted so that a sampled result does not depend on the columns' order."""
        names = list(self.drivers)
        return np.array(sorted(range(len(names)), key=names.__getitem__), dtype=np.intp)

    def players(self) -> list[Positions]:
        """Each row's players, as positions in `driver_names`.

        A driver whose value is the same in the row and in its whole background gets zero, and need not play.
        """
        met = [(one, *value_codes(self.X, one.table)) for one in (self.background, self.history) if one]
        by_name = self.by_name()
        owner = {column: number for number, columns in enumerate(self.drivers.values()) for column in columns}
        owners = np.array([owner[column] for column in self.X.columns])
        always = np.arange(len(self.drivers), len(self.driver_names))
        players = []
        for row in range(len(self.X)):
            differs = np.any(
                [(other[one.positions(row)] != own[row]).any(axis=0) for one, own, other in met], 0
            )
            playing = np.bincount(owners[differs], minlength=len(by_name)) > 0
            players.append(np.concatenate([by_name[playing[by_name]], always]))
        return players

    def fill(self, position: int, players: Positions) -> Fill:
        names, options = list(self.drivers), self.options
        playing = {names[j]: self.drivers[names[j]] for j in players if j < len(names)}
        row, background = self.X.iloc[position : position + 1], self.background.rows(position)
        parts = (row, background, playing, self.background.name)
        if options.dependence == "independent":
            return Fill(*parts)
        history, others = background, row
        if self.history is not None:
            history, others = self.history.rows(position), pd.concat([row, background.iloc[:1]])
        law = JointLaw.of(history, others, self.drivers, options.dependence, options.causal_order)
        return Fill(*parts) if law is None else DependentFill(*parts, law)

    def game(self, position: int, players: Positions, payoff: Payoff) -> AnyGame:
        forecaster, fill = as_of(self.forecaster, self.X.index, position), self.fill(position, players)
        if isinstance(payoff, Scores) and self.outcomes is not None:
            return ScoreGame.of(
                forecaster, fill, Scores(list(payoff.rules), self.outcomes[position]), self.options.batch_size
            )
        payoff = payoff.take(position)
        if self.own_driver is not None:
            new = with_own_driver(self.forecaster, fill.row.index, fill, payoff)
            if self.old_forecaster is None:
                return new
            return RefitGame(with_own_driver(self.old_forecaster, fill.background.index, fill, payoff), new)
        game = RowGame(forecaster, fill, payoff)
        if self.old_forecaster is None:
            return game
        return RefitGame(RowGame(as_of(self.old_forecaster, fill.background.index, 0), fill, payoff), game)

    def check(self) -> None:
        """Refuse what can be refused before the work starts."""
        places_in_order(self.options.causal_order, self.drivers)
        last = len(self.X) - 1
        background = self.background.rows(last)
        forecasters = [as_of(self.forecaster, self.X.index, last)]
        if self.old_forecaster is not None:
            forecasters.append(as_of(self.old_forecaster, background.index, 0))
        for forecaster in forecasters:
            if self.options.band is not None and not offers(forecaster, "posterior_draws"):
                posterior_draws(forecaster)
            check_rows_alone(forecaster, pd.concat([background, self.X]), most_rows=self.options.batch_size)


def explain_rows(
    comparison: Comparison,
    payoff: Callable[[], Payoff],
    *,
    kind: str,
    settings: dict[str, object],
    n_jobs: int | None,
    progress: bool | None,
) -> xr.Dataset:
    """The labelled explanation of every row. `payoff` is called once the request is known to be feasible."""
    options, players = comparison.options, comparison.players()
    sizes = [(len(playing), len(comparison.background.positions(row))) for row, playing in enumerate(players)]
    seconds = stated_seconds(comparison.forecaster)
    planned = partial(make_plan, options, sizes, seconds=seconds, scores=kind == "score")
    plan = planned(1)
    has_own_values = any(offers(comparison.forecaster, name) for name in ("shapley_values", *at_once.METHODS))
    if plan.refusal and not (plan.solvers and has_own_values):
        raise ValueError(plan.refusal)
    variables: dict[str, Array] = {}
    model_rows, sampled = 0, False
    with warning_once():
        comparison.check()
        chosen = payoff().paired(comparison.X.index)
        plan = planned(len(chosen.linear))
        if not plan.solvers:
            raise ValueError(plan.refusal)
        left = np.ones_like(chosen.linear)

        def keep(name: str, rows: Positions, drivers: Positions, values: Array, outputs: Any) -> None:
            """The axes of `values` are rows, then up to two of drivers, then outputs."""
            driver_axes = values.ndim - 2
            if name not in variables:
                shape = (len(comparison.driver_names),) * driver_axes
                variables[name] = np.zeros((len(players), *shape, len(left)))
            variables[name][np.ix_(rows, *[drivers] * driver_axes, outputs)] = values

        if (answer := _at_once(comparison, chosen, plan, n_jobs, progress)) is not None:
            model_rows, sampled, left = answer.model_rows, answer.sampled, ~answer.served
            for name, values in answer.variables.items():
                keep(name, np.arange(len(players)), comparison.by_name(), values, answer.served)
        if left.any():
            rest = chosen if left.all() else chosen.select(left)
            games = (comparison.game(row, playing, rest) for row, playing in enumerate(players))
            solutions = _solutions(games, rest, sizes, plan, Work(options, n_jobs), seconds, progress)
            for row, solution in enumerate(solutions):
                model_rows, sampled = (
                    model_rows + solution.model_rows,
                    sampled or bool(solution.sampled.any()),
                )
                for name, values in solution.variables.items():
                    keep(name, np.array([row]), players[row], values[None], left)
    leading = ["row", "driver", "other_driver"]
    coords: dict[str, Any] = dict.fromkeys(leading[1 : 2 + options.interactions], comparison.driver_names)
    if kind != "change":
        coords["background_rows"] = ("row", [size for _, size in sizes])
    if kind != "change" or comparison.history is not None:
        coords |= (comparison.history or comparison.background).span(len(players))
    groups = {name: [str(column) for column in columns] for name, columns in comparison.drivers.items()}
    method, last = "sampling" if sampled else "exact", plan.solvers[-1]
    budget = last.budget if sampled and isinstance(last, Sampling) else options.budget
    return labelled(
        {name: (leading[: values.ndim - 1], values) for name, values in variables.items()},
        comparison.forecaster,
        comparison.X.index,
        chosen,
        kind=kind,
        coords=coords,
        settings=asdict(options) | {"budget": budget, "groups": groups} | settings,
        method=method,
        seed=options.seed,
        model_rows=model_rows,
        band=options.band,
        independent_rows=1 if sampled and len(players) > ORDINARY_ROWS else None,
        **dependence_attrs(options.dependence, options.causal_order),
    )


def _at_once(
    comparison: Comparison, payoff: Payoff, plan: Plan, n_jobs: int | None, progress: bool | None
) -> at_once.Answer | None:
    """What the forecaster can solve for all rows together, if their games differ only in the row."""
    forecaster, options = comparison.forecaster, comparison.options
    if not (
        any(offers(forecaster, name) for name in at_once.METHODS)
        and isinstance(plan.solvers[0], OwnValues)
        and (options.dependence, options.band, comparison.old_forecaster) == ("independent", None, None)
        and not (payoff.dim == "score" or payoff.by_row or varies_over(forecaster, comparison.X.index))
    ):
        return None
    only_samples = len(plan.solvers) == 2 and isinstance(plan.solvers[1], Sampling)
    budget = plan.solvers[1].cost(0, 0) if only_samples else None
    effort = Effort(budget, max(options.budget or 0, SAMPLING_BUDGET), options.precision, (options.seed,))
    names, background = list(comparison.drivers), comparison.background
    players = {names[j]: comparison.drivers[names[j]] for j in comparison.by_name()}
    whole = at_once.Run(forecaster, comparison.X, background.table, players, payoff, effort)
    with pace("Explaining", _to_shorten(options), progress=progress) as advance:
        return at_once.solve_at_once(whole, background, n_jobs, advance)


def _solutions(
    games: Iterator[AnyGame],
    payoff: Payoff,
    sizes: list[tuple[int, int]],
    plan: Plan,
    work: Work,
    seconds_per_row: float,
    progress: bool | None,
) -> Iterator[Solution]:
    costs = [min(plan.solvers[-1].cost(*size), exact_cost(*size)) + 1 for size in sizes]
    total, workers = sum(costs), count_workers(work.n_jobs)
    shares = [cost / total for cost in costs]
    expected, advice = total * seconds_per_row / workers, _to_shorten(work.options)
    blocks = in_blocks(games, payoff, costs)
    with pace("Explaining", advice, expected_seconds=expected, progress=progress) as advance:
        # A few rows would leave workers idle, so then each row's batches are spread instead.
        if workers == 1 or (len(sizes) < 4 * workers and len(sizes) % workers):
            for block in blocks:
                yield from solve_block(plan, Work(work.options, work.n_jobs, advance, verify=True), block)
            return
        solver, done = partial(solved_block, plan, Work(work.options, verify=True)), 0
        for solutions in run_tasks(solver, blocks, n_jobs=work.n_jobs, progress=False):
            advance(sum(shares[done : done + len(solutions)]))
            done += len(solutions)
            yield from solutions


def _to_shorten(options: Options) -> Message:
    return (
        "join drivers with "
        + setting("groups")
        + ", use a shorter "
        + setting("background")
        + ", explain fewer rows, "
        + ("leave out " + setting("band") + ", " if options.band else "")
        + "sample with a small "
        + setting("budget")
    )
