"""Models and measures as text, such as "lsbp:components=3", and back.

The plugins are imported only when a part is built or written, so that `--help` stays quick.
"""

import ast
import dataclasses
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from densexplain.common.messages import setting
from densexplain.study.spec.kinds import Kind, Relocate

SAVED_SUFFIX = ".nc"
MEMBERS = "members"
_FILE_ENDING = r"\.(?:csv|tsv|txt|xlsx|xlsm|xls|parquet|dta|zip|gz|mat)\b"
# A path may hold a colon or an equals sign. With both, it would read as NAME:SETTING=VALUE.
_FORECAST_FILE = re.compile(
    rf"((?:[^=]+?|(?:[a-z]:)?[^:]+?){_FILE_ENDING})(?::(.*))?", re.IGNORECASE | re.DOTALL
)
_WORDS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class FromPython:
    """What a study file holds in place of an object that only Python can make."""

    description: str


def named_settings(text: str, keyword: str) -> tuple[str, dict[str, Any]]:
    """The name and the settings in a text that was given for `keyword`."""
    file = _FORECAST_FILE.fullmatch(text)
    name, rest = (file[1], file[2] or "") if file else text.partition(":")[::2]
    settings: dict[str, Any] = {}
    for item in filter(str.strip, _split_outside_brackets(rest)):
        key, equals, value = (part.strip() for part in item.partition("="))
        key = key.replace("-", "_")
        if not (equals and value and key.isidentifier()) or key in settings:
            raise ValueError(
                setting(keyword, text)
                + f": write each setting once, as in {name}:SETTING=VALUE,SETTING=VALUE."
            )
        settings[key] = _literal(value)
        if isinstance(settings[key], str) and value[0] + value[-1] == "[]":  # its texts need no quotes
            items = filter(str.strip, _split_outside_brackets(value[1:-1]))
            settings[key] = [_literal(item.strip()) for item in items]
    return name.strip(), settings


def built_measure(given: Any, keyword: str) -> Any:
    from densexplain.host.named import measure

    if not isinstance(refuse_placeholder(given, keyword), str):
        return given
    name, settings = named_settings(given, keyword)
    return measure(name, **settings)


def refuse_placeholder(given: Any, keyword: str) -> Any:
    if isinstance(given, FromPython):
        raise ValueError(
            setting(keyword)
            + f" holds {given.description}, which was made in Python and which a file cannot "
            "hold. Give a plugin's name there, or hand the object in again with dataclasses.replace."
        )
    return given


def is_saved(given: Any) -> bool:
    """Whether a model is the path of a saved forecaster."""
    return isinstance(given, str | os.PathLike) and os.fspath(given).endswith(SAVED_SUFFIX)


def is_forecast_file(given: Any) -> bool:
    """Whether a model is the path of a file of forecasts, with or without options."""
    return isinstance(given, str | os.PathLike) and bool(_FORECAST_FILE.fullmatch(os.fspath(given)))


def as_text(made: Any, factories: Mapping[str, Any]) -> str | None:
    """The text that rebuilds a model or a measure, if a plugin offers it by name or a file holds it."""
    if isinstance(recipe := getattr(made, "recipe", None), tuple) and isinstance(recipe[0], Path):
        return _joined(recipe[0].as_posix(), recipe[1])
    names = [name for name, factory in factories.items() if factory is type(made)]
    if not (names and dataclasses.is_dataclass(made)):
        return None
    values = {
        each: _plain(getattr(made, each.name), factories) for each in dataclasses.fields(made) if each.init
    }
    # Left out, the seed would be the study's.
    changed = {key.name: value for key, value in values.items() if value != key.default or key.name == "seed"}
    text = _joined(names[0], changed)
    try:
        return text if named_settings(text, "model")[1] == changed else None
    except ValueError:
        return None


def _joined(name: str, settings: Mapping[str, Any]) -> str:
    text = ",".join(f"{key}={_spelled(value)}" for key, value in settings.items())
    return f"{name}:{text}" if text else name


def _plain(value: Any, factories: Mapping[str, Any]) -> Any:
    if type(value).__module__ == "numpy":
        return value.tolist()
    if text := as_text(value, factories):  # a member of a pool
        return text
    if isinstance(value, Mapping):
        return {key: _plain(each, factories) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each, factories) for each in value]
    return tuple(_plain(each, factories) for each in value) if isinstance(value, tuple) else value


def _spelled(value: Any) -> str:
    bare = (
        isinstance(value, str)
        and _literal(value) == value
        and not re.search(r"^$|^\s|\s$|[][(){},'\"]", value)
    )
    return value if bare else repr(value)


def _split_outside_brackets(text: str) -> list[str]:
    parts, depth = [""], 0
    for piece in re.findall(r"""(?<!\w)(?:'[^']*'|"[^"]*")|.""", text, re.S):  # a quoted text is one piece
        depth += (piece in "([{") - (piece in ")]}")
        if piece == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return parts


def _literal(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text


def _written(given: Any, offered: str) -> Any:
    if isinstance(given, Mapping):
        return {str(label): _written(each, offered) for label, each in given.items()}
    if isinstance(given, list | tuple):
        return [_written(each, offered) for each in given]
    if isinstance(given, str | os.PathLike):
        return Path(given) if is_saved(given) else os.fspath(given)
    from densexplain.refit.runs import described

    text = _offered_as(given, offered)
    return text or {"python": given.description if isinstance(given, FromPython) else described(given)}


def _read(given: Any) -> Any:
    if isinstance(given, list):
        return list(map(_read, given))
    if not isinstance(given, dict):
        return given
    if list(given) == ["python"]:
        return FromPython(given["python"])
    return {label: _read(each) for label, each in given.items()}


def _relocated(given: Any, relocate: Relocate) -> Any:
    """With the paths of saved forecasters and of files of forecasts changed, also among a pool's members."""
    if isinstance(given, Mapping):
        return {label: _relocated(each, relocate) for label, each in given.items()}
    if isinstance(given, list | tuple):
        return [_relocated(each, relocate) for each in given]
    if is_saved(given):
        return relocate(Path(given))
    text = os.fspath(given) if isinstance(given, str | os.PathLike) else _offered_as(given, "models")
    if text is None or not re.search(_FILE_ENDING, text, re.IGNORECASE):
        return given
    name, settings = named_settings(text, "model")
    if is_forecast_file(text):
        name = Path(relocate(Path(name))).as_posix()
    inner = {key: _relocated(settings[key], relocate) for key in (MEMBERS, "outturns") if key in settings}
    return _joined(name, settings | inner) if inner or is_forecast_file(text) else given


def _offered_as(made: Any, offered: str) -> str | None:
    """`offered` is "models" or "measures": where the plugins' names for such parts are found."""
    from densexplain.host.registry import registry

    return as_text(made, getattr(registry(), offered))


_PART = str | dict[str, str]  # a name with settings, or {python = "..."}
MODEL_OR_SAVED = Kind(
    (str, list[_PART], dict[str, _PART]),
    "NAME[:SETTINGS]",
    plain=partial(_written, offered="models"),
    from_file=_read,
    paths=_relocated,
    is_input=True,
)
MODELS = replace(MODEL_OR_SAVED, repeats=True)
MEASURE = Kind((_PART,), "MEASURE", plain=partial(_written, offered="measures"), from_file=_read)
MEASURES = replace(MEASURE, types=MODELS.types, metavar=MODELS.metavar, repeats=True)
