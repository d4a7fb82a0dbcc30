"""Which of a sheet's series to read, and what to call them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from densexplain.common.messages import setting
from densexplain.common.names import find_name, folded, listing
from densexplain.files.dates.frequencies import choose_frequency, letter
from densexplain.files.formats.sheet import Sheet, either
from densexplain.files.series.found import Series


def choose_series(
    sheet: Sheet, series: list[Series], wanted: Sequence[str] | Mapping[str, str] | None
) -> list[Series]:
    """The series `wanted`, under their new names if those are given; by default all that hold numbers."""
    series = _told_apart(series)
    if wanted is None:
        chosen = [one for one in series if one.left_out is None]
        for reason in dict.fromkeys(one.left_out for one in series if one.left_out):
            sheet.note(
                f"{reason} were left out: {listing(one.name for one in series if one.left_out == reason)}."
            )
    else:
        chosen = [
            replace(one, name=wanted[name]) if isinstance(wanted, Mapping) else one
            for name in wanted
            for one in _called(name, series, sheet)
        ]
    if not chosen:
        raise sheet.error(
            "no named column of numbers is left to read. Check "
            + setting("columns")
            + " and "
            + setting("header_row")
            + "."
        )
    if chosen[0].dates is not None:
        blocks = {one.sheet.offset: one for one in reversed(chosen)}.values()
        places = {letter(one.index): f"column {one.sheet.position(one.dates or 0)}" for one in blocks}
        choose_frequency(sheet, dict(reversed(places.items())), None)
    _check_names(sheet, chosen)
    return chosen


def _told_apart(series: list[Series]) -> list[Series]:
    """Series of one name, with the nearest label that differs between them put in front."""
    namesakes: dict[tuple[str, str], list[Series]] = {}
    for one in series:
        if one.left_out is None:
            namesakes.setdefault((one.name, getattr(one.index, "freqstr", "")), []).append(one)
    renamed: dict[Series, str] = {}
    for group in namesakes.values():
        for labels in zip(*(one.context for one in group), strict=False) if len(group) > 1 else ():
            if all(labels) and len(set(labels)) == len(group):
                renamed |= {one: f"{label} {one.name}" for one, label in zip(group, labels, strict=True)}
                break
    return [replace(one, name=renamed[one]) if one in renamed else one for one in series]


def _called(name: str, series: list[Series], sheet: Sheet) -> list[Series]:
    names = dict.fromkeys(one.name for one in series)
    if folded(name) not in map(folded, names):
        aliased = [one for one in series if folded(name) in map(folded, one.aliases)]
        if len(aliased) == 1:
            # A line that is asked for by its number keeps that as its name.
            by_line = aliased[0].sheet.transposed and str(name).isdigit()
            return [replace(aliased[0], name=str(name))] if by_line else aliased
    own = find_name(name, names, "column", sheet.name)
    found = [one for one in series if one.name == own]
    return [one for one in found if one.left_out is None] or found


def _check_names(sheet: Sheet, chosen: list[Series]) -> None:
    name, count = Counter(one.name for one in chosen).most_common(1)[0]
    if count == 1:
        return
    dates = {one.sheet.position(one.dates or 0) for one in chosen if one.name == name}
    if len(dates) == count:
        advice = "or read one block with " + either(
            setting("date_column", column) for column in sorted(dates)
        )
    else:
        advice = "take the names from another row with " + setting("header_row")
        advice = (
            ("" if chosen[0].sheet.transposed else advice + ", ")
            + "or choose others with "
            + setting("columns")
        )
    raise sheet.error(f"more than one column is called {name!r}. Rename them, " + advice + ".")
