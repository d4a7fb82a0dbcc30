"""Finding where a sheet keeps its dates."""

from itertools import pairwise

from densexplain.common.names import find_name, folded
from densexplain.files.dates.numbered import decimal_years
from densexplain.files.dates.spellings import is_date, season_of, stamp_of, year_of
from densexplain.files.formats.sheet import FIRST_ROWS, Cell, Sheet, text_of
from densexplain.files.layouts.headings import DATES, STANDARD_DATES, TIME_STAMPS, YEAR_NAMES
from densexplain.files.series.cell_values import is_number, is_text

_SERIAL_STEPS = ({1, 2, 3, 4, 5}, {7}, {28, 29, 30, 31}, {89, 90, 91, 92}, {365, 366})


def date_columns(sheet: Sheet) -> list[int]:
    """The columns that hold the dates of the rows, or their years."""
    counts = [0] * sheet.width
    for row in sheet.ends():
        dated = [column for column, cell in enumerate(row) if is_date(cell)]
        if dated and any(map(is_number, row)):
            for column in dated:
                counts[column] += 1
    most = max(counts, default=0)
    spelt_out = [column for column, count in enumerate(counts) if count and count > most / 2]
    headed = _headed_columns(sheet)
    if standard := [column for column in headed if heading_of(sheet, column) in STANDARD_DATES]:
        return standard[:1]
    # A single date may be no more than the day of the export.
    periods = [column for column in spelt_out if most > 1 and not holds_time_stamps(sheet, column)]
    return periods or headed or _leading_column(sheet) or spelt_out


def named_column(sheet: Sheet, name: str | int) -> int:
    """The column with `name` above it, or at that position, counting from 1."""
    if str(name).isdigit() and 1 <= int(name) <= sheet.width:
        return int(name) - 1
    headings: dict[str, int] = {}
    for row in sheet.top():
        if any(map(is_date, row)) and any(map(is_number, row)):
            break
        headings |= {text_of(cell): column for column, cell in enumerate(row) if is_text(cell)}
    return headings[find_name(name, headings, "date column", sheet.name)]


def heading_of(sheet: Sheet, column: int) -> str:
    """The last text above a column's first date or number."""
    heading = ""
    for row in sheet.top():
        if is_number(row[column]) or (is_date(row[column]) and any(map(is_number, row))):
            break
        if not is_date(row[column]):  # the first rows may have no values yet
            heading = text_of(row[column]) or heading
    return heading


def holds_time_stamps(sheet: Sheet, column: int) -> bool:
    """Whether a column of dates says when the figures were published, by its heading or by never changing."""
    if heading_of(sheet, column) in TIME_STAMPS:
        return True
    dates = filter(is_date, sheet.scan(column, range(len(sheet.rows))))
    first = next(dates, None)
    return heading_of(sheet, column) not in DATES and all(date == first for date in dates)


def _headed_columns(sheet: Sheet) -> list[int]:
    """The columns under a heading such as "Date", in which numbers such as 202401 count as dates."""
    rows = sheet.top(0, FIRST_ROWS)
    for top, row in enumerate(sheet.top()):
        headed = [column for column, cell in enumerate(row) if cell in DATES]
        if found := [column for column in headed if any(stamp_of(below[column]) for below in rows[top:])]:
            # A column that never changes, such as an index's base period, does not date the rows.
            found = [
                c for c in found if len({below[c] for below in sheet.ends()[top + 1 :]} - {""}) > 1
            ] or found
            return [column for column in found if folded(row[column]) not in YEAR_NAMES] or found[:1]
    return []


def _leading_column(sheet: Sheet) -> list[int]:
    """The first column that is more than stray cells, if its numbers advance as dates do."""
    rows = sheet.top(0, FIRST_ROWS)
    filled = [sum(row[column] != "" for row in rows) for column in range(sheet.width)]
    for column, count in enumerate(filled):
        if count > 2 or (count and any(year_of(row[column]) for row in rows)):
            numbers = [row[column] for row in rows if is_number(row[column])]
            seasons = {season_of(cell, coded=True) for row in rows for cell in row[column : column + 2]}
            years = numbers and all(map(year_of, numbers)) and len(seasons - {None}) > 1
            return [column] if years or keep_calendar_step(numbers) else []
    return []


def keep_calendar_step(cells: list[Cell]) -> bool:
    """Whether numbers run as 2024, 2024.25, 202401, 20240131 or serial dates do, as no measurement would."""
    if not all(map(stamp_of, cells)):
        return False
    if are_consecutive_years(cells):
        return True
    texts = [text_of(cell) for cell in cells]
    if len(texts) < 4:
        return False
    if not all(text.isdigit() for text in texts):
        return decimal_years(texts, consecutive=True) is not None
    steps = {abs(int(later) - int(earlier)) for earlier, later in pairwise(texts)}
    if {len(text) for text in texts} == {5}:
        return steps != {1} and any(steps <= usual for usual in _SERIAL_STEPS)
    stamps = [stamp for text in texts if (stamp := stamp_of(text))]
    in_order = texts in (sorted(texts), sorted(texts, reverse=True))
    # Weeks count on to 52 or 53, and then start again in the next year.
    most = 53 if {len(text) for text in texts} == {6} and steps <= {1, 48, 49} and len(steps) > 1 else 12
    return (
        in_order
        and all(len(text) > 5 for text in texts)
        and all(1 <= s.part <= most and s.day <= 31 for s in stamps)
    )


def are_consecutive_years(cells: list[Cell]) -> bool:
    years = [year for cell in cells if (year := year_of(cell))]
    steps = [abs(later - earlier) for earlier, later in pairwise(years)]
    return len(years) == len(cells) > 2 and steps.count(1) >= 0.75 * len(steps)
