"""One table of predictors, and what each of several series did at each step after it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import whole_number
from densexplain.common.messages import setting
from densexplain.common.names import find_columns, folded, listing, several
from densexplain.common.periods import period_label, spans
from densexplain.design.calendars import on_calendar
from densexplain.design.releases import Releases, series_names
from densexplain.design.sample import idle_exclusions, sample_notes, vintage_of
from densexplain.design.settings import DesignSettings, PredictorLags, Ragged
from densexplain.design.vintage import Vintage, outcomes_after
from densexplain.toolkit.alerts import DataWarning, warn


@dataclass(frozen=True, eq=False, repr=False)
class PathDesign:
    """What `path_design` returns. Every table is indexed by forecast origin.

    Attributes:
        X: The predictors at every origin that has them all, also those with no path yet.
        Y: What followed each origin, with a column for each (series, step); NaN where it is not known.
        Y_train: The same, with NaN also where `exclude` keeps a value out of the fit.
        groups: The columns that belong together: each target's lags as "past <target>", a predictor's lags
            under its name, and "season".
        targets: The series that are forecast.
        horizon: The number of steps.
        notes: The warnings about origins that were left out, as sentences for a report.
        delays: The series that `ragged` reads late, and by how many periods.
    """

    X: pd.DataFrame
    Y: pd.DataFrame
    Y_train: pd.DataFrame
    groups: dict[str, list[Any]]
    targets: tuple[Hashable, ...]
    horizon: int
    notes: tuple[str, ...] = ()
    delays: dict[Hashable, int] = field(default_factory=dict)

    @classmethod
    def of(cls, vintage: Vintage, targets: Sequence[Hashable], horizon: int) -> "PathDesign":
        """From a vintage whose settings came from `path_settings`."""
        X = named_by_lag(vintage.rows(1), targets)
        Y, Y_train = {}, {}
        excluded = {step: vintage.excluded(step) for step in range(1, horizon + 1)}
        for series in targets:
            values = _numbers(vintage.outturns_of(series))
            for step, left_out in excluded.items():
                Y[series, step] = outcomes_after(values, vintage.origins, step, None).to_numpy()
                usable = np.flatnonzero(~np.isnan(Y[series, step]) & ~left_out)
                fitted = np.isin(np.arange(len(X)), usable[-(vintage.settings.window or len(X)) :])
                Y_train[series, step] = np.where(fitted, Y[series, step], np.nan)
        labels = pd.MultiIndex.from_tuples(list(Y), names=["series", "step"])
        seen, train = (
            pd.DataFrame(np.column_stack([*one.values()]), X.index, labels) for one in (Y, Y_train)
        )
        own = {series: [f"{series}_lag{lag}" for lag in range(vintage.settings.lags)] for series in targets}
        groups = {f"past {series}": columns for series, columns in own.items() if columns}
        leads = {series: lead for series, lead in vintage.leads.items() if series in own}
        groups |= {f"{series} so far": [lead.predictor] for series, lead in leads.items()}
        taken = {column for columns in groups.values() for column in columns}
        groups |= {name: columns for name, columns in vintage.groups.items() if taken.isdisjoint(columns)}
        return cls(X, seen, train, groups, tuple(targets), horizon, delays=dict(vintage.delays))

    def __repr__(self) -> str:
        first, last = map(period_label, self.X.index[[0, -1]])
        return (
            f"<PathDesign for {listing(self.targets)} over {self.horizon} steps: {self.X.shape[1]} "
            f"predictors, {len(self.X)} origins from {first} to {last}, "
            f"{len(self.Y.dropna())} with a whole path>"
        )


def path_design(
    data: pd.DataFrame,
    *,
    targets: Hashable | Sequence[Hashable],
    horizon: int,
    lags: int = 4,
    predictors: Sequence[Hashable] | None = None,
    predictor_lags: PredictorLags = None,
    ragged: Ragged = None,
    seasonal: bool = False,
    exclude: Sequence[Any] = (),
    known_ahead: Sequence[Hashable] = (),
) -> PathDesign:
    """Pair what is known at each origin t with the targets at t + 1, ..., t + horizon.

    The row for t holds each target's latest values in the columns `<target>_lag0`, `<target>_lag1` and so
    on, and the other predictors as in `lagged_design`.

    Args:
        data: One row per period, indexed by periods, dates, or whole numbers that count periods.
        targets: The columns to forecast together.
        horizon: How many steps a path has.
        lags: How many of each target's latest values to use. An outcome can reach back that far.
        predictors: The other columns to use. By default all of them; `[]` leaves only the targets.
        predictor_lags: As in `lagged_design`, for the columns that are not targets.
        ragged: As in `lagged_design`.
        seasonal: Add the season of step 1, as columns of zeros and ones.
        exclude: As in `lagged_design`.
        known_ahead: Columns whose coming values are known at the origin, such as a planned price or a
            holiday. Those at steps 1, 2 and so on go into the columns `<name>_ahead1`, `<name>_ahead2`. The
            data may run on past the targets' last values for them.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> design = dx.path_design(data, targets=["inflation", "unemployment"], horizon=4, lags=2)
        >>> design.groups["past unemployment"], list(design.Y["inflation"])
        (['unemployment_lag0', 'unemployment_lag1'], [1, 2, 3, 4])
    """
    horizon, table = whole_number(horizon, "horizon", 1), on_calendar(data, "data")
    named = named_targets(targets, table)
    ahead = table[find_columns(several(known_ahead), table.columns, "the data")]
    if both := [name for name in named if name in ahead]:
        raise ValueError(setting("known_ahead") + f" names the target {listing(both)}. Take it out of one.")
    if ahead.shape[1]:
        table = table.loc[: table.filter(named).last_valid_index()]
    asked = DesignSettings(
        target=named[0],
        lags=lags,
        predictors=predictors,
        predictor_lags=predictor_lags,
        ragged=ragged,
        seasonal=seasonal,
        exclude=exclude,
    )
    settings = path_settings(asked, named, table)
    releases = Releases.of(table, settings)
    vintage = vintage_of(table if releases is None else releases.latest(), settings, horizon)
    vintage.training(horizon)  # refuses to exclude everything
    notes = (*sample_notes(vintage, 1), *idle_exclusions(vintage))
    design = _with_values_ahead(replace(PathDesign.of(vintage, named, horizon), notes=notes), ahead)
    for note in design.notes:
        warn(note, DataWarning)
    return design


def _with_values_ahead(design: PathDesign, ahead: pd.DataFrame) -> PathDesign:
    if not ahead.shape[1]:
        return design
    origins, groups = design.X.index, dict(design.groups)
    columns: dict[str, pd.Series] = {}
    for name, values in ahead.items():
        steps = {f"{name}_ahead{step}": origins + step for step in range(1, design.horizon + 1)}
        columns |= {column: values.reindex(periods).set_axis(origins) for column, periods in steps.items()}
        groups[str(name)] = [*groups.get(str(name), [name] if name in design.X else []), *steps]
    if taken := [column for column in columns if column in design.X]:
        raise ValueError(f"The design needs the column names {listing(taken)}. Rename those columns.")
    coming, notes = pd.DataFrame(columns), design.notes
    whole = coming.notna().all(axis="columns")
    lacking = f"{listing(ahead.columns)} at each of the {design.horizon} steps"
    if not whole.any():
        raise ValueError(f"No origin has {lacking}. Fill in the gaps, or shorten the horizon.")
    if not whole.all():
        notes += (
            f"Origins left out because they do not have {lacking}: {spans(origins[~whole])}. To forecast "
            "from the last one, add rows with the values that are to come, and the targets left empty.",
        )
    X, Y, Y_train = (one[whole] for one in (design.X.join(coming), design.Y, design.Y_train))
    return replace(design, X=X, Y=Y, Y_train=Y_train, groups=groups, notes=notes)


def named_targets(targets: Any, table: pd.DataFrame) -> list[Hashable]:
    """The table's own spelling of each target."""
    if not (wanted := several(targets)):
        raise ValueError("No series is named. Give one at least, as in " + setting("targets", ["gdp"]) + ".")
    return find_columns(wanted, list(dict.fromkeys([*series_names(table), *table.columns])), "the data")


