"""Excel workbooks. Only cells and their number formats are read, so faults elsewhere in one do no harm."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from functools import cached_property, partial
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse

from densexplain.files.formats.sheet import (
    MOST_CELLS,
    MOST_UNPACKED_BYTES,
    Cell,
    Percent,
    Sheet,
    check_bytes,
    check_cells,
    check_elements,
    sheet_of,
)
from densexplain.files.series.cell_values import SUPERSCRIPTS

# Each XML element takes over 100 bytes of memory for as long as it is held.
_MOST_ELEMENTS_HELD = 1_000_000
_DAY_ZERO = {False: datetime(1899, 12, 30), True: datetime(1904, 1, 1)}
_RAISED = str.maketrans("0123456789", SUPERSCRIPTS)
MAIN_PART = "xl/workbook.xml"


def _shows_percent(number_format: str) -> bool:
    """A quoted or escaped percent sign is only a label, and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format)


def _percent(number: float) -> Percent:
    return Percent(f"{100 * number:.15g}")


class _Room:
    """What the sheets that are read have taken so far. A shared text counts for each cell that shows it."""

    def __init__(self, name: str) -> None:
        self._name, self._cells, self._characters = name, 0, 0

    def take(self, cells: int, rows: Iterable[list[Cell]] = ()) -> None:
        self._cells += cells
        self._characters += sum(len(cell) for row in rows for cell in row if isinstance(cell, str))
        check_cells(self._name, self._cells)
        check_bytes(self._name, self._characters, MOST_UNPACKED_BYTES)


def _worksheet(name: str, title: str, rows: list[list[Cell]], from_1904: bool) -> Sheet:
    for row in rows:
        while row and row[-1] == "":
            row.pop()
    while rows and not rows[-1]:
        rows.pop()
    sheet = sheet_of(f"{name}, sheet {title!r}", rows)
    sheet.day_zero = _DAY_ZERO[from_1904].date()
    return sheet


class OldWorkbook:
    """The binary format, .xls."""

    def __init__(self, content: bytes, name: str) -> None:
        import xlrd

        self._name = name
        self._book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            logfile=io.StringIO(),
            on_demand=True,
            ragged_rows=True,
        )
        self.titles = self._book.sheet_names()

    def sheets(self, titles: list[str]) -> Iterator[Sheet]:
        room = _Room(self._name)
        for title in titles:
            page = self._book.sheet_by_name(title)
            room.take(page.nrows * page.ncols)
            rows = [[self._cell(cell) for cell in row] for row in page.get_rows()]
            room.take(0, rows)
            yield _worksheet(self._name, title, rows, self._book.datemode == 1)

    def _cell(self, cell: Any) -> Cell:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_DATE:
            moment: date = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if isinstance(cell.value, str):
            return cell.value.strip()
        style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        return _percent(cell.value) if style and _shows_percent(style.format_str) else float(cell.value)


