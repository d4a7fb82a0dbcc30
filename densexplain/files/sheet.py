"""A file's cells before they are given a meaning, with what is needed to point at one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from densexplain.common.messages import Message

# Text is trimmed, and "" is an empty cell. Only workbooks and Parquet files hold numbers and dates.
Cell = str | float | date

MOST_BYTES = 50_000_000
MOST_CELLS = 5_000_000


class Percent(float):
    """A workbook's number that is shown as a percentage, held as shown: 3.2 for 3.2%."""


@dataclass
class Sheet:
    """Rows of cells, padded to one width.

    Attributes:
        name: The file, and the sheet within it, as messages name them.
        rows: The cells. Empty rows are kept, since they set a title apart from a header.
        numbers: Where each row is in the file, counting from 1.
        delimiter: What separates a text file's fields; "" for other files.
        day_zero: The date that a workbook's serial numbers count from.
        transposed: Whether the rows were the file's columns.
        notes: Warnings for the user, collected while reading.
    """

    name: str
    rows: list[list[Cell]]
    numbers: list[int]
    delimiter: str = ""
    day_zero: date = date(1899, 12, 30)
    transposed: bool = False
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.lengths = [len(row) for row in self.rows]
        self.width = max(self.lengths, default=0)
        check_cells(self.name, self.width * len(self.rows))
        self.rows = [row + [""] * (self.width - len(row)) for row in self.rows]

    def place(self, row: int) -> str:
        """Where a row is in the file."""
        return f"{'column' if self.transposed else 'row'} {self.numbers[row]}"

    def error(self, message: str, row: int | None = None, column: str | None = None) -> ValueError:
        """An error that names the file and, if given, the row and the column."""
        parts = [self.name]
        if row is not None:
            parts.append(self.place(row))
        if column is not None:
            parts.append(f"{'series' if self.transposed else 'column'} {column!r}")
        return ValueError(", ".join(parts) + ": " + message)

    def note(self, message: str) -> None:
        self.notes.append(f"{self.name}: " + message)


def either(choices: Iterable[str]) -> Message:
    """The choices with "or" between them, and their settings kept."""
    return Message(*[piece for choice in choices for piece in (" or ", choice)][1:])


def text_of(cell: Cell) -> str:
    """A cell as it would be typed: 2022.0 is "2022"."""
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())


def is_empty(row: list[Cell]) -> bool:
    return row.count("") == len(row)


def check_cells(name: str, cells: int) -> None:
    if cells > MOST_CELLS:
        raise ValueError(
            f"{name} has more than {MOST_CELLS:,} cells, which is the limit. Save the part you need as a "
            "smaller file."
        )
