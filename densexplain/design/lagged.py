"""The predictors and outcomes of a direct forecast, indexed by forecast origin."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from densexplain.common.arguments import whole_number
from densexplain.common.names import find_columns, find_name, listing
from densexplain.common.periods import every_period, is_trading_days, on_calendar, spans
from densexplain.toolkit.alerts import DataWarning


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """What `lagged_design` returns. Every table is indexed by forecast origin.

    Attributes:
        X: The predictors at every origin that has them all, also those with no outcome yet.
        y: The target `horizon` periods after each origin of `X`; NaN where it is not known.
        groups: The target's lags as one driver, "past <target>". Empty without lags.
        horizon: The number of periods from origin to outcome.
        target: The column that is forecast.
        notes: The warnings about origins that were left out, as sentences for a report.
    """

    X: pd.DataFrame
    y: pd.Series
    groups: dict[str, list[str]]
    horizon: int
    target: Hashable
    notes: tuple[str, ...] = ()

    @property
    def X_train(self) -> pd.DataFrame:
        """The rows of `X` whose outcome is known."""
        return self.X[self.y.notna()]

    @property
    def y_train(self) -> pd.Series:
        """The outcomes of `X_train`."""
        return self.y.dropna()

    def __repr__(self) -> str:
        return (
            f"<Design for {self.target!r} at horizon {self.horizon}: {self.X.shape[1]} predictors, "
            f"{len(self.X)} origins from {self.X.index[0]} to {self.X.index[-1]}, "
            f"{self.y.count()} with an outcome>"
        )


def lagged_design(
    data: pd.DataFrame,
    *,
    target: Hashable,
    horizon: int = 1,
    lags: int = 4,
    predictors: Sequence[Hashable] | None = None,
) -> Design:
    """Pair what is known at each origin t with the target at t + horizon.

    The row for t holds the target at t, t − 1, ..., t − lags + 1, in the columns "<target>_lag0",
    "<target>_lag1" and so on, and the other predictors at t. Lags follow the calendar, not the order
    of the rows. An origin that lacks a value is left out, and a `DataWarning` says which and why.

    Args:
        data: One row per period, indexed by periods, dates, or whole numbers that count periods.
        target: The column to forecast.
        horizon: How many periods ahead, 1 or more.
        lags: How many of the target's latest values to use, 0 or more.
        predictors: The other columns to use. By default all of them; `[]` gives an autoregression.

    Example:
        >>> data = pd.DataFrame(
        ...     {"cpi": [1.0, 2.0, 3.0, 4.0], "oil": [5, 6, 7, 8]},
        ...     index=pd.period_range("2022Q1", periods=4, freq="Q"),
        ... )
        >>> design = dx.lagged_design(data, target="cpi", lags=2)
        >>> design.X.loc["2022Q3"].to_dict(), float(design.y["2022Q3"])
        ({'cpi_lag0': 3.0, 'cpi_lag1': 2.0, 'oil': 7.0}, 4.0)
        >>> design.groups
        {'past cpi': ['cpi_lag0', 'cpi_lag1']}
    """
    horizon, lags = whole_number(horizon, "horizon", 1), whole_number(lags, "lags", 0)
    table = on_calendar(data.to_frame() if isinstance(data, pd.Series) else data, "data")
    target = find_name(target, table.columns, "target column", "the data")
    chosen = table.columns if predictors is None else find_columns(predictors, table.columns, "the data")
    others = [column for column in chosen if column != target]
    _check_values(table[[target, *others]], target)
    if lags + horizon > len(table):
        raise ValueError(
            f"The data have {len(table)} rows, too few for lags={lags} and horizon={horizon}. "
            "Use more data, or smaller values."
        )
    lag_names = [f"{target}_lag{lag}" for lag in range(lags)]
    if taken := [name for name in lag_names if name in others]:
        raise ValueError(f"The target's lags need the column names {listing(taken)}. Rename those columns.")

    outcomes = table[target].astype(float).reindex(every_period(table.index))
    past = pd.DataFrame({name: outcomes.shift(lag) for lag, name in enumerate(lag_names)}, outcomes.index)
    missing = table[others].isna().reindex(outcomes.index, fill_value=True)
    missing.insert(0, target, past.isna().any(axis="columns"))
    origins = outcomes.index[~missing.any(axis="columns")]
    y = outcomes.shift(-horizon).loc[origins]
    if y.count() == 0:
        raise ValueError(_nothing_to_fit(table[[target, *others]], lags, horizon))

    notes = _left_out(missing, origins, y)
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    X = pd.concat([past.loc[origins], table.loc[origins, others]], axis="columns")
    groups = {f"past {target}": lag_names} if lags else {}
    return Design(X.rename_axis("origin"), y.rename_axis("origin"), groups, horizon, target, tuple(notes))


def _check_values(table: pd.DataFrame, target: Hashable) -> None:
    if is_trading_days(table.index):
        raise ValueError(
            "The data are daily with no weekends, so a lag in days is not defined. Aggregate them with "
            "freq= in join_tables, or count in rows with data.reset_index(drop=True)."
        )
    if table[target].infer_objects().dtype.kind not in "fiub":
        raise ValueError(f"The target {target!r} holds {table[target].dtype} values; it must hold numbers.")
    for column, values in table.items():
        if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
            raise ValueError(
                f"Column {column!r} holds dates. Make it the index, or leave it out with predictors=."
            )
        if values.dtype.kind == "f" and (infinite := np.isinf(values.to_numpy(float, na_value=np.nan))).any():
            raise ValueError(
                f"Column {column!r} is infinite in {spans(table.index[infinite])}. Correct it, or set it "
                "to NaN to leave those periods out."
            )


def _nothing_to_fit(table: pd.DataFrame, lags: int, horizon: int) -> str:
    scarcest = table.count().sort_values(kind="stable").index[:3]
    observed = {column: table.index[table[column].notna()] for column in scarcest}
    coverage = "; ".join(
        f"{column!r} covers {spans(periods, 2) if len(periods) else 'no period'}"
        for column, periods in observed.items()
    )
    return (
        f"No origin has every predictor and an outcome, with lags={lags} and horizon={horizon}: {coverage}. "
        "Choose columns that overlap with predictors=, or bring them to one frequency with freq= in "
        "join_tables."
    )


def _left_out(missing: pd.DataFrame, origins: pd.Index, y: pd.Series) -> list[str]:
    """Why origins are absent. `missing` flags what each period lacks, with the target's lags first."""

    def lacking(rows: pd.DataFrame) -> str:
        return listing(rows.columns[rows.any()], 5)

    notes = []
    first, last = missing.index.get_indexer(origins[[0, -1]])
    before, within, after = missing.iloc[:first], missing.iloc[first:last], missing.iloc[last + 1 :]
    before = before[~before.iloc[:, 0]]
    # One period is what a growth rate costs, which is no news to anyone.
    if len(before) > 1:
        notes.append(
            f"The first origin is {origins[0]}: {len(before)} earlier ones lack {lacking(before.iloc[-2:])}. "
            "For a longer sample, leave out what starts late with predictors=."
        )
    if len(gaps := within[within.any(axis="columns")]):
        notes.append(
            f"Origins left out because a period or a value is missing: {spans(gaps.index)} "
            f"(they lack {lacking(gaps)}, or a lag of it)."
        )
    if len(after):
        notes.append(
            f"Ragged edge: the data run to {after.index[-1]}, but the last origin is {origins[-1]}, "
            f"because {after.index[0]} lacks {lacking(after.iloc[:1])}."
        )
    unknown = y.index[y.isna() & (y.index < y.last_valid_index())]
    if len(unknown):
        notes.append(f"Origins not used for fitting because their outcome is missing: {spans(unknown)}.")
    return notes
