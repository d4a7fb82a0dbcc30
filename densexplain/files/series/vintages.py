"""Long files that say when each figure was published. Each vintage of a series becomes a column."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.files.dates.column import DateHints, read_days
from densexplain.files.dates.spellings import stamp_of
from densexplain.files.formats.sheet import MOST_CELLS, Sheet, text_of
from densexplain.files.series.found import Publication, Series
from densexplain.protocols import Array

# How a vintage is written after its series' name, by the kind of its date. design/releases.py reads these.
_SUFFIXES = {"Q": "%YQ%q", "M": "%YM%m"}


def read_publication(
    sheet: Sheet, rows: np.ndarray, column: int, until: int | None, order: str | None
) -> Publication:
    """When the figure in each of `rows` came out and, if there is a column `until`, when it last held."""
    hints = DateHints(order=order)
    for row, cell in zip(rows.tolist(), sheet.cells(column, rows.tolist()), strict=True):
        if stamp_of(cell) is None:
            raise sheet.error(f"the vintage {text_of(cell)!r} is not a date. Correct it.", row)
    days, kind, _ = read_days(sheet, column, rows, hints)
    if kind not in (*_SUFFIXES, "D"):  # a week, half-year or year, of which only the end is safe to assume
        longer = days.to_period("M") + 5 if kind == "6M" else days.to_period(kind)
        days = longer.end_time
    published = days.to_period(kind if kind in _SUFFIXES else "D")
    if until is None:
        return Publication(published, None)
    # A figure that still holds has no end, or one such as 9999-12-31.
    ended = np.array([stamp_of(cell) is not None for cell in sheet.cells(until, rows.tolist())])
    last = np.full(len(rows), np.iinfo(np.int64).max)
    if ended.any():
        last[ended] = read_days(sheet, until, rows[ended], hints).firsts.to_period(published.freq).asi8
    return Publication(published, last)


def by_vintage(series: Sequence[Series], values: Sequence[Array]) -> tuple[list[Series], list[Array]]:
    """Each series that has several vintages as one series for each, named like GDP_20240125."""
    cells = sum(one.index.nunique() * one.publication.dates.nunique() for one in series if one.publication)
    if cells > MOST_CELLS:
        raise series[0].sheet.error(
            f"a column for each vintage would take more than {MOST_CELLS:,} cells, which is the limit. "
            "Choose fewer series with " + setting("columns") + ", or save fewer vintages."
        )
    pairs = [pair for one, own in zip(series, values, strict=True) for pair in _vintages(one, own)]
    return [one for one, _ in pairs], [own for _, own in pairs]


def _vintages(series: Series, values: Array) -> list[tuple[Series, Array]]:
    if series.publication is None or series.publication.dates.nunique() == 1:
        return [(series, values)]
    published, until = series.publication
    issued, periods = published.asi8, series.index.asi8
    carried = until is not None or _lists_only_revisions(series.index, published)
    if carried and until is None:
        series.sheet.note(
            "its vintages seem to list only what is new or revised, so a figure holds until a later "
            "vintage replaces it."
        )
    found = []
    for vintage in published.unique().sort_values():
        kept = issued == vintage.ordinal
        if carried:
            newest = pd.Series(issued).where(issued <= vintage.ordinal).groupby(periods).transform("max")
            kept = (issued == newest.to_numpy()) & (True if until is None else until >= vintage.ordinal)
        if kept.any():
            name = f"{series.name}_{vintage.strftime(_SUFFIXES.get(published.freqstr[0], '%Y%m%d'))}"
            one = replace(series, name=name, rows=series.rows[kept], index=series.index[kept])
            found.append((one, values[kept]))
    return found


def _lists_only_revisions(periods: pd.PeriodIndex, published: pd.PeriodIndex) -> bool:
    """Whether most vintages leave out most of the periods published so far. Forecasts do, and are whole."""
    if np.mean(periods.end_time >= published.end_time) > 0.5:
        return False
    rows = pd.DataFrame({"period": periods.asi8, "vintage": published.asi8})
    sizes = rows.groupby("vintage").size()
    first_published = rows.groupby("period")["vintage"].min()
    so_far = first_published.value_counts().reindex(sizes.index, fill_value=0).cumsum()
    return bool((sizes / so_far).iloc[1:].median() < 0.75)
