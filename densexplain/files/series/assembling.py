"""Putting series that each have their own periods into one table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.common.periods import (
    coverage,
    days_in,
    every_period,
    frequency_word,
    on_periods_of,
    period_label,
    spans,
)
from densexplain.files.formats.sheet import Sheet, either
from densexplain.files.series.found import Series
from densexplain.protocols import Array

DUPLICATES = ("first", "last", "mean", "sum")


def assembled(
    sheet: Sheet, series: Sequence[Series], values: Sequence[Array], duplicates: str | None
) -> pd.DataFrame:
    """A row for every period, so that a shift by rows is a shift in time. Days are left as they are."""
    names = [one.name for one in series]
    if empty := [name for name, own in zip(names, values, strict=True) if np.isnan(own).all()]:
        sheet.note(f"there are no values in {listing(empty)}.")
    calendar = series[0].index
    if not isinstance(calendar, pd.PeriodIndex):
        return pd.DataFrame(dict(zip(names, values, strict=True)), calendar)
    # The columns of a table share one index. Weeks that end on another day count in the week they end in.
    indexes = {id(one.index): one.index for one in series}
    ordinals = {
        key: (index if index.freq == calendar.freq else on_periods_of(index, calendar)).asi8
        for key, index in indexes.items()
    }
    found = np.sort(pd.unique(np.concatenate(list(ordinals.values()))))
    periods = _full_calendar(
        sheet, pd.PeriodIndex(pd.arrays.PeriodArray(found, calendar.dtype), name="period")
    )
    places = {key: np.searchsorted(periods.asi8, own) for key, own in ordinals.items()}
    repeats = {key: np.bincount(own).max() > 1 for key, own in places.items()}
    table = np.full((len(series), len(periods)), np.nan)
    for column, one, own in zip(table, series, values, strict=True):
        at = places[id(one.index)]
        if repeats[id(one.index)]:
            if duplicates is None:
                raise _repeated(one, at, own, named=len(indexes) > 1)
            groups = pd.Series(own).groupby(at)
            combined = groups.sum(min_count=1) if duplicates == "sum" else groups.agg(duplicates)
            at, own = combined.index.to_numpy(), combined.to_numpy()
        column[at] = own
    return pd.DataFrame(table.T, periods, names)


def _full_calendar(sheet: Sheet, found: pd.PeriodIndex) -> pd.PeriodIndex:
    if days_in(found) <= 1:
        if found.freqstr == "D" and coverage(found) < 0.5:
            sheet.note(
                "its dates are not evenly spaced, so they were read as days. If each stands for a week, "
                "month or quarter, look for a mistyped date, or say so with " + setting("freq") + "."
            )
        if found.freqstr == "D" or coverage(found) < 0.5:
            return found
    periods = every_period(found)
    if len(periods) > len(found):
        skipped = spans(periods.difference(found))
        sheet.note(f"the data are {frequency_word(found)}, but have no row for {skipped}; those are NaN.")
    return periods


def _repeated(series: Series, places: np.ndarray, values: Array, *, named: bool) -> ValueError:
    """Combining rows is advised only where they are not the rows of different series."""
    sheet, rows = series.sheet, series.rows
    second = int(np.argmax(pd.Index(places).duplicated()))
    first = int(np.argmax(places == places[second]))
    fault = f"{period_label(series.index[second])} is already in {sheet.place(rows[first])}"
    written = pd.DataFrame({"date": sheet.cells(series.dates or 0, rows.tolist()), "value": values})
    rivals = written.drop_duplicates().groupby("date", sort=False).size() > 1
    if rivals.sum() > 1 and rivals.mean() > 0.1 and (rivals.sum() > 3 or rivals.mean() > 0.5):
        advice = (
            f", and so on for {rivals.sum()} dates, so there seem to be several series or vintages with "
            "nothing to tell them apart. Give each row the name of its series, in a column with a heading."
        )
    else:
        options = either(setting("duplicates", how) for how in DUPLICATES)
        advice = ". Keep one row per period, or combine such rows with " + options + "."
    return sheet.error(fault + advice, rows[second], series.name if named else None)
