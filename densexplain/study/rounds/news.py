"""What the series have done since the last round, and what that round would have made of it."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.labels import NEWS
from densexplain.design.vintage import Vintage
from densexplain.protocols import Array
from densexplain.study.analyses.fits import Fits
from densexplain.study.calendar.agenda import Agenda, calendar_of
from densexplain.study.calendar.histories import as_modelled
from densexplain.study.prepare.driver_names import label_of
from densexplain.study.prepare.setup import Setup
from densexplain.study.projected.coalitions import MOST_PLAYERS, shared_out
from densexplain.study.projected.judgement import least_surprising_move
from densexplain.study.projected.projection import Projection
from densexplain.study.projected.questions import Questions
from densexplain.study.projected.simulation import series_with_paths, simulate
from densexplain.study.projected.what_if import imposing

_OTHERS = "other series"
_MOST_SERIES = 24  # each takes a fit for every period that has passed
_FEWEST_VALUES = 10
_DRAWS = 1024


@dataclass(frozen=True)
class Surprise:
    """What a series did in a period, as the model sees it, against the last round's mean and 90% interval."""

    series: Hashable
    period: Any
    outcome: float
    expected: float
    interval: tuple[float, float]


def fresh_values(
    today: Agenda, before: Vintage, joint: list[Hashable], fits: Fits
) -> tuple[dict[Hashable, pd.Series], int]:
    """Each series' values since those of `before`, and how many series with new values are passed over.

    A joint series is in the file's units, and any other is as the model sees it.
    """
    vintage, possible = today.vintage, series_with_paths(today.setup, today.vintage)
    then = {name: before.origin - before.ages[name] for name in vintage.series}
    moved = [name for name in vintage.series if vintage.origin - vintage.ages[name] > then[name]]
    kept = [
        name
        for name in moved
        if name in possible
        and (name in joint or (len(moved) <= _MOST_SERIES and _can_surprise(name, today.setup, before, fits)))
    ]
    calendar = calendar_of(today.setup, vintage, today.levels, [name for name in kept if name in joint], 0)
    levels = {name: (calendar.histories.get(name) or as_modelled(vintage, name)).level for name in kept}
    return {name: one[one.index > then[name]].dropna() for name, one in levels.items()}, len(moved) - len(
        kept
    )


def _can_surprise(name: Hashable, setup: Setup, before: Vintage, fits: Fits) -> bool:
    """Whether the model can forecast a predictor, as it cannot a dummy or a trend."""
    values = before.data[name].dropna().astype(float)
    if values.nunique() < _FEWEST_VALUES or values.diff().std() <= 1e-9 * values.std():
        return False
    if setup.fitted or offers(setup.models[setup.model_name], "fit_paths"):
        return True  # it forecasts all its series at once
    try:
        with warnings.catch_warnings(action="ignore"):  # of a fit that nobody asked for
            simulate(setup, before, {before.target: 1, name: 1}, fits)
    except Exception:  # a model may suit the target alone, as one for counts does
        return False
    return True


def shares(
    today: Agenda, last_round: Projection, fresh: Mapping[Hashable, pd.Series], asked: Questions
) -> dict[str, Array]:
    """The Shapley values of v(S) = the last round's answers, given what the series in S have since done."""
    if not (players := _players(today, [name for name in fresh if name in last_round.calendar.histories])):
        return {}
    fewer = last_round.with_draws(_DRAWS)
    values, _, _ = shared_out(
        list(players.values()),
        lambda some: imposing(fewer, {name: fresh[name] for group in some for name in group}),
        asked.each,
    )
    return {NEWS + name: value for name, value in zip(players, values, strict=True)}


def outstanding(last_round: Projection, today: Vintage) -> dict[Hashable, pd.Series]:
    """What is left of the last round's judgement, now that some of the periods that it moved are known.

    The part that was carried over from those periods is superseded by their outturns.
    """
    calendar, shift = last_round.calendar, last_round.shift
    cells = [
        (name, period)
        for name, moves in shift.items()
        for period in moves.index
        if calendar.histories[name].last < period <= calendar.end
    ]
    is_known = np.array([period <= today.origin - today.ages[name] for name, period in cells])
    if not is_known.any():
        return dict(shift)
    futures = last_round.futures({name: calendar.histories[name].step_of(calendar.end) for name in shift})
    steps = [(name, calendar.histories[name].step_of(period)) for name, period in cells]
    draws = np.array([futures[name][step - 1, 0] for name, step in steps])
    moves = np.array([shift[name][period] for name, period in cells])
    known = is_known & (draws.std(axis=1) > 1e-9 * np.abs(draws).max(axis=1))  # an assumed value says nothing
    if known.any():
        means = draws[known].mean(axis=1) + moves[known]
        moves = moves - least_surprising_move(draws, lambda moved: moved[known], means)
    left = pd.Series(moves, pd.MultiIndex.from_tuples(cells))
    return {name: left[name] for name in left.index.unique(0)}


def surprises(last_round: Projection, fresh: Mapping[Hashable, pd.Series]) -> list[Surprise]:
    found, calendar = [], last_round.calendar
    for name, history in calendar.histories.items():
        if name not in fresh or (came := history.modelled(fresh[name]).loc[: calendar.end].dropna()).empty:
            continue
        drawn = last_round.futures({name: history.step_of(came.index[-1])})[name][:, 0]
        for period, outcome in came.items():
            draws = drawn[history.step_of(period) - 1]
            low, high = np.quantile(draws, [0.05, 0.95])
            found.append(Surprise(name, period, float(outcome), float(draws.mean()), (low, high)))
    return found


def _players(today: Agenda, series: Iterable[Hashable]) -> dict[str, list[Hashable]]:
    """Series that the study groups have their news together. Of too many, the joint ones stand alone."""
    vintage, labels = today.vintage, today.setup.study.labels
    owners = {column: name for name, columns in today.setup.drivers(vintage).items() for column in columns}
    groups: dict[str, list[Hashable]] = {}
    for name in series:
        columns = vintage.columns_of(name)
        groups.setdefault(owners[columns[0]] if columns else str(name), []).append(name)
    target = label_of(vintage.target, labels)
    players = {target if names == [vintage.target] else key: names for key, names in groups.items()}
    if len(players) <= MOST_PLAYERS:
        return players
    joint = [key for key, names in players.items() if set(names) & set(today.calendar.histories)]
    alone = {key: players[key] for key in joint[: MOST_PLAYERS - 1]}
    return alone | {_OTHERS: [name for key, names in players.items() if key not in alone for name in names]}
