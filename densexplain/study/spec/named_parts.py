"""Models and measures as text, such as "lsbp:components=3", and back."""

import ast
import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from densexplain.common.messages import setting
from densexplain.host.named import measure
from densexplain.host.registry import Factories
from densexplain.study.spec.settings import FromPython

_WORDS = {"true": True, "false": False, "none": None}


def named_settings(text: str, keyword: str) -> tuple[str, dict[str, Any]]:
    """The name and the settings in a text that was given for `keyword`."""
    name, _, rest = text.partition(":")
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
    return name.strip(), settings


def built_measure(given: Any, keyword: str) -> Any:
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


def as_text(made: Any, factories: Factories) -> str | None:
    """The text that rebuilds a model or a measure, if a plugin offers it by name."""
    names = [name for name, factory in factories.items() if factory is type(made)]
    if not (names and dataclasses.is_dataclass(made)):
        return None
    values = {each: _plain(getattr(made, each.name)) for each in dataclasses.fields(made) if each.init}
    # Left out, the seed would be the study's.
    changed = {key.name: value for key, value in values.items() if value != key.default or key.name == "seed"}
    text = ",".join(f"{name}={_spelled(value)}" for name, value in changed.items())
    text = f"{names[0]}:{text}" if text else names[0]
    try:
        return text if named_settings(text, "model")[1] == changed else None
    except ValueError:
        return None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    return tuple(map(_plain, value)) if isinstance(value, tuple) else value


def _spelled(value: Any) -> str:
    return value if isinstance(value, str) and _literal(value) == value else repr(value)


def _split_outside_brackets(text: str) -> list[str]:
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _literal(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
