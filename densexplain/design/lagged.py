"""The predictors and outcomes of a direct forecast, indexed by forecast origin."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from densexplain.common.arguments import whole_number
from densexplain.common.periods import period_label
from densexplain.design.calendars import on_calendar
from densexplain.design.releases import Releases
from densexplain.design.sample import idle_exclusions, sample_notes, vintage_of
from densexplain.design.settings import Cumulate, DesignSettings, PredictorLags, Ragged
from densexplain.toolkit.alerts import DataWarning, warn


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """What `lagged_design` returns. Every table is indexed by forecast origin.

    Attributes:
        X: The predictors at every origin that has them all, also those with no outcome yet.
        y: The outcome of each origin of `X`; NaN where it is not known.
        groups: The columns that belong together: the target's lags as "past <target>", a predictor's lags
            under its name, and "season".
        horizon: The number of periods from origin to outcome.
        target: The column that is forecast.
        notes: The warnings about origins that were left out, as sentences for a report.
        excluded: The origins that `exclude` keeps out of `X_train` and `y_train`.
        delays: The series that `ragged` reads late, and by how many periods.
    """

    X: pd.DataFrame
    y: pd.Series
    groups: dict[str, list[str]]
    horizon: int
    target: Hashable
    notes: tuple[str, ...] = ()
    excluded: tuple[Any, ...] = ()
    delays: dict[Hashable, int] = field(default_factory=dict)

    @property
    def X_train(self) -> pd.DataFrame:
        """The rows of `X` whose outcome is known, and that are not excluded."""
        return self.X[self.y.notna() & ~self.y.index.isin(self.excluded)]

    @property
    def y_train(self) -> pd.Series:
        """The outcomes of `X_train`."""
        return self.y[~self.y.index.isin(self.excluded)].dropna()

    def __repr__(self) -> str:
        first, last = map(period_label, self.X.index[[0, -1]])
        return (
            f"<Design for {self.target!r} at horizon {self.horizon}: {self.X.shape[1]} predictors, "
            f"{len(self.X)} origins from {first} to {last}, "
            f"{self.y.count()} with an outcome>"
        )


def lagged_design(
    data: pd.DataFrame,
    *,
    target: Hashable,
    horizon: int = 1,
    lags: int = 4,
    predictors: Sequence[Hashable] | None = None,
    cumulate: Cumulate = None,
    predictor_lags: PredictorLags = None,
    ragged: Ragged = None,
    seasonal: bool = False,
    exclude: Sequence[Any] = (),
) -> Design:
    """Pair what is known at each origin t with the target at t + horizon.

    The row for t holds the target at t, t − 1, ..., t − lags + 1, in the columns `<target>_lag0`,
    `<target>_lag1` and so on, and the other predictors at t. Lags follow the calendar, not the order
    of the rows. An origin that lacks a value is left out, and a `DataWarning` says which and why.

    Args:
        data: One row per period, indexed by periods, dates, or whole numbers that count periods.
        target: The column to forecast.
        horizon: How many periods ahead, 1 or more.
        lags: How many of the target's latest values to use, 0 or more.
        predictors: The other columns to use. By default all of them; `[]` gives an autoregression.
        cumulate: "mean" or "sum" makes the outcome that of the target over t + 1, ..., t + horizon.
        predictor_lags: How many of a predictor's latest values to use: one number for all, or a dict such
            as `{"oil": 3}`, which gives "oil_lag0" to "oil_lag2". With one value a column keeps its name.
        ragged: With "shift", a series that ends k periods before the others is read k periods late, at
            every origin. If the last row still meets a short gap, the value before it stands in, with a
            warning.
        seasonal: Add the season of the period t + horizon, as columns of zeros and ones.
        exclude: Periods such as "2020Q2", or spans such as "2020Q2:2020Q3". No training row has one of
            them in its outcome or among its predictors.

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
    settings = DesignSettings(
        target=target,
        lags=lags,
        predictors=predictors,
        cumulate=cumulate,
        predictor_lags=predictor_lags,
        ragged=ragged,
        seasonal=seasonal,
        exclude=exclude,
    )
    horizon = whole_number(horizon, "horizon", 1)
    table = on_calendar(data, "data")
    releases = Releases.of(table, settings)
    vintage = vintage_of(table if releases is None else releases.latest(), settings, horizon)
    vintage.training(horizon)  # refuses to exclude everything
    notes = (*sample_notes(vintage, horizon), *idle_exclusions(vintage))
    for note in notes:
        warn(note, DataWarning)
    X, y = vintage.rows(horizon), vintage.outcomes(horizon)
    excluded = tuple(X.index[vintage.excluded(horizon)])
    return Design(X, y, vintage.groups, horizon, vintage.target, notes, excluded, dict(vintage.delays))
