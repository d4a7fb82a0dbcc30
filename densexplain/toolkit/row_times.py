"""What a table's index says about each row: when it is from, and whose it is."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densexplain.common.frames import plain_index
from densexplain.toolkit.alerts import DataWarning, recorded_warnings, warn

Positions = NDArray[np.intp]


class RowTimes:
    """The period and the unit, such as a country, of each row, read from the labels and not from their order.

    The distinct times count as consecutive periods. Labels that give no time, such as the row numbers of an
    index without a name, leave each unit's rows in the order that they have.

    Attributes:
        periods: Each row's period, counted from 0.
        units: Each row's unit, counted from 0.
        order: The positions of the rows by period, and then by unit.
        dated: Whether the labels are periods, dates, or text such as "2020Q1".

    Example:
        >>> panel = pd.MultiIndex.from_product([["FR", "DE"], pd.period_range("2020Q1", periods=3, freq="Q")])
        >>> times = dx.toolkit.RowTimes(panel)
        >>> times.order
        array([3, 0, 4, 1, 5, 2])
        >>> times.pairs(2)
        (array([2, 5]), array([0, 3]))
    """

    def __init__(self, index: pd.Index) -> None:
        index = plain_index(index)
        names, times = names_and_times(index)
        # After a sort or a shuffle, unnamed row numbers only say where each row once stood.
        numbered = times is not None and not (_is_dated(times) or names or times.name is not None)
        if times is None or times.hasnans or numbered or _may_swap_day_and_month(index):
            names, times = _levels_of(index)[:-1], None
        units = _ranks(names) if names else np.zeros(len(index), np.intp)
        self.dated = _is_dated(times)
        self.periods: Positions = _occurrences(units) if times is None else _ranks([times])
        repeats = _occurrences(units * len(index) + self.periods)
        self.units: Positions = np.unique(units * len(index) + repeats, return_inverse=True)[1]
        self.order: Positions = np.lexsort((self.units, self.periods))
        self._repeated = index[repeats > 0][:1]

    def pairs(self, lag: int) -> tuple[Positions, Positions]:
        """The positions of the later and the earlier row, for all rows of one unit `lag` periods apart."""
        if len(self._repeated):
            warn(
                f"The label {self._repeated[0]} stands on several rows, so rows are matched across periods "
                "by their order. Index a panel by both unit and period, as with set_index([unit, date]).",
                DataWarning,
            )
            self._repeated = self._repeated[:0]
        n_units = self.units.max(initial=0) + 1
        places = self.periods * n_units + self.units
        wanted = places - lag * n_units
        earlier = self.order[np.searchsorted(places[self.order], wanted).clip(max=len(places) - 1)]
        later = np.flatnonzero(places[earlier] == wanted)
        return later, earlier[later]


def times_of(index: pd.Index) -> pd.Index | None:
    """When each row is from, if its label says so beyond doubt."""
    levels = _levels_of(index)
    return None if (at := _time_level(levels)) is None else levels[at]


def names_and_times(index: pd.Index) -> tuple[list[pd.Index], pd.Index | None]:
    """The levels that name each row's unit, such as its country, and the level of its time.

    Text such as "2020Q1" counts as a time. Of several levels of numbers, the last one does.
    """
    levels = [_as_dates(level) for level in _levels_of(index)]
    at = _time_level(levels)
    if at is None and len(levels) > 1 and all(level.dtype.kind in "iuf" for level in levels):
        at = len(levels) - 1
    times = None if at is None else levels.pop(at)
    return levels, times


def _levels_of(index: pd.Index) -> list[pd.Index]:
    """Each level of a plain index. Tuples count as levels, and categories as their values."""
    if index.dtype == object and len(index) and all(isinstance(label, tuple) for label in index):
        index = plain_index(pd.MultiIndex.from_tuples(list(index)))
    levels = [index.get_level_values(number) for number in range(index.nlevels)]
    return [
        plain_index(pd.Index(one.to_list())) if isinstance(one, pd.CategoricalIndex) else one
        for one in levels
    ]


def _is_dated(level: pd.Index | None) -> bool:
    return isinstance(level, pd.PeriodIndex | pd.DatetimeIndex)


def _time_level(levels: list[pd.Index]) -> int | None:
    """The only level of periods or dates, or else the only one of numbers."""
    dated = [at for at, level in enumerate(levels) if _is_dated(level)]
    found = dated or [at for at, level in enumerate(levels) if level.dtype.kind in "iufm"]
    return found[0] if len(found) == 1 else None


def _as_dates(level: pd.Index) -> pd.Index:
    if level.inferred_type != "string" or not level.str.contains(r"\d{4}").all():
        return level
    codes, labels = pd.factorize(level)
    try:
        with recorded_warnings():
            return pd.DatetimeIndex([pd.Period(label).start_time for label in labels])[codes]
    except ValueError:
        return level


def _may_swap_day_and_month(index: pd.Index) -> bool:
    """Whether there are labels such as 01/02/2024, whose order in time the text does not settle."""
    texts = (level for level in _levels_of(index) if level.inferred_type == "string")
    return any(level.str.match(r"\s*\d\d?[-./]\d\d?[-./]").any() for level in texts)


def _ranks(levels: list[pd.Index]) -> Positions:
    """The rank of each row's labels among the distinct ones."""
    ranks = np.zeros(len(levels[0]), np.intp)
    for level in levels:
        own = pd.factorize(level.astype(str) if level.dtype == object else level, sort=True)[0]
        ranks = np.unique(ranks * (len(level) + 1) + own, return_inverse=True)[1]
    return ranks


def _occurrences(codes: Positions) -> Positions:
    """For each row, how many rows before it have its code."""
    order = np.argsort(codes, kind="stable")
    counts = np.empty(len(codes), np.intp)
    counts[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return counts
