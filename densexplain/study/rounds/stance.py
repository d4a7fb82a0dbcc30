"""What a round said about each period, year and event, and on what terms."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.labels import JUDGEMENT
from densexplain.common.periods import period_label
from densexplain.protocols import Array
from densexplain.study.analyses.fits import Fits
from densexplain.study.calendar.agenda import Agenda, agenda_of, is_on_calendar
from densexplain.study.prepare.preferences import MEAN
from densexplain.study.projected.judgement import projection_of
from densexplain.study.projected.questions import Questions
from densexplain.study.rounds.archive import Round


@dataclass(frozen=True, eq=False)
class Stance:
    """What a round said. `published` has its answers by (period, measure), or by the name of an event."""

    agenda: Agenda
    questions: Questions
    shift: Mapping[Hashable, pd.Series]
    published: Mapping[Any, float]

    def stated(self, questions: Questions, computed: Array) -> Array:
        """Its answers to these questions, and the `computed` ones to those that it did not ask."""
        periods = [
            self.published.get((label, measure), np.nan)
            if self.questions.periods.get(label) == reading
            else np.nan
            for label, reading in questions.periods.items()
            for measure in questions.measures
        ]
        events = [
            self.published.get(name, np.nan) if self.questions.events.get(name) == event else np.nan
            for name, event in questions.events.items()
        ]
        stated = np.array([*periods, *events])
        return np.where(np.isnan(stated), computed, stated)


def stance_of(made: Round, fits: Fits, agenda: Agenda | None = None) -> Stance:
    """`agenda` is the round's own, if it is at hand."""
    agenda, origin = agenda or agenda_of(made.setup, made.vintage), made.vintage.origin
    questions = Questions.of(agenda.calendar, list(made.risk), made.measures, agenda.placed_events)
    published: dict[Any, float] = {} if made.periods is None else made.periods["value"].to_series().to_dict()
    published |= {} if made.events is None else made.events["forecast"].isel(row=0).to_series().to_dict()
    for horizon, risk in made.risk.items():
        values = risk["forecast"].isel(row=0).to_series()
        published |= {(period_label(origin + horizon), measure): value for measure, value in values.items()}
    shift: Mapping[Hashable, pd.Series] = {}
    if agenda.judgement and is_on_calendar(made.setup):
        shift = projection_of(agenda, fits).shift
    elif agenda.judgement:
        moves = (
            risk["contribution"].sel(driver=JUDGEMENT, measure=MEAN).item() for risk in made.risk.values()
        )
        shift = {made.vintage.target: pd.Series(list(moves), [origin + horizon for horizon in made.risk])}
    return Stance(agenda, questions, shift, published)


def rebuilt_stance(agenda: Agenda, like: Questions, horizons: list[int]) -> Stance:
    """What the model alone would have said from an earlier origin, where no round is at hand."""
    return Stance(
        agenda, Questions.of(agenda.calendar, horizons, like.measures, agenda.placed_events), {}, {}
    )
