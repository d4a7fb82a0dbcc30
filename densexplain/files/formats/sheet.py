"""A file's cells before they are given a meaning, with what is needed to point at one."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import accumulate, pairwise

from densexplain.common.messages import Message, setting
from densexplain.common.names import folded
from densexplain.protocols import Array

# Text is trimmed, and "" is an empty cell. Text files hold no numbers or dates as such.
Cell = str | float | date

MOST_BYTES = 50_000_000
MOST_CELLS = 5_000_000
# A workbook's XML takes some five times the room of the same table as text.
MOST_UNPACKED_BYTES = 5 * MOST_BYTES
STATA_DAY_ZERO = date(1960, 1, 1)
# Titles and headers lie within this many rows of the top.
TOP_ROWS = 100
# These reach well into the data.
FIRST_ROWS = 2 * TOP_ROWS


class Percent(float):
    """A workbook's number that is shown as a percentage, held as shown: 3.2 for 3.2%."""


class Grid(Sequence[list[Cell]]):
    """Rows of cells, padded to one width. `lengths` are those that the rows had before."""

    def __init__(self, rows: list[list[Cell]], lengths: list[int] | None = None) -> None:
        self.lengths = [len(row) for row in rows] if lengths is None else lengths
        self.width = max(map(len, rows), default=0)
        self._rows = [row + [""] * (self.width - len(row)) for row in rows]
        self._columns: dict[int, list[Cell]] = {}

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, row: int) -> list[Cell]:  # type: ignore[override]
        return self._rows[row]

    def __iter__(self) -> Iterator[list[Cell]]:
        return iter(self._rows)

    def is_empty(self, row: int) -> bool:
        return is_empty(self[row])

    def column(self, column: int) -> list[Cell]:
        if column not in self._columns:
            self._columns[column] = self._gather(column)
        return self._columns[column]

    def _gather(self, column: int) -> list[Cell]:
        return [row[column] for row in self._rows]

    def plain_numbers(self, column: int) -> tuple[range, Array] | None:
        """A run of rows in which a column is known to hold nothing but plain numbers and gaps, and those."""
        return None


