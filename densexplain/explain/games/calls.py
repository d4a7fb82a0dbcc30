"""Calling a forecaster in bounded batches, and naming the row when it goes wrong."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.densities.checking.faults import RowFault, ShapeFault
from densexplain.densities.predicting import predict
from densexplain.explain.payoffs.payoff import Payoff
from densexplain.protocols import Array, CompleteDensity, DensityForecaster
from densexplain.toolkit.row_times import times_of

DensityReader = Callable[[CompleteDensity, int], Array]

_BATCH_BYTES = 2**26
_MOST_ROWS = 2**15
_PROBE_ROWS = 64


@contextmanager
def naming_faults(describe: Callable[[int], str], n_rows: int) -> Iterator[None]:
    """Turn a fault at a position in a batch into an error that names the user's row."""
    try:
        yield
    except RowFault as fault:
        raise ValueError(f"For {describe(fault.position % n_rows)}, " + fault.fault) from None
    except ShapeFault as fault:
        batch = describe(0) if n_rows == 1 else f"a batch of {n_rows} that starts with {describe(0)}"
        raise ValueError(f"For {batch}, {fault}") from fault.__cause__
    except pd.errors.InvalidIndexError as error:
        error.add_note(
            "A forecaster receives a DataFrame, also for arrays. For X[:, 0], call X.to_numpy() first."
        )
        raise


def rows_per_batch(bytes_per_row: int, n_columns: int) -> int:
    return int(np.clip(_BATCH_BYTES // (bytes_per_row + 24 * n_columns), 1, _MOST_ROWS))


def stated_seconds(forecaster: Any) -> float:
    """What a slow forecaster says that a row takes, or 0."""
    seconds: Any = getattr(forecaster, "seconds_per_row", None) or 0
    if not (isinstance(seconds, Real) and 0 <= float(seconds) < np.inf):
        raise ValueError(
            f"{type(forecaster).__name__}.seconds_per_row must be a time of 0 or more, not {seconds!r}."
        )
    return float(seconds)


def read_rows(
    forecaster: DensityForecaster,
    table: pd.DataFrame,
    reading: DensityReader,
    name: str = "X",
    most_rows: int | None = None,
) -> Array:
    """`reading(density, n_rows)` for every row of the table called `name`."""
    parts, start, step = [], 0, _PROBE_ROWS
    while start < len(table):
        batch = table.iloc[start : start + min(step, most_rows or step)]
        with naming_faults(_row_namer(batch.index, name), len(batch)):
            density = predict(forecaster, batch.copy())
            read = reading.take(slice(start, start + len(batch))) if isinstance(reading, Payoff) else reading
            parts.append(read(density, len(batch)))
        start += len(batch)
        bytes_per_row = int(getattr(density, "nbytes", 0)) // len(batch) + 80 * parts[-1].shape[1]
        step = rows_per_batch(bytes_per_row, table.shape[1])
    return np.vstack(parts)


def _row_namer(index: pd.Index, name: str) -> Callable[[int], str]:
    return lambda position: f"row {index[position]} of {name}"


def varies_over(forecaster: DensityForecaster, index: pd.Index) -> bool:
    """Whether the forecaster changes with time, and the rows say which time is theirs."""
    return offers(forecaster, "at") and isinstance(times_of(index), pd.PeriodIndex | pd.DatetimeIndex)


def as_of(forecaster: Any, index: pd.Index, position: int) -> DensityForecaster:
    """The forecaster as it stood at one row's origin."""
    times = times_of(index) if varies_over(forecaster, index) else None
    return forecaster if times is None else forecaster.at(times[position])


def dated_parts(
    forecaster: DensityForecaster, X: pd.DataFrame
) -> Iterator[tuple[DensityForecaster, pd.DataFrame]]:
    """`X` in runs of rows, each with the forecaster that holds for it."""
    if not varies_over(forecaster, X.index):
        yield forecaster, X
        return
    for position in range(len(X)):
        yield as_of(forecaster, X.index, position), X.iloc[[position]]


def dated_payoffs(
    forecaster: DensityForecaster, X: pd.DataFrame, payoff: Payoff
) -> Iterator[tuple[DensityForecaster, pd.DataFrame, Payoff]]:
    """The same, each with the payoff for its rows."""
    payoff, start = payoff.paired(X.index), 0
    for dated, part in dated_parts(forecaster, X):
        yield dated, part, payoff.take(slice(start, start + len(part)))
        start += len(part)


def read_payoff(forecaster: DensityForecaster, X: pd.DataFrame, payoff: Payoff, name: str = "X") -> Array:
    """The (rows, k) values of each row as of its origin."""
    return np.vstack([read_rows(*part, name) for part in dated_payoffs(forecaster, X, payoff)])
