"""What a backtest needs to forecast and score an outcome of paths, in place of one series."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name, several
from densexplain.common.periods import as_period, period_numbers
from densexplain.design.calendars import on_calendar
from densexplain.design.layout import positions
from densexplain.design.settings import DesignSettings
from densexplain.design.timeline import Data, Timeline, known_through
from densexplain.design.vintage import Vintage
from densexplain.outcome import Outcome
from densexplain.paths.design import PathDesign, named_by_lag, named_targets, path_settings
from densexplain.paths.fitting import fit_paths
from densexplain.paths.reading import known_values
from densexplain.protocols import Array
from densexplain.refit.fitting import Fit
from densexplain.toolkit.alerts import recorded_warnings


@dataclass(frozen=True)
class OutcomeTarget:
    """An outcome, and the paths that are fitted for it at each origin."""

    outcome: Outcome
    series: tuple[Hashable, ...]
    horizon: int
    seed: int

    @classmethod
    def of(cls, outcome: Outcome, joint: Any, table: pd.DataFrame, seed: int) -> "OutcomeTarget":
        cells = outcome.cells(_no_whole_paths)
        if not (future := [series for series, step in cells if step > 0]):
            raise ValueError(f"{outcome.label!r} is known at the origin, so there is no forecast to test.")
        series = named_targets([*future, *(series for series, _ in cells), *several(joint or ())], table)
        return cls(outcome, tuple(series), max(step for _, step in cells), seed)

    def rows(self, vintage: Vintage) -> pd.DataFrame:
        return named_by_lag(vintage.rows(1), self.series)

    def now(self, vintage: Vintage) -> pd.DataFrame:
        return named_by_lag(vintage.now(1), self.series)

    def fit(self, model: Any, vintage: Vintage) -> Fit:
        design = PathDesign.of(vintage, self.series, self.horizon)
        paths = fit_paths(model, design, seed=self.seed, n_jobs=1, progress=False)
        return Fit(vintage, self.horizon, self.outcome.of(paths), len(design.Y_train.dropna()))

    def realised(self, values: dict[Hashable, pd.Series], origins: pd.Index) -> Array:
        """What the outcome came to after each origin; NaN until all of its periods are known."""
        found = {}
        for series, step in self.outcome.cells(_no_whole_paths):
            own = values[find_name(series, values, "column", "the data")]
            places = positions(own.index, period_numbers(origins) + step)
            found[series, step] = np.append(own.to_numpy(float), np.nan)[places, None]
        whole = ~np.isnan(np.hstack(list(found.values()))).any(axis=1)
        outcomes = np.full(len(origins), np.nan)
        if whole.any():
            paths = {cell: column[whole] for cell, column in found.items()}
            outcomes[whole] = self.outcome.read(paths, _no_whole_paths)[:, 0]
        return outcomes


def known_for_outcome(
    data: Data, settings: DesignSettings, joint: Any, *, start: Any, end: Any, outcomes: Any, seed: int
) -> tuple[OutcomeTarget, DesignSettings, Timeline, Array]:
    """The target, its design's settings, what was known at each origin, and what came of each.

    `settings` has the outcome as its target.
    """
    if settings.cumulate is not None:
        raise ValueError("An outcome says itself what is added up, so leave out " + setting("cumulate") + ".")
    if callable(data) and (start is None or end is None):
        known_through(data, settings, start=start, end=end, reach=0)  # says what is missing
    table = on_calendar(data(as_period(end, "end")) if callable(data) else data, "data")
    outcome: Any = settings.target
    target, cells = OutcomeTarget.of(outcome, joint, table, seed), outcome.cells(_no_whole_paths)
    read = named_targets([series for series, _ in cells], table)
    if isinstance(outcomes, pd.Series) and len(read) > 1:
        raise ValueError(
            f"{outcome.label!r} reads several series, so " + setting("outcomes") + " must be a table of them."
        )

    def timeline(series: Sequence[Hashable], start: Any, end: Any) -> tuple[DesignSettings, Timeline]:
        own, given = path_settings(replace(settings, target=series[0]), series, table), outcomes
        if isinstance(outcomes, pd.DataFrame) and (outcomes.shape[1] > 1 or len(read) > 1):
            given = outcomes[find_name(series[0], outcomes.columns, "column", setting("outcomes"))]
        return own, known_through(data, own, start=start, end=end, reach=target.horizon, outcomes=given)

    design, known = timeline(target.series, start, end)
    values = {target.series[0]: known.outcomes}
    with recorded_warnings():  # the same notes again
        for series in (one for one in read if one not in values):
            others = [one for one in target.series if one != series]
            values[series] = timeline([series, *others], known.origins[0], known.origins[-1])[1].outcomes
    last = known.vintages[-1]
    for series, step in cells:
        if step < 1:  # a step beyond the lags would fail every fit
            known_values(
                (find_name(series, read, "column", "the data"), step), target.rows(last), last.delays
            )
    return target, design, known, target.realised(values, known.origins)


def _no_whole_paths() -> Any:
    raise ValueError(
        "A backtest must know which series and steps to forecast. Give the Function its series= and last=."
    )
