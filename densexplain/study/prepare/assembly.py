"""From a study's tables to one: select, apply FRED's codes, cut, join, transform."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from densexplain.common.messages import Message, setting
from densexplain.common.names import find_name, listing
from densexplain.common.periods import as_period
from densexplain.design.join import join_tables
from densexplain.design.releases import Releases, series_names
from densexplain.design.transforms import transform
from densexplain.study.prepare.sources import AS_GIVEN, CODES, series_in
from densexplain.study.spec.settings import Study
from densexplain.toolkit.alerts import DataWarning, warn

_ENDED_AFTER = pd.Timedelta(days=366)


def assemble(study: Study, tables: list[pd.DataFrame]) -> pd.DataFrame:
    wanted = _wanted(study, tables)
    named = _by_column(study.transform, "transform", wanted)
    if study.drop_short:
        wanted = _long_enough(study, tables, wanted)
    codes = fred_codes(study, tables)
    parts = []
    for table in tables:
        kept = {column for name, columns in series_in(table).items() if name in wanted for column in columns}
        if len((part := table[[column for column in table if column in kept]]).columns):
            coded = {name: codes[name] for name in part if name in codes}
            parts.append(_since(transform(part, coded) if coded else part, study.since))
    undated = not isinstance(parts[0].index, pd.PeriodIndex)
    if len(parts) == 1 and study.freq is None and (undated or AS_GIVEN in parts[0].attrs):
        joined = parts[0]
    else:
        how = study.aggregate
        if isinstance(how, Mapping):
            own = {name: each for name, each in how.items() if name != "*"}
            given = _by_column(own, "aggregate", _columns(tables))
            series = {name: columns for part in parts for name, columns in series_names(part).items()}
            how = {
                c: given.get(name, how.get("*", "mean")) for name, columns in series.items() for c in columns
            }
        joined = join_tables(parts, freq=study.freq, aggregate=how, partial=study.partial)
    chosen = {name: how for name, how in named.items() if name in wanted}
    try:
        return transform(joined, chosen) if chosen else joined
    except ValueError as error:
        if not (twice := [name for name in chosen if codes.get(name, "level") != "level"]):
            raise
        raise ValueError(
            Message.of(error)
            + f" FRED's code has transformed {listing(twice)} already; "
            + setting("fred_exempt", twice)
            + " prevents that."
        ) from error


def as_known(study: Study, table: pd.DataFrame, origin: Any) -> pd.DataFrame:
    """A real-time table as it stood at an origin, or for None at its latest. Any other table as it is."""
    releases = Releases.of(table, study.design())
    if releases is None:
        return table
    known = (
        releases.latest() if origin is None else releases(as_period(origin, "origin", table.index, last=True))
    )
    known.attrs = table.attrs
    return known


def fred_codes(study: Study, tables: list[pd.DataFrame]) -> dict[Hashable, str]:
    """The transformation that FRED's code gives each series that is not exempt."""
    codes = {name: how for table in tables for name, how in table.attrs.get(CODES, {}).items()}
    if study.fred_exempt and not codes:
        raise ValueError(setting("fred_exempt") + " needs a file with " + setting(CODES) + ". Leave it out.")
    exempt = {find_name(name, codes, "column", "the files with FRED's codes") for name in study.fred_exempt}
    return {name: how for name, how in codes.items() if name not in exempt}


def _columns(tables: list[pd.DataFrame]) -> list[Hashable]:
    return [column for table in tables for column in series_in(table)]


def _wanted(study: Study, tables: list[pd.DataFrame]) -> list[Hashable]:
    """The target, then the predictors, of which each joint series is one."""
    columns = _columns(tables)
    distinct, owner = list(dict.fromkeys(columns)), "the files" if study.files else "the data"
    target = find_name(study.target, distinct, "column", owner)
    every = [name for table in tables for name in series_names(table)]
    joint = study.joint if study.page == "report" else ()
    chosen = every if study.predictors is None else [*study.predictors, *joint]
    wanted = list(dict.fromkeys([target, *(find_name(name, distinct, "column", owner) for name in chosen)]))
    if repeated := [name for name in wanted if columns.count(name) > 1]:
        raise ValueError(
            f"More than one column is called {repeated[0]!r}. Rename one file's with "
            + setting("rename")
            + ", or choose a file's columns with "
            + setting("columns")
            + "."
        )
    return wanted


def _by_column(given: Mapping[Any, str], keyword: str, columns: list[Hashable]) -> dict[Hashable, str]:
    chosen: dict[Hashable, str] = {}
    for name, how in given.items():
        column = find_name(name, dict.fromkeys(columns), "column", "the data in use, for " + setting(keyword))
        if chosen.setdefault(column, how) != how:
            raise ValueError(setting(keyword) + f" names {column!r} twice. Give it one.")
    return chosen


def _start(since: Any) -> pd.Timestamp:
    try:
        return as_period(str(since), "since").start_time
    except ValueError:
        raise ValueError(
            setting("since") + f" takes a period such as 1990, 1990Q1 or 1990-01; got {since!r}."
        ) from None


def _since(table: pd.DataFrame, since: Any) -> pd.DataFrame:
    if since is None:
        return table
    start = _start(since)
    if not isinstance(table.index, pd.PeriodIndex) or table.index[-1].end_time < start:
        raise ValueError(
            f"{table.attrs.get('source', 'A table')} has no dates from " + setting("since", since) + " on."
        )
    return table[table.index.end_time >= start]


def _long_enough(study: Study, tables: list[pd.DataFrame], wanted: list[Hashable]) -> list[Hashable]:
    """The series that cover the sample, which is the target's span from `since` to the origin."""
    observed = {
        name: table[columns].dropna(how="all").index
        for table in tables
        for name, columns in series_in(table).items()
        if name in wanted
    }
    target = observed[wanted[0]]
    if not isinstance(target, pd.PeriodIndex):
        raise ValueError(
            setting("drop_short") + " needs data with dates. Choose with " + setting("predictors") + "."
        )
    sample = target if study.since is None else target[target.end_time >= _start(study.since)]
    if sample.empty:
        return wanted  # `_since` refuses this later, with a better message
    last = study.origin if study.page == "report" else study.end
    end = min(sample[-1].end_time, pd.Timestamp.max if last is None else _start(last))
    short = [
        name
        for name, periods in observed.items()
        if periods.empty
        or periods[0].start_time > sample[0].end_time
        or periods[-1].end_time < end - _ENDED_AFTER
    ]
    if short:
        warn(
            f"Left out, because they start after {sample[0]} or ended over a year early: "
            f"{listing(short, most=len(short))}. A later " + setting("since") + " keeps more of them.",
            DataWarning,
        )
    return [name for name in wanted if name not in short]
