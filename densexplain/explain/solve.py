"""Carrying out a plan for one row: its estimates, and their bands."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from densexplain.common.messages import setting
from densexplain.explain.draws import band_limits
from densexplain.explain.plan import Plan
from densexplain.explain.score_game import ScoreGame
from densexplain.explain.solvers import AnyGame, Sampling, Work
from densexplain.protocols import Array
from densexplain.shapley.exact import interaction_values
from densexplain.toolkit.alerts import AccuracyWarning
from densexplain.toolkit.parallel import run_tasks

_ESTIMATES = ("contribution", "forecast", "baseline")
_NUMBERS_PER_STACK = 2**22  # in the tables of the draws that are solved as one
_DRAWS_SHARE_OF_BUDGET = 8


@dataclass(frozen=True)
class Solution:
    """One row's variables by their names in the result, with the game's players as drivers."""

    variables: dict[str, Array]
    model_rows: int
    sampled: bool


def solve_row(plan: Plan, work: Work, game: AnyGame) -> Solution:
    options = work.options
    columns = len((game.rows if isinstance(game, ScoreGame) else game).payoff.linear)
    stack = _NUMBERS_PER_STACK // (2 ** min(game.n_players, 12) * columns)
    if not isinstance(plan.solvers[-1], Sampling):
        stack >>= max(0, game.n_players - 12)
    draws = [] if options.band is None else game.by_draws(stack)
    found = _solve(plan, work.part(0.5 if draws else 1), game)
    if options.precision is not None and found.variables["stderr"].max(initial=0) > options.precision:
        warnings.warn(
            f"Sampling used its budget of {plan.solvers[-1].cost(0, 0):,} model rows before every stderr "
            f"fell to {options.precision:g}. See the result's stderr, and raise "
            + setting("budget")
            + " if it is too large.",
            AccuracyWarning,
            stacklevel=2,
        )
    if options.band is not None:
        for name, per_draw in _per_draw(plan, work.part(0.5), game, draws, found).items():
            found.variables.update(band_limits(name, per_draw, options.band))
    return found


def _solve(plan: Plan, work: Work, game: AnyGame) -> Solution:
    """Each output by the first solver that takes it. The last axis runs over draws, then outputs."""
    left = np.ones_like(game.payoff.linear)
    variables: dict[str, Array] = {}
    model_rows, sampled = 0, False
    for solver in plan.solvers:
        served = left & solver.serves(game)
        # Whoever takes the last outputs does most of the work.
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
        model_rows, sampled = max(model_rows, found.model_rows), isinstance(solver, Sampling)
        if not left.any():
            return Solution(variables, model_rows, sampled)
    raise ValueError(plan.refusal)


def _per_draw(plan: Plan, work: Work, game: AnyGame, draws: list, found: Solution) -> dict[str, Array]:
    """Each estimate under each draw, along a new first axis.

    When sampled, all draws meet the same few permutations. The whole forecaster meets them too, and the error
    that it shows there is taken off every draw, so sampling neither widens the bands nor moves them.
    """
    quiet = Work(replace(work.options, precision=None, interactions=False))
    last = plan.solvers[-1]
    if isinstance(last, Sampling):
        budget = max(
            plan.least_budget, (found.model_rows if found.sampled else last.budget) // _DRAWS_SHARE_OF_BUDGET
        )
        plan = replace(plan, solvers=(*plan.solvers[:-1], Sampling(budget, walks_only=True)))
    solutions = []
    for solution in run_tasks(partial(_solve, plan, quiet), draws, n_jobs=work.n_jobs, progress=False):
        solutions.append(solution)
        work.advance(1 / len(draws))
    estimates = {}
    for name in _ESTIMATES:
        joined = np.concatenate([solution.variables[name] for solution in solutions], axis=-1)
        count = joined.shape[-1] // len(game.payoff.linear)
        estimates[name] = np.moveaxis(
            joined.reshape(*joined.shape[:-1], count, len(game.payoff.linear)), -2, 0
        )
    sampled = np.any(
        [one.variables["stderr"].reshape(-1, len(game.payoff.linear)).any(axis=0) for one in solutions],
        axis=0,
    )
    if sampled.any():
        rough = _solve(replace(plan, solvers=plan.solvers[-1:]), quiet, game.select(sampled))
        error = rough.variables["contribution"] - found.variables["contribution"][:, sampled]
        estimates["contribution"][..., sampled] -= error
    return estimates
