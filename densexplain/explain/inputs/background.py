"""Which rows each explained row is compared with, going by their labels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.frames import plain
from densexplain.common.labels import encode_index
from densexplain.shapley.batched_game import Positions
from densexplain.toolkit.row_times import times_of


@dataclass(frozen=True, eq=False)
class Expanding:
    """A background in which each explained row meets only the rows of `table` whose label comes earlier.

    In a panel, indexed by country and period for one, those are all countries' rows of earlier periods.

    Example:
        >>> import scipy.stats
        >>> X = pd.DataFrame({"a": [0.0, 2.0, 7.0]})
        >>> result = dx.explain_risk(
        ...     lambda X: scipy.stats.norm(loc=X["a"]), X.iloc[1:], background=dx.Expanding(X),
        ...     measures=dx.risk.Mean(),
        ... )
        >>> result["baseline"].to_numpy().ravel().round(6)
        array([0., 1.])
    """

    table: pd.DataFrame

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", plain(self.table, keep_integers=True))
        if not isinstance(self.table, pd.DataFrame):
            raise TypeError(
                f"Expanding needs a DataFrame, whose index says which rows come earlier; got "
                f"{type(self.table).__name__}."
            )
        index = self.table.index
        times = times_of(index)
        sorted_text = index.inferred_type == "string" and index.is_monotonic_increasing and index.is_unique
        if not sorted_text if times is None else times.hasnans:
            raise ValueError(
                "Expanding cannot tell from the table's index which rows come earlier. Index it by periods, "
                "dates or numbers, with none missing. A panel needs just one level of periods or dates."
            )


@dataclass(frozen=True, eq=False)
class Background:
    """A table, and the `positions` in it of the rows for explained row i. `name` is its argument."""

    table: pd.DataFrame
    positions: Callable[[int], Positions]
    name: str = "background"
    expanding: bool = False

    @classmethod
    def of(cls, given: Any, table: pd.DataFrame, rows: pd.Index) -> "Background":
        """`table` is the aligned form of what the user has `given`, for the explained `rows`."""
        if not isinstance(given, Expanding):
            return cls(table, lambda _: np.arange(len(table)))
        known, now = (index if (times := times_of(index)) is None else times for index in (table.index, rows))
        return cls(table, lambda row: _rows_before(known, now[row]), expanding=True)

    def rows(self, position: int) -> pd.DataFrame:
        positions = self.positions(position)
        return self.table if len(positions) == len(self.table) else self.table.iloc[positions]

    def span(self, n_rows: int) -> dict[str, Any]:
        """The coordinates of each row's first and last label, if labels have an order."""
        times = times_of(self.table.index)
        if times is None or times.hasnans:
            return {}
        codes = encode_index(times)[0]
        each = [codes[self.positions(row)] for row in range(n_rows)]
        return {
            "background_start": ("row", np.array([part.min() for part in each])),
            "background_end": ("row", np.array([part.max() for part in each])),
        }


def table_of(background: Any) -> Any:
    return background.table if isinstance(background, Expanding) else background


def _rows_before(index: pd.Index, label: Any) -> Positions:
    try:
        earlier = np.flatnonzero(index < label)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Row {label} of X cannot be placed among the Expanding table's {index.dtype} labels. "
            "Give X and the table the same kind of index."
        ) from error
    if not earlier.size:
        raise ValueError(
            f"The background of row {label} is empty: the Expanding table starts at {index.min()}. "
            "Explain later rows only, as in X.iloc[1:]."
        )
    return earlier
