"""The command line. Nothing heavy is imported until a command runs, so `--help` is quick."""

from densexplain.cli.app import main

__all__ = ["main"]
