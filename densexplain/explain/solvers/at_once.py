"""Solving all rows of a call together, for a forecaster whose work grows with the rows plus the background.

`shapley_values_of_rows` serves linear payoffs. `parameter_game` serves the measures that `by_parameters` can.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densexplain.common.arguments import offers
from densexplain.densities.checking.faults import count_rows
from densexplain.densities.completion import as_density
from densexplain.densities.numeric.partial_moments import averaged_over_rows
from densexplain.explain.fills.fill import Fill
from densexplain.explain.games import shortcuts
from densexplain.explain.games.calls import read_rows
from densexplain.explain.games.row_game import RowGame
from densexplain.explain.inputs.background import Background
from densexplain.explain.pace import Advance
from densexplain.explain.payoffs.payoff import Payoff
from densexplain.explain.solvers import by_parameters
from densexplain.explain.solvers.by_parameters import Effort
from densexplain.explain.solvers.run_plan import warn_if_rough
from densexplain.protocols import Array
from densexplain.toolkit.parallel import run_tasks

METHODS = ("shapley_values_of_rows", "parameter_game")

_ROWS_TOGETHER = 2048


class Answer(NamedTuple):
    """The `variables` of a result for the outputs that were `served`, with the players as drivers."""

    served: NDArray[np.bool_]
    variables: dict[str, Array]
    sampled: bool
    model_rows: int


@dataclass(frozen=True)
class Run:
    """Rows that share one background."""

    forecaster: Any
    X: pd.DataFrame
    background: pd.DataFrame
    players: dict[str, list[Hashable]]
    payoff: Payoff
    effort: Effort

    @property
    def arguments(self) -> tuple[pd.DataFrame, pd.DataFrame, list[list[Hashable]]]:
        return self.X, self.background, [list(columns) for columns in self.players.values()]

    def value(self, density: Any) -> Array:
        complete = as_density(density)
        with averaged_over_rows():
            return self.payoff(complete, count_rows(complete))

    def payoffs(self, table: pd.DataFrame, name: str) -> Array:
        return read_rows(self.forecaster, table, self.payoff, name)

    def first_game(self) -> RowGame:
        fill = Fill(self.X.iloc[:1], self.background, self.players, "background")
        return RowGame(self.forecaster, fill, self.payoff)

    def of(self, fill: Fill) -> "Run":
        return replace(self, X=fill.row, background=fill.background, players=dict(fill.players))


def solve_at_once(whole: Run, background: Background, n_jobs: int | None, advance: Advance) -> Answer | None:
    """None if the forecaster declines every output for some of the rows."""
    answers: list[Answer] = []
    for answer in run_tasks(_solve_run, _runs(whole, background), n_jobs=n_jobs, progress=False):
        if answer is None:
            return None
        answers.append(answer)
        advance(len(answer.variables["forecast"]) / len(whole.X))
    served = np.all([answer.served for answer in answers], axis=0)
    variables = {
        name: np.concatenate([answer.variables[name][..., served[answer.served]] for answer in answers])
        for name in answers[0].variables
    }
    sampled, model_rows = any(one.sampled for one in answers), sum(one.model_rows for one in answers)
    return Answer(served, variables, sampled, model_rows) if served.any() else None


def _runs(whole: Run, background: Background) -> Iterator[Run]:
    """A run is at least as long as a shared background, so that this costs no more than the rows do."""
    shared = not background.expanding and len(background.positions(0)) == len(background.table)
    length = max(_ROWS_TOGETHER, len(background.table)) if shared else 1
    for start in range(0, len(whole.X), length):
        effort = replace(whole.effort, seed=(*whole.effort.seed, start))
        yield replace(
            whole, X=whole.X[start : start + length], background=background.rows(start), effort=effort
        )


def _solve_run(run: Run) -> Answer | None:
    # A lone row is left to the solvers of single games, which have less to prepare.
    if offers(run.forecaster, "shapley_values_of_rows") and run.payoff.linear.any() and len(run.X) > 1:
        return _solve_linear(run)
    if offers(run.forecaster, "parameter_game") and run.payoff.dim == "measure":
        return _solve_by_parameters(run)
    return None


def _solve_linear(run: Run) -> Answer | None:
    served, method = run.payoff.linear, "shapley_values_of_rows"
    run = run if served.all() else replace(run, payoff=run.payoff.select(served))

    def ask(run: Run) -> tuple[Array, Array] | None:
        if (answer := run.forecaster.shapley_values_of_rows(*run.arguments, run.value)) is None:
            return None
        baseline, values = (np.asarray(part, dtype=np.float64) for part in answer)
        _require_shape(run, method, baseline, (served.sum(),))
        _require_shape(run, method, values, (len(run.X), len(run.players), served.sum()))
        return (baseline, values) if np.isfinite(values).all() and np.isfinite(baseline).all() else None

    if (found := ask(run)) is None:
        return None
    (baseline, values), forecast, game = found, run.payoffs(run.X, "X"), run.first_game()
    shortcuts.require_close(game, method, baseline + values.sum(axis=1), forecast, forecast, "a row's sum")
    shortcuts.check_halves(game, method, lambda small: _of_one_row(ask(run.of(small.fill))))
    return _answer(served, values, np.zeros_like(values), forecast, baseline, False, len(run.X))


def _solve_by_parameters(run: Run) -> Answer | None:
    method, sizes = "parameter_game", (len(run.X), len(run.background), len(run.players))
    if (game := run.forecaster.parameter_game(*run.arguments)) is None:
        return None
    slopes = by_parameters.linear_part(game, partial(_of_parameters, run, game), sizes, run.effort)
    if slopes is None or (of_parameters := game.shapley_values()) is None:
        return None
    _require_shape(run, method, of_parameters, (len(run.X), len(run.players), len(slopes.matrix)))
    run = replace(run, payoff=run.payoff.select(slopes.served))
    forecast, others = run.payoffs(run.X, "X"), run.payoffs(run.background, "the background")
    values, total, first = of_parameters @ slopes.matrix, forecast - others.mean(axis=0), run.first_game()
    stderr, model_rows, value = (
        np.zeros_like(values),
        len(run.X) + len(run.background),
        partial(_of_parameters, run, game),
    )

    sums = np.where(slopes.exact, values.sum(axis=1), total)
    shortcuts.require_close(first, method, sums, total, np.vstack([forecast, others]), "a row's sum")
    if sampled := not slopes.exact.all():
        _check_walks(first, game, value, of_parameters[0])
        model_rows += by_parameters.add_remainder(game, value, slopes, sizes[1], run.effort, values, stderr)
    by_parameters.close_gaps(total, values, stderr)
    warn_if_rough(stderr, run.effort.precision, run.effort.budget or 0)
    return _answer(slopes.served, values, stderr, forecast, others.mean(axis=0), sampled, model_rows)


def _answer(
    served: NDArray[np.bool_],
    values: Array,
    stderr: Array,
    forecast: Array,
    baseline: Array,
    sampled: bool,
    model_rows: int,
) -> Answer:
    baselines = np.tile(baseline, (len(forecast), 1))
    variables = {"contribution": values, "forecast": forecast, "baseline": baselines, "stderr": stderr}
    return Answer(served, variables, sampled, model_rows)


def _of_one_row(found: tuple[Array, Array] | None) -> tuple[Array, Array] | None:
    return None if found is None else (found[0], found[1][0])


def _of_parameters(run: Run, game: Any, parameters: Array) -> Array:
    return run.value(game.density(parameters))


def _require_shape(run: Run, method: str, values: Array, shape: tuple[int, ...]) -> None:
    if values.shape != shape:
        raise ValueError(
            f"{type(run.forecaster).__name__}.{method} returned shape {values.shape}; it must return "
            f"{tuple(map(int, shape))}, or None to decline."
        )


def _check_walks(first: RowGame, game: Any, value: by_parameters.Value, of_parameters: Array) -> None:
    """Check the first row's walks: a few mixes against their forecasts, and the ends against its values."""
    turns, others = np.arange(1, first.n_players + 1), np.arange(first.n_background)
    walks = game.walks(np.zeros_like(others), others, np.tile(turns, (len(others), 1)))
    steps = np.unique(np.linspace(0, first.n_players, 4).astype(np.intp))
    expected = first(turns <= steps[:, None], np.zeros_like(steps))
    shortcuts.require_close(first, "parameter_game", value(walks[0, steps]), expected, expected, "a mix")
    reached = value((walks[:, 0].mean(axis=0) + of_parameters.sum(axis=0))[None])
    shortcuts.require_close(first, "parameter_game", reached, expected[-1:], expected, "a row's sum")
