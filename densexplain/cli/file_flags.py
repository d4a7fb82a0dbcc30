"""The flags that say how to read files. Each is for all files, or as FILE=VALUE for one."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from densexplain.study.spec import flag_text
from densexplain.study.spec.declaration import Declared
from densexplain.study.spec.kinds import value_from_text
from densexplain.study.spec.source_file import FILE_OPTIONS


def with_files(given: dict[str, Any], files: Sequence[Path]) -> dict[str, Any]:
    """The settings that were `given`, with the options of files moved into the table of each file."""
    settings = dict(given)
    options = {name: settings.pop(f"file_{name}", []) for name in FILE_OPTIONS}
    renames = settings.pop("rename", [])
    tables = []
    for file in files:
        table = {
            name: _value(FILE_OPTIONS[name], texts, file, files) for name, texts in options.items() if texts
        }
        table["rename"] = _renames(_own(file, renames)) or None
        tables.append({"path": file} | {name: value for name, value in table.items() if value is not None})
    return settings | {"files": tables, "rename": _renames(_shared(files, renames))}


def _value(option: Declared, texts: list[str], file: Path, files: Sequence[Path]) -> Any:
    """The option's value for one file, or None."""
    from densexplain.files.formats.opening import is_workbook

    flag = str(option.flag)
    if option.kind.flag_type is bool:
        if strange := [text for text in texts if not any(_is_called(each, text) for each in files)]:
            raise ValueError(f"{flag} takes one of the files, such as {file.name}; got {strange[0]!r}.")
        return any(_is_called(file, text) for text in texts) or None
    shared, own = _shared(files, texts), _own(file, texts)
    if option.name == "sheet" and not is_workbook(file) and any(map(is_workbook, files)):
        shared = []
    if option.kind.repeats:
        numeric = option.kind.flag_type is int
        return [flag_text.number(text, flag, int) if numeric else text for text in shared + own] or None
    for values in (shared, own):
        if len(distinct := list(dict.fromkeys(values))) > 1:
            raise ValueError(
                flag_text.given_twice(flag, *distinct[:2]) + " For one file of several, write FILE=VALUE."
            )
    return value_from_text(option.kind, (own or shared)[0], flag) if own or shared else None


def _renames(texts: list[str]) -> dict[str, str]:
    return flag_text.by_name(texts, "--rename", "OLD=NEW")


def _is_called(file: Path, text: str) -> bool:
    return Path(text) in (file, Path(file.name))


def _own(file: Path, texts: list[str]) -> list[str]:
    """The VALUE of each FILE=VALUE that names this file. Either side may hold an equals sign."""
    values = []
    for text in texts:
        splits = ((text[:at], text[at + 1 :]) for at, mark in enumerate(text) if mark == "=")
        values += [value for name, value in splits if _is_called(file, name)][:1]
    return values


def _shared(files: Sequence[Path], texts: list[str]) -> list[str]:
    return [text for text in texts if not any(_own(file, [text]) for file in files)]