def path_settings(
    settings: DesignSettings, targets: Sequence[Hashable], table: pd.DataFrame
) -> DesignSettings:
    """The settings of the first target's design, in which the other targets are predictors with `lags`."""
    others, given = list(targets[1:]), settings.predictor_lags
    if not others:
        return settings
    if not settings.lags:
        raise ValueError(setting("lags", 0) + " is for one target only. Several need 1 or more.")
    spellings = set(map(folded, targets))
    predictors = series_names(table) if settings.predictors is None else settings.predictors
    rest = [name for name in predictors if folded(name) not in spellings]
    counts = dict.fromkeys(rest, given) if isinstance(given, int) else dict(given or {})
    if both := [name for name in counts if folded(name) in spellings]:
        raise ValueError(
            setting("predictor_lags")
            + f" names the target {listing(both)}. Set the targets' lags with "
            + setting("lags")
            + "."
        )
    counts |= dict.fromkeys(others, settings.lags)
    return replace(settings, predictors=[*others, *rest], predictor_lags=counts)


def named_by_lag(rows: pd.DataFrame, targets: Sequence[Hashable]) -> pd.DataFrame:
    """A predictor with one lag keeps its name, but a target's latest value is always `<target>_lag0`."""
    names = {series: f"{series}_lag0" for series in targets if series in rows.columns}
    if taken := [name for name in names.values() if name in rows.columns]:
        raise ValueError(f"The design needs the column names {listing(taken)}. Rename those columns.")
    return rows.rename(columns=names)


def _numbers(values: pd.Series) -> pd.Series:
    if values.infer_objects().dtype.kind not in "fiub":
        raise ValueError(f"The target {values.name!r} holds {values.dtype} values; it must hold numbers.")
    return values.astype(float)
