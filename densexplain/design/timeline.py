"""What was known at each forecast origin. Whatever refits through time takes its data from here."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from densexplain.common.arguments import whole_number
from densexplain.common.messages import setting
from densexplain.common.names import find_name, listing, several
from densexplain.common.periods import as_period, period_label, same_calendar, spans
from densexplain.design.calendars import on_calendar
from densexplain.design.partial import finished, partial_values
from densexplain.design.releases import Releases, doubtful_vintages
from densexplain.design.sample import bridging_notes, idle_exclusions, sample_notes, vintage_of
from densexplain.design.settings import DesignSettings
from densexplain.design.vintage import Vintage, outcomes_after
from densexplain.toolkit.alerts import DataWarning, warn

Data: TypeAlias = pd.DataFrame | Callable[[Any], pd.DataFrame]

_MOST_NOTES = 4
_LONGEST_HORIZON = 10_000


@dataclass(frozen=True, eq=False)
class Timeline:
    """One vintage for each origin, and the target's values that forecasts are judged against."""

    origins: pd.Index
    vintages: list[Vintage]
    outcomes: pd.Series
    revised: bool = False  # whether each origin has data of its own

    @property
    def target(self) -> Hashable:
        return self.vintages[0].target

    @property
    def target_delay(self) -> int:
        """Forecast errors overlap by this many periods more than the horizon says."""
        return self.vintages[-1].delays.get(self.target, 0)

    def outcome(self, origin: Any, horizon: int) -> float:
        return float(self.outcomes_at(horizon, pd.Index([origin])).iloc[0])

    def outcomes_at(self, horizon: int, origins: pd.Index | None = None) -> pd.Series:
        """What came of the forecast from each origin; NaN until that is known."""
        cumulate = self.vintages[0].settings.cumulate
        return outcomes_after(self.outcomes, self.origins if origins is None else origins, horizon, cumulate)


def known_through(
    data: Data, settings: DesignSettings, *, start: Any, end: Any, reach: int, outcomes: Any = None
) -> Timeline:
    """Read all the data before anything is fitted. `reach` is the longest horizon.

    A `start` of `...` asks for the last origin alone.
    """
    given = outcomes is not None
    if callable(data):
        if start is None or end is None:
            raise ValueError(
                "When data is a function, give the first and last origin as "
                + setting("start")
                + " and "
                + setting("end")
                + "."
            )
        origins = _between(as_period(start, "start"), as_period(end, "end"))
        vintages = [vintage_of(_known_at(data, origin), settings, 1, origin) for origin in origins]
        notes = sample_notes(vintages[-1], 1)
        if outcomes is None:
            outcomes = _first_releases(data, vintages, reach)
    elif releases := Releases.of(table := on_calendar(data, "data"), settings):
        whole = vintage_of(releases.latest(), settings, 1)
        origins = _origins_within(whole.origins, start, end, releases.first_origin)
        vintages = [vintage_of(releases(origin).loc[:origin], settings, 1, origin) for origin in origins]
        notes = sample_notes(vintages[-1], 1) + idle_exclusions(whole) + _idle_leads(releases, vintages[-1])
        if outcomes is None:
            outcomes = releases.first_releases(whole.target)
    else:
        whole = vintage_of(table, settings, 1)
        origins = _origins_within(whole.origins, start, end)
        vintages = [whole.at(origin) for origin in origins]
        # If the user chose the last origin, gaps after it need no warning.
        notes = sample_notes(whole if end is None else vintages[-1], 1) + idle_exclusions(whole)
        if outcomes is None:
            outcomes = whole.outturns
    if doubtful := doubtful_vintages(vintages[-1].data):
        notes.append(
            f"{listing(doubtful, 4)} are named like vintages, but run past their dates and end together, so "
            "each is used at every origin. If they are vintages, end their names in days, as in GDP_20240125."
        )
    bridged = [note for vintage in vintages[:-1] for note in bridging_notes(vintage)]
    outcomes = _checked_outcomes(outcomes, origins)
    if given and outcomes.loc[origins[0] - 1 : origins[-1] + reach].count() == 0:
        notes.append(setting("outcomes") + f" has no value for {spans(origins)}, so nothing is scored.")
    for note in notes + bridged[:_MOST_NOTES]:
        warn(note, DataWarning)
    return Timeline(origins, vintages, outcomes, callable(data) or bool(releases))


def _idle_leads(releases: Releases, vintage: Vintage) -> list[str]:
    if vintage.leads or not releases.leads:
        return []
    day = releases.day_of(vintage.origin).date()
    return [
        f"Nothing of {period_label(vintage.origin + 1)} was known on {day}, "
        "the day of the origin's vintage, so " + setting("partial", "lead") + " adds nothing to its forecast."
    ]


