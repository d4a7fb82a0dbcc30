"""Telling a sheet's data from its titles, code rows, footnotes and stray cells."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from densexplain.common.messages import setting
from densexplain.files.dates.spellings import plain_days, stamp_of
from densexplain.files.formats.sheet import FIRST_ROWS, TOP_ROWS, Cell, Sheet, text_of
from densexplain.files.layouts.headings import DATES, PROPERTIES, TIME_STAMPS
from densexplain.files.series.cell_values import is_number, is_text
from densexplain.files.series.column_names import CODE_ROWS, contexts, header_rows, label_of, name_of

_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|average|mean|gesamt)\b.*")
_FOOTNOTE = re.compile(r"(sources?|notes?|quelle)\b.*|[*#(\[©].*|\d\).*|.*: .*|.*:|(\S+ ){3,}\S+")


@dataclass(frozen=True)
class Layout:
    """Where things are in a sheet.

    Attributes:
        dates: The columns of dates.
        rows: The rows of data.
        names: The name of each other column that has one, by position.
        numeric: Those of them that hold a number.
        contexts: Each column's other labels above the data.
        codes: The rows of codes between the names and the data, by their label.
    """

    dates: list[int]
    rows: np.ndarray
    names: dict[int, str]
    numeric: list[int]
    contexts: list[tuple[str, ...]]
    codes: dict[str, int]


def find_layout(sheet: Sheet, dates: list[int], header: int | None, default_name: str) -> Layout:
    """The layout around the columns `dates`, of which there may be none. `header` is the row of names."""
    if dates:
        rows = _dated_rows(sheet, dates[0], -1 if header is None else header)
    else:
        header = _first_full_row(sheet) if header is None else header
        rows = _undated_rows(sheet, header)
    others = [column for column in range(sheet.width) if column not in dates]
    numeric = [column for column in others if _holds_numbers(sheet, column, rows)]
    if not numeric:
        raise sheet.error("it has no rows of numbers below the column names.")
    label = dates[0] if dates else 0
    headers = header_rows(sheet, rows[0], label, numeric) if header is None else [header]
    names = {column: name_of(sheet, headers, column) for column in others}
    if not headers:
        names |= {
            c: default_name if len(numeric) == 1 else f"{default_name} {sheet.position(c)}" for c in numeric
        }
        sheet.note(f"it has no row of names, so its columns are named after the file ({default_name!r}).")
    # A label such as "Source:" with no numbers below it belongs to a note beside the table.
    names = {
        column: name for column, name in names.items() if name and (column in numeric or name[-1] != ":")
    }
    for column in numeric:
        if column not in names:
            _check_unnamed(sheet, rows, column, headers, max(label, *names, 0))
    numeric = [column for column in numeric if column in names]
    codes = _check_other_rows(sheet, rows, headers, label, numeric)
    if sheet.delimiter and not sheet.transposed and sheet.offset is None:
        _check_row_lengths(sheet, rows, headers, max(numeric, default=0))
    return Layout(dates, rows, names, numeric, contexts(sheet, headers, rows[0]), codes)


def _holds_numbers(sheet: Sheet, column: int, rows: np.ndarray) -> bool:
    first = sheet.scan(column, rows[:TOP_ROWS].tolist())
    return any(map(is_number, first)) or any(map(is_number, set(sheet.cells(column, rows.tolist()))))


def _dated_rows(sheet: Sheet, date: int, header: int) -> np.ndarray:
    """From the first row with a date and a number to the last, and the dated rows that adjoin them."""
    cells = sheet.rows.column(date)
    if plain_days(middle := cells[FIRST_ROWS:-TOP_ROWS]) is not None:
        ends = [stamp_of(cell) is not None for cell in cells[:FIRST_ROWS] + cells[-TOP_ROWS:]]
        dated = np.r_[ends[:FIRST_ROWS], np.ones(len(middle), bool), ends[FIRST_ROWS:]]
    else:
        dates = set(filter(stamp_of, set(cells)))
        dated = np.array([cell in dates for cell in cells], dtype=bool)
    dated[: header + 1] = False
    rows = np.flatnonzero(dated)

    def is_filled(row: int) -> bool:
        return any(map(is_number, sheet.rows[row][:date] + sheet.rows[row][date + 1 :]))

    if (first := next((row for row in rows.tolist() if is_filled(row)), None)) is None:
        raise sheet.error(
            "no row has both a date and a number. Check "
            + setting("date_column")
            + " and "
            + setting("header_row")
            + ", or give the dates' pattern with "
            + setting("date_format")
            + "."
        )
    last = next(row for row in rows[::-1].tolist() if is_filled(row))
    runs = np.cumsum(~dated)
    return rows[(runs[first] <= runs[rows]) & (runs[rows] <= runs[last])]


def _first_full_row(sheet: Sheet) -> int:
    texts = [0 if any(map(is_number, row)) else sum(map(is_text, row)) for row in sheet.top()]
    filled = [len(row) - row.count("") if any(map(is_number, row)) else 0 for row in sheet.top()]
    above_data = texts[: filled.index(max(filled))]
    if not any(above_data):
        raise sheet.error(
            "no row of names was found above rows of numbers. Point to it with " + setting("header_row") + "."
        )
    return above_data.index(max(above_data))


def _undated_rows(sheet: Sheet, header: int) -> np.ndarray:
    below = [row for row in range(header + 1, len(sheet.rows)) if not sheet.rows.is_empty(row)]
    while below and (
        not any(map(is_number, sheet.rows[below[-1]])) or _SUMMARY.fullmatch(label_of(sheet, below[-1], 0))
    ):
        below.pop()
    # Units may stand between the names and the numbers.
    while below and not any(map(is_number, row := sheet.rows[below[0]])) and any(map(is_text, row)):
        below.pop(0)
    return np.array(below, dtype=int)


def _check_unnamed(sheet: Sheet, rows: np.ndarray, column: int, headers: list[int], last_named: int) -> None:
    """Numbers under no name are stray cells, unless a comma in a number has pushed them there."""
    cells = dict(zip(rows.tolist(), sheet.cells(column, rows.tolist()), strict=True))
    if column == 0 and all(text_of(cell).isdigit() for cell in cells.values()):
        return  # the row numbers that pandas and R write
    filled = [row for row, cell in cells.items() if is_number(cell)]
    if sheet.delimiter == "," and not sheet.transposed and column == last_named + 1:
        for row in filled:
            joined = (f"{left},{right}" for left, right in pairwise(sheet.rows[row][1 : column + 1]))
            if sheet.rows.lengths[row] > sheet.rows.lengths[headers[-1]] and any(map(is_number, joined)):
                raise sheet.error(
                    f"field {sheet.position(column)} holds {cells[row]!r} but has no column name. Name it, "
                    "or, if a number with ',' in it was split, put that number in quotes.",
                    row,
                )
    where = "a series" if sheet.transposed else f"column {sheet.position(column)}"
    sheet.note(f"{where} has numbers (first in {sheet.place(filled[0])}) but no name; it was left out.")


def _check_other_rows(
    sheet: Sheet, rows: np.ndarray, headers: list[int], date: int, numeric: list[int]
) -> dict[str, int]:
    """Refuse rows below the names that may be data but have no date. Returns the rows of codes."""
    codes, undated = {}, []
    start = headers[-1] + 1 if headers else 0
    # Rows with text below them still describe the series.
    texts = (row for row in range(start, rows[0]) if any(is_text(sheet.rows[row][c]) for c in numeric))
    last_text = max(texts, default=0)
    for row in np.setdiff1d(np.arange(start, len(sheet.rows)), rows, assume_unique=True).tolist():
        label, written = label_of(sheet, row, date), text_of(sheet.rows[row][date])
        cells = [sheet.rows[row][column] for column in numeric]
        numbers, inside = sum(map(is_number, cells)), rows[0] < row < rows[-1]
        describes = label in PROPERTIES or label in TIME_STAMPS or (headers and row < last_text)
        if row < rows[0] and CODE_ROWS.fullmatch(label.rstrip(":")):
            codes[label.rstrip(":")] = row
        elif (row < rows[0] and describes) or (headers and sheet.rows[row] == sheet.rows[headers[-1]]):
            continue
        elif numbers and (_SUMMARY.fullmatch(label) or (not inside and _is_footnote(label, cells))):
            sheet.note(f"{sheet.place(row)} ({written[:60]!r}) is not a period, and was left out.")
        elif numbers and not label and row > rows[-1] and _is_stray(sheet, row, numbers, len(numeric)):
            sheet.note(f"{sheet.place(row)} has a number below the table but no date, and was left out.")
        elif numbers:
            undated.append(row)
        elif inside and any(map(is_text, cells)):
            raise sheet.error(
                "it has text and no date, so a second table may start here. Keep one table in a sheet. If "
                "the row is only a remark, leave it out with " + setting("skip_rows") + ".",
                row,
            )
    if undated:
        raise _undated(sheet, undated, rows, date, named=bool(headers))
    return codes


def _undated(sheet: Sheet, undated: list[int], rows: np.ndarray, date: int, *, named: bool) -> ValueError:
    row = undated[0]
    written = text_of(sheet.rows[row][date])
    fault = f"{written[:60]!r} is not a date" if written else "the date is empty"
    if len(undated) > 1:
        fault += f" ({len(undated) - 1} more are like it)"
    remedy: str = ""
    if (
        not named
        and row < rows[0]
        and not sheet.transposed
        and (written in DATES or not re.search(r"\d", written))
    ):
        remedy = ", or take it as the column names with " + setting("header_row", sheet.numbers[row])
    elif written:
        remedy = ", or give the dates' pattern with " + setting("date_format")
    # Where many rows lack a date, they are part of the table, and it would be wrong without them.
    if len(undated) <= min(max(len(rows) // 20, 1), 10):
        remedy += sheet.skipping(undated)
    return sheet.error(f"it has numbers, but {fault}. Correct it" + remedy + ".", row)


def _is_stray(sheet: Sheet, row: int, numbers: int, columns: int) -> bool:
    """Whether a row below the table stands alone, or has one number where the table has several."""
    around = [sheet.rows[other] for other in (row - 1, row + 1) if other < len(sheet.rows)]
    return not any(any(map(is_number, cells)) for cells in around) or (numbers == 1 and columns > 2)


def _is_footnote(label: str, cells: list[Cell]) -> bool:
    """A sentence such as "Source: BLS, 2024" can leave a year among the numbers; a row of data has more."""
    numbers = [text_of(cell) for cell in cells if is_number(cell)]
    return bool(_FOOTNOTE.fullmatch(label)) and all(number.rstrip(".").isdigit() for number in numbers)


def _check_row_lengths(sheet: Sheet, rows: np.ndarray, headers: list[int], last_column: int) -> None:
    """A field too many or too few moves the values after it into the wrong columns."""
    lengths = np.array(sheet.rows.lengths)
    counts = np.bincount(lengths[np.r_[headers, rows].astype(int)])
    first = lengths[(headers or rows)[0]]
    usual = first if counts[first] == counts.max() else counts.argmax()
    if len(odd := rows[(lengths[rows] != usual) | (lengths[rows] <= last_column)]):
        amount = "many" if lengths[odd[0]] > usual else "few"
        sheet.note(
            f"{sheet.place(odd[0])} has too {amount} fields ({len(odd)} of {len(rows)} rows are uneven). "
            "Check that its values stand under the right names."
        )
