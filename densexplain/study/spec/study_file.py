"""A study as a TOML file. It is data: reading it runs no code, and names only installed plugins."""

import dataclasses
import datetime
import difflib
import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from densexplain.common.labels import VERSION
from densexplain.common.messages import Setting
from densexplain.host.registry import registry
from densexplain.refit.runs import described
from densexplain.study.spec.keys import FILE_KEYS, KEYS, Key
from densexplain.study.spec.named_parts import as_text
from densexplain.study.spec.settings import SAVED_SUFFIX, FromPython, SourceFile, Study
from densexplain.toolkit.atomic import atomic_path

FORMAT_VERSION = 1

_PATHS = ("series_table", "previous", "out", "checkpoint")
_PARTS = {"model": "models", "benchmarks": "models", "measures": "measures", "headline": "measures"}
_ALWAYS = ("model", "seed", "out")  # so that the file outlives a change of default


def read_study(path: Path) -> Study:
    text, entries = _parsed(path)
    version = entries.pop("format", FORMAT_VERSION)
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise ValueError(
            f"{path} has format {version!r}, and this release ({VERSION}) reads up to format "
            f"{FORMAT_VERSION}. Upgrade densexplain."
        )
    _check(entries, KEYS, path, text)
    for needed in ("target", "files"):
        if not entries.get(needed):
            raise ValueError(f"{path} needs {_entry(needed, KEYS[needed].example)}, above its first [table].")
    folder = path.absolute().parent

    def located(given: str) -> Path:
        return Path(os.path.realpath(folder / Path(given).expanduser()))

    files = [entries["files"]] if isinstance(entries["files"], str) else entries["files"]
    entries["files"] = []
    for file in ({"path": each} if isinstance(each, str) else each for each in files):
        _check(file, FILE_KEYS, path, text)
        if "path" not in file:
            raise ValueError(f'{path}: each [[files]] table needs a path, as in path = "cpi.csv".')
        entries["files"].append(file | {"path": located(file["path"])})
    entries = {"out": Study.out} | entries
    entries |= {name: located(entries[name]) for name in _PATHS if name in entries}
    entries |= {name: _read_part(entries[name], located) for name in _PARTS if name in entries}
    entries |= {name: str(value) for name, value in entries.items() if isinstance(value, datetime.date)}
    return Study(**entries)


def _parsed(path: Path) -> tuple[str, dict[str, Any]]:
    if not path.is_file():
        raise FileNotFoundError(f"There is no study file {path}.")
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return text, tomllib.loads(text)
    except UnicodeError:
        raise ValueError(f"{path} is not a study file in UTF-8. Save it as that.") from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f"{path} is not valid TOML: {error}. Text goes in quotes, and a path takes / and not \\."
        ) from None


def _check(entries: Mapping[str, Any], keys: Mapping[str, Key], path: Path, text: str) -> None:
    for name, value in entries.items():
        place = _place(name, path, text)
        if name not in keys:
            raise ValueError(f"{place}: {_unknown(name, keys)}")
        if any(_holds(value, kind) for kind in keys[name].kinds):
            continue
        for inner in value if isinstance(value, dict) else ():
            if inner in KEYS and not any(_holds({inner: value[inner]}, kind) for kind in keys[name].kinds):
                raise ValueError(f"{_place(inner, path, text)}: {_unknown(inner, {})}")
        raise ValueError(
            f"{place}: {name} cannot be {_inline(value)}. Write it like {_entry(name, keys[name].example)}."
        )


def _holds(value: Any, kind: Any) -> bool:
    try:
        msgspec.convert(value, kind)
    except msgspec.ValidationError:
        return False
    return True


def _place(key: str, path: Path, text: str) -> str:
    found = re.search(rf"""^(?:[^#\n]*[\[{{,.])?[ \t]*["']?{re.escape(key)}["']?[ \t]*[=\].]""", text, re.M)
    line = found and text.count("\n", 0, found.end()) + 1
    return f"{path}, line {line}" if line else str(path)


