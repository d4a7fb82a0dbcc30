"""One file of data, and the options for reading it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from densexplain.common.messages import setting
from densexplain.study.spec import flag_text
from densexplain.study.spec.declaration import READING, Declared
from densexplain.study.spec.kinds import (
    NAME,
    SWITCH,
    TEXT,
    Kind,
    bounded,
    list_of,
    plain_value,
    table_of,
    whole,
)
from densexplain.study.spec.special_kinds import FREQUENCY


@dataclass(frozen=True)
class SourceFile:
    """One file of data. `reading` holds keywords of `read_table`; `sha256` is what the file once held."""

    path: Path
    reading: Mapping[str, Any] = field(default_factory=dict)
    rename: Mapping[str, str] = field(default_factory=dict)
    fred_transform: bool = False
    sha256: str | None = None

    @classmethod
    def of(cls, given: Any) -> "SourceFile":
        """From a path, or from a dict with the keys of a study file's [[files]] table."""
        if isinstance(given, cls):
            return given
        entries = dict(given) if isinstance(given, Mapping) else {"path": given}
        if "path" not in entries:
            raise ValueError("Each of " + setting("files") + f" needs a path; got {given!r}.")
        path = Path(entries.pop("path"))
        own = {name: entries.pop(name) for name in ("rename", "fred_transform", "sha256") if name in entries}
        return cls(path, entries, **own)

    def as_table(self) -> dict[str, Any]:
        """Its [[files]] table."""
        own = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        entries = {name: value for name, value in own.items() if value and name != "reading"} | {
            **self.reading
        }
        return {
            name: FILE_OPTIONS[name].kind.plain(value) if name in FILE_OPTIONS else plain_value(value)
            for name, value in entries.items()
            if value is not None
        }


def _sources(given: Any, name: str = "files") -> tuple[SourceFile, ...]:
    return tuple(map(SourceFile.of, [given] if isinstance(given, Mapping) else bounded(given, name)))


SOURCE_FILES = Kind(
    (str, list[str | dict[str, Any]]),
    "FILE...",
    checked=_sources,
    plain=lambda files: [file.as_table() for file in files],
    paths=lambda files, relocate: [replace(file, path=relocate(file.path)) for file in _sources(files)],
)
RENAMES = table_of(NAME)

_COLUMNS = replace(list_of(NAME), types=(str, list[str], dict[str, str]), plain=plain_value)
_DATE_COLUMN = Kind(
    (str, int, bool),
    "NAME",
    from_flag=lambda text, flag: False if text.lower() == "none" else flag_text.whole_if_digits(text),
)
_MISSING = replace(list_of(TEXT), types=(str, float, list[str | float]), plain=plain_value)
_ROW = replace(whole(1), metavar="ROW")


def _option(kind: Kind, help: str, example: Any, **options: Any) -> Declared:
    return Declared(None, kind, READING, help, example, **options)


# The keys of a [[files]] table. All but the first three are keywords of `read_table`.
FILE_OPTIONS = {
    name: option.called(name)
    for name, option in {
        "path": _option(replace(TEXT, plain=Path), "The file.", "cpi.csv", flag=None),
        "sha256": _option(TEXT, "Its fingerprint, which tells if it has changed.", "9f86d0...", flag=None),
        "rename": _option(RENAMES, "New names for this file's columns.", {"CPIAUCSL": "CPI"}, flag=None),
        "columns": _option(_COLUMNS, "The columns to read.", ["CPI"], flag="--column", unset="all"),
        "sheet": _option(NAME, "The sheet of a workbook.", "Data"),
        "freq": _option(
            FREQUENCY, "The frequency to take from a file with several.", "Q", flag="--file-freq"
        ),
        "date_column": _option(_DATE_COLUMN, "The column of dates: its name, its place, or none.", "date"),
        "date_format": _option(TEXT, "dmy, mdy, ymd or a strptime pattern.", "dmy", metavar="FORMAT"),
        "decimal": _option(TEXT, "The decimal mark.", ",", metavar="MARK"),
        "encoding": _option(NAME, "The text encoding.", "cp1250"),
        "header_row": _option(_ROW, "The row of column names, counting from 1.", 3),
        "skip_rows": _option(list_of(_ROW), "Rows to leave out, counting from 1.", [2], flag="--skip-row"),
        "missing": _option(_MISSING, "Further texts that mean no value.", ["x"]),
        "duplicates": _option(TEXT, "first, last, mean or sum of a repeated date.", "last", metavar="HOW"),
        "transpose": _option(SWITCH, "The file's dates run across the columns.", True),
        "fred_transform": _option(SWITCH, "Apply the codes of a FRED-MD or FRED-QD file.", True),
    }.items()
}
