"""Tables that stand side by side in one sheet, each with dates of its own."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from densexplain.common.messages import setting
from densexplain.common.names import folded
from densexplain.files.dates.locating import heading_of, holds_time_stamps, keep_calendar_step
from densexplain.files.dates.spellings import is_date, season_of, stamp_of, year_of
from densexplain.files.formats.sheet import FIRST_ROWS, Cell, Grid, Sheet, either
from densexplain.files.layouts.data_area import Layout
from densexplain.files.layouts.headings import DATES, STANDARD_DATES
from densexplain.files.series.cell_values import is_number
from densexplain.files.series.found import Series


def split_blocks(sheet: Sheet) -> list[tuple[Sheet, int]]:
    """Each block with its column of dates, if the sheet plainly has several; otherwise none."""
    top = sheet.top(0, FIRST_ROWS)
    dated = [column for column in range(sheet.width) if _holds_dates(sheet, top, column)]
    if len(dated) < 2 or any(heading_of(sheet, column) in STANDARD_DATES for column in dated):
        return []
    valued = [
        column
        for column in range(sheet.width)
        if column not in dated
        and sum(is_number(row[column]) and any(stamp_of(row[d]) for d in dated) for row in top) > 1
        and heading_of(sheet, column) not in DATES
    ]
    dates_last = bool(valued) and valued[0] < dated[0] and valued[-1] < dated[-1]
    heads, cuts = dated[:1], [0]
    for previous, column in pairwise(dated):
        between = [other for other in valued if heads[-1] < other < column]
        if not between or not (dates_last or valued[-1] > column):
            continue
        span = range(previous + 1, between[0]) if dates_last else range(between[-1] + 1, column)
        gaps = [other for other in span if _is_gap(top, other, column)]
        if gaps or _are_separate(sheet, heads[-1], column):
            heads.append(column)
            cuts.append(gaps[-1] + 1 if gaps else previous + 1 if dates_last else column)
    if len(heads) < 2:
        return []
    return [
        (
            replace(sheet, rows=Grid([row[start:stop] for row in sheet.rows]), offset=start, notes=[]),
            head - start,
        )
        for head, (start, stop) in zip(heads, pairwise([*cuts, sheet.width]), strict=True)
    ]


def _holds_dates(sheet: Sheet, top: list[list[Cell]], column: int) -> bool:
    cells = [row[column] for row in top if row[column] != ""]
    numbers = [cell for cell in cells if is_number(cell)]
    if len(numbers) < len(cells) / 2 and sum(map(is_date, cells)) > max(len(numbers), 1):
        return not holds_time_stamps(sheet, column)
    if len(numbers) < 2 or not all(map(stamp_of, numbers)):
        return False
    heading = heading_of(sheet, column)
    seasons = {season_of(cell, coded=True) for row in top for cell in row[column : column + 2]} - {None}
    if heading in DATES or (len(seasons) > 1 and all(map(year_of, numbers))):
        return True
    # A few values of a series may run as years do, so those must also stand where a table would start.
    starts = not heading or column == 0 or _is_gap(top, column - 1, column)
    years = [year for cell in numbers if (year := year_of(cell))]
    steps = {later - earlier for earlier, later in pairwise(years)}
    evenly = len(years) == len(numbers) and len(steps) == 1 and 0 < abs(min(steps)) <= 10
    return (starts or len(numbers) > 7) and (evenly or keep_calendar_step(numbers))


def _is_gap(top: list[list[Cell]], column: int, dates: int) -> bool:
    first = next(row for row, cells in enumerate(top) if stamp_of(cells[dates]))
    return all(row[column] == "" for row in top[max(first - 1, 0) :])


def _are_separate(sheet: Sheet, left: int, right: int) -> bool:
    """Whether the dates on the `right` start a table, rather than say more about the rows on the `left`."""
    headings = [folded(heading_of(sheet, column)) for column in (left, right)]
    if len({re.sub(r"[\W\d_]", "", heading) for heading in headings}) == 1:
        return True
    first, second = (
        {row: stamp for row, cell in enumerate(sheet.rows.column(column)) if (stamp := stamp_of(cell))}
        for column in (left, right)
    )
    if first == second or len(set(second.values())) < len(second):
        return False
    following = folded(heading_of(sheet, min(right + 1, sheet.width - 1)))
    return (
        all(heading in DATES or not heading for heading in headings)
        or bool(following and re.sub(r"[\W_]", "", headings[1].replace(following, "", 1)) in DATES)
        or (min(first), max(first)) != (min(second), max(second))
        or (first[max(first)].kind == "Y") != (second[max(second)].kind == "Y")
    )


def check_other_dates(sheet: Sheet, layout: Layout, chosen: Sequence[Series], *, settled: bool) -> None:
    """Catch a series with other dates to its left than those used. `settled`: the user named both."""
    dates = layout.dates
    rows = layout.rows.tolist()
    others = [
        column
        for column in range(sheet.width)
        if column not in (*dates, *layout.numeric)
        and any(map(is_date, set(sheet.cells(column, rows))))
        and not holds_time_stamps(sheet, column)
    ]
    dated = sorted([*dates, *others])
    if not any(dated[0] < column < dated[-1] for column in layout.numeric):
        return
    for one in chosen:
        own = max((date for date in dated if date < one.column), default=dates[0])
        pairs = zip(sheet.scan(own, rows), sheet.scan(dates[0], rows), strict=True)
        if own not in dates and any(left not in ("", used) for left, used in pairs):
            finding = (
                f"{one.name!r} has other dates to its left (column {sheet.position(own)}) than column "
                f"{sheet.position(dates[0])}"
            )
            if not settled:
                raise sheet.error(f"{finding}. " + choice_of_dates(sheet, layout, dated))
            sheet.note(
                f"{finding}, whose dates were used. If it is a table of its own, leave it out with "
                + setting("columns")
                + "."
            )


def choice_of_dates(sheet: Sheet, layout: Layout, dated: list[int]) -> str:
    """The advice to choose among columns of dates, each with the series that follow it if they lie apart."""
    owned = {
        start: [layout.names[column] for column in layout.numeric if start < column < stop]
        for start, stop in pairwise([*dated, sheet.width])
    }
    apart = any(dated[0] < column < dated[-1] for column in layout.numeric) and owned[dated[-1]]
    options = either(
        setting("date_column", sheet.position(column))
        + (" and " + setting("columns", names) if apart else "")
        for column, names in owned.items()
        if names or not apart
    )
    return "Choose with " + options + "."