def _unknown(name: str, keys: Mapping[str, Key]) -> str:
    if name in KEYS:
        return f"{name} is a setting of the whole study. Move it above the first [table]."
    if name in FILE_KEYS:
        return f"{name} is a setting of one file. Move it into that file's [[files]] table."
    nearest = difflib.get_close_matches(name.lower().replace("-", "_"), keys, n=1, cutoff=0)[0]
    return f"there is no setting {name!r}. Did you mean {nearest!r}?"


def _read_part(given: Any, located: Any) -> Any:
    if isinstance(given, str):
        return located(given) if given.endswith(SAVED_SUFFIX) else given
    if isinstance(given, list):
        return [_read_part(each, located) for each in given]
    if list(given) == ["python"]:
        return FromPython(given["python"])
    return {label: _read_part(each, located) for label, each in given.items()}


def write_study(study: Study, path: Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(study_text(study, path.parent), encoding="utf-8")


def study_text(study: Study, folder: Path) -> str:
    """The file as it would stand in `folder`."""
    if study.data is not None:
        raise ValueError(
            "A study file names files, and this study holds its data. Save them and use files=, or run the "
            "study: that leaves a study.toml, with the data, beside the page."
        )
    defaults = Study(target=None, files=["-"])
    head = ["# Run this with: densexplain run FILE. Paths count from this file's folder."]
    head.append(_entry("format", FORMAT_VERSION))
    tables: list[str] = []
    for name, key in KEYS.items():
        value, default = (_written(name, getattr(each, name), folder) for each in (study, defaults))
        if value is None and default is not None:
            value = 0  # no band
        if value == default and name not in _ALWAYS:
            continue
        if name == "files":
            tables += ["", f"# {key.comment}"]
            tables += [line for file in value for line in ("[[files]]", *map(_entry, file, file.values()))]
        elif isinstance(value, dict) and list(value) != ["python"]:
            tables += ["", f"# {key.comment}", f"[{name}]", *map(_entry, value, value.values())]
        else:
            head += ["", f"# {key.comment}", _entry(name, value)]
    return "\n".join([*head, *tables, ""])


def _written(name: str, value: Any, folder: Path) -> Any:
    def relative(path: Any) -> str:
        whole = Path(os.path.realpath(Path(path).expanduser()))
        try:
            return Path(os.path.relpath(whole, os.path.realpath(folder))).as_posix()
        except ValueError:  # on another drive
            return whole.as_posix()

    def part(given: Any) -> Any:
        if isinstance(given, Mapping):
            return {str(label): part(each) for label, each in given.items()}
        if isinstance(given, list | tuple):
            return [part(each) for each in given]
        if isinstance(given, str | os.PathLike):
            return relative(given) if os.fspath(given).endswith(SAVED_SUFFIX) else given
        text = as_text(given, getattr(registry(), _PARTS[name]))
        return text or {"python": given.description if isinstance(given, FromPython) else described(given)}

    def file(source: SourceFile) -> dict[str, Any]:
        own = {key: entry for key, entry in dataclasses.asdict(source).items() if entry and key != "reading"}
        return _plain(own | {"path": relative(source.path)} | dict(source.reading))

    if value is None:
        return None
    if name == "files":
        return [file(source) for source in value]
    if name == "target":
        return str(value)
    if name == "background" and isinstance(value, tuple | list):
        return ":".join("" if end is None else str(end) for end in value)
    return relative(value) if name in _PATHS else part(value) if name in _PARTS else _plain(value, name)


def _plain(value: Any, name: str = "") -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each, name) for key, each in value.items() if each is not None}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(each, name) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    is_a_name = name in ("predictors", "groups", "causal_order")
    return value if isinstance(value, bool | int | float) and not is_a_name else str(value)


def in_a_file(one: Setting) -> str:
    """A setting as a study file spells it."""
    text = f"`{one.name}`" if one.value is ... else _entry(one.name, _plain(one.value))
    return text if one.owner is None else f"{text} (in the [[files]] table of {one.owner})"


def _entry(name: str, value: Any) -> str:
    return f"{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _inline(name)} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(map(_entry, value, value.values()))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
