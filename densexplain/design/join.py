"""Several tables, of any frequencies, as one."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from densexplain.common.names import find_name, listing
from densexplain.common.periods import (
    FREQUENCIES,
    every_period,
    frequency_letter,
    letter_of,
    on_calendar,
    spans,
)
from densexplain.design.aggregate import aggregate_series, fill_lone_gaps
from densexplain.toolkit.alerts import DataWarning

_AGGREGATES = ("mean", "sum", "first", "last")
_PARTIAL = {
    "drop": "These are NaN; partial='keep' uses what there is, and partial='interpolate' fills lone gaps",
    "keep": "These rest on what there is",
    "interpolate": "These are NaN; partial='keep' uses what there is",
}
_Table: TypeAlias = pd.DataFrame | pd.Series


class _Findings:
    """Columns grouped by what befell them and when, so that a hundred series give a few lines."""

    def __init__(self) -> None:
        self.columns: dict[str, dict[str, list[Hashable]]] = defaultdict(lambda: defaultdict(list))

    def add(self, kind: str, name: Hashable, periods: pd.Index) -> None:
        if len(periods):
            self.columns[kind][spans(periods)].append(name)

    def notes(self, last: pd.Period, partial: str) -> list[str]:
        sentences = {
            "filled": "Interpolated between its neighbours: {}.",
            "incomplete": f"Partly observed: {{}}. {_PARTIAL[partial]}.",
            "absent": "No value inside the sample: {}.",
            "ended": f"Ragged edge: the table runs to {last}, but these end earlier: {{}}.",
        }
        return [text.format(self._listed(kind)) for kind, text in sentences.items() if kind in self.columns]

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
        freq: "D", "W", "M", "Q" or "Y". By default the coarsest among the tables.
        aggregate: "mean", "sum", "first" or "last", for all columns or by column (the rest take the mean).
        partial: What becomes of a period that lacks some of its days, weeks or months. "drop" makes it
            NaN, and "keep" uses what there is. "interpolate" first puts each lone missing value midway
            between its neighbours, and drops what is still incomplete.

    Example:
        >>> rate = pd.DataFrame({"rate": [1.0, 2.0, 6.0]}, pd.period_range("2022-01", periods=3, freq="M"))
        >>> gdp = pd.DataFrame({"gdp": [0.5]}, pd.period_range("2022Q1", periods=1, freq="Q"))
        >>> dx.join_tables([rate, gdp]).loc["2022Q1"].to_dict()
        {'rate': 3.0, 'gdp': 0.5}
    """
    if partial not in _PARTIAL:
        raise ValueError(f"partial={partial!r} is not valid. Choose from {listing(_PARTIAL)}.")
    labelled = _labelled(tables)
    target = _common_frequency(labelled, freq)
    series = _all_columns(labelled)
    how = _aggregates(aggregate, list(series))

    findings = _Findings()
    series = {
        name: _at_frequency(values, target, how[name], partial, findings) for name, values in series.items()
    }
    observed = pd.PeriodIndex([], freq=target).append([values.index for values in series.values()])
    if observed.empty:
        raise ValueError(
            f"No {FREQUENCIES[target[0]]} period is fully observed. Pass partial='keep' to use what there is."
        )
    index = every_period(observed.unique().sort_values()).rename("period")
    table = pd.DataFrame({name: values.reindex(index) for name, values in series.items()})
    for name, values in series.items():
        if len(values) and values.index[-1] != index[-1]:
            findings.add("ended", name, values.index[-1:])
    for note in findings.notes(index[-1], partial):
        warnings.warn(note, DataWarning, stacklevel=2)
    return table


def _labelled(tables: _Table | Sequence[_Table] | Mapping[str, _Table]) -> list[tuple[str, pd.DataFrame]]:
    if isinstance(tables, pd.DataFrame | pd.Series):
        tables = [tables]
    labelled = []
    for key, table in tables.items() if isinstance(tables, Mapping) else enumerate(tables, 1):
        label = key if isinstance(key, str) else getattr(table, "attrs", {}).get("source", f"table {key}")
        if isinstance(table, pd.Series):
            table = table.to_frame(label if table.name is None else table.name)
        table = on_calendar(table, label)
        if not isinstance(table.index, pd.PeriodIndex):
            raise ValueError(f"{label} has no dates, so it cannot be joined. Index it by periods or dates.")
        table.attrs = {}
        labelled.append((label, table))
    if not labelled:
        raise ValueError("There are no tables to join; pass at least one.")
    return labelled


def _common_frequency(tables: list[tuple[str, pd.DataFrame]], freq: str | None) -> str:
    """The frequency of the result, with the weekday or month that its periods end on."""
    coarseness = list(FREQUENCIES).index
    letters = [letter_of(table.index) for _, table in tables]
    letter = max(letters, key=coarseness) if freq is None else frequency_letter(freq)
    model = tables[letters.index(letter)][1].index if letter in letters else pd.PeriodIndex([], freq=letter)
    target: str = model.freqstr
    for (label, table), own in zip(tables, letters, strict=True):
        if coarseness(own) > coarseness(letter):
            raise ValueError(
                f"{label} is {FREQUENCIES[own]} and cannot be made {FREQUENCIES[letter]}. Pass freq={own!r}, "
                "or leave it out."
            )
        if own in "QY" and not table.index.asfreq(target, "start").equals(table.index.asfreq(target, "end")):
            raise ValueError(
                f"The periods of {label} ({table.index.freqstr}) straddle those of the result ({target}). "
                "Bring the tables to one fiscal calendar first."
            )
    return target


def _all_columns(tables: list[tuple[str, pd.DataFrame]]) -> dict[Hashable, pd.Series]:
    series: dict[Hashable, pd.Series] = {}
    owners: dict[Hashable, str] = {}
    for label, table in tables:
        for name, values in table.items():
            if name in series:
                raise ValueError(
                    f"{owners[name]} and {label} both have a column {name!r}. Rename one or leave it out, "
                    "with columns= when reading it."
                )
            series[name], owners[name] = values, label
    return series


def _aggregates(aggregate: str | Mapping[Hashable, str], columns: list[Hashable]) -> dict[Hashable, str]:
    if isinstance(aggregate, Mapping):
        chosen = {find_name(name, columns, "column", "the tables"): how for name, how in aggregate.items()}
    else:
        chosen = dict.fromkeys(columns, aggregate)
    for how in chosen.values():
        if how not in _AGGREGATES:
            raise ValueError(f"aggregate={how!r} is not valid. Choose from {listing(_AGGREGATES)}.")
    return dict.fromkeys(columns, "mean") | chosen


def _at_frequency(values: pd.Series, freq: str, how: str, partial: str, findings: _Findings) -> pd.Series:
    """One column at `freq`, without its missing periods."""
    name, numeric = values.name, values.dtype.kind in "fiub"
    if partial == "interpolate" and numeric and letter_of(values.index) != "D":
        values, filled = fill_lone_gaps(values.astype(float))
        findings.add("filled", name, filled)
    incomplete = values.index[:0]
    if values.index.freqstr != freq:
        if not numeric:
            raise ValueError(f"Column {name!r} holds {values.dtype} values, which cannot be aggregated.")
        values, incomplete = aggregate_series(values.astype(float), freq, how)
        findings.add("incomplete", name, incomplete)
    values = values.dropna()
    if len(values) and freq != "D":
        findings.add("absent", name, every_period(values.index).difference(values.index))
    return values if partial == "keep" else values.drop(incomplete)
