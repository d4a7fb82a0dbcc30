"""Finding the names of the columns among titles, units and descriptions, and tidying them."""

import re
from collections.abc import Collection

from densexplain.common.messages import setting
from densexplain.common.names import folded
from densexplain.files.formats.sheet import TOP_ROWS, Cell, Sheet, is_empty, text_of
from densexplain.files.layouts.headings import DATES, PROPERTIES, TIME_STAMPS, is_time_stamp
from densexplain.files.series.cell_values import SUPERSCRIPTS, is_number, is_text

CODE_ROWS = re.compile(r"factors|transform|tcode|(unit )?multiplier|decimals|units?")
# In files that describe each series in a block of rows, these rows hold its identifier.
_IDENTIFIER_ROWS = {"cdid", "series id"}
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?\(?%.*|(units?|per ?cent|index|[mb]illions?|thousands?)\b.*|[\d-]{4,9} ?= ?100"
)
_LOWERED = str.maketrans(SUPERSCRIPTS, "0123456789")
_FOOTNOTE_START = re.compile(r"[(\[]?(\d\d?|[a-z](?=[)\]/]))[)\]/.]? *[^\W\d].*")
_MARKED_NAME = re.compile(
    rf"(.+?)(?: ?\((\w\w?)\)| ?\[(\w\w?)\]| (\d\d?)[)/]| ?([{SUPERSCRIPTS}]+)[⁾)]?| (?P<bare>\d\d?)"
    r"|(?<=[a-z]{4})(?P<joined>\d\d?)|\s?\\(\d\d?)\\)"
)


def label_of(sheet: Sheet, row: int, column: int) -> str:
    return folded(text_of(sheet.rows[row][column]))


def header_rows(sheet: Sheet, first: int, date: int, numeric: list[int]) -> list[int]:
    """The row of names above row `first`; several if the names are staggered; none if there are none."""
    above = range(first - 1, -1, -1)
    # Stray numbers beside the table have nothing above them.
    numeric = [c for c in numeric if any(sheet.rows[row][c] != "" for row in above)] or numeric

    def cells(row: int) -> list[Cell]:
        return [sheet.rows[row][column] for column in numeric]

    def is_full(row: int) -> bool:
        return "" not in cells(row)

    def is_stamp(row: int) -> bool:
        """Whether a row says when the file was made. A row of differing days names vintages instead."""
        texts = {text_of(cell) for cell in cells(row)} - {""}
        vintages = len(texts) > 1 and not any(re.search(r"\d:\d\d(?!:00$|$(?<=00:00:00))", t) for t in texts)
        stamps = bool(texts) and all(map(is_time_stamp, texts))
        return label_of(sheet, row, date).rstrip(":") in TIME_STAMPS or (stamps and not vintages)

    def is_names(row: int) -> bool:
        return any(map(is_text, cells(row))) and not CODE_ROWS.fullmatch(
            label_of(sheet, row, date).rstrip(":")
        )

    above_data = [row for row in above if not is_stamp(row)]
    for row in above_data:
        if is_full(row) and (
            sheet.rows[row][date] in DATES or label_of(sheet, row, date) in _IDENTIFIER_ROWS
        ):
            return [row]
    block: list[int] = []
    for row in above_data:
        # An empty row ends the names, unless a workbook's staggered names are still incomplete.
        complete = sheet.delimiter or all(name_of(sheet, block, column) for column in numeric)
        if block and is_empty(sheet.rows[row]) and complete:
            break
        if is_names(row):
            block.append(row)
    if block and sheet.delimiter and sheet.rows[block[0]][date] in DATES:
        return block[:1]  # a title with commas in it must not name a surplus field
    named = [row for row in block if not all(_UNIT.fullmatch(folded(cell)) for cell in cells(row))] or block
    # A list of each series' properties has the names at its head.
    described = (
        bool(named) and sum(sheet.rows[row][date] in PROPERTIES for row in range(named[-1], first)) > 1
    )
    if described and is_full(named[-1]) and sheet.rows[named[-1]][date] == "":
        return named[-1:]
    full = [row for row in named if is_full(row)]
    if not full or full[0] != named[0]:
        return full[:1] or named[::-1]
    # Names differ from each other and usually include a heading for the dates. Units do neither.
    best = max(
        full,
        key=lambda row: (
            len(set(cells(row))),
            (label := sheet.rows[row][date]) not in PROPERTIES,
            label != "",
        ),
    )
    if len(full) > 1:
        sheet.note(
            f"the column names were taken from {sheet.place(best)} ({text_of(cells(best)[0])!r}). Choose "
            "another row with " + setting("header_row") + "."
        )
    return [best]


def name_of(sheet: Sheet, headers: list[int], column: int) -> str:
    """A column's lowest text in the rows of names, without the stars that point to footnotes."""
    texts = [text_of(sheet.rows[row][column]) for row in headers]
    return re.sub(r" \*+$", "", next(filter(None, reversed(texts)), ""))


def contexts(sheet: Sheet, headers: list[int], first: int) -> list[tuple[str, ...]]:
    """Each column's labels in the other rows above the data, nearest first. A label spans to the next one."""
    if not headers:
        return [()] * sheet.width
    rows = [*range(headers[-1] - 1, max(headers[-1] - 6, -1), -1), *range(headers[-1] + 1, first)][:10]
    spread = []
    for row in rows:
        label, labels = "", []
        for cell in sheet.rows[row]:
            if cell != "" and not is_time_stamp(cell):
                label = text_of(cell)
            labels.append(label)
        if any(labels):
            spread.append(labels)
    return list(zip(*spread, strict=True)) or [()] * sheet.width


def footnotes(sheet: Sheet) -> set[str]:
    """The marks of the footnotes below the data, and "" if those are headed as such."""
    marks = set()
    for row in reversed(sheet.top(max(len(sheet.rows) - TOP_ROWS, 0))):
        filled = [cell for cell in row if cell != ""]
        if any(map(is_number, filled[1:])):
            break
        text = " ".join(map(text_of, filled)).translate(_LOWERED)
        if found := _FOOTNOTE_START.fullmatch(text):
            marks.add(found[1])
        elif re.fullmatch(r"(legend ?/ ?)?(footnotes?|renvois?|fussnoten)(\(s\))? ?:?", folded(text)):
            marks.add("")
    return marks


def without_footnote_marks(name: str, marks: Collection[str]) -> str:
    """A bare number, as in "Tier 1", is taken for a mark only under a heading of footnotes."""
    while (found := _MARKED_NAME.fullmatch(name)) and (not (found["bare"] or found["joined"]) or "" in marks):
        if next(filter(None, found.groups()[1:])).translate(_LOWERED) not in marks:
            break
        name = found[1]
    return name
