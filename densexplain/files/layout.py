"""Telling a sheet's data from its titles, column names, code rows and footnotes."""

import re
import unicodedata
from dataclasses import dataclass
from statistics import mode

from densexplain.common.messages import setting
from densexplain.common.names import folded
from densexplain.files.cell_values import is_number, is_text
from densexplain.files.date_columns import TOP_ROWS, is_date_name
from densexplain.files.date_spellings import stamp_of
from densexplain.files.sheet import Cell, Sheet, is_empty, text_of

# In files that describe each series in a block of rows, these rows hold its identifier.
_IDENTIFIER_ROWS = {"cdid", "series id"}
_CODE_ROWS = re.compile(r"factors|transform|tcode|(unit )?multiplier|decimals|units?")
_UNIT = re.compile(r"[(\[].*[)\]]|%.*|(units?|per ?cent|index|[mb]illions?|thousands?)\b.*")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|average|mean|gesamt)\b.*")
_FOOTNOTE = re.compile(r"(sources?|notes?|quelle)\b.*|[*#(\[©].*|\d\).*|.*: .*|.*:|(\S+ ){3,}\S+")


@dataclass(frozen=True)
class Layout:
    """Where things are in a sheet.

    Attributes:
        rows: The rows of data.
        columns: The name of each column that holds numbers, or nothing at all, by position.
        text_columns: The same for named columns that hold only text, or repeat a part of the date.
        codes: The rows of codes between the names and the data, by their label.
    """

    rows: list[int]
    columns: dict[int, str]
    text_columns: dict[int, str]
    codes: dict[str, int]


def find_layout(sheet: Sheet, dates: list[int], header: int | None, default_name: str) -> Layout:
    """The layout around the columns `dates`, of which there may be none. `header` is the row of names."""
    if dates:
        rows = _dated_rows(sheet, dates[0], -1 if header is None else header)
    else:
        header = _first_full_row(sheet) if header is None else header
        rows = _undated_rows(sheet, header)
    others = [column for column in range(sheet.width) if column not in dates]
    numeric = [column for column in others if any(is_number(sheet.rows[row][column]) for row in rows)]
    if not numeric:
        raise sheet.error("it has no rows of numbers below the column names.")
    label = dates[0] if dates else 0
    headers = _header_rows(sheet, rows[0], label, numeric) if header is None else [header]
    names = {column: _lowest_text(sheet, headers, column) for column in others}
    if not headers:
        names |= {c: default_name if len(numeric) == 1 else f"{default_name} {c + 1}" for c in numeric}
        sheet.note(f"it has no row of names, so its columns are named after the file ({default_name!r}).")
    _check_unnamed(sheet, rows, [column for column in numeric if not names[column]], label)
    numeric = [column for column in numeric if names[column]]
    codes = _check_other_rows(sheet, rows, headers, label, numeric)
    # A label such as "Source:" with no numbers below it belongs to a note beside the table.
    named = {column: name for column, name in names.items() if column in numeric or name[-1:] not in ":"}
    text = {
        column: name
        for column, name in named.items()
        if (column not in numeric and any(is_text(sheet.rows[row][column]) for row in rows))
        or (dates and is_date_name(name))
    }
    if sheet.delimiter and not sheet.transposed:
        _check_row_lengths(sheet, rows, headers, max(numeric, default=0))
    return Layout(rows, {column: name for column, name in named.items() if column not in text}, text, codes)


def _dated_rows(sheet: Sheet, date: int, header: int) -> list[int]:
    """From the first row with a date and a number to the last, and the dated rows that adjoin them."""
    dated = {row for row in range(header + 1, len(sheet.rows)) if stamp_of(sheet.rows[row][date])}
    filled = sorted(
        row for row in dated if any(map(is_number, sheet.rows[row][:date] + sheet.rows[row][date + 1 :]))
    )
    if not filled:
        raise sheet.error(
            "no row has both a date and a number. Check "
            + setting("date_column")
            + " and "
            + setting("header_row")
            + ", or give the dates' pattern with "
            + setting("date_format")
            + "."
        )
    first, last = filled[0], filled[-1]
    while first - 1 in dated:
        first -= 1
    while last + 1 in dated:
        last += 1
    return [row for row in range(first, last + 1) if row in dated]


def _first_full_row(sheet: Sheet) -> int:
    texts = [0 if any(map(is_number, row)) else sum(map(is_text, row)) for row in sheet.rows[:TOP_ROWS]]
    filled = [
        sum(cell != "" for cell in row) if any(map(is_number, row)) else 0 for row in sheet.rows[:TOP_ROWS]
    ]
    above_data = texts[: filled.index(max(filled))]
    if not any(above_data):
        raise sheet.error(
            "no row of names was found above rows of numbers. Point to it with " + setting("header_row") + "."
        )
    return above_data.index(max(above_data))


def _undated_rows(sheet: Sheet, header: int) -> list[int]:
    below = [row for row in range(header + 1, len(sheet.rows)) if not is_empty(sheet.rows[row])]
    while below and (
        not any(map(is_number, sheet.rows[below[-1]])) or _SUMMARY.fullmatch(_label(sheet, below[-1], 0))
    ):
        below.pop()
    # Units may stand between the names and the numbers.
    while below and not any(map(is_number, row := sheet.rows[below[0]])) and any(map(is_text, row)):
        below.pop(0)
    return below


def _label(sheet: Sheet, row: int, column: int) -> str:
    return folded(text_of(sheet.rows[row][column]))


