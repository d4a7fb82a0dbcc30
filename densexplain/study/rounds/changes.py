"""Which settings differ between two studies."""

from pathlib import Path
from typing import Any, NamedTuple

from densexplain.common.names import folded
from densexplain.study.spec.declaration import Declared
from densexplain.study.spec.inputs import fingerprints_by_path, whole_path
from densexplain.study.spec.settings import SETTINGS, Study

_SHOWN_DIGITS = 8
_UNSET = (None, None)


class ChangedSetting(NamedTuple):
    """`entry` is the series or label within a setting that is a table, such as `transform`.

    `before` and `after` are the values in plain text, such as "1, 4", or None where it was not set.
    """

    name: str
    entry: str | None
    before: str | None
    after: str | None


def changed_settings(old: Study, new: Study) -> list[ChangedSetting]:
    """The differences that can move a forecast or its explanation. Two spellings of one value are none.

    Give each study as it was prepared, with its defaults settled. A file counts by its content.
    """
    changes = []
    for name, one in SETTINGS.items():
        if one.numbers:
            before, after = (_entries(each, one, named=False) for each in (old, new))
            then, now = (_entries(each, one, named=True) for each in (old, new))
            for key in before | after:
                if folded(before.get(key, _UNSET)[1]) != folded(after.get(key, _UNSET)[1]):
                    entry = (then | now)[key][0]
                    changes.append(
                        ChangedSetting(name, entry, then.get(key, _UNSET)[1], now.get(key, _UNSET)[1])
                    )
    return changes


def _entries(study: Study, one: Declared, *, named: bool) -> dict[str | None, tuple[str | None, str | None]]:
    """The setting's text, or that of each entry of a table, under a key that ignores letter case.

    A file is given by the start of its fingerprint, and if `named` by its name too.
    """
    value, fingerprints = getattr(study, one.name), fingerprints_by_path(study)

    def by_content(path: Path) -> Path:
        digest = fingerprints.get(whole_path(path), "")[:_SHOWN_DIGITS]
        return Path(f"{digest} {path.name if named else path.suffix}") if digest else whole_path(path)

    plain = None if value is None else one.kind.plain(one.kind.paths(value, by_content))
    if isinstance(plain, dict) and list(plain) != ["python"]:
        return {folded(key): (key, _text(each)) for key, each in plain.items()}
    if one.name in ("predictors", "fred_exempt", "exclude") and plain:
        plain = sorted(plain, key=folded)
    unset = plain is None or plain is False or (plain == [] and one.default is not None)
    return {} if unset else {None: (None, _text(plain))}


def _text(value: Any) -> str | None:
    if isinstance(value, dict):
        return ", ".join(
            str(each) if key == "python" else f"{key}: {_text(each)}" for key, each in value.items()
        )
    if isinstance(value, list):
        nested = any(isinstance(each, list) for each in value)
        return ("; " if nested else ", ").join(str(_text(each)) for each in value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return None if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
