"""Reading the cells of each series as numbers, with one decimal mark for the whole file."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from densexplain.common.messages import setting
from densexplain.common.names import folded
from densexplain.files.formats.sheet import Cell, Percent, text_of
from densexplain.files.series.cell_values import MISSING, OTHER_MARK, decimal_marks, value_of, written
from densexplain.files.series.column_names import footnotes
from densexplain.files.series.found import Series
from densexplain.protocols import Array


class _Entry(NamedTuple):
    series: Series
    row: int
    text: str


# The cells of each series that hold something and are still to be read, by their row.
_Cells = dict[Series, dict[int, Cell]]


def read_numbers(
    series: Sequence[Series], decimal: str | None, missing: Sequence[str | float]
) -> list[Array]:
    """Each series as floats. `missing` holds further marks for no value."""
    absent = MISSING | set(map(folded, missing))
    started = {one: _start(one, absent, plain=True) for one in series}
    cells = {one: left for one, (_, left) in started.items()}
    if any(one.sheet.rows.plain_numbers(one.column) for one in series) and not _plain_holds(cells, decimal):
        started = {one: _start(one, absent, plain=False) for one in series}
        cells = {one: left for one, (_, left) in started.items()}
    mark = decimal or _decimal_mark(cells)
    # -999 also stands for -999.0.
    codes = [value_of(folded(text), mark) for text in missing]
    for one, (values, left) in started.items():
        found = np.array([value_of(cell, mark) for cell in left.values()], dtype=float)
        if not np.isfinite(found).all():
            row = list(left)[np.argmin(np.isfinite(found))]
            raise one.error(_not_a_number(left[row], mark, cells, missing), row)
        _check_units(one, left)
        values[np.searchsorted(one.rows, list(left))] = found
        if codes:
            values[np.isin(values, codes)] = np.nan
    _note_footnote_marks(cells)
    return [values for values, _ in started.values()]


def _start(series: Series, absent: frozenset[str], *, plain: bool) -> tuple[Array, dict[int, Cell]]:
    """The values that the grid knows as plain numbers, and the cells that are left."""
    grid, rows = series.sheet.rows, series.rows
    values = np.full(len(rows), np.nan)
    if plain and (known := grid.plain_numbers(series.column)):
        span, numbers = known
        inside = (rows >= span.start) & (rows < span.stop)
        values[inside] = numbers[rows[inside] - span.start]
        left = {row: grid[row][series.column] for row in rows[~inside].tolist()}
    else:
        left = dict(zip(rows.tolist(), series.sheet.cells(series.column, rows.tolist()), strict=True))
    return values, {
        row: cell for row, cell in left.items() if not isinstance(cell, str) or cell.casefold() not in absent
    }


def _plain_holds(cells: _Cells, decimal: str | None) -> bool:
    """Whether the quick reading with a decimal point stands, going by the cells that it left unread."""
    texts = [cell for column in cells.values() for cell in column.values() if isinstance(cell, str)]
    if "%" in (joined := "".join(texts)) or decimal:
        return "%" not in joined and decimal == "."
    if "," not in joined and next(iter(cells)).sheet.delimiter == ",":
        return True
    return any(decimal_marks(text) == "." for text in texts)


def _not_a_number(cell: Cell, mark: str, cells: _Cells, missing: Sequence[str | float]) -> str:
    def is_gap(text: str) -> bool:
        """A cell with a digit in it may hold a value, which calling it missing would lose."""
        return text.startswith("#") or not (re.search(r"\d", text) or decimal_marks(text))

    text, other = text_of(cell), OTHER_MARK[mark]
    if math.isfinite(value_of(cell, other)):
        fault: str = f"{text!r} is not a number with " + setting("decimal", mark)
        return fault + ". Correct it, or change " + setting("decimal") + "."
    advice: str = ""
    if is_gap(text):
        found = dict.fromkeys(c for column in cells.values() for c in column.values() if isinstance(c, str))
        gaps = [*missing, *filter(is_gap, found)]
        if len(gaps) <= len(missing) + 5:
            advice = (
                ", pass " + setting("missing", gaps if len(gaps) > 1 else gaps[0]) + " if that means no value"
            )
    fault = f"{text[:60]!r} is not a number. Correct it"
    return fault + advice + ", or choose other columns with " + setting("columns") + "."


def _check_units(series: Series, cells: dict[int, Cell]) -> None:
    """A series that changes from percentages to numbers, or between currencies, changes its scale."""
    place = series.sheet.place
    percent = {
        isinstance(cell, Percent) or (isinstance(cell, str) and "%" in cell): row
        for row, cell in reversed(cells.items())
    }
    if len(percent) > 1:
        raise series.error(
            f"this is no percentage, but {place(percent[True])} is, so their scales may differ by 100. "
            "Write the whole column one way.",
            percent[False],
        )
    currencies: dict[str, int] = {}
    for row, text in _decorated(cells).items():
        if sign := written(text).currency:
            currencies.setdefault(sign, row)
    if len(currencies) > 1:
        (first, above), (second, row), *_ = currencies.items()
        raise series.error(f"this is in {second}, but {place(above)} is in {first}. Use one currency.", row)


def _decorated(cells: dict[int, Cell]) -> dict[int, str]:
    return {row: cell for row, cell in cells.items() if isinstance(cell, str) and cell.strip("0123456789.,-")}


def _note_footnote_marks(cells: _Cells) -> None:
    marked = [
        _Entry(one, row, text)
        for one, column in cells.items()
        for row, text in _decorated(column).items()
        if written(text).footnote
    ]
    if marked:
        one, row, text = marked[0]
        signs = {written(entry.text).footnote for entry in marked}
        if signs <= {"²", "³"} and not footnotes(one.sheet) & {"2", "3"}:
            raise one.error(
                f"{text!r} is not a number: no footnote shows that it is no power. Correct it.", row
            )
        one.sheet.note(
            f"footnote marks were dropped from {len(marked)} of the values, such as {text!r} in "
            f"{one.sheet.place(row)} of {one.name!r}."
        )


def _decimal_mark(cells: _Cells) -> str:
    """The file's decimal mark. One value such as 1,5 or 1,234.5 proves it; 1,234 does not."""
    proofs: dict[str, _Entry] = {}
    doubtful: list[_Entry] = []
    for one, column in cells.items():
        for row, cell in column.items():
            if not isinstance(cell, str) or not ("," in cell or ("." in cell and "." not in proofs)):
                continue
            if "," in proofs and "." not in cell and cell.count(",") == 1:
                continue
            marks = decimal_marks(cell)
            if len(marks) == 1:
                proofs.setdefault(marks, _Entry(one, row, cell))
            elif marks and not written(cell).digits.lstrip("-").isdigit():
                doubtful.append(_Entry(one, row, cell))
    if len(proofs) == 2:
        point, comma = proofs["."], proofs[","]
        raise comma.series.error(
            f"{comma.text!r} has a decimal comma, but {point.text!r} in "
            f"{point.series.sheet.place(point.row)} has a decimal point. Write them one way.",
            comma.row,
        )
    return next(iter(proofs), ".") if proofs or not doubtful else _customary_mark(cells, doubtful)


def _customary_mark(cells: _Cells, doubtful: list[_Entry]) -> str:
    """The mark when every value that has one looks like 1.234, as in a price index to three decimals."""
    one, row, text = doubtful[0]
    marks = {"," if "," in entry.text else "." for entry in doubtful}
    if marks == {"."} and one.sheet.delimiter == ",":
        return "."
    # Beside whole numbers, as in 998 and 1.002, the mark may well separate thousands.
    throughout = len(doubtful) == sum(len(cells[series]) for series in {entry.series for entry in doubtful})
    if throughout and marks == {","} and one.sheet.delimiter == ";":
        return ","
    if throughout and marks == {"."}:
        one.sheet.note(
            f"the point in {text!r} (column {one.name!r}) was read as a decimal point. If it separates "
            "thousands, pass " + setting("decimal", ",") + "."
        )
        return "."
    point, comma = (f"{value_of(text, mark):g} with " + setting("decimal", mark) for mark in ".,")
    raise one.error(f"{text!r} is " + point + " and " + comma + ". Pass the one that is right.", row)
