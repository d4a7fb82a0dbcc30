"""Which background rows each explained row is compared with."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from densexplain.shapley.game import Positions


@dataclass(frozen=True, eq=False)
class Expanding:
    """A background in which each explained row meets only the rows of `table` whose label comes earlier.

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
        if not isinstance(self.table, pd.DataFrame):
            raise TypeError(
                f"Expanding needs a DataFrame, whose index says which rows come earlier; got "
                f"{type(self.table).__name__}."
            )
        index = self.table.index
        ordered_by_value = isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iufM"
        if index.hasnans if ordered_by_value else not index.is_monotonic_increasing:
            raise ValueError(
                "Expanding cannot tell from the table's index which rows come earlier. Index it by periods, "
                "dates or numbers, with none missing."
            )


def rows_before(index: pd.Index, label: Hashable) -> Positions:
    """The positions in `index` of the labels before `label`. There must be one at least."""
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
