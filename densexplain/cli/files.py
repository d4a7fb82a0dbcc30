"""From the user's files to one table: read, rename, select, join, transform."""

import hashlib
import warnings
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from densexplain.cli import parsing
from densexplain.cli.messages import complain, in_flags, same_names
from densexplain.cli.options import DataFlags, Texts
from densexplain.common.names import find_name, folded
from densexplain.design.join import join_tables
from densexplain.design.transforms import transform
from densexplain.files.read import read_table

_MANY_COLUMNS = 30
_READING_FLAGS = same_names(
    "sheet date_column date_format decimal encoding missing duplicates header_row transpose fred_transform"
) | {"columns": "--column", "freq": "--file-freq", "skip_rows": "--skip-row"}


def load_data(flags: DataFlags) -> pd.DataFrame:
    files = flags.files
    if len({file.resolve() for file in files}) < len(files):
        raise ValueError("A file is named twice. Name each once.")
    tables = _renamed([_read(file, flags) for file in files], files, flags.rename)
    columns = [column for table in tables for column in table.columns]
    wanted = _wanted(columns, flags)
    if flags.predictor is None and len(wanted) > _MANY_COLUMNS:
        complain(
            "Note",
            f"All {len(wanted) - 1} other columns are predictors, which is slow. Choose with --predictor.",
        )
    tables = [_since(table[[name for name in table if name in wanted]], flags.since) for table in tables]
    tables = [table for table in tables if len(table.columns)]
    if len(tables) == 1 and flags.freq is None and not isinstance(tables[0].index, pd.PeriodIndex):
        joined = tables[0]
    else:
        aggregate = _aggregates(flags.aggregate, wanted)
        joined = join_tables(tables, freq=flags.freq, aggregate=aggregate, partial=flags.partial)
    return transform(joined, _by_column(flags.transform or [], "--transform", wanted))


def describe_sources(flags: DataFlags) -> list[str]:
    """Each file with a checksum, to tell one download of it from the next."""
    return [
        f"{file.name} (SHA-256 {hashlib.sha256(file.expanduser().read_bytes()).hexdigest()[:16]})"
        for file in flags.files
    ]


def _read(file: Path, flags: DataFlags) -> pd.DataFrame:
    keywords = _reading_keywords(file, flags)

    def reworded(message: object) -> str:
        text = str(message).replace("date_column=False", "date_column='none'")
        return in_flags(text, _READING_FLAGS, file.name, alone=len(flags.files) == 1)

    try:
        with warnings.catch_warnings(record=True) as raised:
            table = read_table(file, **keywords)
    except ValueError as error:
        raise ValueError(reworded(error)) from error
    for warning in raised:
        warnings.warn(reworded(warning.message), warning.category, stacklevel=2)
    return table


def _reading_keywords(file: Path, flags: DataFlags) -> dict[str, Any]:
    def given(texts: Texts) -> list[str]:
        return _values_for(file, flags.files, texts)

    def row(text: str, flag: str) -> int:
        if not text.isdecimal():
            raise ValueError(f"{flag} takes a row's number, counting from 1; got {text!r}.")
        return int(text)

    single = {
        "sheet": flags.sheet,
        "freq": flags.file_freq,
        "date_column": flags.date_column,
        "date_format": flags.date_format,
        "decimal": flags.decimal,
        "encoding": flags.encoding,
        "duplicates": flags.duplicates,
        "header_row": flags.header_row,
    }
    keywords: dict[str, Any] = {name: given(texts)[-1] for name, texts in single.items() if given(texts)}
    if "header_row" in keywords:
        keywords["header_row"] = row(keywords["header_row"], "--header-row")
    if (dates := keywords.get("date_column")) is not None:
        keywords["date_column"] = False if dates.lower() == "none" else parsing.whole_if_digits(dates)
    for name, texts in (("transpose", flags.transpose), ("fred_transform", flags.fred_transform)):
        for text in texts or []:
            if not any(_is_called(each, text) for each in flags.files):
                raise ValueError(
                    f"{_READING_FLAGS[name]} takes one of the files, such as {file.name}; got {text!r}."
                )
        keywords[name] = any(_is_called(file, text) for text in texts or [])
    return keywords | {
        "columns": given(flags.column) or None,
        "missing": given(flags.missing),
        "skip_rows": [row(text, "--skip-row") for text in given(flags.skip_row)],
    }


def _is_called(file: Path, text: str) -> bool:
    return Path(text) in (file, Path(file.name))


def _values_for(file: Path, files: Sequence[Path], texts: Texts) -> list[str]:
    """The values meant for all files, then those written FILE=VALUE for this one."""
    shared, own = [], []
    for text in texts or []:
        splits = [(text[:at], text[at + 1 :]) for at, mark in enumerate(text) if mark == "="]
        if values := [value for name, value in splits if _is_called(file, name)]:
            own.append(values[0])
        elif not any(_is_called(other, name) for other in files for name, _ in splits):
            shared.append(text)
    return shared + own


def _renamed(tables: list[pd.DataFrame], files: Sequence[Path], texts: Texts) -> list[pd.DataFrame]:
    everywhere = [column for table in tables for column in table.columns]
    renamed = []
    for file, table in zip(files, tables, strict=True):
        names = {}
        for text in _values_for(file, files, texts):
            old, new = parsing.assignment(text, "--rename", "OLD=NEW")
            if text in (texts or []) and folded(old) not in map(folded, table.columns):
                find_name(
                    old, dict.fromkeys(everywhere), "column", "the files"
                )  # some other file must have it
            else:
                names[find_name(old, table.columns, "column", file.name)] = new
        renamed.append(table.rename(columns=names))
    return renamed


def _wanted(columns: list[Hashable], flags: DataFlags) -> list[Hashable]:
    distinct = list(dict.fromkeys(columns))
    target = find_name(flags.target, distinct, "column", "the files")
    chosen = [find_name(name, distinct, "column", "the files") for name in flags.predictor or []]
    wanted = list(dict.fromkeys([target, *chosen])) if chosen else distinct
    if repeated := [name for name in wanted if columns.count(name) > 1]:
        raise ValueError(
            f"More than one column is called {repeated[0]!r}. Rename one with --rename FILE=OLD=NEW, or "
            "choose a file's columns with --column FILE=NAME."
        )
    return wanted


def _since(table: pd.DataFrame, since: str | None) -> pd.DataFrame:
    if since is None:
        return table
    try:
        start = pd.Period(since).start_time
    except (ValueError, AttributeError):
        raise ValueError(f"--since takes a period such as 1990, 1990Q1 or 1990-01; got {since!r}.") from None
    if not isinstance(table.index, pd.PeriodIndex) or table.index[-1].end_time < start:
        raise ValueError(f"{table.attrs['source']} has no dates from --since {since} on.")
    return table[table.index.end_time >= start]


def _by_column(texts: Sequence[str], flag: str, columns: list[Hashable]) -> dict[Hashable, str]:
    chosen: dict[Hashable, str] = {}
    for text in texts:
        name, how = parsing.assignment(text, flag, "NAME=HOW")
        column = find_name(name, columns, "column", f"the data in use, for {flag}")
        if chosen.setdefault(column, how) != how:
            raise ValueError(f"{flag} names {column!r} twice. Give it one.")
    return chosen


def _aggregates(texts: Texts, columns: list[Hashable]) -> dict[Hashable, str]:
    general = ["mean", *(text for text in texts or [] if "=" not in text)]
    named = [text for text in texts or [] if "=" in text]
    return dict.fromkeys(columns, general[-1]) | _by_column(named, "--aggregate", columns)
