"""Settings as a TOML file. It is data: reading it runs no code, and names only installed plugins."""

import datetime
import difflib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from densexplain.common.messages import Setting
from densexplain.study.spec.declaration import Declared
from densexplain.study.spec.kinds import plain_value
from densexplain.study.spec.source_file import FILE_OPTIONS
from densexplain.study.spec.toml_text import entry, inline, read_toml

FORMAT_VERSION = 2

Settings = Mapping[str, Declared]
_LONGEST_QUOTE = 80


def read_settings(path: Path, settings: Settings) -> dict[str, Any]:
    """The keywords of the study in a file, with whole paths."""
    text, entries = read_toml(path)
    version = entries.pop("format", FORMAT_VERSION)
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise ValueError(
            f"{path} has format {version!r}, and this release reads up to format {FORMAT_VERSION}. "
            "Upgrade densexplain."
        )
    entries = {"out": settings["out"].default} | _dates_as_text(entries)
    _check(entries, settings, settings, path, text)
    for needed in ("target", "files"):
        if not entries.get(needed):
            raise ValueError(
                f"{path} needs {entry(needed, settings[needed].example)}, above its first [table]."
            )
    for file in entries["files"]:
        if isinstance(file, dict):
            _check(file, FILE_OPTIONS, settings, path, text)
            if "path" not in file:
                raise ValueError(f'{path}: each [[files]] table needs a path, as in path = "cpi.csv".')

    def located(given: Path) -> Path:
        return Path(os.path.realpath(path.absolute().parent / given.expanduser()))

    kinds = {name: settings[name].kind for name in entries}
    return {name: kind.paths(kind.from_file(entries[name]), located) for name, kind in kinds.items()}


def settings_text(values: Mapping[str, Any], settings: Settings, folder: Path) -> str:
    """The file as it would stand in `folder`. It holds the settings that differ from their defaults."""

    def relative(path: Path) -> Path:
        whole = os.path.realpath(path.expanduser())
        try:
            return Path(os.path.relpath(whole, os.path.realpath(folder)))
        except ValueError:  # on another drive
            return Path(whole)

    head = ["# Run this with: densexplain run FILE. Paths count from this file's folder."]
    head.append(entry("format", FORMAT_VERSION))
    tables: list[str] = []
    for name, one in settings.items():
        if one.is_default(values[name]) and not one.always:
            continue
        # TOML has no None. It means no band, or for a seed that any will do.
        value: Any = 0 if values[name] is None else one.kind.plain(one.kind.paths(values[name], relative))
        comment = ["", f"# {one.help}"]
        if name == "files":
            tables += comment
            tables += [line for file in value for line in ("[[files]]", *map(entry, file, file.values()))]
        elif isinstance(value, dict) and list(value) != ["python"]:
            tables += [*comment, f"[{name}]", *map(entry, value, value.values())]
        else:
            head += [*comment, entry(name, value)]
    return "\n".join([*head, *tables, ""])


def in_a_file(one: Setting) -> str:
    """A setting as a study file spells it."""
    text = f"`{one.name}`" if one.value is ... else entry(one.name, plain_value(one.value))
    return text if one.owner is None else f"{text} (in the [[files]] table of {one.owner})"


def nearest_setting(name: str, settings: Settings) -> str:
    nearest = difflib.get_close_matches(name.lower().replace("-", "_"), settings, n=1, cutoff=0)[0]
    return f"there is no setting {name!r}. Did you mean {nearest!r}?"


def _dates_as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _dates_as_text(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_dates_as_text, value))
    return str(value) if isinstance(value, datetime.date) else value


def _check(entries: Mapping[str, Any], allowed: Settings, of_study: Settings, path: Path, text: str) -> None:
    """Refuse a key that is not `allowed` here, or a value of the wrong type."""

    def misplaced(name: str) -> ValueError:
        if name in of_study:
            reason = f"{name} is a setting of the whole study. Move it above the first [table]."
        elif name in FILE_OPTIONS:
            reason = f"{name} is a setting of one file. Move it into that file's [[files]] table."
        else:
            reason = nearest_setting(name, allowed)
        return ValueError(f"{_place(name, path, text)}: {reason}")

    for name, value in entries.items():
        if name not in allowed:
            raise misplaced(name)
        if _holds(allowed[name], value):
            continue
        # In TOML, a plain setting that is written below a [table] belongs to that table.
        for inner in value if isinstance(value, dict) else ():
            if inner in of_study and not _holds(allowed[name], {inner: value[inner]}):
                raise misplaced(inner)
        given = inline(value)
        given = given if len(given) <= _LONGEST_QUOTE else f"{given[:_LONGEST_QUOTE]}..."
        raise ValueError(
            f"{_place(name, path, text)}: {name} cannot be {given}. "
            f"Write it like {entry(name, allowed[name].example)}."
        )


def _holds(one: Declared, value: Any) -> bool:
    import msgspec

    for allowed in one.kind.types:
        try:
            msgspec.convert(value, allowed)
        except msgspec.ValidationError:
            continue
        return True
    return False


def _place(key: str, path: Path, text: str) -> str:
    found = re.search(rf"""^(?:[^#\n]*[\[{{,.])?[ \t]*["']?{re.escape(key)}["']?[ \t]*[=\].]""", text, re.M)
    line = found and text.count("\n", 0, found.end()) + 1
    return f"{path}, line {line}" if line else str(path)
