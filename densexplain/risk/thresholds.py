"""A measure's threshold: one number, or one for each row, as a stock or a capacity is."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.frames import paired, plain
from densexplain.common.names import listing
from densexplain.protocols import Array

Threshold = Any  # a number, or anything with one number per row; a measure keeps the latter as a `ByRow`


@dataclass(frozen=True, eq=False, repr=False)
class ByRow:
    """One threshold per row. With `labels` they are paired with rows by label, and otherwise by position."""

    values: Array
    labels: pd.Index | None
    name: str

    def __repr__(self) -> str:
        return f"<{self.name}, for {len(self.values)} rows>"

    def paired(self, rows: pd.Index, keyword: str, *, by_label: bool = True) -> "ByRow":
        """In the order of `rows`."""
        values = self.values
        if self.labels is not None and by_label:
            values = paired(pd.Series(values, self.labels), rows, keyword, "X").to_numpy()
        elif len(values) != len(rows):
            raise ValueError(
                f"{keyword} holds {len(values)} thresholds for {len(rows)} rows. Give one number, or one for "
                "each row."
            )
        if not np.isfinite(values).all():
            raise ValueError(
                f"{keyword} is missing or infinite for the rows {listing(rows[~np.isfinite(values)], 5)}. "
                "Give each a finite number, or leave those rows out."
            )
        return ByRow(values, rows if by_label else None, self.name)

    def take(self, positions: Any) -> "ByRow | float":
        values = self.values[positions]
        return ByRow(values, None, self.name) if np.ndim(values) else float(values)


def as_threshold(given: Any, keyword: str, *, open_end: bool = False) -> Threshold:
    """`given` if it is a number, which may be infinite for an `open_end`, and otherwise a `ByRow`."""
    if isinstance(given, ByRow) or (
        isinstance(given, Real) and not math.isnan(given) and (open_end or math.isfinite(given))
    ):
        return given
    column = plain(given)
    if np.ndim(column) != 1 or np.asarray(column).dtype.kind not in "fiu":
        shown = f"{type(given).__name__} of shape {np.shape(column)}" if np.ndim(column) else repr(given)
        raise ValueError(
            f"{keyword} must be a finite number, or a column with one for each row, not {shown}."
        )
    name = getattr(column, "name", None)
    return ByRow(
        np.array(column, dtype=np.float64),
        given.index if isinstance(given, pd.Series) else None,
        f"each row's {keyword} threshold" if name is None else str(name),
    )


def numbers_of(threshold: Threshold) -> Any:
    return threshold.values if isinstance(threshold, ByRow) else threshold


def is_open(threshold: Threshold) -> bool:
    return not isinstance(threshold, ByRow) and math.isinf(threshold)


def number(value: Threshold) -> str:
    """A short form for a label, which still tells close values apart."""
    return value.name if isinstance(value, ByRow) else f"{value:.12g}"
