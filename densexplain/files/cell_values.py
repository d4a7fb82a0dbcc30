"""Numbers as people write them: either decimal mark, thousands separators, and marks for no value."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from densexplain.common.messages import setting
from densexplain.files.sheet import Cell, Percent, Sheet, text_of
from densexplain.protocols import Array

MISSING = frozenset(
    ["", ".", "..", "...", "…", ":", "-", "--", "–", "—", "#n/a", "#n/a n/a", "#na", "#nv", "<na>"]
) | {"n/a", "n.a.", "n.a", "na", "nan", "nd", "null", "none"}

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_TRUTH = {"true": "1", "false": "0"}


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<group>[{thousands} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_OTHER_MARK = {".": ",", ",": "."}


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    return bool(cell) and bool(_PLAIN.fullmatch(cell) or _possible_marks(_bare(cell)))


def is_text(cell: Cell) -> bool:
    """Whether a cell holds something other than a number or a mark for no value."""
    return not is_number(cell) and text_of(cell).casefold() not in MISSING


def _bare(text: str) -> str:
    """`text` with its sign in front and no percent sign."""
    text = text.translate(_TIDY).removesuffix("%").strip()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].removesuffix("%")
    return "-" + text[:-1] if text.endswith("-") else _TRUTH.get(text.casefold(), text)


def _possible_marks(text: str) -> str:
    return "".join(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text))


@dataclass(frozen=True)
class _Entry:
    row: int
    column: str
    text: str


def read_numbers(
    sheet: Sheet,
    rows: Sequence[int],
    columns: Mapping[str, int],
    decimal: str | None,
    missing: Collection[str],
) -> dict[str, Array]:
    """The named columns of `sheet` as floats. `missing` holds further marks for no value, case folded."""
    absent = MISSING | set(missing)
    cells = {
        name: {row: cell for row in rows if text_of(cell := sheet.rows[row][column]).casefold() not in absent}
        for name, column in columns.items()
    }
    mark = decimal or _decimal_mark(sheet, cells)
    # -999 also stands for -999.0.
    codes = [value_of(text, mark) for text in missing]
    table = {}
    for name, column_cells in cells.items():
        values = {row: value_of(cell, mark) for row, cell in column_cells.items()}
        for row, value in values.items():
            if not math.isfinite(value):
                raise sheet.error(_not_a_number(column_cells[row], mark), row, name)
        _check_percent_signs(sheet, name, column_cells)
        table[name] = np.array([values.get(row, np.nan) for row in rows])
        table[name][np.isin(table[name], codes)] = np.nan
    return table


def value_of(cell: Cell, mark: str) -> float:
    """A cell's number under the decimal mark `mark`, or NaN if it has none."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) else math.nan
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _bare(cell)
    if not _GRAMMARS[mark].fullmatch(text):
        return math.nan
    return float(re.sub(f"[{_OTHER_MARK[mark]} ']", "", text).replace(",", "."))


def _not_a_number(cell: Cell, mark: str) -> str:
    text = text_of(cell)
    if math.isfinite(value_of(cell, _OTHER_MARK[mark])):
        return (
            f"{text!r} is not a number with "
            + setting("decimal", mark)
            + ". Correct it, or change "
            + setting("decimal")
            + "."
        )
    return (
        f"{text[:60]!r} is not a number. Correct it, pass "
        + setting("missing", text[:60])
        + " if it means no value, or choose other columns with "
        + setting("columns")
        + "."
    )


def _check_percent_signs(sheet: Sheet, name: str, cells: Mapping[int, Cell]) -> None:
    marked = [isinstance(cell, Percent) or (isinstance(cell, str) and "%" in cell) for cell in cells.values()]
    if any(marked) and not all(marked):
        rows = list(cells)
        raise sheet.error(
            f"this is no percentage, but {sheet.place(rows[marked.index(True)])} is, so their scales may "
            "differ by 100. Write the whole column one way.",
            rows[marked.index(False)],
            name,
        )


def _decimal_mark(sheet: Sheet, cells: Mapping[str, Mapping[int, Cell]]) -> str:
    """The file's decimal mark. One value such as 1,5 or 1,234.5 proves it; 1,234 does not."""
    proofs: dict[str, _Entry] = {}
    doubtful: list[_Entry] = []
    for name, column in cells.items():
        for row, cell in column.items():
            if not isinstance(cell, str) or not ("," in cell or ("." in cell and "." not in proofs)):
                continue
            marks = _possible_marks(_bare(cell))
            if len(marks) == 2:
                doubtful.append(_Entry(row, name, cell))
            elif marks:
                proofs.setdefault(marks, _Entry(row, name, cell))
    if "," in proofs and "." in proofs:
        point, comma = proofs["."], proofs[","]
        raise sheet.error(
            f"{comma.text!r} has a decimal comma, but {point.text!r} in {sheet.place(point.row)} has a "
            "decimal point. Write them one way.",
            comma.row,
            comma.column,
        )
    if proofs or not doubtful:
        return next(iter(proofs), ".")
    return _customary_mark(sheet, cells, doubtful)


def _customary_mark(sheet: Sheet, cells: Mapping[str, Mapping[int, Cell]], doubtful: list[_Entry]) -> str:
    """The mark when every value that has one looks like 1.234, as in a price index to three decimals."""
    first = doubtful[0]
    marks = {"," if "," in entry.text else "." for entry in doubtful}
    if marks == {"."} and sheet.delimiter == ",":
        return "."
    # Beside whole numbers, as in 998 and 1.002, the mark may well separate thousands.
    throughout = len(doubtful) == sum(len(cells[name]) for name in {entry.column for entry in doubtful})
    if throughout and marks == {","} and sheet.delimiter == ";":
        return ","
    if throughout and marks == {"."}:
        sheet.note(
            f"the point in {first.text!r} (column {first.column!r}) was read as a decimal point. If "
            "it separates thousands, pass " + setting("decimal", ",") + "."
        )
        return "."
    raise sheet.error(
        f"{first.text!r} is {value_of(first.text, '.'):g} with "
        + setting("decimal", ".")
        + f" and {value_of(first.text, ','):g} with "
        + setting("decimal", ",")
        + ". Pass the one that is right.",
        first.row,
        first.column,
    )
