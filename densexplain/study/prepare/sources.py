"""The tables that a study starts from, as they were read and named."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from densexplain.common.messages import Message, setting
from densexplain.common.names import find_columns, find_name
from densexplain.design.calendars import on_calendar
from densexplain.design.partial import RECORD, partial_values, record
from densexplain.design.releases import renamed, series_names
from densexplain.files.formats.typed_tables import check_parquet
from densexplain.files.read import read_table
from densexplain.study.spec.inputs import checksum, fingerprint, fingerprints_by_path, inputs
from densexplain.study.spec.settings import Study
from densexplain.study.spec.source_file import SourceFile
from densexplain.toolkit.alerts import DataWarning, warn

CODES = "fred_transform"
AS_GIVEN = "densexplain_as_given"  # a table from Python is used as it is, and not joined
_STORED = "densexplain_stored"


def read_sources(study: Study, origin: Any) -> tuple[list[SourceFile], list[pd.DataFrame]]:
    """The files with their fingerprints, and the tables. Each has in its attrs the FRED codes to apply to it.

    A data function is asked for `origin`.
    """
    if callable(study.data):
        return [], [_as_given(study, study.data(origin), f"The data function's table for {origin}")]
    if study.data is not None:
        return [], [_as_given(study, study.data, "data")]
    if len({file.path.resolve() for file in study.files}) < len(study.files):
        raise ValueError("A file is named twice. Name each once.")
    tables = [_read(file, alone=len(study.files) == 1) for file in study.files]
    everywhere = dict.fromkeys(name for table in tables for name in series_in(table))
    shared = {find_name(old, everywhere, "column", "the files"): new for old, new in study.rename.items()}
    for position, (file, table) in enumerate(zip(study.files, tables, strict=True)):
        own = {
            find_name(old, series_in(table), "column", file.path.name): new
            for old, new in file.rename.items()
        }
        tables[position] = _renamed(table, shared | own)
    return [_fingerprinted(file) for file in study.files], tables


def series_in(table: pd.DataFrame) -> dict[Hashable, list[Hashable]]:
    """Every name that a study may use, with its columns: a series with vintages has many."""
    return {column: [column] for column in table.columns} | series_names(table)


def store(table: pd.DataFrame, path: Path) -> None:
    """Write a table so that a study reads it back exactly, with its types and codes."""
    marked = table.rename(columns=str)
    marked.attrs = {
        key: table.attrs[key] for key in ("source", CODES, AS_GIVEN, RECORD) if key in table.attrs
    }
    marked.attrs[_STORED] = True
    marked.to_parquet(path)


def input_fingerprints(study: Study) -> dict[Path, str]:
    """The fingerprint of each input besides the data. One that the study records otherwise is warned of."""
    recorded = fingerprints_by_path(study)
    found = {path: fingerprint(path) for path in inputs(study) if path.exists()}  # else its reader complains
    for path, digest in found.items():
        if recorded.get(path, digest) != digest:
            _warn_of_change(
                f"The round in {path}" if path.is_dir() else path.name, "its line in [fingerprints]"
            )
    return found


def _as_given(study: Study, data: Any, name: str) -> pd.DataFrame:
    table = on_calendar(data, name)
    table = _renamed(
        table, {find_name(old, series_in(table), "column", name): new for old, new in study.rename.items()}
    )
    if study.predictors is not None:  # put them first, and drop other columns that are not numbers
        series = series_in(table)
        used = [find_name(study.target, series, "target column", "the data")]
        used += find_columns(study.predictors, series, "the data")
        table = table[
            list(dict.fromkeys([*(c for each in used for c in series[each]), *table.select_dtypes("number")]))
        ]
    partial, table.attrs = partial_values(table), {"source": "the data", AS_GIVEN: True}
    return record(table, partial)


def _read(file: SourceFile, *, alone: bool) -> pd.DataFrame:
    def of_this_file(source: BaseException | str) -> Message:
        return Message.of(source).respelled(lambda one: replace(one, owner=file.path.name, alone=alone))

    if (stored := _read_stored(file.path)) is not None:
        return stored
    try:
        with warnings.catch_warnings(record=True) as raised:
            table = read_table(file.path, **file.reading)
    except ValueError as error:
        raise ValueError(of_this_file(error)) from error
    for warning in raised:
        warn(of_this_file(warning.message), warning.category)
    if not file.fred_transform:
        table.attrs.pop(CODES, None)
    elif CODES not in table.attrs:
        raise ValueError(
            of_this_file(
                f"{file.path.name} has no row of FRED's codes. Leave out " + setting(CODES, True) + "."
            )
        )
    return table


def _read_stored(path: Path) -> pd.DataFrame | None:
    if path.suffix != ".parquet":
        return None
    import pyarrow.parquet

    try:
        marks = pyarrow.parquet.read_schema(path).metadata or {}
    except (OSError, ValueError):
        return None  # read_table says what is wrong
    if _STORED.encode() not in marks.get(b"PANDAS_ATTRS", b""):
        return None
    check_parquet(path.read_bytes(), path.name)
    return pd.read_parquet(path)


def _renamed(table: pd.DataFrame, names: Mapping[Any, str]) -> pd.DataFrame:
    own = series_names(table)
    after = [names.get(name, name) for name in own]
    if clash := next((new for old, new in names.items() if old in own and after.count(new) > 1), None):
        raise ValueError(setting("rename") + f" gives two series the name {clash!r}. Choose another.")
    named = renamed(table, {old: new for old, new in names.items() if old in own})
    named = named.rename(columns={old: new for old, new in names.items() if old not in own})
    if CODES in table.attrs:
        named.attrs[CODES] = {names.get(name, name): how for name, how in table.attrs[CODES].items()}
    return named


def _fingerprinted(file: SourceFile) -> SourceFile:
    found = checksum(file.path)
    if file.sha256 is not None and file.sha256.lower() != found:
        _warn_of_change(file.path.name, "the file's sha256 line")
    return replace(file, sha256=found)


def _warn_of_change(what: str, line: str) -> None:
    warn(
        f"{what} has changed since the study file was written, so this run does not repeat that one. For a "
        f"new round, delete {line}.",
        DataWarning,
    )
