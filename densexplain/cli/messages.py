"""Errors and warnings as plain lines, in the words of the command line."""

import re
import sys
from typing import Any, TextIO


def same_names(keywords: str) -> dict[str, str]:
    return {keyword: f"--{keyword.replace('_', '-')}" for keyword in keywords.split()}


# The library's keywords that a flag stands for. Any other is a setting of a model or a measure, and
# is written KEYWORD=VALUE on the command line too.
FLAGS = same_names(
    "aggregate band bins budget checkpoint end freq history horizons lags origin out partial start window"
) | {
    "backtest": "--backtest-start",
    "earlier_origins": "--earlier-origin",
    "groups": "--group",
    "horizon": "--horizons",
    "measures": "--measure",
    "n_jobs": "--jobs",
    "predictors": "--predictor",
}
_PHRASES = {
    " in join_tables": "",
    'method="exact"': "--method exact",
    'method="sampling"': "--method sampling",
    "the variable 'error'": "the tables' column 'error'",
    "the variable 'converged'": "the tables' column 'converged'",
}
_VALUE = r"""'[^']*'|"[^"]*"|-?\d+(?:\.\d+)?|True|False|None"""
# Quoted text is matched first and kept, since it holds the user's own names.
_KEYWORD = re.compile(rf"""(?<!\w)'[^']*'(?!\w)|(?<![\w:,.=-])(\w+)=({_VALUE})?""")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def in_flags(message: str, flags: dict[str, str] = FLAGS, file: str = "", *, alone: bool = True) -> str:
    """`sheet='Data'` becomes `--sheet Data`, or for a `file` that is not `alone`, `--sheet file=Data`."""

    def as_flag(match: re.Match[str]) -> str:
        keyword, value = match.groups()
        if keyword not in flags:
            return match[0]
        if value is None:
            return flags[keyword] if alone else f"{flags[keyword]} {file}=VALUE"
        text = value[1:-1] if value[0] in "'\"" else value
        text = file if text == "True" and file else text if alone else f"{file}={text}"
        return f"{flags[keyword]} {text if re.fullmatch(r'[-+=/:.,%A-Za-z0-9_]+', text) else repr(text)}"

    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _KEYWORD.sub(as_flag, message)


def say(text: str, stream: TextIO) -> None:
    """Print text that holds names from users' files, on a terminal of any encoding."""
    encoding = stream.encoding or "utf-8"
    plain = _CONTROL.sub(" ", text).replace("−", "-")
    print(plain.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def complain(kind: str, message: object) -> str:
    """Print the message as one line, and return its wording."""
    worded = in_flags(" ".join(str(message).splitlines()))
    say(f"{kind}: {worded}", sys.stderr)
    return worded


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain("Warning", message)


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, ValueError | TypeError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer predictors, or join some with --group."
    return (
        f"{type(error).__name__}: {error}. That was not expected; run `densexplain --traceback ...` to see "
        "where it came from."
    )
