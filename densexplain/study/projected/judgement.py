"""Carrying the staff's judgement along the path.

Every path is moved by the same amounts, so the forecast keeps its shape. Of all the moves that give the
judged readings g their means, this is the least surprising: the path y moves by Cov(y, g) Var(g)⁻¹ δ, where δ
is how far those means have to go. That is the conditional mean of a normal law.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.periods import period_label
from densexplain.protocols import Array
from densexplain.study.analyses.fits import Fits
from densexplain.study.calendar.agenda import Agenda
from densexplain.study.calendar.readings import Course, Reading
from densexplain.study.projected.projection import Projection
from densexplain.study.projected.simulation import simulate

_MOST_PASSES = 100


def least_surprising_move(draws: Array, read: Callable[[Array], Array], means: Array) -> Array:
    """The move of each row of `draws` after which the rows of `read(draws)` have these means.

    A reading such as a year's growth is not quite linear, so the rule is repeated on what is left of δ.
    """
    centred, values = draws - draws.mean(axis=1, keepdims=True), read(draws)
    spread = values.std(axis=1)
    scores = (values - values.mean(axis=1, keepdims=True)) / spread[:, None]
    slopes = centred @ scores.T @ np.linalg.pinv(scores @ scores.T, rcond=1e-7, hermitian=True)
    move = np.zeros(len(draws))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_PASSES):
            gaps = (means - read(draws + move[:, None]).mean(axis=1)) / spread
            if np.abs(gaps).max() < 1e-11:
                return move
            move += slopes @ gaps
    raise ValueError(
        "No move of the forecast meets all of "
        + setting("judgement")
        + " at once. Check its units, and leave "
        "out a value that follows from the others."
    )


def projection_of(agenda: Agenda, fits: Fits) -> Projection:
    """The model's paths, with the assumptions and the judgement."""
    calendar = agenda.calendar
    steps = {series: history.step_of(calendar.end) for series, history in calendar.histories.items()}
    simulation = simulate(agenda.setup, agenda.vintage, steps, fits)
    return judged(
        Projection(calendar, simulation, agenda.vintage.now(1), agenda.assumptions.paths), agenda.judgement
    )


def judged(projection: Projection, means: Mapping[Reading, float]) -> Projection:
    """The projection with the shift that gives these readings their means."""
    if not means:
        return projection
    histories, end = projection.calendar.histories, projection.calendar.end
    steps = {series: history.step_of(end) for series, history in histories.items()}
    draws = np.concatenate(list(projection.futures(steps).values()))[:, 0]

    def by_series(cells: Array) -> dict[Hashable, Array]:
        return dict(zip(steps, np.split(cells, np.cumsum(list(steps.values()))[:-1]), strict=True))

    def read(moved: Array) -> Array:
        course = Course(histories, by_series(moved[:, None]))
        return np.vstack([course.read(reading) for reading in means])

    for reading, values in zip(means, read(draws), strict=True):
        if np.ptp(values) <= 1e-9 * np.abs(values).max():
            raise ValueError(
                setting("judgement")
                + f" is given for {period_label(reading.last)}, which "
                + setting("assume")
                + " settles already. Give one of the two."
            )
    moves = by_series(least_surprising_move(draws, read, np.array(list(means.values()))))
    shift = {
        series: pd.Series(move, [histories[series].last + step + 1 for step in range(len(move))])
        for series, move in moves.items()
    }
    return replace(projection, shift=shift)
