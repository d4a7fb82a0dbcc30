"""Finding where a sheet keeps its dates."""

import re
from collections.abc import Mapping
from itertools import pairwise

from densexplain.common.messages import setting
from densexplain.common.names import find_name, folded
from densexplain.files.cell_values import is_number, is_text
from densexplain.files.date_spellings import MONTHS, is_date, stamp_of
from densexplain.files.sheet import Cell, Sheet, text_of

# Titles and headers lie within this many rows of the top.
TOP_ROWS = 100
_YEAR_NAMES = {"year", "yr", "jahr", "année", "annee", "año", "anno"}
_PART_NAMES = {
    "month": "M",
    "monat": "M",
    "mois": "M",
    "quarter": "Q",
    "qtr": "Q",
    "quartal": "Q",
    "period": "",
}
_SERIAL_STEPS = ({1, 2, 3, 4, 5}, {7}, {28, 29, 30, 31}, {89, 90, 91, 92}, {365, 366})
_DATE_NAME = re.compile(
    r"(?:(?:observation|obs|time|ref|reference)[ _]?)?(?:dates?|period)|sasdate|time|datum|fecha|p[ée]riode"
    r"|zeit(?:raum)?|day|week|yyyy(?:mm|q)(?:dd)?|" + "|".join(_YEAR_NAMES | set(_PART_NAMES))
)


def is_date_name(cell: Cell) -> bool:
    """Whether a cell is a usual heading for a column of dates."""
    return isinstance(cell, str) and bool(_DATE_NAME.fullmatch(folded(cell)))


def date_columns(sheet: Sheet) -> list[int]:
    """The columns that hold dates. Separate columns for year and month are first made into one."""
    counts = [0] * sheet.width
    for row in sheet.rows:
        dated = [column for column, cell in enumerate(row) if is_date(cell)]
        if dated and any(map(is_number, row)):
            for column in dated:
                counts[column] += 1
    most = max(counts, default=0)
    spelt_out = [column for column, count in enumerate(counts) if count > most / 2]
    # A single date may be no more than the day of the export.
    return spelt_out if most > 1 else _numeric_date_columns(sheet) or spelt_out


def named_column(sheet: Sheet, name: str | int) -> int:
    """The column with `name` above it, or at that position, counting from 1."""
    if str(name).isdigit() and 1 <= int(name) <= sheet.width:
        return int(name) - 1
    headings: dict[str, int] = {}
    for row in sheet.rows[:TOP_ROWS]:
        if any(map(is_date, row)) and any(map(is_number, row)):
            break
        headings |= {text_of(cell): column for column, cell in enumerate(row) if is_text(cell)}
    return headings[find_name(name, headings, "date column", sheet.name)]


def check_side_by_side(
    sheet: Sheet, rows: list[int], dates: list[int], columns: Mapping[str, int], *, settled: bool
) -> None:
    """Catch series that stand side by side, each with dates of its own. `settled`: the user chose."""
    table = [sheet.rows[row] for row in rows]
    dated = sorted(
        {
            *dates,
            *(
                c
                for c in range(sheet.width)
                if c not in columns.values() and any(is_date(row[c]) for row in table)
            ),
        }
    )
    between = [c for c in range(dated[0], dated[-1]) if c not in dated]
    if not any(is_number(row[column]) for column in between for row in table):
        return
    for name, column in columns.items():
        own = max((date for date in dated if date < column), default=dates[0])
        if own not in dates and any(row[own] not in ("", row[dates[0]]) for row in table):
            finding = f"{name!r} has other dates to its left (column {own + 1}) than column {dates[0] + 1}"
            if not settled:
                raise sheet.error(
                    f"{finding}. Read one block at a time, with "
                    + setting("date_column")
                    + " and "
                    + setting("columns")
                    + "."
                )
            sheet.note(
                f"{finding}, whose dates were used. If it is a table of its own, leave it out with "
                + setting("columns")
                + "."
            )


def _numeric_date_columns(sheet: Sheet) -> list[int]:
    """Dates that look like numbers count if they are headed as dates, or come first and keep step."""
    for top, row in enumerate(sheet.rows[:TOP_ROWS]):
        headed = [column for column, cell in enumerate(row) if is_date_name(cell)]
        found = [column for column in headed if any(stamp_of(below[column]) for below in sheet.rows[top:])]
        years = [column for column in found if folded(row[column]) in _YEAR_NAMES]
        if years and found == years[:1]:
            _join_year_and_part(sheet, top, years[0])
        if found:
            return [column for column in found if column not in years] or found
    for column in range(sheet.width):
        cells = [row[column] for row in sheet.rows if row[column] != ""]
        if cells:
            numbers = [cell for cell in cells if is_number(cell)]
            return [column] if are_consecutive_years(numbers) or _keep_calendar_step(numbers) else []
    return []


def _keep_calendar_step(cells: list[Cell]) -> bool:
    """Whether whole numbers run as 202401, 20240131 or serial numbers do, which no measurement would."""
    texts = [text_of(cell) for cell in cells]
    if len(texts) < 4 or not all(text.isdigit() and stamp_of(text) for text in texts):
        return False
    steps = {abs(int(later) - int(earlier)) for earlier, later in pairwise(texts)}
    if {len(text) for text in texts} == {5}:
        return steps != {1} and any(steps <= usual for usual in _SERIAL_STEPS)
    stamps = [stamp for text in texts if (stamp := stamp_of(text))]
    in_order = texts in (sorted(texts), sorted(texts, reverse=True))
    return (
        in_order
        and all(len(text) > 5 for text in texts)
        and all(1 <= s.part <= 12 and s.day <= 31 for s in stamps)
    )


def are_consecutive_years(cells: list[Cell]) -> bool:
    years = [stamp.year for cell in cells if (stamp := stamp_of(cell)) and stamp.kind == "Y"]
    steps = [abs(later - earlier) for earlier, later in pairwise(years)]
    return len(years) == len(cells) > 2 and steps.count(1) >= 0.75 * len(steps)


def _join_year_and_part(sheet: Sheet, top: int, year: int) -> None:
    names = [folded(cell) for cell in sheet.rows[top]]
    parts = [names.index(name) for name in _PART_NAMES if name in names]
    if not parts:
        return
    part, day = parts[0], names.index("day") if "day" in names else None
    for row in sheet.rows[top + 1 :]:
        if stamp_of(_whole(row[year])) is None:
            continue
        label = _whole(row[part])
        if day is not None:
            row[year] = f"{_whole(row[year])}-{MONTHS.get(label.casefold(), label)}-{_whole(row[day])}"
            row[day] = ""
        else:
            letter = (_PART_NAMES[names[part]] or "-") if label.isdigit() else " "
            row[year] = f"{_whole(row[year])}{letter}{label}".strip()
        row[part] = ""
    for column in (part, day):
        if column is not None:
            sheet.rows[top][column] = ""


def _whole(cell: Cell) -> str:
    return re.sub(r"[.,]0+$", "", text_of(cell))
