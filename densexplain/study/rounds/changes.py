"""Which settings differ between two studies."""

from pathlib import Path
from typing import Any, NamedTuple

from densexplain.common.names import folded
from densexplain.study.spec.declaration import Declared
from densexplain.study.spec.inputs import fingerprints_by_path, whole_path
from densexplain.study.spec.settings import SETTINGS, Study

_SHOWN_DIGITS = 8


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
            before, after = _entries(old, one), _entries(new, one)
            for key in before | after:
                (entry, then), (_, now) = (each.get(key, (None, None)) for each in (before, after))
                if _compared(then) != _compared(now):
                    shown = after[key][0] if key in after else entry
                    changes.append(ChangedSetting(name, shown, _text(then), _text(now)))
    return changes


def _entries(study: Study, one: Declared) -> dict[str | None, tuple[str | None, Any]]:
    """The setting's value, or each entry of a table, under a key that ignores letter case."""
    value, fingerprints = getattr(study, one.name), fingerprints_by_path(study)
    plain = None if value is None else one.kind.plain(value)

    def with_content(each: Any) -> Any:
        if isinstance(each, Path):
            return _File(each.name, fingerprints.get(whole_path(each), str(whole_path(each))))
        return list(map(with_content, each)) if isinstance(each, list) else each

    if isinstance(plain, dict) and list(plain) != ["python"]:
        return {folded(key): (key, with_content(each)) for key, each in plain.items()}
    if one.name in ("predictors", "fred_exempt", "exclude") and plain:
        plain = sorted(plain, key=folded)
    unset = plain is None or plain is False or (plain == [] and one.default is not None)
    return {} if unset else {None: (None, with_content(plain))}


class _File(NamedTuple):
    name: str
    fingerprint: str


def _compared(value: Any) -> str | None:
    return value.fingerprint if isinstance(value, _File) else value if value is None else folded(_text(value))


def _text(value: Any) -> str | None:
    if isinstance(value, _File):
        return f"{value.name} ({value.fingerprint[:_SHOWN_DIGITS]})"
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
