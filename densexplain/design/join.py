"""Several tables, of any frequencies, as one."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias

import pandas as pd

from densexplain.common.arguments import one_of
from densexplain.common.messages import setting
from densexplain.common.names import find_name, listing
from densexplain.common.periods import (
    days_in,
    every_period,
    frequency_letter,
    frequency_word,
    period_label,
    spans,
)
from densexplain.design.aggregate import Aggregation, fill_lone_gaps, straddles
from densexplain.design.calendars import doubt_about_weeks, on_calendar
from densexplain.design.partial import PartialValue, partial_values, record
from densexplain.design.releases import vintage_columns
from densexplain.toolkit.alerts import DataWarning, warn

_AGGREGATES = ("mean", "sum", "first", "last")
_KEEP = setting("partial", "keep") + " uses what there is"
_PARTIAL = {
    "drop": "These are NaN; "
    + _KEEP
    + ", "
    + setting("partial", "interpolate")
    + " fills lone gaps, and "
    + setting("partial", "lead")
    + " forecasts with the known part of the last period",
    "keep": "These rest on what there is",
    "interpolate": "These are NaN; " + _KEEP,
    "lead": "These are NaN",
}
_Table: TypeAlias = pd.DataFrame | pd.Series


class _Findings:
    """Columns grouped by what befell them and when, so that a hundred series give a few lines."""

    def __init__(self, passed_over: set[Hashable]) -> None:
        self.passed_over = passed_over
        self.columns: dict[str, dict[str, list[Hashable]]] = defaultdict(lambda: defaultdict(list))

    def add(self, kind: str, name: Hashable, periods: pd.Index) -> None:
        if len(periods) and name not in self.passed_over:
            self.columns[kind][spans(periods)].append(name)

    def notes(self, last: pd.Period, partial: str) -> list[str]:
        openings = {
            "filled": "Interpolated between its neighbours",
            "carried": "Missing, so that the value before it stands in",
            "short": "Summed over fewer days than the period has",
            "incomplete": "Partly observed",
            "absent": "No value inside the sample",
            "ended": f"Ragged edge: the table runs to {period_label(last)}, but these end earlier",
        }
        advice = {"incomplete": " " + _PARTIAL[partial] + "."}
        return [
            f"{opening}: {self._listed(kind)}." + advice.get(kind, "")
            for kind, opening in openings.items()
            if kind in self.columns
        ]

    def _listed(self, kind: str, most: int = 8) -> str:
        parts = [f"{listing(names, 4)} in {periods}" for periods, names in self.columns[kind].items()]
        return "; ".join(parts[:most]) + ("; and more" if len(parts) > most else "")


def join_tables(
    tables: _Table | Sequence[_Table] | Mapping[str, _Table],
    *,
    freq: str | None = None,
    aggregate: str | Mapping[Hashable, str] = "mean",
    partial: str = "drop",
) -> pd.DataFrame:
    """Join tables side by side at one frequency, with a row for every period that they span.

    A `DataWarning` reports partly observed periods, gaps and a ragged edge. Aggregate levels first
    and `transform` them afterwards: the mean of monthly growth rates is not quarterly growth.

    Args:
        tables: Tables or series indexed by periods or dates. The keys of a mapping name them in messages.
        freq: "h", "D", "W", "M", "Q", "6M" (half-years) or "Y", or a fiscal one such as "Y-MAR". By default
            the coarsest among the tables.
        aggregate: "mean", "sum", "first" or "last", for all columns or by column (the rest take the mean).
        partial: What becomes of a period that lacks some of its days, weeks or months. "drop" makes it
            NaN, and "keep" uses what there is. "interpolate" first puts each lone missing value midway
            between its neighbours, and drops what is still incomplete. "lead" is for nowcasts: if two months
            of the last quarter are known, a column `<series>_next_2_months` holds the first two months of
            the next quarter in every row. `transform` and the designs take it along with its series.

    Example:
        >>> rate = pd.DataFrame({"rate": [1.0, 2.0, 6.0]}, pd.period_range("2022-01", periods=3, freq="M"))
        >>> gdp = pd.DataFrame({"gdp": [0.5]}, pd.period_range("2022Q1", periods=1, freq="Q"))
        >>> dx.join_tables([rate, gdp]).loc["2022Q1"].to_dict()
        {'rate': 3.0, 'gdp': 0.5}
        >>> rate.loc[pd.Period("2022-04")] = 7.0
        >>> dx.join_tables([rate, gdp], partial="lead").loc["2022Q1"].to_dict()
        {'rate': 3.0, 'gdp': 0.5, 'rate_next_1_month': 7.0}
    """
    one_of(partial, "partial", _PARTIAL)
    labelled = _labelled(tables)
    on_record = [one for _, table in labelled for one in partial_values(table)]
    target = _common_calendar(labelled, freq)
    series = _all_columns(labelled)
    how = _aggregates(aggregate, list(series))

    # Old vintages of a series are meant to end early.
    families = [family for _, table in labelled for family in vintage_columns(table).values()]
    old_vintages = {column for family in families for column in family.index[:-1]}
    findings = _Findings(old_vintages)
    on_record = [one for one in on_record if series[one.series].index.freq == target.freq]
    finer: dict[Hashable, Aggregation] = {}
    for name, values in series.items():
        values, ahead = _filled(values, target, partial, findings)
        on_record += [PartialValue(name, period.ordinal, looks_ahead=True) for period in ahead]
        if values.index.freq != target.freq:
            finer[name] = _aggregation(values, target, how[name])
            on_record += finer[name].partial_values() if partial == "keep" else []
        series[name] = _at_frequency(values, finer.get(name), partial, findings)
    observed = target[:0].append([values.index for values in series.values()])
    if observed.empty:
        raise ValueError(
            f"No {frequency_word(target)} period is fully observed. Pass "
            + setting("partial", "keep")
            + " to use what there is."
        )
    index = every_period(observed.unique().sort_values()).rename("period")
    leads = _leads(finer, series, families, old_vintages) if partial == "lead" else {}
    table = pd.DataFrame({name: values.reindex(index) for name, values in (series | leads).items()})
    for name, values in series.items():
        if len(values) and values.index[-1] != index[-1]:
            findings.add("ended", name, values.index[-1:])
    for note in findings.notes(index[-1], partial):
        warn(note, DataWarning)
    # All of a vintage was published at once, so nothing within it is from later.
    dated = {column for family in families for column in family.index}
    return record(table, [one for one in on_record if not (one.looks_ahead and one.series in dated)])


def _labelled(tables: _Table | Sequence[_Table] | Mapping[str, _Table]) -> list[tuple[str, pd.DataFrame]]:
    if hasattr(tables, "shape") or not isinstance(tables, Iterable):
        tables = [tables]
    labelled = []
    for key, table in tables.items() if isinstance(tables, Mapping) else enumerate(tables, 1):
        label = key if isinstance(key, str) else getattr(table, "attrs", {}).get("source", f"table {key}")
        if isinstance(table, pd.Series):
            table = table.to_frame(label if table.name is None else table.name)
        given, table = getattr(table, "index", None), on_calendar(table, label)
        if not isinstance(table.index, pd.PeriodIndex):
            raise ValueError(f"{label} has no dates, so it cannot be joined. Index it by periods or dates.")
        if isinstance(given, pd.DatetimeIndex) and (doubt := doubt_about_weeks(given, table.index)):
            warn(f"In {label}, {doubt}, add six days to the dates.", DataWarning)
        labelled.append((label, table))
    if not labelled:
        raise ValueError("There are no tables to join; pass at least one.")
    return labelled


def _common_calendar(tables: list[tuple[str, pd.DataFrame]], freq: str | None) -> pd.PeriodIndex:
    """Periods like those of the result: of its length, and ending on its weekday or in its months."""
    calendars = [table.index for _, table in tables]
    target = max(calendars, key=days_in) if freq is None else _named_calendar(freq, calendars)
    for label, table in tables:
        own = table.index
        if days_in(own) > days_in(target):
            raise ValueError(
                f"{label} is {frequency_word(own)} and cannot be made {frequency_word(target)}. Leave out "
                + setting("freq", freq)
                + ", or that table."
            )
        if straddles(own, target):
            raise ValueError(
                f"The periods of {label} ({own.freqstr}, such as {own[0].start_time.date()} to "
                f"{own[0].end_time.date()}) straddle those of the result ({target.freqstr}). Bring the "
                f"tables to one fiscal calendar first: table.asfreq({target.freqstr!r}) counts each period "
                "where it ends."
            )
    return target


def _named_calendar(freq: str, calendars: list[pd.PeriodIndex]) -> pd.PeriodIndex:
    if re.fullmatch(r"[WQY]-[A-Z]{3}", str(freq)):
        with suppress(ValueError):
            return pd.PeriodIndex([], freq=freq)
    wanted = pd.PeriodIndex([], freq=frequency_letter(freq))
    return next((own for own in calendars if days_in(own) == days_in(wanted)), wanted)


def _all_columns(tables: list[tuple[str, pd.DataFrame]]) -> dict[Hashable, pd.Series]:
    series: dict[Hashable, pd.Series] = {}
    owners: dict[Hashable, str] = {}
    for label, table in tables:
        for name, values in table.items():
            if name in series:
                raise ValueError(
                    f"{owners[name]} and {label} both have a column {name!r}. Rename one or leave it out, "
                    "with " + setting("columns") + " when reading it."
                )
            values.attrs = {}
            series[name], owners[name] = values, label
    return series


def _aggregates(aggregate: str | Mapping[Hashable, str], columns: list[Hashable]) -> dict[Hashable, str]:
    if isinstance(aggregate, Mapping):
        chosen = {find_name(name, columns, "column", "the tables"): how for name, how in aggregate.items()}
    else:
        chosen = dict.fromkeys(columns, aggregate)
    for how in chosen.values():
        one_of(how, "aggregate", _AGGREGATES)
    return dict.fromkeys(columns, "mean") | chosen


def _filled(
    values: pd.Series, calendar: pd.PeriodIndex, partial: str, findings: _Findings
) -> tuple[pd.Series, pd.PeriodIndex]:
    """A column with lone gaps filled if `partial` asks for that, and the periods that look ahead."""
    fills = partial == "interpolate" or (partial == "lead" and values.index.freq != calendar.freq)
    if not fills or values.dtype.kind not in "fiub" or values.index.freqstr == "D":
        return values, calendar[:0]
    values, filled, ahead = fill_lone_gaps(values.astype(float), calendar, look_ahead=partial != "lead")
    findings.add("carried" if partial == "lead" else "filled", values.name, filled)
    return values, ahead


def _aggregation(values: pd.Series, calendar: pd.PeriodIndex, how: str) -> Aggregation:
    if values.dtype.kind not in "fiub":
        raise ValueError(f"Column {values.name!r} holds {values.dtype} values, which cannot be aggregated.")
    return Aggregation(values.astype(float), calendar, how)


def _at_frequency(
    values: pd.Series, finer: Aggregation | None, partial: str, findings: _Findings
) -> pd.Series:
    """One column on the result's periods, without its missing ones. `finer` if it has to be aggregated."""
    name, values = values.name, (values if finer is None else finer.whole).dropna()
    if len(values) and values.index.freqstr != "D":
        findings.add("absent", name, every_period(values.index).difference(values.index))
    if finer is None:
        return values
    leads = partial == "lead" and finer.is_unfinished and finer.unit
    findings.add("incomplete", name, finer.incomplete[:-1] if leads else finer.incomplete)
    findings.add("short", name, finer.short_sums)
    return values if partial == "keep" else values.drop(finer.incomplete)


def _leads(
    finer: Mapping[Hashable, Aggregation],
    series: Mapping[Hashable, pd.Series],
    families: list[pd.DataFrame],
    old_vintages: set[Hashable],
) -> dict[Hashable, pd.Series]:
    """Every lead that a design may want. Which it takes depends on its last origin."""
    ends = {name: values.index[-1] for name, values in series.items() if len(values)}
    earliest = min(
        end for name, end in ends.items() if name not in old_vintages or ends.keys() <= old_vintages
    )
    dated = {column for family in families for column in family.index}
    days = [day for family in families for day in family["published"]]
    leads: dict[Hashable, pd.Series] = {}
    for name in filter(ends.__contains__, finer):
        # Beside vintages, each origin has a last period of its own.
        whole = ends[name] > earliest or bool(families)
        leads.update(finer[name].leads(whole=whole, days=[] if name in dated else days))
    if taken := [name for name in leads if name in series]:
        raise ValueError(
            setting("partial", "lead") + f" needs the column names {listing(taken)}. Rename those."
        )
    if not leads:
        warn(
            setting("partial", "lead") + " adds nothing: no series of a higher frequency runs past "
            f"{period_label(earliest)}.",
            DataWarning,
        )
    return leads