def distinct_horizons(horizons: Any) -> list[int]:
    given = several(horizons[: _LONGEST_HORIZON + 1] if isinstance(horizons, range) else horizons)
    if not given:
        raise ValueError("horizons is empty. Give at least one, as in " + setting("horizons", [1, 4]) + ".")
    steps = list(dict.fromkeys(whole_number(horizon, "horizon", 1) for horizon in given))
    if max(steps) > _LONGEST_HORIZON:
        raise ValueError(
            setting("horizons") + f" goes past {_LONGEST_HORIZON:,} periods, which is the limit."
        )
    return steps


def _between(first: Any, last: Any) -> pd.Index:
    start, end = setting("start", period_label(first)), setting("end", period_label(last))
    if not same_calendar(first, last):
        raise ValueError(start + " and " + end + " must be periods of the same frequency.")
    if first > last:
        raise ValueError(start + " is after " + end + ". They are the first and the last origin.")
    if isinstance(first, pd.Period):
        return pd.period_range(first, last, name="origin")
    return pd.RangeIndex(first, last + 1, name="origin")


def _origins_within(complete: pd.Index, start: Any, end: Any, first_vintage: Any = None) -> pd.Index:
    earliest = complete[0] if first_vintage is None else max(first_vintage, complete[0])
    last = complete[-1] if end is None else as_period(end, "end", complete)
    middle = min(max(complete[len(complete) // 2], earliest), last)
    first = middle if start is None else last if start is ... else as_period(start, "start", complete)
    for name, origin in (("end", last), ("start", first)):
        if not earliest <= origin <= complete[-1] or origin == complete[0]:
            why = (
                "and a model needs earlier ones to be fitted on"
                if first_vintage is None
                else "going by the vintages"
            )
            raise ValueError(
                setting(name, period_label(origin)) + " is out of range: the origins with every predictor "
                f"run from {period_label(earliest)} to {period_label(complete[-1])}, {why}."
            )
    return _between(first, last)


def _known_at(data: Callable[[Any], pd.DataFrame], origin: Any) -> pd.DataFrame:
    try:
        table = data(origin)
    except Exception as error:
        error.add_note(f"This came from the data function, called with the origin {origin}.")
        raise
    table = on_calendar(table, f"The data function's table for {origin}")
    if not same_calendar(table.index[0], origin):
        raise ValueError(
            f"The function's rows are labelled like {table.index[0]!r}, but the origins like {origin!r}. "
            "Write " + setting("start") + " and " + setting("end") + " as the rows are labelled."
        )
    if table.index[0] > origin:
        raise ValueError(f"The data function's table for {period_label(origin)} starts after it.")
    return table.loc[:origin]


def _first_releases(data: Callable[[Any], pd.DataFrame], vintages: list[Vintage], reach: int) -> pd.Series:
    """Each period's value in the first table that has it. Tables after the last origin may not exist yet."""
    releases = [vintage.outturns for vintage in vintages]
    for step in range(1, reach + 1 + (vintages[-1].delays.get(vintages[-1].target, 0) if reach else 0)):
        period = vintages[-1].origin + step
        try:
            table = _known_at(data, period)
            target = find_name(releases[0].name, table.columns, "target column", "the data")
            releases.append(finished(table[target], partial_values(table)))
        except (LookupError, OSError, ValueError) as error:
            warn(
                f"The data function has no table for {period} ({type(error).__name__}: {error}), so the "
                "outcomes from then on are unknown.",
                DataWarning,
            )
            break
    values = pd.concat(releases).dropna()
    return values[~values.index.duplicated()]


def _checked_outcomes(outcomes: Any, origins: pd.Index) -> pd.Series:
    table = (
        on_calendar(outcomes, "outcomes")
        if hasattr(outcomes, "columns") or isinstance(outcomes, pd.Series)
        else None
    )
    if table is None or table.shape[1] != 1:
        raise TypeError(f"outcomes is a {type(outcomes).__name__}; pass a Series of the target, by period.")
    values = table.iloc[:, 0].astype(float)
    if not same_calendar(values.index[0], origins[0]):
        raise ValueError(
            f"outcomes is labelled like {values.index[0]!r}, but the origins like {origins[0]!r}."
        )
    if (infinite := values.abs() == float("inf")).any():
        raise ValueError(f"The outcome is infinite in {spans(values.index[infinite])}. Correct it.")
    return values