def _header_rows(sheet: Sheet, first: int, date: int, numeric: list[int]) -> list[int]:
    """The row of names; several if the names are staggered; none if there are no names."""

    def cells(row: int) -> list[Cell]:
        return [sheet.rows[row][column] for column in numeric]

    def is_full(row: int) -> bool:
        return "" not in cells(row)

    def is_names(row: int) -> bool:
        label = _label(sheet, row, date).rstrip(":")
        return any(map(is_text, cells(row))) and not _CODE_ROWS.fullmatch(label)

    def names_all(rows: list[int]) -> bool:
        return all(_lowest_text(sheet, rows, column) for column in numeric)

    above = range(first - 1, -1, -1)
    for row in above:
        if is_full(row) and (
            is_date_name(sheet.rows[row][date]) or _label(sheet, row, date) in _IDENTIFIER_ROWS
        ):
            return [row]
    block: list[int] = []
    for row in above:
        # An empty row ends the names, unless a workbook's staggered names are still incomplete.
        if block and is_empty(sheet.rows[row]) and (sheet.delimiter or names_all(block)):
            break
        if is_names(row):
            block.append(row)
    if block and sheet.delimiter and is_date_name(sheet.rows[block[0]][date]):
        return block[:1]  # a title with commas in it must not name a surplus field
    named = [row for row in block if not all(_UNIT.fullmatch(folded(cell)) for cell in cells(row))] or block
    full = [row for row in named if is_full(row)]
    if not full or full[0] != named[0]:
        return full[:1] or named[::-1]
    # Units repeat and have nothing above the dates; names are distinct and usually do.
    best = max(full, key=lambda row: (len(set(cells(row))), sheet.rows[row][date] != ""))
    if len(full) > 1:
        sheet.note(
            f"the column names were taken from {sheet.place(best)} ({text_of(cells(best)[0])!r}). "
            "Choose another row with " + setting("header_row") + "."
        )
    return [best]


def _lowest_text(sheet: Sheet, headers: list[int], column: int) -> str:
    """A column's name, without the stars that point to footnotes."""
    texts = [text_of(sheet.rows[row][column]) for row in headers]
    return unicodedata.normalize("NFC", re.sub(r" \*+$", "", next(filter(None, reversed(texts)), "")))


def _check_unnamed(sheet: Sheet, rows: list[int], unnamed: list[int], date: int) -> None:
    for column in unnamed:
        cells = [text_of(sheet.rows[row][column]) for row in rows]
        if column == 0 and all(cell.isdigit() for cell in cells):
            continue  # the row numbers that pandas and R write
        row = next(row for row in rows if is_number(sheet.rows[row][column]))
        if sheet.delimiter and not sheet.transposed and column > date:
            raise sheet.error(
                f"field {column + 1} holds {sheet.rows[row][column]!r} but has no column name. Name it, or, "
                f"if a number with {sheet.delimiter!r} in it was split, put that number in quotes.",
                row,
            )
        sheet.note(
            f"column {column + 1} has numbers (first in {sheet.place(row)}) but no name; it was left out."
        )


def _check_other_rows(
    sheet: Sheet, rows: list[int], headers: list[int], date: int, numeric: list[int]
) -> dict[str, int]:
    """Refuse rows below the names that may be data but have no date. Returns the rows of codes."""
    codes = {}
    start = headers[-1] + 1 if headers else 0
    for row in sorted(set(range(start, len(sheet.rows))) - set(rows)):
        label, written = _label(sheet, row, date), text_of(sheet.rows[row][date])
        cells = [sheet.rows[row][column] for column in numeric]
        has_numbers, inside = any(map(is_number, cells)), rows[0] < row < rows[-1]
        if row < rows[0] and _CODE_ROWS.fullmatch(label.rstrip(":")):
            codes[label.rstrip(":")] = row
        elif headers and sheet.rows[row] == sheet.rows[headers[-1]]:
            continue
        elif has_numbers and (_SUMMARY.fullmatch(label) or (not inside and _is_footnote(label, cells))):
            sheet.note(f"{sheet.place(row)} ({written[:60]!r}) is not a period, and was left out.")
        elif has_numbers:
            fault = f"{written[:60]!r} is not a date" if written else "the date is empty"
            remedy = "give the dates' pattern with " + setting("date_format")
            if not headers and row < rows[0]:
                remedy = "take it as the column names with " + setting("header_row", sheet.numbers[row])
            raise sheet.error(
                f"it has numbers, but {fault}. Correct it, "
                + remedy
                + (", or leave it out with " + setting("skip_rows", sheet.numbers[row]) + "."),
                row,
            )
        elif inside and any(map(is_text, cells)):
            raise sheet.error(
                "it has text and no date, so a second table may start here. Keep one table in a sheet, "
                "or leave the row out with " + setting("skip_rows", sheet.numbers[row]) + ".",
                row,
            )
    return codes


def _is_footnote(label: str, cells: list[Cell]) -> bool:
    """A sentence such as "Source: BLS, 2024" can leave a year among the numbers; a row of data has more."""
    numbers = [text_of(cell) for cell in cells if is_number(cell)]
    return bool(_FOOTNOTE.fullmatch(label)) and all(number.rstrip(".").isdigit() for number in numbers)


def _check_row_lengths(sheet: Sheet, rows: list[int], headers: list[int], last_column: int) -> None:
    """A field too many or too few moves the values after it into the wrong columns."""
    usual = mode(sheet.lengths[row] for row in [*headers, *rows])
    if odd := [row for row in rows if sheet.lengths[row] != usual or sheet.lengths[row] <= last_column]:
        amount = "many" if sheet.lengths[odd[0]] > usual else "few"
        sheet.note(
            f"{sheet.place(odd[0])} has too {amount} fields ({len(odd)} of {len(rows)} rows are uneven). "
            "Check that its values stand under the right names."
        )
