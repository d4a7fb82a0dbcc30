"""Groups and readable names, from the study itself or from a table with a row for each series."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from densexplain.common.messages import setting
from densexplain.common.names import find_name, folded, listing, several
from densexplain.design.timeline import Vintage
from densexplain.files.records import read_records
from densexplain.study.spec.settings import Study
from densexplain.toolkit.alerts import DataWarning, warn


def with_series_table(study: Study, series: list[Hashable]) -> Study:
    """The study with its table's groups and labels written out. `series` starts with the target.

    The study's own groups and labels come first, and the target's lags stay a driver of their own.
    """
    if study.groups and isinstance(study.groups, Mapping):
        study = replace(
            study, groups={name: _rejoined(members, series) for name, members in study.groups.items()}
        )
    columns = {"group_column": study.group_column, "label_column": study.label_column}
    if (study.series_table is None) == any(columns.values()):
        raise ValueError(
            setting("series_table")
            + " goes with "
            + setting("group_column")
            + ", "
            + setting("label_column")
            + " or both."
        )
    if study.series_table is None:
        return study
    path = Path(study.series_table)
    records = read_records(path)
    renamed = dict(study.rename) | {old: new for file in study.files for old, new in file.rename.items()}
    ours = {folded(name): name for name in series}
    ours |= {folded(old): ours[folded(new)] for old, new in renamed.items() if folded(new) in ours}
    matches = {column: [ours.get(folded(cell)) for cell in records[column]] for column in records}
    names = max(matches.values(), key=lambda found: len(set(found) - {None}))
    if not any(name is not None for name in names):
        raise ValueError(f"No column of {path.name} holds the names of the series, such as {series[0]!r}.")

    def cells_of(keyword: str) -> list[str]:
        return list(records[find_name(columns[keyword], records.columns, "column", path.name)])

    def by_series(keyword: str) -> dict[Hashable, str]:
        if columns[keyword] is None:
            return {}
        found: dict[Hashable, str] = {}
        for name, cell in zip(names, cells_of(keyword), strict=True):
            if name is not None and cell and found.setdefault(name, cell) != cell:
                raise ValueError(f"{path.name} gives {name!r} both {found[name]!r} and {cell!r}. Keep one.")
        if absent := [name for name in series[1:] if name not in found]:
            warn(
                f"{path.name} has no {columns[keyword]} for {listing(absent)}, which stay as they are.",
                DataWarning,
            )
        return found

    groups = {name: list(several(members)) for name, members in (study.groups or {}).items()}
    placed = {folded(member) for members in groups.values() for member in members} | {folded(series[0])}
    own_labels = {folded(name): label for name, label in study.labels.items()}
    for name, group in by_series("group_column").items():
        if folded(name) not in placed:
            numbered = f"{study.group_column} {group}" if group.isdecimal() else group
            groups.setdefault(own_labels.get(folded(group), numbered), []).append(name)
    labels = {
        name: text for name, text in by_series("label_column").items() if folded(name) not in own_labels
    }
    # A label for one of the table's groups has become that group's name, so it is not looked up again.
    every_group = set(map(folded, cells_of("group_column"))) if study.group_column else set()
    labels |= {name: label for name, label in study.labels.items() if folded(name) not in every_group}
    return replace(
        study, groups=groups, labels=labels, series_table=None, group_column=None, label_column=None
    )


def label_of(name: Hashable, labels: Mapping[Any, str]) -> str:
    return next((label for key, label in labels.items() if folded(key) == folded(name)), str(name))


def driver_labels(study: Study, vintage: Vintage) -> dict[str, str]:
    """What the page calls each driver."""
    target = vintage.observed.name
    drivers = list(vintage.drivers(study.groups))
    for name in study.labels:
        find_name(
            name,
            dict.fromkeys([*drivers, *vintage.data.columns]),
            "series or group",
            "the data, for " + setting("labels"),
        )
    labels = {name: label_of(name, study.labels) for name in drivers}
    for pattern in ("past {}", "{} so far"):
        if labels.get(own := pattern.format(target)) == own:
            labels[own] = pattern.format(label_of(target, study.labels))
    shown = list(labels.values())
    return {name: f"{label} ({name})" if shown.count(label) > 1 else label for name, label in labels.items()}


def _rejoined(members: Any, series: list[Hashable]) -> list[Any]:
    """The members, with a name such as "Oil, crude" put together again after a flag split it at commas."""

    def squeezed(name: Any) -> str:
        return folded(name).replace(" ", "")

    whole = {squeezed(name): name for name in series if "," in str(name)}
    pieces, joined = list(several(members)), []
    while pieces:
        runs = {
            count: squeezed(",".join(map(str, pieces[:count])))
            for count in range(2, len(pieces) + 1)
            if whole
        }
        count = max((count for count, text in runs.items() if text in whole), default=1)
        joined.append(pieces[0] if count == 1 else whole[runs[count]])
        pieces = pieces[count:]
    return joined
