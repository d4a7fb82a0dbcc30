"""Reading the columns of a design as windows of series, and finding which series the outcome continues."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import densexplain as dx

# For each series its columns, the latest first.
Windows = dict[str, list[Hashable]]

_LAG = re.compile(r"(.*)_lag(0|[1-9]\d*)", re.DOTALL)
_LONGEST_DELAY = 24
_FEWEST_PAIRS = 3
HOW_TO_MAKE_WINDOWS = "Make the design with lags=32 and predictor_lags=32."


@dataclass(frozen=True)
class Outcome:
    """The outcome is `shift + scale` times the value of `series`, `steps` periods after its window ends."""

    series: str
    steps: int
    shift: float = 0.0
    scale: float = 1.0


def find_windows(columns: Iterable[Hashable]) -> Windows:
    """The series that have the columns "<series>_lag0", "<series>_lag1" and so on, two at least."""
    found: dict[str, dict[int, Hashable]] = {}
    for column in columns:
        if match := _LAG.fullmatch(str(column)):
            found.setdefault(match[1], {})[int(match[2])] = column
    for series, lags in found.items():
        if len(lags) > 1 and (gaps := sorted(set(range(max(lags))) - set(lags))):
            raise ValueError(
                f"X has {series}_lag{max(lags)} but no {series}_lag{gaps[0]}. Chronos-2 needs each series "
                f"without a gap, from its latest value back. {HOW_TO_MAKE_WINDOWS}"
            )
    return {series: [lags[lag] for lag in sorted(lags)] for series, lags in found.items() if len(lags) > 1}


def find_outcome(data: dx.toolkit.TrainingData, windows: Windows, name: Hashable, horizon: int) -> Outcome:
    """The training rows show it: each outcome turns up as the latest value of a later row.

    Usually that is `horizon` rows later, but more where the target is published late.
    """
    candidates = sorted(windows, key=lambda series: series != str(name))
    for steps in [*range(horizon, horizon + _LONGEST_DELAY + 1), *range(1, horizon)]:
        earlier, later = _pairs(data.index, steps)
        for series in candidates:
            values, y = data.X[later, data.columns.index(windows[series][0])], data.y[earlier]
            if len(y) >= _FEWEST_PAIRS and np.array_equal(values, y):
                return Outcome(series, steps)
            # Other units are accepted only on enough different values to rule out a coincidence.
            if len(np.unique(values)) > _FEWEST_PAIRS and np.corrcoef(values, y)[0, 1] > 1 - 1e-12:
                scale = y.std() / values.std()
                return Outcome(series, steps, y.mean() - scale * values.mean(), scale)
    if len(_pairs(data.index, horizon)[0]) < _FEWEST_PAIRS:
        raise ValueError(
            f"{len(data.y)} training rows are too few to tell which series y continues. At this horizon "
            f"Chronos-2 needs {horizon + _FEWEST_PAIRS} in a row. Use more data, or shorter windows."
        )
    raise ValueError(
        f"Chronos-2 continues a series, but y is no later value of any in X ({', '.join(windows)}). It "
        "needs two or more lags of the target. It cannot cumulate: make a mean or a sum over several periods "
        "a series of the data, and forecast that."
    )


def _pairs(index: pd.Index, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the rows that have a row `steps` periods later, and of those rows."""
    if not (index.is_unique and (isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iu")):
        index = pd.RangeIndex(len(index))
    later = index.get_indexer(index + steps)
    return np.flatnonzero(later >= 0), later[later >= 0]
