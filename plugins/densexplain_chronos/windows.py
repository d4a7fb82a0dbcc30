"""Which windows Chronos-2 finds among a design's columns, and which of them the outcome continues."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

import densexplain as dx
from densexplain_chronos.network import PATCH

_HOW_TO_MAKE_WINDOWS = "Make the design with lags=32 and predictor_lags=32."


@dataclass(frozen=True)
class Outcome:
    """The outcome is `shift + scale` times the value of `series`, `steps` periods after its window ends."""

    series: Hashable
    steps: int
    shift: float = 0.0
    scale: float = 1.0


def find_windows(X: pd.DataFrame, y: pd.Series, horizon: int) -> tuple[dict[Hashable, list[str]], Outcome]:
    """Each series' columns, the latest first, and the outcome."""
    windows = dx.toolkit.Windows.among(X.columns, least=2)
    if not windows.lags:
        raise ValueError(
            "Chronos-2 reads each row as a window of every series, in columns such as oil_lag0, oil_lag1 "
            f"and so on, and X has no such columns. {_HOW_TO_MAKE_WINDOWS}"
        )
    if (continued := windows.continued(X, y, horizon)) is None:
        raise ValueError(
            "Chronos-2 continues a series, but y is no later value of any in X "
            f"({', '.join(map(str, windows.lags))}). It needs two or more lags of the target. It cannot "
            "cumulate: make a mean or a sum over several periods a series of the data, and forecast that."
        )
    outcome = Outcome(*continued)
    # The target comes first. The order of the others matters to the last digits only.
    columns = {name: windows.columns(name) for name in (outcome.series, *sorted(windows.lags, key=str))}
    read = {column for window in columns.values() for column in window}
    if unread := [str(column) for column in X.columns if column not in read]:
        _warn(
            "Chronos-2 reads how a series has moved, so it ignores columns that hold a single value of one: "
            f"{', '.join(unread)}."
        )
    if (length := windows.lags[outcome.series]) < PATCH:
        _warn(
            f"Chronos-2 knows only the {length} values of {outcome.series} in a row, which is little to "
            "judge its spread by."
        )
    return columns, outcome


def _warn(message: str) -> None:
    warnings.warn(f"{message} {_HOW_TO_MAKE_WINDOWS}", dx.toolkit.DataWarning, stacklevel=4)
