"""What was known at one origin, and the predictors and outcomes that are made from it."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.drivers import checked_groups, members_of, resolve_drivers
from densexplain.common.fingerprint import fingerprint
from densexplain.common.messages import setting
from densexplain.common.names import find_name
from densexplain.common.periods import period_label, period_number, period_numbers, spans, within
from densexplain.design.layout import Layout, positions
from densexplain.design.leads import Lead, leads_among
from densexplain.design.partial import PartialValue, PartOfPeriod, finished
from densexplain.design.settings import Cumulate, DesignSettings

Columns = list[Hashable]


def outcomes_after(values: pd.Series, origins: pd.Index, horizon: int, cumulate: Cumulate) -> pd.Series:
    """What a forecast from each origin is for. NaN unless `values` has all the periods that make it up."""
    wanted = period_numbers(origins)[:, None] + _steps(horizon, cumulate)
    found = np.append(values.to_numpy(float), np.nan)[positions(values.index, wanted)]
    outcomes = pd.Series(
        found.mean(axis=1) if cumulate == "mean" else found.sum(axis=1), origins, name=values.name
    )
    if cumulate:  # a model that only looks up its forecasts must know that these are not single periods
        outcomes.attrs["cumulate"] = cumulate
    return outcomes


def _steps(horizon: int, cumulate: Cumulate) -> np.ndarray:
    return np.arange(1 if cumulate else horizon, horizon + 1)


@dataclass(frozen=True, eq=False)
class Vintage:
    """`data` holds the target, the other series and then their leads, up to `origin` and no further.

    `delays` says how many periods late a series is read, and `partial` which values do not rest on exactly
    their own period. All else follows from these five, so nothing here can depend on later data.
    """

    origin: Any
    data: pd.DataFrame
    settings: DesignSettings
    delays: Mapping[Hashable, int] = field(default_factory=dict)
    partial: tuple[PartialValue, ...] = ()

    @cached_property
    def __fingerprint__(self) -> str:
        # The names are settled by now, however they were spelt.
        settings = self.settings.recorded()
        return fingerprint(self.origin, self.data, settings, dict(self.delays), *map(repr, self.partial))

    @property
    def target(self) -> Hashable:
        return self.data.columns[0]

    @cached_property
    def observed(self) -> pd.Series:
        """The target's own values."""
        return self.data.iloc[:, 0]

    @cached_property
    def outturns(self) -> pd.Series:
        """The same without a period that is not over."""
        return self.outturns_of(self.target)

    def outturns_of(self, series: Hashable) -> pd.Series:
        return finished(self.data[series], self.partial)

    @cached_property
    def leads(self) -> dict[Hashable, Lead]:
        """The lead of each series that has one."""
        return {lead.series: lead for lead in leads_among(self.data.columns).values()}

    @property
    def series(self) -> list[Hashable]:
        """The target and the other predictors, without their leads."""
        leads = leads_among(self.data.columns)
        return [name for name in self.data.columns if name not in leads]

    @property
    def known_ahead(self) -> dict[Hashable, PartOfPeriod]:
        """For each series with a lead, what the forecast knows of the period after its last whole one."""
        return {
            series: lead.part_of(self.origin + 1 - self.delays.get(series, 0))
            for series, lead in self.leads.items()
        }

    @property
    def partly_observed(self) -> dict[Hashable, PartOfPeriod]:
        """For each series, the latest period in the forecast's row of which only a part was observed."""
        parts = [(one.series, one.part(self.data.index)) for one in self.partial if not one.looks_ahead]
        return {
            series: part
            for series, part in parts
            if period_number(self.origin) - period_number(part.period) - self.delays.get(series, 0)
            in range(len(self.layout.columns[series]))
        }

    @property
    def column_delays(self) -> dict[Hashable, int]:
        """`delays`, and those of the leads, which are read as late as their series."""
        delays = dict(self.delays)
        delays.update(
            (lead.column, self.delays[name]) for name, lead in self.leads.items() if name in self.delays
        )
        return delays

    @property
    def filled_from_later(self) -> list[Hashable]:
        """The series whose latest value was interpolated from one that is not out yet."""
        return [
            one.series
            for one in self.partial
            if one.looks_ahead and one.ordinal == (self.origin - self.delays.get(one.series, 0)).ordinal
        ]

    @property
    def layout(self) -> Layout:
        return _layout(self)

    @property
    def origins(self) -> pd.Index:
        """The periods that have a row."""
        return self.layout.origins

    def at(self, origin: Any) -> "Vintage":
        """The same data as they stood at an earlier origin, without the values that were still to come."""
        partial = tuple(one for one in self.partial if one.ordinal <= origin.ordinal)
        then = replace(self, origin=origin, data=self.data.loc[:origin], partial=partial)
        delays, unsettled = self.column_delays, then.filled_from_later
        if not (delays or unsettled):
            return then
        late = np.array([delays.get(column, 0) + (column in unsettled) for column in self.data.columns])
        to_come = period_numbers(then.data.index)[:, None] + late > period_number(origin)
        return replace(then, data=then.data.mask(to_come))

    def excluding(self, periods: Iterable[Any]) -> "Vintage":
        return replace(self, settings=replace(self.settings, exclude=(*self.settings.exclude, *periods)))

    def columns_of(self, series: Hashable) -> list[Hashable]:
        """The design's columns that hold a series, the latest first."""
        return list(self.layout.columns[find_name(series, self.layout.columns, "column", "the data")])

    @property
    def groups(self) -> dict[str, list[Any]]:
        """The columns that play as one driver unless the user says otherwise."""
        groups = {
            str(series): columns for series, columns in self._columns_by_series.items() if columns != [series]
        }
        # What is known of the coming period is news, and is shown apart from the target's past.
        own = {f"past {self.target}": self.columns_of(self.target)}
        if self.target in self.leads:
            own[f"{self.target} so far"] = [self.leads[self.target].predictor]
        groups.pop(str(self.target), None)
        groups = {name: columns for name, columns in own.items() if columns} | groups
        if self.settings.seasonal:
            groups["season"] = list(self.layout.seasons)
        return groups

    def drivers(self, groups: Mapping[Any, Any] | None = None) -> dict[str, list[Hashable]]:
        """Every driver's columns. `groups` may name series, columns of the design, or default groups."""
        columns = [*self.layout.names, *self.layout.seasons]
        return _grouped(columns, self._columns_by_series, self.groups, groups)

    @property
    def _columns_by_series(self) -> dict[Hashable, Columns]:
        leads = {series: [lead.predictor] for series, lead in self.leads.items()}
        return {series: [*self.layout.columns[series], *leads.get(series, [])] for series in self.series}

    @property
    def ages(self) -> dict[Hashable, int]:
        """How many periods before the origin each series has its latest value."""
        latest = len(self.data) - 1 - self.layout.present[::-1].argmax(axis=0)
        ages = period_number(self.origin) - period_numbers(self.data.index)[latest]
        return dict(zip(self.series, ages.tolist(), strict=False))

    def rows(self, horizon: int) -> pd.DataFrame:
        """The predictors at every origin so far that has them all."""
        return self.layout.rows(np.arange(len(self.origins)), horizon)

    def now(self, horizon: int) -> pd.DataFrame:
        """The one row to forecast from."""
        if (self.layout.cells[-1] < 0).any():
            raise ValueError(
                f"A predictor or a lag of the target is missing in {period_label(self.origin)}: "
                f"{self.layout.holes()}."
            )
        return self.layout.rows(np.array([-1]), horizon)

    def outcomes(self, horizon: int) -> pd.Series:
        """The outcome of each row, if it had been seen."""
        return outcomes_after(self.outturns, self.origins, horizon, self.settings.cumulate)

    def past_outcomes(self, horizon: int) -> pd.Series:
        """All that has been seen of what is forecast, whether or not it has a row, by its last period."""
        ends = self.observed.index
        return (
            outcomes_after(self.outturns, ends - horizon, horizon, self.settings.cumulate)
            .set_axis(ends)
            .dropna()
        )

    def training(self, horizon: int) -> tuple[pd.DataFrame, pd.Series]:
        """The rows whose outcome had been seen and that touch no excluded period; the latest, in a window."""
        y = self.outcomes(horizon)
        kept = self._fitted_rows(y, horizon)
        return self.layout.rows(kept, horizon), y.take(kept)

    def history(self, horizon: int, background: Any = None) -> pd.DataFrame:
        """The rows before the origin that hold no excluded period.

        They go back to the start of the training sample, or lie in the span `background`.
        """
        kept = (self.origins < self.origin) & ~self.excluded()
        if background is None:
            kept[: self._fitted_rows(self.outcomes(horizon), horizon)[0]] = False
        elif not (kept := kept & within(self.origins, background, "background")).any():
            raise ValueError(
                setting("background", background) + f" has no row before {period_label(self.origin)}; the "
                f"rows cover {spans(self.origins)}. Start it earlier, or forecast from a later origin."
            )
        return self.layout.rows(np.flatnonzero(kept), horizon)

    def excluded(self, horizon: int | None = None) -> np.ndarray:
        """Which rows have an excluded period among their predictors or, given a horizon, in their outcome."""
        steps = set((-self.layout.backs).tolist())
        steps.update(1 - self.delays.get(series, 0) for series in self.leads)
        steps.update(() if horizon is None else _steps(horizon, self.settings.cumulate).tolist())
        touched = np.zeros(len(self.origins), dtype=bool)
        for span in self.settings.exclude:
            periods = period_numbers(self.layout.periods)[within(self.layout.periods, span, "exclude")]
            touched |= np.isin(period_numbers(self.origins)[:, None] + list(steps), periods).any(axis=1)
        return touched

    def _fitted_rows(self, y: pd.Series, horizon: int) -> np.ndarray:
        seen = ~np.isnan(y.to_numpy())
        kept = np.flatnonzero(seen & ~self.excluded(horizon))
        if not kept.size:
            when = f"at horizon {horizon} is known by {period_label(self.origin)}"
            if seen.any():
                raise ValueError(setting("exclude") + f" takes out every row whose outcome {when}.")
            raise ValueError(f"No outcome {when}. Choose a shorter horizon, or start later.")
        return kept[-(self.settings.window or len(kept)) :]


