"""Solving the rows of a large call in blocks, which share calls of the model and checks of its shortcuts.

Much of a small game's time goes to calling the model, and not to the rows that it forecasts.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from time import monotonic

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densexplain.densities.numeric.partial_moments import averaged_over_rows
from densexplain.densities.predicting import predict
from densexplain.explain.games.row_game import OwnForecast, RowGame
from densexplain.explain.pace import Advance
from densexplain.explain.payoffs.payoff import Payoff
from densexplain.explain.solvers.methods import AnyGame, Enumeration, Work
from densexplain.explain.solvers.plan import ORDINARY_ROWS, Plan
from densexplain.explain.solvers.run_plan import Solution, solve_row
from densexplain.shapley.batched_game import Attribution
from densexplain.shapley.exact import coalition_masks, exact_cost, table_attribution
from densexplain.toolkit.alerts import AccuracyWarning, recorded_warnings, warn

_MOST_GAMES = 128
_MOST_MODEL_ROWS = 2**20


@dataclass(frozen=True)
class Block:
    """The games of the rows from `start` on, their `payoff`, and each one's share of the call's work."""

    start: int
    games: list[AnyGame]
    payoff: Payoff
    shares: list[float]
    in_large_call: bool


def in_blocks(games: Iterator[AnyGame], payoff: Payoff, costs: Sequence[int]) -> Iterator[Block]:
    """One row to a block in an ordinary call. In a large one, blocks start small and then double."""
    large, total, start = len(costs) > ORDINARY_ROWS, sum(costs), 0
    while start < len(costs):
        size = max(1, min(start, _MOST_GAMES, _MOST_MODEL_ROWS // costs[start])) if large else 1
        shares = [cost / total for cost in costs[start : start + size]]
        yield Block(
            start, [next(games) for _ in shares], payoff.take(slice(start, start + size)), shares, large
        )
        start += size


def solved_block(plan: Plan, work: Work, block: Block) -> list[Solution]:
    return list(solve_block(plan, work, block))


def solve_block(plan: Plan, work: Work, block: Block) -> Iterator[Solution]:
    """The first row is solved alone, with every check. If that raises no doubt, the rest get fewer."""
    first = block.games[0]
    work = replace(work, ramp=block.start == 0 or not block.in_large_call)

    def for_row(at: int) -> Work:
        own = replace(work.part(block.shares[at]), stream=block.start + at if block.in_large_call else None)
        return replace(own, advance=_in_large_steps(own.advance)) if block.start + at else own

    with recorded_warnings(empty_tallies=True) as raised:
        overhead = _seconds_for_own_row(first, work) if block.start == 0 else 0
        solution = solve_row(plan, replace(for_row(0), overhead=overhead), first)
    for category, message in raised:
        warn(message, category)
    yield solution
    work = replace(work, thorough=any(category is AccuracyWarning for category, _ in raised))
    for at, (game, table) in enumerate(_with_shared_calls(plan, work, block), start=1):
        yield solve_row(plan if table is None else replace(plan, solvers=(table,)), for_row(at), game)


def _in_large_steps(advance: Advance) -> Advance:
    """Report half a row or more at a time: a row's small steps alone would overstate the time left."""
    done = reported = 0.0

    def gather(share: float, overhead: float = 0.0, /) -> None:
        nonlocal done, reported
        done += share
        if done - reported >= 0.5 or done > 1 - 1e-9:
            advance(done - reported)
            reported = done

    return gather


def _seconds_for_own_row(game: AnyGame, work: Work) -> float:
    began = monotonic()
    game.batch_size  # noqa: B018 (it forecasts the explained row, once for all solvers)
    seconds = monotonic() - began
    work.advance(0, np.inf)  # what came before is no guide to the pace
    return seconds


@dataclass(frozen=True)
class _Solved:
    """A solver that already has its answer."""

    answer: Attribution

    def cost(self, n_players: int, n_background: int) -> int:
        return 0

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        return np.ones_like(game.payoff.linear)

    def solve(self, game: AnyGame, work: Work) -> Attribution:
        work.advance(1)
        return self.answer


def _with_shared_calls(plan: Plan, work: Work, block: Block) -> Iterator[tuple[AnyGame, _Solved | None]]:
    """Each game after the first, with its own forecast made, and with its answer if it could share a batch.

    Any error is left to the row's own run, which can say whose it is.
    """
    first = block.games[0]
    games = [
        game
        for game in block.games[1:]
        if isinstance(game, RowGame) and isinstance(first, RowGame) and game.forecaster is first.forecaster
    ]
    if not (isinstance(first, RowGame) and games and len(games) == len(block.games) - 1):
        yield from ((game, None) for game in block.games[1:])
        return
    payoff, most = block.payoff.take(slice(1, None)), work.options.batch_size or first.batch_size

    def in_steps(step: int) -> Iterator[tuple[list[RowGame], Payoff]]:
        for at in range(0, len(games), step):
            yield games[at : at + step], payoff.take(slice(at, at + step))

    with suppress(Exception):
        games = [game for part in in_steps(most) for game in _forecast(first, *part)]
    for some, own in in_steps(
        max(1, most // max(exact_cost(one.n_players, one.n_background) for one in games))
    ):
        answers: Sequence[_Solved | None] = [None] * len(some)
        if len(some) > 1 and work.options.band is None and all(_enumerates(plan, game) for game in some):
            with suppress(Exception):
                answers = _enumerate(some, own)
        yield from zip(some, answers, strict=True)


def _forecast(first: RowGame, games: list[RowGame], payoff: Payoff) -> list[RowGame]:
    rows = pd.concat([game.fill.row for game in games])
    payoffs, nbytes = payoff(predict(first.forecaster, rows), len(rows)), first.own_forecast.nbytes
    return [
        replace(game, known_forecast=OwnForecast(own, nbytes))
        for game, own in zip(games, payoffs, strict=True)
    ]


def _enumerates(plan: Plan, game: RowGame) -> bool:
    plan = plan.enumerating(game.n_players, game.n_background, len(game.payoff.linear)) or plan
    solver = next((solver for solver in plan.solvers if solver.serves(game).any()), None)
    return type(solver) is Enumeration and game.n_players > 0


def _enumerate(games: list[RowGame], payoff: Payoff) -> list[_Solved]:
    """All coalitions of all the games, but the full ones, in one call of the model."""
    tables = []
    for game in games:
        masks = coalition_masks(np.arange(2**game.n_players - 1), game.n_players)
        rows = np.arange(game.n_background)
        tables.append(game.fill(masks.repeat(len(rows), axis=0), np.tile(rows, len(masks))))
    mixed, lengths = pd.concat(tables, ignore_index=True), [len(table) for table in tables]
    payoff = payoff.take(np.arange(len(games)).repeat(lengths))
    with averaged_over_rows():
        payoffs = payoff(predict(games[0].forecaster, mixed), len(mixed))
    answers = []
    for game, own in zip(games, np.split(payoffs, np.cumsum(lengths[:-1])), strict=True):
        # The forecast is averaged like the others, so that a driver without effect gets exactly zero.
        each = np.vstack([own, np.tile(game.forecast, (game.n_background, 1))])
        table = each.reshape(-1, game.n_background, own.shape[1]).sum(axis=1) / game.n_background
        answers.append(_Solved(table_attribution(table, game.n_background)))
    return answers
