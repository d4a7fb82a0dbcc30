"""How a setting is declared. Its key, flag, check and rows in the manual all follow from this."""

import dataclasses
from dataclasses import MISSING, dataclass, replace
from typing import Any

from densexplain.study.spec.kinds import Kind

PAGES = ("report", "backtest", "monitor")
BRIEFING_ONLY = ("report",)


@dataclass(frozen=True)
class Group:
    """A heading in `--help` and in the manual, and the pages that its settings act on.

    A setting that is given for another page is warned of, unless its group is `quiet`: one study file may
    serve several pages, and how to explain a forecast does not matter to a page that explains none.
    """

    title: str
    pages: tuple[str, ...] = PAGES
    quiet: bool = False


SERIES = Group("Series")
READING = Group("Reading files")
MODEL = Group("Model")
RISKS = Group("Risks and drivers", ("report", "monitor"), quiet=True)
BRIEFING = Group("Briefing", BRIEFING_ONLY)
CALENDAR = Group("Calendar", BRIEFING_ONLY)
OUTPUT = Group("Output")
RUNNING = Group("Running")
GROUPS = (SERIES, READING, MODEL, RISKS, BRIEFING, CALENDAR, OUTPUT, RUNNING)


@dataclass(frozen=True)
class Declared:
    """One setting.

    Attributes:
        help: A sentence for `--help`, for the comment in a written study file, and for the manual.
        example: A value as a study file holds it, for errors and the manual.
        more: Further words for the manual alone, in Markdown.
        unset: What happens when it is left out, where the default value does not say.
        flag: By default the name with hyphens. None for a setting that has no flag.
        aliases: Other spellings of the flag.
        metavar: What stands for the flag's value in `--help`, if not the kind's usual word.
        pages: The pages that it acts on, if not its group's. Their commands have the flag.
        also: Which of the commands `run` and `demo` have the flag too, to override their study file.
        always: Whether a written file holds it even at its default, so as to outlive a change of default.
        numbers: Whether it can change a forecast or its explanation, and so counts as a change of set-up.
            By default it can, unless it is about the output or about running.
    """

    default: Any
    kind: Kind
    group: Group
    help: str
    example: Any
    more: str = ""
    unset: str = ""
    flag: str | None = ""
    aliases: tuple[str, ...] = ()
    metavar: str = ""
    pages: tuple[str, ...] = ()
    also: tuple[str, ...] = ()
    always: bool = False
    numbers: bool | None = None
    name: str = ""

    def called(self, name: str) -> "Declared":
        """With its name, and with all that follows from the name, the kind and the group filled in."""
        return replace(
            self,
            name=name,
            flag=f"--{name.replace('_', '-')}" if self.flag == "" else self.flag,
            metavar=self.metavar or self.kind.metavar,
            pages=self.pages or self.group.pages,
            numbers=self.group not in (OUTPUT, RUNNING) if self.numbers is None else self.numbers,
        )

    @property
    def required(self) -> bool:
        return self.default is MISSING

    def is_default(self, value: Any) -> bool:
        if self.required or value is None or self.default is None:
            return value is self.default
        return bool(self.kind.plain(value) == self.kind.plain(self.default))


def declared(default: Any, kind: Kind, group: Group, help: str, example: Any, **options: Any) -> Any:
    """A field of a dataclass that is a setting. `options` are the other attributes of `Declared`."""
    metadata = {Declared: Declared(default, kind, group, help, example, **options)}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def declarations(cls: type) -> dict[str, Declared]:
    """The settings among the fields of a dataclass, in order."""
    return {
        each.name: each.metadata[Declared].called(each.name)
        for each in dataclasses.fields(cls)
        if Declared in each.metadata
    }
