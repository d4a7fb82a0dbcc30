"""Future values that a forecast is conditioned on, in the series' own units."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import Message, setting
from densexplain.common.names import find_name, folded
from densexplain.common.periods import as_period, days_in, frequency_word, period_label, spans
from densexplain.design.aggregate import aggregate_series
from densexplain.files.read import read_table
from densexplain.study.calendar.periods import Calendar
from densexplain.study.calendar.units import History
from densexplain.study.prepare.setup import Setup
from densexplain.toolkit.alerts import DataWarning, warn

Levels = dict[Hashable, pd.Series]


@dataclass(frozen=True)
class Assumptions:
    """`paths` lie between each series' latest value and the end of the forecast. The rest are `unused`."""

    paths: Levels
    unused: dict[Hashable, pd.Index]


def stated_assumptions(setup: Setup) -> Levels:
    """All that the study assumes, by series, on the periods of its data."""
    found = {}
    for source in setup.study.assume:
        owner = "the table" if isinstance(source, Mapping) else Path(source).name
        try:
            for written, values in _columns(source, setup.table.index).items():
                if (name := _series_called(written, setup)) in found:
                    raise ValueError(f"{name!r} is given twice. Give each series one path.")
                found[name] = _on_the_periods(values.dropna(), name, setup)
        except ValueError as error:
            raise ValueError("In " + setting("assume") + f", {owner}: " + Message.of(error)) from error
    return found


def within_the_forecast(stated: Levels, calendar: Calendar) -> Assumptions:
    paths, unused = {}, {}
    for name, values in stated.items():
        history = calendar.histories[name]
        ahead = (values.index > history.last) & (values.index <= calendar.end)
        if not ahead.any():
            raise ValueError(
                setting("assume") + f" has no value of {name!r} from {period_label(history.last + 1)} to "
                f"{period_label(calendar.end)}, the periods of the forecast."
                + (f" It has {spans(values.index)}." if len(values) else "")
            )
        paths[name], unused[name] = values[ahead], values.index[~ahead]
        check_path(history, paths[name], setting("assume"))
    return Assumptions(paths, {name: periods for name, periods in unused.items() if len(periods)})


def check_path(history: History, path: pd.Series, owner: str) -> None:
    """Refuse future values that do not settle what the model forecasts."""
    with np.errstate(all="ignore"):
        modelled = history.modelled(path)
    steps = history.applied
    if steps and steps[0] not in ("diff", "diff2", "ratio-diff") and (path <= 0).any():
        raise ValueError(
            owner
            + f" has {history.name!r} at zero or less in {spans(path.index[path <= 0])}. Give it in the "
            f"units of the data, before {steps[0]!r}: its latest value is {history.level.iloc[-1]:.6g}."
        )
    if len(open_periods := path.index[~np.isfinite(modelled.to_numpy())]):
        raise ValueError(
            owner + f" gives {history.name!r} for {spans(open_periods)}, but not for all the periods before. "
            f"The model forecasts its change, so give every period from {period_label(history.last + 1)} on."
        )


def _columns(source: Any, calendar: pd.Index) -> dict[Hashable, pd.Series]:
    if isinstance(source, Mapping):
        return {name: _written_out(name, values, calendar) for name, values in source.items()}
    table = _read(source, calendar)
    if texts := [name for name in table if table[name].dtype.kind not in "fiub"]:
        raise ValueError(f"{texts[0]!r} must hold numbers.")
    return dict(table.astype(float).items())


def _read(path: Any, calendar: pd.Index) -> pd.DataFrame:
    """A file whose dates do not settle its frequency, such as one with a single row, has the study's."""
    try:
        return read_table(path)
    except ValueError as error:
        asked = [one.name for one in Message.of(error).settings]
        if "freq" in asked and isinstance(calendar, pd.PeriodIndex):
            return read_table(path, freq=frequency_word(calendar))
        if not asked:
            raise
        raise ValueError(
            f"{error} That is an option of dx.read_table, which this setting does not take: save the file as "
            "a plain table, with periods such as 2026Q3 in its first column."
        ) from None


def _written_out(name: Hashable, values: Any, calendar: pd.Index) -> pd.Series:
    if not values:
        raise ValueError(f"{name!r} has no values.")
    dated = isinstance(calendar, pd.PeriodIndex)
    periods = [as_period(str(period), "assume", None if dated else calendar) for period in values]
    if dated and len({period.freqstr for period in periods}) > 1:
        raise ValueError(f"the periods of {name!r} are of different lengths. Write them all alike.")
    if dated and periods[0].freqstr[0] == calendar.freqstr[0]:
        periods = [as_period(str(period), "assume", calendar) for period in values]
    return pd.Series(list(values.values()), pd.Index(periods), dtype=float).sort_index()


def _series_called(written: Hashable, setup: Setup) -> Hashable:
    study = setup.study
    renamed = dict(study.rename) | {old: new for file in study.files for old, new in file.rename.items()}
    if folded(written) not in map(folded, setup.table.columns):
        written = {folded(old): new for old, new in renamed.items()}.get(folded(written), written)
    return find_name(written, setup.table.columns, "series", "the study's predictors")


def _on_the_periods(values: pd.Series, name: Hashable, setup: Setup) -> pd.Series:
    """Months in a quarterly study are joined as its data are. Those already observed complete a quarter."""
    calendar = setup.table.index
    if values.empty or not np.isfinite(values).all():
        raise ValueError(f"{name!r} needs finite values.")
    if values.index.dtype == calendar.dtype:
        return values
    if not (isinstance(values.index, pd.PeriodIndex) and isinstance(calendar, pd.PeriodIndex)):
        raise ValueError(f"its rows are labelled like {values.index[0]}, but the data's like {calendar[0]}.")
    if days_in(values.index) > days_in(calendar):
        raise ValueError(
            f"{name!r} is {frequency_word(values.index)}, but the study is {frequency_word(calendar)}. Give "
            "a value for each of the study's periods."
        )
    for table in setup.tables:
        if name in table and table.index.dtype == values.index.dtype:
            observed = table[name].dropna()
            start = values.index[0].asfreq(calendar.freq).start_time
            earlier = observed[(observed.index.start_time >= start) & (observed.index < values.index[0])]
            values = pd.concat([earlier.astype(float), values])
    how = setup.study.aggregate
    if isinstance(how, Mapping):
        how = {folded(key): each for key, each in how.items()}.get(folded(name), how.get("*", "mean"))
    with warnings.catch_warnings(action="ignore"):
        joined, partial = aggregate_series(values, calendar, how)
    if len(partial):
        warn(
            f"The assumed path of {name!r} covers only part of {spans(partial)}, which the model is left to "
            "forecast.",
            DataWarning,
        )
    return joined.drop(partial)
