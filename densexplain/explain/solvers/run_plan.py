"""Carrying out a plan for one row: its estimates, and their bands."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from densexplain.common.messages import setting
from densexplain.explain.games.draws import band_limits
from densexplain.explain.games.row_game import RowGame
from densexplain.explain.games.score_game import ScoreGame
from densexplain.explain.solvers.methods import AnyGame, Enumeration, OwnTable, Sampling, Work
from densexplain.explain.solvers.plan import Plan
from densexplain.protocols import Array
from densexplain.shapley.batched_game import Attribution
from densexplain.shapley.exact import exact_cost, interaction_values
from densexplain.toolkit.alerts import AccuracyWarning
from densexplain.toolkit.parallel import run_tasks

_ESTIMATES = ("contribution", "forecast", "baseline")
_NUMBERS_PER_STACK = 2**22  # in the tables of the draws that are solved as one
_DRAWS_SHARE_OF_BUDGET = 8
_TRIAL_SHARE = 1 / 8  # of the cost of enumerating


@dataclass(frozen=True)
class Solution:
    """One row's variables by their names in the result, with the game's players as drivers."""

    variables: dict[str, Array]
    model_rows: int
    sampled: NDArray[np.bool_]  # by output


@dataclass(frozen=True)
class _MeanOfDraws:
    """Solves the linear outputs of a forecaster that is the average of its draws, from theirs."""

    per_draw: dict[str, Array]
    chosen: NDArray[np.bool_]

    def cost(self, n_players: int, n_background: int) -> int:
        return 0

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        return self.chosen

    def solve(self, game: AnyGame, work: Work) -> Attribution | None:
        assert isinstance(game, RowGame)
        values, forecast, baseline = (
            self.per_draw[name].mean(axis=0)[..., self.chosen] for name in _ESTIMATES
        )
        scale = np.maximum(np.abs(forecast), np.abs(baseline))
        if (np.abs(forecast - game.forecast) > 1e-10 * np.maximum(scale, game.payoff.dim == "bin")).any():
            return None
        work.advance(1)
        return Attribution(
            values, np.zeros_like(values), baseline, forecast, exact_cost(game.n_players, game.n_background)
        )


def solve_row(plan: Plan, work: Work, game: AnyGame) -> Solution:
    options = work.options
    plan, work, found = _cheaper_plan(plan, work, game)
    if options.band is None:
        return found or _estimate(plan, work, game)
    width, work = len((game.rows if isinstance(game, ScoreGame) else game).payoff.linear), work.part(0.5)
    tabled = any(isinstance(one, OwnTable | Enumeration) and one.serves(game).any() for one in plan.solvers)
    table_bits = game.n_players if tabled else min(game.n_players, 12)
    draws = game.by_draws(_NUMBERS_PER_STACK // width >> table_bits)
    stacked = isinstance(draws[0], RowGame) and draws[0].n_draws is not None and not options.interactions
    # With a precision, the estimate comes first, because its cost sets the draws' budget. Otherwise solve
    # for each posterior draw first. Where the measure is linear, their mean is the answer.
    if found is None and options.precision:
        found = _estimate(plan, work, game)
    for_draws = _for_draws(plan, found)
    per_draw, sampled = _per_draw(for_draws, replace(work, verify=work.verify and stacked), draws)
    if found is None:
        first = [_MeanOfDraws(per_draw, game.payoff.linear & ~sampled)] if stacked else []
        found = _estimate(replace(plan, solvers=(*first, *plan.solvers)), work, game)
    if sampled.any():
        # The draws share a few permutations, and so share most of their sampling error. Measure it by running
        # the whole forecaster on the same ones, and subtract it, so that it does not shift the bands.
        quiet = Work(replace(options, precision=None), work.n_jobs, stream=work.stream)
        rough = _solve(replace(plan, solvers=for_draws.solvers[-1:]), quiet, game.select(sampled))
        error = rough.variables["contribution"] - found.variables["contribution"][:, sampled]
        per_draw["contribution"][..., sampled] -= error
    for name, values in per_draw.items():
        found.variables.update(band_limits(name, values, options.band))
    return found


def _cheaper_plan(plan: Plan, work: Work, game: AnyGame) -> tuple[Plan, Work, Solution | None]:
    """Enumerate, wherever sampling would take as many model rows.

    What a precision costs is not known in advance, so a short sample tries for it first. If that reaches it,
    its solution is returned too.
    """
    size, precision = (game.n_players, len(game.fill.background)), work.options.precision
    if (exact := plan.enumerating(*size, len(game.payoff.linear))) is None:
        return plan, work, None
    cost = exact_cost(*size)
    trial = min(int(cost * _TRIAL_SHARE), plan.solvers[-1].cost(*size) - cost)
    if precision is None or trial < 2 * plan.least_budget:
        return exact, work, None
    found = _solve(plan.sampling(Sampling(trial)), work.part(_TRIAL_SHARE), game)
    work = work.part(1 - _TRIAL_SHARE)
    if found.variables["stderr"].max(initial=0) > precision:
        return exact, work, None
    work.advance(1 if work.options.band is None else 0.5)
    return plan, work, found


def _for_draws(plan: Plan, found: Solution | None) -> Plan:
    """Where the plan samples, all draws meet the same few permutations."""
    if not isinstance(last := plan.solvers[-1], Sampling):
        return plan
    spent = found.model_rows if found is not None and found.sampled.any() else last.budget
    return plan.sampling(Sampling(max(plan.least_budget, spent // _DRAWS_SHARE_OF_BUDGET), walks_only=True))


def _estimate(plan: Plan, work: Work, game: AnyGame) -> Solution:
    found = _solve(plan, work, game)
    warn_if_rough(found.variables["stderr"], work.options.precision, plan.solvers[-1].cost(0, 0))
    return found


def warn_if_rough(stderr: Array, precision: float | None, budget: int) -> None:
    if precision is not None and stderr.max(initial=0) > precision:
        warnings.warn(
            f"Sampling used its budget of {budget:,} model rows before every stderr fell to {precision:g}. "
            "See the result's stderr, and raise " + setting("budget") + " if it is too large.",
            AccuracyWarning,
            stacklevel=2,
        )


def _solve(plan: Plan, work: Work, game: AnyGame) -> Solution:
    """Each output by the first solver that takes it. The last axis runs over draws, then outputs."""
    left = np.ones_like(game.payoff.linear)
    variables: dict[str, Array] = {}
    model_rows, sampled = 0, np.zeros_like(left)
    for solver in plan.solvers:
        served = left & solver.serves(game)
        # Only the solver that finishes the row reports progress: the shortcuts before it take little time.
        part = work.part(float((served == left).all()))
        if not served.any() or (found := solver.solve(game.select(served), part)) is None:
            continue
        values = dict(zip(_ESTIMATES, (found.values, found.forecast, found.baseline), strict=True))
        values["stderr"] = found.stderr
        if work.options.interactions and found.table is not None:
            values["interaction"] = interaction_values(found.table)
        chosen = np.tile(served, len(found.forecast) // served.sum())
        for name, value in values.items():
            variables.setdefault(name, np.empty((*value.shape[:-1], len(chosen))))[..., chosen] = value
        left &= ~served
        model_rows, sampled[served] = max(model_rows, found.model_rows), isinstance(solver, Sampling)
        if not left.any():
            return Solution(variables, model_rows, sampled)
    raise ValueError(plan.refusal)


def _per_draw(plan: Plan, work: Work, draws: Sequence[AnyGame]) -> tuple[dict[str, Array], NDArray[np.bool_]]:
    """Each estimate under each draw, along a new first axis, and which outputs were sampled."""
    quiet = Work(
        replace(work.options, precision=None, interactions=False),
        verify=work.verify,
        thorough=work.thorough,
        stream=work.stream,
    )
    if len(draws) == 1:
        solutions = [_solve(plan, replace(work, options=quiet.options), draws[0])]
    else:
        solutions = []
        for solution in run_tasks(partial(_solve, plan, quiet), draws, n_jobs=work.n_jobs, progress=False):
            solutions.append(solution)
            work.advance(1 / len(draws))

    def gathered(name: str) -> Array:
        joined, width = (
            np.concatenate([one.variables[name] for one in solutions], axis=-1),
            len(draws[0].payoff.linear),
        )
        return np.moveaxis(joined.reshape(*joined.shape[:-1], joined.shape[-1] // width, width), -2, 0)

    return {name: gathered(name) for name in _ESTIMATES}, np.any([one.sampled for one in solutions], axis=0)
