"""Delimited text: its encoding, its separator and its fields."""

import codecs
import csv
import io
import re
from itertools import islice

from densexplain.common.messages import setting
from densexplain.files.dates.spellings import is_date, stamp_of
from densexplain.files.formats.packed_grid import PackedGrid, packed_fields
from densexplain.files.formats.sheet import FIRST_ROWS, TOP_ROWS, Cell, Grid, Sheet, check_cells
from densexplain.files.layouts.headings import DATES
from densexplain.files.series.cell_values import is_number, is_text

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DELIMITERS = "\t;|,"
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 130_000


def read_text(content: bytes, name: str, encoding: str | None) -> Sheet:
    """The fields of a CSV or TSV file."""
    text, assumed = _decode(content, name, encoding)
    if re.match(r"\s*[<{]", text):
        raise ValueError(
            f"{name} holds a web page, XML or JSON, not a table. A failed download often does. "
            "Download it again as CSV or Excel."
        )
    delimiter = _delimiter(text)
    check_cells(name, text.count(delimiter) + text.count("\n"))
    sheet = _packed_sheet(text, name, delimiter)
    if sheet is None:
        rows, numbers, _ = _fields(text, name, delimiter)
        check_cells(name, len(rows) * max(map(len, rows), default=0))
        sheet = Sheet(name, Grid(rows), numbers, delimiter)
    _name_the_first_column(sheet)
    if assumed and (word := re.search(r"\w*[^\W\x00-\x7f]\w*", text)):
        sheet.note(
            f"it is not UTF-8, and was read as Windows-1252. If {word[0]!r} looks wrong, save it as "
            "UTF-8, or name the code page with " + setting("encoding") + "."
        )
    return sheet


def _name_the_first_column(sheet: Sheet) -> None:
    """R writes no field above the labels of the rows, so its names stand one place too far to the left."""
    lengths = sheet.rows.lengths[:TOP_ROWS]
    if sheet.width < 2 or set(lengths[1:]) != {sheet.width} or lengths[0] != sheet.width - 1:
        return
    names, *rows = sheet.top()
    labelled = rows[0][0] == "1" or (stamp_of(rows[0][0]) and names[0] not in DATES)
    # The extra field may come from a decimal comma, as in 1,5.
    split = all(re.fullmatch(r"-?\d+,\d+", f"{row[-2]}{sheet.delimiter}{row[-1]}") for row in rows)
    if labelled and not split and all(map(is_text, names[:-1])) and any(is_number(row[-1]) for row in rows):
        names.insert(0, names.pop())
        sheet.rows.lengths[0] += 1
        sheet.note("its first row is one field short, so the names were taken to start in column 2, as in R.")


def _fields(text: str, name: str, delimiter: str, first: int = 1) -> tuple[list[list[Cell]], list[int], bool]:
    """The rows, the line that each starts on, and whether the text ends outside quotation marks."""
    rows: list[list[Cell]] = []
    numbers, fields = [first], [""]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for fields in reader:
            if first + reader.line_num > numbers[-1] + 1 and _swallowed_rows(fields, delimiter):
                raise csv.Error("it runs over the rows below")
            rows.append([field.strip() for field in fields])
            numbers.append(first + reader.line_num)
    except csv.Error as error:
        raise ValueError(
            f"{name}, row {numbers[-1]}: a field does not end ({error}). Close its quotation mark."
        ) from None
    return rows, numbers[:-1], not "".join(fields).endswith("\n")


def _packed_sheet(text: str, name: str, delimiter: str) -> Sheet | None:
    """The same sheet made quickly, if the file is long and the lines between its ends are even."""
    start, stop = 0, len(text)
    for _ in range(FIRST_ROWS):
        start = text.find("\n", start) + 1 or len(text)
    for _ in range(TOP_ROWS + 1):
        stop = max(text.rfind("\n", 0, stop), 0)
    if stop <= start:
        return None
    head, numbers, closed = _fields(text[:start], name, delimiter)
    body = packed_fields(text[start : stop + 1], delimiter, len(head[-1])) if closed and head[-1] else None
    if body is None:
        return None
    after = FIRST_ROWS + 1 + body.num_rows
    tail, last_numbers, _ = _fields(text[stop + 1 :], name, delimiter, after)
    grid = PackedGrid(head, body, tail)
    check_cells(name, len(grid) * grid.width)
    return Sheet(name, grid, [*numbers, *range(FIRST_ROWS + 1, after), *last_numbers], delimiter)


def _decode(content: bytes, name: str, encoding: str | None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be assumed."""
    declared = encoding or next(
        (codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None
    )
    start = content[:2000]
    if declared is None and start.count(0) > len(start) / 4:
        declared = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for codec in [declared] if declared else ["utf-8", "cp1252"]:
        try:
            text = content.decode(codec)
        except LookupError:
            raise ValueError(
                setting("encoding", codec) + " is not an encoding. Try " + setting("encoding", "cp1250") + "."
            ) from None
        except UnicodeError:
            continue
        if "\0" not in text:
            text = text.replace("\ufeff", "")
            if "\r" in text:
                text = text.replace("\r\n", "\n").replace("\r", "\n")
            return text, declared is None and codec != "utf-8"
    raise ValueError(
        f"{name} is not {declared or 'UTF-8, UTF-16 or Windows-1252'} text, nor an Excel or "
        "Parquet file. If it is text, name its code page with " + setting("encoding") + "."
    )


def _delimiter(text: str) -> str:
    """The separator that leaves the largest share of fields as dates and numbers, then even rows."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1]
    text = text[:_SAMPLE_CHARACTERS]
    sample = "".join(islice((line for line in io.StringIO(text) if re.search(r"\d", line)), _SAMPLE_ROWS))
    sample = sample or "".join(islice(io.StringIO(text), _SAMPLE_ROWS))

    def merit(delimiter: str) -> tuple[bool, float, int]:
        # Line by line, so that a stray quotation mark spoils one line only.
        lines = sample.splitlines()
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines]
        fields = [[field.strip() for field in row[:50]] for row in rows]
        understood = [sum(is_number(f) or is_date(f) for f in row) for row in fields if len(row) > 1]
        # A comma also splits a row at its decimal commas, so any other separator that works comes first.
        plainly = delimiter != "," and sum(count > 1 for count in understood) > len(rows) / 2
        share = sum(understood) / max(sum(map(len, fields)), 1)
        return plainly, share, sum(len(row) == len(rows[0]) > 1 for row in rows)

    marks = [mark for mark in _DELIMITERS if mark in sample] or [","]
    return max(marks, key=merit) if len(marks) > 1 else marks[0]


def _swallowed_rows(fields: list[str], delimiter: str) -> bool:
    """Whether a field that spans lines has rows of data in it, as after a stray quotation mark."""
    lines = [line.split(delimiter) for field in fields for line in field.split("\n")[1:]]
    return any(len(line) > 1 and all(is_number(part) or is_date(part) for part in line[:2]) for line in lines)
