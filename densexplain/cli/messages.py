"""Errors and warnings as plain lines, in the words of the command line."""

import re
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TextIO

from densexplain.common.messages import Message, Setting
from densexplain.study.spec.settings import SETTINGS
from densexplain.study.spec.source_file import FILE_OPTIONS
from densexplain.study.spec.study_file import in_a_file

# The library's functions call two settings by other names than a study does.
_FLAGS = {"horizon": "horizons", "models": "model"} | {
    name: one.flag.removeprefix("--") for name, one in (FILE_OPTIONS | SETTINGS).items() if one.flag
}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def as_flag(one: Setting) -> str:
    """`sheet="Data"` is `--sheet Data`, or for one of several files `--sheet file=Data`."""
    name, value = _FLAGS.get(one.name, one.name.replace("_", "-")), one.value
    if name == "freq" and one.owner:
        name = "file-freq"
    if name == "backtest" and value is not True:
        name = "backtest-start"
    if value is True:
        return f"--{name} {shlex.quote(one.owner)}" if one.owner else f"--{name}"
    prefix = "" if one.alone else f"{one.owner}="
    if value is ...:
        return f"--{name} {prefix}VALUE" if prefix else f"--{name}"
    if isinstance(value, Mapping):
        values = [f"{key}={_joined(each)}" for key, each in value.items()]
    elif isinstance(value, list | tuple) and name != "horizons":
        values = (
            [":".join(map(str, value))]
            if name in ("target-band", "background")
            else list(map(_joined, value))
        )
    else:
        values = ["none" if value is False else _joined(value)]
    return " ".join(f"--{name} {shlex.quote(prefix + text)}" for text in values) or f"--{name}"


def _joined(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def spelling(arguments: Sequence[str]) -> Callable[[Setting], str]:
    """How a command spells settings: `run` as its study file does, and the others as flags."""
    command = next((word for word in arguments if not word.startswith("-")), "")
    return in_a_file if command == "run" else as_flag


def say(text: str, stream: TextIO) -> None:
    """Print text that holds names from users' files, on a terminal of any encoding."""
    encoding = stream.encoding or "utf-8"
    plain = _CONTROL.sub(" ", text).replace("−", "-")
    print(plain.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def complain(kind: str, message: str) -> None:
    say(f"{kind}: {' '.join(message.splitlines())}", sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain("Warning", Message.of(message).respelled(as_flag))


def describe(error: BaseException, spell: Callable[[Setting], str]) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return Message.of(error).respelled(spell)
    if isinstance(error, MemoryError):
        asked = f" ({error})" if str(error) else ""
        return f"Out of memory{asked}. Ask for less: smaller settings of the model, fewer predictors or jobs."
    return (
        f"{type(error).__name__}: {error}. That was not expected; run `densexplain --traceback ...` to see "
        "where it came from."
    )