@dataclass
class Sheet:
    """A grid of cells, and where it came from.

    Attributes:
        name: The file, and the sheet within it, as messages name them.
        rows: The cells. Empty rows are kept, since they set a title apart from a header.
        numbers: Where each row is in the file, counting from 1.
        delimiter: What separates a text file's fields; "" for other files.
        day_zero: The date that the file's format counts days from, if it has one.
        transposed: Whether the rows were the file's columns.
        offset: How many of the file's columns lie to the left, if this is one of several blocks.
        skipped: The rows of the file that the user left out.
        caveat: What may lie behind any fault in the sheet.
        aliases: Other names that some columns answer to, such as the codes of a transposed sheet's series.
        notes: Warnings for the user, collected while reading.
    """

    name: str
    rows: Grid
    numbers: Sequence[int]
    delimiter: str = ""
    day_zero: date | None = None
    transposed: bool = False
    offset: int | None = None
    skipped: Sequence[int] = ()
    caveat: str = ""
    aliases: dict[int, tuple[str, ...]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return self.rows.width

    def top(self, start: int = 0, count: int = TOP_ROWS) -> list[list[Cell]]:
        return [self.rows[row] for row in range(start, min(start + count, len(self.rows)))]

    def ends(self) -> list[list[Cell]]:
        """The first and last rows, which are enough to tell what a column holds."""
        return self.top(0, FIRST_ROWS) + self.top(max(FIRST_ROWS, len(self.rows) - TOP_ROWS))

    def cells(self, column: int, rows: Iterable[int]) -> list[Cell]:
        return list(map(self.rows.column(column).__getitem__, rows))

    def scan(self, column: int, rows: Iterable[int]) -> Iterator[Cell]:
        """The same one by one, for a search that is likely to end early."""
        return (self.rows[row][column] if row < FIRST_ROWS else self.rows.column(column)[row] for row in rows)

    def with_columns(self, columns: dict[int, list[Cell]]) -> "Sheet":
        """A copy in which some columns have other cells."""
        rows = [list(row) for row in self.rows]
        for column, cells in columns.items():
            for row, cell in zip(rows, cells, strict=True):
                row[column] = cell
        return self.with_rows(rows)

    def with_rows(self, rows: list[list[Cell]]) -> "Sheet":
        """A copy with other cells in the same places."""
        return replace(self, rows=Grid(rows, self.rows.lengths))

    def place(self, row: int) -> str:
        """Where a row is in the file."""
        return f"{'column' if self.transposed else 'row'} {self.numbers[row]}"

    def position(self, column: int) -> int:
        """Where a column is in the file, counting from 1."""
        return (self.offset or 0) + column + 1

    def skipping(self, rows: Iterable[int]) -> str:
        """The advice to leave rows out, or none where that would take other data with them."""
        if self.transposed or self.offset is not None:
            return ""
        numbers = sorted({*self.skipped, *(self.numbers[row] for row in rows)})
        return ", or leave it out with " + setting("skip_rows", numbers if len(numbers) > 1 else numbers[0])

    def error(self, message: str, row: int | None = None, column: str | None = None) -> ValueError:
        """An error that names the file and, if given, the row and the column."""
        parts = [self.name]
        if row is not None:
            parts.append(self.place(row))
        if column is not None:
            parts.append(f"{'series' if self.transposed else 'column'} {column!r}")
        caveat = self.caveat and f" Note that {self.caveat}"
        return ValueError(", ".join(parts) + ": " + message + caveat)

    def note_spellings(self, heading: str, labels: Iterable[str]) -> None:
        """Labels that differ only in letter case or punctuation may be meant as one."""
        seen: dict[str, str] = {}
        for label in labels:
            if (first := seen.setdefault(folded(label).replace("’", "'").rstrip("."), label)) != label:
                self.note(
                    f"{first!r} and {label!r} in {heading!r} were kept apart. If they are one, "
                    "spell them alike."
                )

    def note(self, message: str) -> None:
        if (note := f"{self.name}: " + message) not in self.notes:
            self.notes.append(note)


def sheet_of(name: str, rows: list[list[Cell]], first: int = 1) -> Sheet:
    """Rows that follow each other in a file, from row number `first`."""
    check_cells(name, len(rows) * max(map(len, rows), default=0))
    return Sheet(name, Grid(rows), range(first, first + len(rows)))


def either(choices: Iterable[str]) -> Message:
    """The choices with "or" between them, and their settings kept."""
    return Message(*[piece for choice in choices for piece in (" or ", choice)][1:])


def text_of(cell: Cell) -> str:
    """A cell as it would be typed: 2022.0 is "2022"."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def filled_down(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A label may stand in the first of its rows only, as in merged cells. Then it never follows itself."""
    labels = [cell for cell in cells if cell != ""]
    if 1 < len(labels) <= len(cells) / 2 and cells[0] != "" and all(a != b for a, b in pairwise(labels)):
        return [labels[count - 1] for count in accumulate(int(cell != "") for cell in cells)]
    return cells


def is_empty(row: list[Cell]) -> bool:
    return row.count("") == len(row)


def check_cells(name: str, cells: int) -> None:
    _check_limit(name, cells > MOST_CELLS, f"has more than {MOST_CELLS:,} cells")


def check_elements(name: str, count: int, most: int) -> None:
    _check_limit(name, count > most, f"has a part with more than {most:,} XML elements besides its values")


def check_bytes(name: str, size: int, most: int = MOST_BYTES) -> None:
    _check_limit(name, size > most, f"holds more than {most // 10**6} MB")


def _check_limit(name: str, passed: bool, fault: str) -> None:
    if passed:
        raise ValueError(f"{name} {fault}, which is the limit. Save the part you need as a smaller file.")