class Workbook:
    """The zipped XML format, .xlsx.

    openpyxl's reader refuses a workbook for a fault in its author's details or its colours, cannot tell a
    formula without a value from an empty cell, and parses a sheet before its size can be asked for.
    """

    def __init__(self, content: bytes, name: str) -> None:
        self._name, self._archive = name, zipfile.ZipFile(io.BytesIO(content))
        check_bytes(name, sum(member.file_size for member in self._archive.infolist()), MOST_UNPACKED_BYTES)
        self._members = {member.lower(): member for member in self._archive.namelist()}
        links = self._xml("xl/_rels/workbook.xml.rels")
        parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        kinds = {link.get("Id"): link.get("Type", "").rpartition("/")[2] for link in links}
        self._parts = {kinds[key]: part for key, part in parts.items()}
        book = self._xml(MAIN_PART)
        self._sheets = {
            sheet.get("name", ""): parts[key]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for attribute, key in sheet.items()
            if attribute.endswith("}id") and kinds.get(key) == "worksheet"
        }
        self.titles = list(self._sheets)
        switched_on = {key for part in book for key, value in part.items() if value in ("1", "true")}
        self._from_1904, self._uncalculated = "date1904" in switched_on, "fullCalcOnLoad" in switched_on

    def sheets(self, titles: list[str]) -> Iterator[Sheet]:
        cells = others = 0
        for title in titles:
            elements, filled = self._count(self._sheets[title], "c")
            check_cells(f"{self._name}, sheet {title!r},", filled)
            check_cells(self._name, cells := cells + filled)
            # A cell has up to four elements, with its share of the row's.
            check_elements(self._name, others := others + max(elements - 4 * filled, 0), MOST_CELLS)
        return map(partial(self._sheet, room=_Room(self._name)), titles)

    def _open(self, part: str) -> Any:
        return self._archive.open(self._members[posixpath.normpath(part).lstrip("/").lower()])

    def _xml(self, part: str | None) -> Element:
        if part is None or posixpath.normpath(part).lstrip("/").lower() not in self._members:
            return Element("absent")
        check_elements(self._name, self._count(part)[0], _MOST_ELEMENTS_HELD)
        return fromstring(self._open(part).read())

    def _count(self, part: str, tag: str = "") -> tuple[int, int]:
        """A part's elements, and those with this `tag` that hold something, without parsing it."""
        elements = filled = 0
        for chunk in iter(partial(self._open(part).read, 2**22), b""):
            if b"<!ENTITY" in chunk:
                raise ValueError("it defines XML entities, which can expand beyond any limit")
            elements += chunk.count(b"<") - chunk.count(b"</")
            filled += chunk.count(f"</{tag}>".encode()) or chunk.count(f":{tag}>".encode())
        return elements, filled

    def _each(self, part: str, tag: str) -> Iterator[Element]:
        """A part's elements with this `tag`. Each is emptied once it has been looked at."""
        held, suffix = 0, "}" + tag
        for _, element in iterparse(self._open(part)):
            if element.tag.endswith(suffix):
                yield element
                element.clear()
                held = 0
            elif (held := held + 1) > _MOST_ELEMENTS_HELD:
                check_elements(self._name, held, _MOST_ELEMENTS_HELD)

    @cached_property
    def _strings(self) -> list[str]:
        part = self._parts["sharedStrings"]
        elements, filled = self._count(part, "si")
        check_cells(self._name, filled)
        check_elements(self._name, elements - 2 * filled, _MOST_ELEMENTS_HELD)
        return [_text(item) for item in self._each(part, "si")]

    @cached_property
    def _styles(self) -> dict[str, Callable[[float], Cell]]:
        """What becomes of a number in each style that shows it as a date or a percentage."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

        styles = self._xml(self._parts.get("styles"))
        formats = {str(key): code for key, code in BUILTIN_FORMATS.items()} | {
            item.get("numFmtId", ""): item.get("formatCode", "")
            for item in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        codes = [formats.get(item.get("numFmtId", ""), "") for item in styles.iterfind("{*}cellXfs/{*}xf")]
        return {
            str(style): self._date if is_date_format(code) else _percent
            for style, code in enumerate(codes)
            if is_date_format(code) or _shows_percent(code)
        }

    def _date(self, serial: float) -> Cell:
        from openpyxl.utils.datetime import from_excel

        try:
            moment = from_excel(serial, _DAY_ZERO[self._from_1904])
        except (OverflowError, ValueError):
            return "#VALUE!"
        return moment if isinstance(moment, date) else str(moment)

    def _sheet(self, title: str, room: _Room) -> Sheet:
        from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter

        rows: list[list[Cell]] = []
        formulas: dict[tuple[int, int], bool] = {}
        filled = 0
        for line in self._each(self._sheets[title], "row"):
            space, column = line.tag[:-3], 0
            check_cells(self._name, number := int(float(line.get("r", len(rows) + 1))))
            rows += [[] for _ in range(len(rows), number)]
            row = rows[number - 1]
            for cell in line:
                column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                if len(cell) == 0:
                    continue
                value = self._value(cell, cell.findtext(space + "v", ""))
                if cell.find(space + "f") is not None and cell.get("t") not in ("str", "inlineStr", "s"):
                    formulas[number, column] = value == ""
                row += [""] * (column - len(row))
                row[column - 1] = value
            check_cells(self._name, filled := filled + len(row))
        room.take(max(filled, len(rows)), rows)
        # Some programs store 0 for every formula, and ask for the sheet to be calculated when it is opened.
        zeros = self._uncalculated and not any(rows[row - 1][column - 1] for row, column in formulas)
        unstored = [place for place, empty in formulas.items() if empty or zeros]
        for number, column in unstored:
            rows[number - 1][column - 1] = ""
        sheet = _worksheet(self._name, title, rows, self._from_1904)
        room.take(max(len(sheet.rows) * sheet.width - max(filled, len(rows)), 0))
        if unstored:
            first = f"{get_column_letter(unstored[0][1])}{unstored[0][0]}"
            others = f" and {len(unstored) - 1} more cells" if len(unstored) > 1 else ""
            sheet.caveat = (
                f"a formula with no stored value was read as empty, in {first}{others}. Open the workbook "
                "in a spreadsheet program and save it, which stores the values."
            )
            sheet.note(sheet.caveat)
        return sheet

    def _value(self, cell: Element, stored: str) -> Cell:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(_text, cell.iterfind("{*}is")))
        if not stored.strip():
            return ""
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "d" and "-" in stored:
            return datetime.fromisoformat(stored).replace(tzinfo=None)
        if kind not in ("n", "b") or stored.isalpha():
            return stored.strip()
        return self._styles.get(cell.get("s", "0") if kind == "n" else "", float)(float(stored))


def _text(item: Element) -> str:
    """A string of one or more runs. A raised run is a footnote's mark, and must not pass for a digit."""
    runs = [item.findtext("{*}t", "")]
    for run in item.iterfind("{*}r"):
        raised = run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
        text = run.findtext("{*}t", "")
        runs.append(text.translate(_RAISED) if raised and re.search(r"\d$", "".join(runs)) else text)
    return re.sub(r"_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), "".join(runs)).strip()
