"""The `densexplain` program: its commands, and how it ends."""

import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from densexplain.cli import commands
from densexplain.cli.messages import complain, describe, say, show_warning, spelling
from densexplain.cli.plugins import plugins

_INTERRUPTED = 130

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
for _command in (commands.demo, commands.run, commands.explain, commands.backtest, commands.monitor, plugins):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"densexplain {version('densexplain')}", sys.stdout)
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
    traceback: Annotated[bool, typer.Option("--traceback", help="Show where an error came from.")] = False,
) -> None:
    """Which predictors moved a forecast density, where to, and what that did to the risks."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with 0, with 1 after an error, or with 2 after a wrong flag."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        sys.exit(_run(arguments))


def _run(arguments: list[str]) -> int:
    command = shlex.join(["densexplain", *arguments])
    try:
        program = typer.main.get_command(app)
        status = program.main(arguments, "densexplain", standalone_mode=False, obj=command)
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except Exception as error:
        if arguments[0] == "--traceback":
            raise
        # The class of a usage error differs between Typer's releases, so it is told by its method.
        if callable(word := getattr(error, "format_message", None)):
            context = getattr(error, "ctx", None)
            complain(
                "Error",
                f"{word().rstrip('.')}. See `{context.command_path if context else 'densexplain'} --help`.",
            )
            return 2
        complain("Error", describe(error, spelling(arguments)))
        return 1
    if status == _INTERRUPTED:
        complain("Stopped", "nothing was overwritten. A backtest or a monitoring run resumes when run again.")
    return status or 0