# Not kept with the vintage: a layout for each of n origins would take memory of the order of n².
@lru_cache(maxsize=4)
def _layout(vintage: Vintage) -> Layout:
    bridges = bool(vintage.settings.ragged or vintage.filled_from_later)
    return Layout(vintage.origin, vintage.data, vintage.settings, vintage.column_delays, bridges=bridges)


def _grouped(
    columns: Columns, series: Mapping[Hashable, Columns], defaults: Mapping[str, Columns], groups: Any
) -> dict[str, Columns]:
    """Each driver's columns, in order. A default group holds unless `groups` takes from it."""
    meanings: dict[Any, Columns] = {**defaults, **{column: [column] for column in columns}, **series}
    named: dict[str, Columns] = {}
    for name, members in checked_groups(groups).items():
        try:
            found = [find_name(one, meanings, "column", "the data") for one in members_of(members, meanings)]
        except ValueError as error:
            raise ValueError(f"Group {name!r} names what the design does not have. {error}") from None
        named[str(name)] = [column for member in found for column in meanings[member]]
    taken = {column for members in named.values() for column in members}
    for name, members in defaults.items():
        if taken.isdisjoint(members):
            named[name] = [*named.get(name, []), *members]
    return resolve_drivers(pd.Index(columns, dtype=object, tupleize_cols=False), named)
