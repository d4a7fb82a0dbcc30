"""The cells of a long text file, held by column so that plain numbers never become Python objects."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from densexplain.files.formats.sheet import Cell, Grid
from densexplain.files.series.cell_values import MISSING
from densexplain.protocols import Array

_TRIED = 50


def packed_fields(text: str, delimiter: str, width: int) -> Any:
    """Lines of `width` fields as an Arrow table of text, or None if Arrow might split them otherwise."""
    if not delimiter.isascii() or ('"' in text and (f'{delimiter} "' in text or '\n "' in text)):
        return None
    names = [str(column) for column in range(width)]
    content = text.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=len(content) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    # Empty lines, and fields that run over a line's end, would put the rows' numbers out.
    whole = table.num_rows == content.count(b"\n") and "\n" not in table[-1][-1].as_py()
    return table if whole else None


class PackedGrid(Grid):
    """The first and last rows as cells, and the `body` between them as an Arrow table."""

    def __init__(self, head: list[list[Cell]], body: Any, tail: list[list[Cell]]) -> None:
        super().__init__(head + tail)
        self._body = body
        self._span = range(len(head), len(head) + body.num_rows)
        self.lengths[len(head) : len(head)] = [body.num_columns] * body.num_rows
        self._plain: dict[int, Array | None] = {}
        self._lookups = 0

    def __getitem__(self, row: int) -> list[Cell]:  # type: ignore[override]
        if row not in self._span:
            return self._rows[row if row < self._span.start else row - len(self._span)]
        self._lookups += 1
        if self._lookups > len(self._span) // 20:
            return self._unpacked[row]
        fields = [column[row - self._span.start].as_py().strip() for column in self._body.columns]
        return fields + [""] * (self.width - len(fields))

    def is_empty(self, row: int) -> bool:
        return not (row in self._span and self.column(0)[row]) and super().is_empty(row)

    def __iter__(self) -> Iterator[list[Cell]]:
        return iter(self._unpacked)

    @cached_property
    def _unpacked(self) -> list[list[Cell]]:
        return [list(row) for row in zip(*map(self.column, range(self.width)), strict=True)]

    def _gather(self, column: int) -> list[Cell]:
        ends = super()._gather(column)
        fields = [""] * len(self._span)
        if column < self._body.num_columns:
            fields = list(map(str.strip, self._body[column].to_numpy().tolist()))
        return [*ends[: self._span.start], *fields, *ends[self._span.start :]]

    def plain_numbers(self, column: int) -> tuple[range, Array] | None:
        if column not in self._plain:
            self._plain[column] = _floats(self._body[column]) if column < self._body.num_columns else None
        values = self._plain[column]
        return None if values is None else (self._span, values)


def _floats(fields: Any) -> Array | None:
    """The fields as floats, or None unless all are gaps or plain numbers with a decimal point."""
    # Arrow is slow to fail, so a few fields are tried first.
    for tidy in (lambda same: same, _with_gaps):
        if _cast(tidy(fields[:_TRIED])) is not None and (numbers := _cast(tidy(fields))) is not None:
            return numbers
    return None


def _with_gaps(fields: Any) -> Any:
    fields = pc.ascii_trim_whitespace(fields)
    return pc.if_else(pc.is_in(pc.ascii_lower(fields), pa.array(sorted(MISSING))), None, fields)


def _cast(fields: Any) -> Array | None:
    try:
        numbers = pc.cast(fields, pa.float64())
    except pa.ArrowInvalid:
        return None
    values: Array = numbers.to_numpy()
    return values if np.isfinite(values).sum() + numbers.null_count == len(values) else None
