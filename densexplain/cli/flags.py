"""Each command's flags, made from the declared settings."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from densexplain.study.spec import flag_text, kinds, named_parts
from densexplain.study.spec.declaration import BRIEFING, GROUPS, READING, RUNNING, Declared
from densexplain.study.spec.settings import SETTINGS
from densexplain.study.spec.source_file import FILE_OPTIONS

DEFAULT_MODEL = SETTINGS["model"].default
DEFAULT_BENCHMARK = "ar"
PAGE_OF = {"explain": "report", "backtest": "backtest", "monitor": "monitor"}

# The flags that are no setting of a study.
_OWN = {
    "backtest_start": Declared(
        None, kinds.PERIOD, BRIEFING, "Test the model from this origin instead.", "2005Q1"
    ),
    "scheduler": Declared(
        None,
        kinds.TEXT,
        RUNNING,
        "Work on this Dask cluster.",
        "tcp://host:8786",
        metavar="ADDRESS",
        also=("run", "demo"),
        more="See [clusters](clusters.md).",
    ),
}
# Where a command departs from the declaration.
_DEPARTURES: dict[str, dict[str, dict[str, Any]]] = {
    "explain": {"benchmarks": {"unset": DEFAULT_BENCHMARK}},
    "backtest": {
        "model": {
            "kind": named_parts.MODELS,
            "help": "The models to test. The first is compared with the others.",
            "unset": f"{DEFAULT_MODEL} and {DEFAULT_BENCHMARK}",
        },
        "benchmarks": {"flag": None},
    },
    "monitor": {"band": {"default": 0}},
    "run": {"out": {"unset": "the study's"}},
}


def flags_of(command: str) -> list[Declared]:
    """In the order of their groups."""
    every = [*SETTINGS.values(), *map(_for_files, FILE_OPTIONS.values())]
    every += [one.called(name) for name, one in _OWN.items()]
    own = [
        one if one.group is READING else replace(one, **_DEPARTURES.get(command, {}).get(one.name, {}))
        for one in every
        if PAGE_OF.get(command) in one.pages or command in one.also
    ]
    return sorted((one for one in own if one.flag), key=lambda one: GROUPS.index(one.group))


def shown_default(one: Declared) -> str:
    silent = one.required or one.default is False or one.default in (None, (), {})
    return one.unset or ("" if silent else str(one.default))


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the flags of the command by this name, in place of its parameter `given`.

    `given` gets the value of each flag that was used. An option of files keeps its texts, under `file_NAME`.
    """
    flags = {_key(one): one for one in flags_of(command.__name__)}
    own = [each for name, each in inspect.signature(command).parameters.items() if name != "given"]
    parameters = own + [_parameter(key, one) for key, one in flags.items()]

    @functools.wraps(command)
    def with_values(**arguments: Any) -> None:
        used = {key: values for key in flags if (values := arguments.pop(key))}
        command(**arguments, given={key: _value(flags[key], values) for key, values in used.items()})

    with_values.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_values.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_values


def _key(one: Declared) -> str:
    return f"file_{one.name}" if one.group is READING else one.name


def _for_files(option: Declared) -> Declared:
    """An option of one file is a flag that can be repeated for each file, and names the file."""
    metavar = "FILE" if option.kind.flag_type is bool else f"[FILE=]{option.metavar}"
    return replace(option, kind=replace(kinds.TEXT, repeats=True), metavar=metavar)


def _parameter(key: str, one: Declared) -> inspect.Parameter:
    """Typer keeps only the last of a repeated flag unless it takes a list, so each flag with a value does."""
    is_switch = one.kind.flag_type is bool
    repeats = " Repeatable." if one.kind.repeats and one.group is not READING else ""
    option = typer.Option(
        str(one.flag),
        *one.aliases,
        help=one.help + repeats,
        metavar=one.metavar or None,
        rich_help_panel=one.group.title,
        show_default=shown_default(one) or False,
    )
    held: Any = bool if is_switch else list[one.kind.flag_type] | None  # type: ignore[name-defined]
    default = inspect.Parameter.empty if one.required else False if is_switch else None
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[held, option]
    )


def _value(one: Declared, values: Any) -> Any:
    flag = str(one.flag)
    if one.kind.flag_type is bool or one.name == "rename":  # which file a new name is for is settled later
        return values
    if one.kind.repeats:
        return one.kind.from_flag(list(values), flag)
    first, *others = dict.fromkeys(values)
    if others:
        raise ValueError(flag_text.given_twice(flag, first, others[0]))
    return one.kind.from_flag(first, flag)


Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help=SETTINGS["files"].help)]
StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="A study file.")]
