"""Write the manual's tables of flags and keys from the declared settings: python docs/site/settings.py"""

import re
from pathlib import Path

from densexplain.cli.flags import PAGE_OF, flags_of, shown_default
from densexplain.study.spec.declaration import GROUPS, READING
from densexplain.study.spec.settings import SETTINGS
from densexplain.study.spec.source_file import FILE_OPTIONS
from densexplain.study.spec.toml_text import entry

PAGES = [Path(__file__).resolve().parents[1] / name for name in ("command-line.md", "study-file.md")]
BLOCK = re.compile(r"(<!-- (flags|keys)(?:: ([^\n]*))? -->\n).*?(<!-- end -->)", re.DOTALL)


def with_tables(text):
    def filled(found):
        start, what, group, end = found.groups()
        return f"{start}\n{_flags(group) if what == 'flags' else _keys(group)}\n\n{end}"

    return BLOCK.sub(filled, text)


def _flags(group):
    by_command = {command: {one.flag: one for one in flags_of(command)} for command in PAGE_OF}
    flags = {}
    for own in by_command.values():
        flags |= {flag: one for flag, one in own.items() if one.group.title == group and flag not in flags}
    rows = []
    for flag, one in flags.items():
        spelled = ", or ".join(f"`{each}`" for each in (f"{flag} {one.metavar}".strip(), *one.aliases))
        commands = [command for command, own in by_command.items() if flag in own]
        only = "" if len(commands) >= len(one.group.pages) else f"For `{'` and `'.join(commands)}`."
        rows.append(_row(spelled + " *" * one.kind.repeats, one, only))
    return _table("Flag", rows)


def _keys(group):
    if group == READING.title:
        return _table(
            "Key", [_row(f"`{entry(name, one.example)}`", one) for name, one in FILE_OPTIONS.items()]
        )
    rows = {each: [] for each in GROUPS if each is not READING}
    for name, one in SETTINGS.items():
        rows[one.group].append(_row(f"`{entry(name, one.example)}`", one))
    return "\n\n".join(f"### {each.title}\n\n{_table('Key', own)}" for each, own in rows.items())


def _row(first, one, *further):
    cells = (first, shown_default(one), " ".join(filter(None, (one.help, one.more, *further))))
    return "|" + "|".join(f" {cell} ".replace("|", "\\|") if cell else " " for cell in cells) + "|"


def _table(first, rows):
    return "\n".join([f"| {first} | Default | Meaning |", "|---|---|---|", *rows])


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_tables(page.read_text(encoding="utf-8")), encoding="utf-8")
