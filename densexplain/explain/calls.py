"""Calling a forecaster in bounded batches, and naming the row when it goes wrong."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.densities.checks import predict
from densexplain.densities.faults import RowFault, ShapeFault
from densexplain.explain.outputs import Outputs
from densexplain.protocols import Array, CompleteDensity, DensityForecaster

Reading = Callable[[CompleteDensity, int], Array]

_BATCH_BYTES = 2**26
_MOST_ROWS = 2**15
_PROBE_ROWS = 64


@contextmanager
def naming_faults(describe: Callable[[int], str], n_rows: int) -> Iterator[None]:
    """Turn a fault at a position in a batch into an error that names the user's row."""
    try:
        yield
    except RowFault as fault:
        raise ValueError(f"For {describe(fault.position)}, {fault.fault}") from None
    except ShapeFault as fault:
        batch = describe(0) if n_rows == 1 else f"a batch of {n_rows} that starts with {describe(0)}"
        raise ValueError(f"For {batch}, {fault}") from None
    except pd.errors.InvalidIndexError as error:
        error.add_note(
            "A forecaster receives a DataFrame, also for arrays. For X[:, 0], call X.to_numpy() first."
        )
        raise


def rows_per_batch(bytes_per_row: int, n_columns: int) -> int:
    return int(np.clip(_BATCH_BYTES // (bytes_per_row + 24 * n_columns), 1, _MOST_ROWS))


def read_rows(forecaster: DensityForecaster, table: pd.DataFrame, reading: Reading, name: str = "X") -> Array:
    """`reading(density, n_rows)` for every row of the table called `name`."""
    parts, start, step = [], 0, _PROBE_ROWS
    while start < len(table):
        batch = table.iloc[start : start + step]
        with naming_faults(_row_namer(batch.index, name), len(batch)):
            density = predict(forecaster, batch.copy())
            parts.append(reading(density, len(batch)))
        start += step
        bytes_per_row = int(getattr(density, "nbytes", 0)) // len(batch) + 80 * parts[-1].shape[1]
        step = rows_per_batch(bytes_per_row, table.shape[1])
    return np.vstack(parts)


def _row_namer(index: pd.Index, name: str) -> Callable[[int], str]:
    return lambda position: f"row {index[position]} of {name}"


def varies_over(forecaster: DensityForecaster, index: pd.Index) -> bool:
    """Whether the forecaster changes with time, and the rows say which time is theirs."""
    return offers(forecaster, "at") and isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)


def as_of(forecaster: Any, index: pd.Index, position: int) -> DensityForecaster:
    """The forecaster as it stood at one row's origin."""
    return forecaster.at(index[position]) if varies_over(forecaster, index) else forecaster


def dated_parts(
    forecaster: DensityForecaster, X: pd.DataFrame
) -> Iterator[tuple[DensityForecaster, pd.DataFrame]]:
    """`X` in runs of rows, each with the forecaster that holds for it."""
    if not varies_over(forecaster, X.index):
        yield forecaster, X
        return
    for position in range(len(X)):
        yield as_of(forecaster, X.index, position), X.iloc[[position]]


def check_band(band: float | None) -> None:
    if band is not None and not (isinstance(band, Real) and 0 < float(band) < 1):
        raise ValueError(f"band must lie strictly between 0 and 1 (0.86, not 86); got {band!r}.")


def posterior_draws(forecaster: Any) -> Sequence[DensityForecaster]:
    draws = forecaster.posterior_draws() if offers(forecaster, "posterior_draws") else None
    draws = [] if draws is None else list(draws)
    if len(draws) < 2:
        raise ValueError(
            f"band= needs two or more posterior draws, and {type(forecaster).__name__} offers "
            f"{len(draws) or 'none'}. Leave band out, or use a forecaster with a posterior_draws() method."
        )
    return draws


def band_limits(per_draw: Sequence[Array] | Array, band: float) -> Array:
    """The lower and the upper end of the equal-tailed interval, stacked."""
    return np.quantile(np.asarray(per_draw), [(1 - band) / 2, (1 + band) / 2], axis=0)


def read_outputs(
    forecaster: DensityForecaster,
    X: pd.DataFrame,
    outputs: Outputs,
    name: str = "X",
    *,
    per_draw: bool = False,
) -> Array:
    """The (rows, k) outputs of each row as of its origin, or (draws, rows, k)."""
    if not per_draw:
        return np.vstack(
            [read_rows(dated, part, outputs, name) for dated, part in dated_parts(forecaster, X)]
        )
    return np.hstack(
        [
            np.stack([read_rows(draw, part, outputs, name) for draw in posterior_draws(dated)])
            for dated, part in dated_parts(forecaster, X)
        ]
    )
