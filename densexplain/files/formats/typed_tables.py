"""Parquet and Stata files, whose columns have types."""

import io
import warnings
from contextlib import suppress
from datetime import date, datetime
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.names import listing
from densexplain.common.periods import period_label
from densexplain.files.formats.sheet import (
    MOST_CELLS,
    MOST_UNPACKED_BYTES,
    STATA_DAY_ZERO,
    Cell,
    Sheet,
    check_bytes,
    check_cells,
    sheet_of,
)
from densexplain.files.layouts.headings import DATES


def read_parquet(content: bytes, name: str) -> Sheet:
    import pyarrow.parquet

    schema = pyarrow.parquet.read_schema(io.BytesIO(content))
    nested = [field.name for field in schema if pyarrow.types.is_nested(field.type)]
    check_parquet(content, name)
    flat = [column for column in schema.names if column not in nested] if nested else None
    table = pd.read_parquet(io.BytesIO(content), columns=flat)
    if table.index.names != [None] or not pd.api.types.is_integer_dtype(table.index):
        labels = [label or "date" for label in table.index.names]
        table = table.reset_index(names=labels, allow_duplicates=True)
    sheet = frame_as_sheet(table, name)
    if nested:
        sheet.note(f"columns of lists or records were left out: {listing(nested)}.")
    return sheet


def check_parquet(content: bytes, name: str) -> None:
    """Refuse a file that unpacks to more than the limits. It stores a repeated text only once."""
    import pyarrow.parquet

    layout = pyarrow.parquet.read_metadata(io.BytesIO(content))
    groups = [layout.row_group(group) for group in range(layout.num_row_groups)]
    check_cells(name, max(layout.num_rows, sum(group.num_rows for group in groups)) * layout.num_columns)
    chunks = [[group.column(place) for group in groups] for place in range(layout.num_columns)]
    check_bytes(name, sum(one.total_uncompressed_size for own in chunks for one in own), MOST_UNPACKED_BYTES)
    size = 0
    for place, own in enumerate(chunks):
        column = layout.schema.column(place)
        if column.physical_type == "BYTE_ARRAY" and column.path == column.name and own:
            size += _text_bytes(content, column.path, own)
        elif column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            size += column.length * layout.num_rows
        check_bytes(name, size, MOST_UNPACKED_BYTES)


def _text_bytes(content: bytes, column: str, chunks: list[Any]) -> int:
    """The size of a column of text, found without unpacking more than the limit at once."""
    import pyarrow.compute as pc
    import pyarrow.parquet

    # Texts that share their starts cannot be read as a dictionary. None is longer than its chunk.
    shares_starts = any("DELTA" in encoding for chunk in chunks for encoding in chunk.encodings)
    longest = max(1, *(chunk.total_uncompressed_size for chunk in chunks))
    file = pyarrow.parquet.ParquetFile(
        io.BytesIO(content), read_dictionary=None if shares_starts else [column]
    )
    size = 0
    for batch in file.iter_batches(
        MOST_UNPACKED_BYTES // longest if shares_starts else MOST_CELLS, columns=[column]
    ):
        for texts in batch.columns:
            if pyarrow.types.is_dictionary(texts.type):
                size += pc.sum(pc.binary_length(texts.dictionary).take(texts.indices)).as_py() or 0
            else:
                size += texts.nbytes
        if size > MOST_UNPACKED_BYTES:
            break
    return size


def read_stata(content: bytes, name: str) -> Sheet:
    def read(**options: bool) -> pd.DataFrame:
        with pd.read_stata(io.BytesIO(content), iterator=True, **options) as reader:
            return reader.read(MOST_CELLS // max(len(reader.variable_labels()), 1) + 1)

    with warnings.catch_warnings(action="ignore"):  # of encodings and leap seconds
        numbers = read(convert_categoricals=False, convert_dates=False)
        check_cells(name, numbers.size)
        table = read(convert_categoricals=False)
        dated = [column for column in table if table[column].dtype.kind == "M"]
        # In a panel, labels name the members. Otherwise they describe the values of a series.
        times = [column for column in table if column in dated or column in DATES]
        if times and table.duplicated(times).any():
            with suppress(ValueError):  # two values with one label
                table = read()
    weekly = [column for column in dated if _counts_weeks(numbers[column], table[column])]
    for column in weekly:
        # The 52nd week runs to the year's end.
        ends = table[column] + pd.Timedelta(days=6)
        ends = ends.mask(numbers[column] % 52 == 51, ends + pd.offsets.YearEnd(0))
        table[column] = ends.dt.strftime("%G-W%V")
    for column in table:
        if column not in dated and _counts_days(table[column]):
            # Numbers of five digits are read as days anyway. Days before May 1987 have fewer.
            early = pd.Timestamp(STATA_DAY_ZERO) + pd.to_timedelta(table[column].astype(float), "D")
            table[column] = table[column].astype(object).mask(table[column] < 10_000, early.astype(object))
    sheet = frame_as_sheet(table, name)
    sheet.day_zero = STATA_DAY_ZERO
    if weekly:
        sheet.note(
            "Stata's weeks (%tw) start anew each 1 January, so each was put in the week to Sunday "
            "in which it ends. That leaves one week empty every five or six years."
        )
    return sheet


def _counts_days(values: pd.Series) -> bool:
    """Whether a column without a format is headed as dates, and its numbers are too large for years."""
    return values.name in DATES and values.dtype.kind in "if" and 3000 <= values.max() < 30_000


def _counts_weeks(numbers: pd.Series, dates: pd.Series) -> bool:
    """Whether pandas made `dates` from Stata's weeks, of which each year since 1960 has 52."""
    years, weeks = np.divmod(numbers[dates.notna()].astype(float), 52)
    known = dates.dropna().dt
    fits = (known.year == 1960 + years) & (known.day_of_year == 7 * weeks + 1)
    return bool(fits.all() and (numbers.dropna() != 0).any())


def frame_as_sheet(table: pd.DataFrame, name: str) -> Sheet:
    values = table.astype(object).to_numpy().tolist()
    size = sum(len(value) for row in values for value in row if isinstance(value, str | bytes))
    check_bytes(name, size, MOST_UNPACKED_BYTES)
    rows: list[list[Cell]] = [[str(column).strip() for column in table.columns]]
    return sheet_of(name, rows + [[_cell(value) for value in row] for row in values], first=0)


def _cell(value: Any) -> Cell:
    if value is None or value is pd.NaT or value is pd.NA or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, date):
        return value.replace(tzinfo=None) if isinstance(value, datetime) else value
    if isinstance(value, Number):
        return float(value)  # type: ignore[arg-type]
    if isinstance(value, pd.Period):
        return value.end_time.date() if value.freqstr.startswith("W") else period_label(value)
    return str(value).strip()
