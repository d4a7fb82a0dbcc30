"""From the cells of a file of forecasts to one long table, with a row for each number."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name, folded, listing
from densexplain.common.periods import on_periods_of, period_label, period_numbers
from densexplain.files.dates.column import DateHints, read_dates, read_days
from densexplain.files.dates.spellings import stamp_of
from densexplain.files.forecasts.headings import Headings, bin_ends, quantile_levels
from densexplain.files.formats.sheet import Cell, Sheet, text_of
from densexplain.files.series.cell_values import is_number
from densexplain.files.series.found import Series
from densexplain.files.series.numbers import read_numbers
from densexplain.protocols import Array

LAYOUTS = (
    "It needs the columns origin, period and value, with quantile or draw for a distribution; or origin, "
    "period, lower, upper and probability"
)
_INFINITE = re.compile(r"[-+−]?(?:inf(?:inity)?|∞)", re.IGNORECASE)
_DATENUM = re.compile(r"(?:69|7[0-6])\d{4}")
_ROW_NUMBER = re.compile(r"\d{1,3}")
# The Bank of England's forecast_evaluation holds these rates of growth as fractions.
_FRACTIONS = ("pop", "yoy")


@dataclass(frozen=True)
class Records:
    """`table` has the columns `origin` (a period's number), `horizon` and `row` (in the sheet), with `value`
    and perhaps `quantile`, `draw` or `sd`, or with `lower`, `upper` and `probability`.

    `calendar` holds each origin, and `chosen` the series and source that were read.
    """

    sheet: Sheet
    table: pd.DataFrame
    calendar: pd.Index
    chosen: dict[str, str]

    def origin(self, number: int) -> Any:
        return self.calendar[period_numbers(self.calendar) == number][0]

    def error(self, message: str, rows: pd.DataFrame) -> ValueError:
        """An error about the forecast in `rows`."""
        origin, horizon = self.origin(rows["origin"].iloc[0]), int(rows["horizon"].iloc[0])
        which = f"the forecast from {period_label(origin)} for {period_label(origin + horizon)} "
        return self.sheet.error(which + message, int(rows["row"].iloc[0]))


def read_records(
    sheet: Sheet,
    headings: Headings,
    wanted: Mapping[str, str | None],
    *,
    hints: DateHints,
    lag: int,
    decimal: str | None,
    missing: Sequence[str | float],
) -> Records:
    _check_layout(sheet, headings)
    roles, rows = headings.roles, _rows_with_numbers(sheet, headings)
    chosen = {}
    for part, name in wanted.items():
        if part in roles:
            rows, chosen[part] = _of_one(sheet, headings, part, name, rows)
        elif name is not None:
            raise sheet.error(f"it has no column for the {part}. Leave out " + setting(part) + ".")
    if "frequency" in roles:
        rows, letter = _of_one(sheet, headings, "frequency", hints.freq, rows)
        hints = hints if hints.freq else DateHints.of(letter, hints.order)

    def numbers(columns: list[int], among: np.ndarray) -> list[Array]:
        series = [Series(headings.names[each], sheet, each, among, pd.Index(among)) for each in columns]
        return read_numbers(series, decimal, missing)

    rows, made, periods = _dates(_with_dates(sheet, headings, rows), headings, rows, hints)
    columns: dict[str, Any] = {"origin": period_numbers(made - lag), "row": rows}
    if periods is not None:
        columns["horizon"] = period_numbers(periods) - columns["origin"]
    elif "horizon" in roles:
        columns["horizon"] = _whole(sheet, numbers([roles["horizon"]], rows)[0], rows) + lag
    columns |= _labels(sheet, headings, rows)
    for end in {"lower", "upper"} & roles.keys() if "probability" in roles else ():
        finite = np.array([not _INFINITE.fullmatch(text_of(cell)) for cell in sheet.cells(roles[end], rows)])
        ends = np.full(len(rows), np.nan)
        ends[finite] = numbers([roles[end]], rows[finite])[0]
        columns[end] = np.where(np.isnan(ends), -np.inf if end == "lower" else np.inf, ends)
    own = {part: roles[part] for part in ("value", "sd", "probability") if part in roles}
    read = numbers([*own.values(), *headings.across], rows)
    table = pd.DataFrame(columns | dict(zip(own, read, strict=False)))
    table = _lengthened(table, headings, read[len(own) :], lag) if headings.spread else table
    if chosen.get("metric") in _FRACTIONS and "vintage_date" in headings.names:
        table = table.assign(**{part: 100 * table[part] for part in ("value", "sd") if part in table})
    return Records(sheet, table, (made - lag).unique().sort_values(), chosen)


def _check_layout(sheet: Sheet, headings: Headings) -> None:
    has = headings.has
    found = f"its columns are {listing(filter(None, headings.names), 8)}"
    if not (has("period") or has("horizon")):
        raise sheet.error(f"no column says which period is forecast: {found}. {LAYOUTS}.")
    binned = has("probability") and (has("bin") or (has("lower") and has("upper")))
    if not (headings.spread or binned or has("value")):
        raise sheet.error(f"no column holds forecasts: {found}. {LAYOUTS}.")
    if len(kinds := [part for part in ("quantile", "draw", "sd", "probability") if has(part)]) > 1:
        raise sheet.error(f"it has columns for both the {kinds[0]} and the {kinds[1]}. Keep one.")
    if (has("lower") or has("upper") or has("probability")) and not binned:
        raise sheet.error(
            f"{found}, but a bin needs lower, upper and probability. Give the ends of an interval as "
            "quantiles, in columns such as q0.05 and q0.95."
        )
    if has("weight"):
        raise sheet.error("draws with weights cannot be read. Resample them, or give quantiles.")


def _rows_with_numbers(sheet: Sheet, headings: Headings) -> np.ndarray:
    """Notes, units, empty rows and repeats of the header are not among them."""
    roles, first = headings.roles, headings.row + 1
    columns = [*headings.across] or [roles["probability" if "probability" in roles else "value"]]
    filled = np.zeros(len(sheet.rows) - first, dtype=bool)
    for column in columns:
        cells = np.array(sheet.rows.column(column)[first:], dtype=object)
        filled |= cells != ""
        if filled.all():
            break
    origins = np.array(sheet.rows.column(roles["origin"])[first:], dtype=object)
    dated = {cell: bool(stamp_of(cell) or is_number(cell)) for cell in set(origins)}
    # A row with a date and no number is kept: it may be a gap in a distribution.
    kept = (filled | np.array([dated[cell] for cell in origins], bool)) & (
        origins != sheet.rows[headings.row][roles["origin"]]
    )
    if len(kept) and origins[0] == "" and not any(map(is_number, sheet.rows[first])):
        kept[0] = False
    if not (kept & filled).any():
        raise sheet.error("it has a header, but no forecasts below it.")
    return first + np.flatnonzero(kept)


def _of_one(
    sheet: Sheet, headings: Headings, part: str, wanted: str | None, rows: np.ndarray
) -> tuple[np.ndarray, str]:
    """The rows of one series, source, metric or frequency, and its name."""
    codes, cells = pd.factorize(_down(sheet.cells(headings.roles[part], rows)))
    spellings: dict[str, str] = {}
    names = np.array(
        [spellings.setdefault(folded(text_of(cell)), text_of(cell)) for cell in cells], dtype=object
    )
    distinct, option = list(dict.fromkeys(names)), "freq" if part == "frequency" else part
    if wanted is None and len(distinct) > 1:
        raise sheet.error(
            f"its column {headings.names[headings.roles[part]]!r} holds {listing(distinct, 8)}. Choose one, "
            "as in " + setting(option, distinct[0]) + "."
        )
    alone = wanted is None or (part == "frequency" and len(distinct) == 1)
    name = distinct[0] if alone else find_name(wanted, distinct, part, sheet.name)
    return rows[(names == name)[codes]], name


def _down(cells: Sequence[Cell]) -> np.ndarray:
    """A spreadsheet's merged cell holds its label in its first row only. Rare gaps are mistakes."""
    column = pd.Series(cells, dtype=object)
    if (column == "").mean() < 1 / 3:
        return column.to_numpy()
    places = np.maximum.accumulate(np.where(column != "", np.arange(len(column)), 0))
    return column.to_numpy()[places]


def _with_dates(sheet: Sheet, headings: Headings, rows: np.ndarray) -> Sheet:
    """The sheet with a date in every row, and with Matlab's serial numbers as dates."""
    columns = {}
    for column in (headings.roles[part] for part in ("origin", "period") if part in headings.roles):
        own = sheet.cells(column, rows)
        serials = {cell: _DATENUM.fullmatch(text_of(cell)) for cell in set(own) - {""}}
        if "" in own or all(serials.values()):
            # Matlab counts days from the year 0, which had 366.
            days = {cell: date.fromordinal(int(one[0]) - 366) for cell, one in serials.items() if one}
            cells = np.array(sheet.rows.column(column), dtype=object)
            cells[rows] = [days.get(cell, cell) for cell in _down(own)]
            columns[column] = cells.tolist()
    return sheet.with_columns(columns) if columns else sheet


def _dates(
    sheet: Sheet, headings: Headings, rows: np.ndarray, hints: DateHints
) -> tuple[np.ndarray, pd.Index, pd.Index | None]:
    """The rows at the chosen frequency, the period in which each one's origin lies, and the one forecast."""
    origin, period = headings.roles["origin"], headings.roles.get("period")
    cells = {column: sheet.cells(column, rows) for column in (origin, period) if column is not None}
    distinct = {column: set(own) for column, own in cells.items()}
    if all(_ROW_NUMBER.fullmatch(text_of(cell)) for own in distinct.values() for cell in own):
        numbered = {column: pd.Index(np.array(own, float).astype(int)) for column, own in cells.items()}
        return rows, numbered[origin], None if period is None else numbered[period]
    for column, own in distinct.items():
        if strange := {cell for cell in own if not stamp_of(cell)}:
            place = next(place for place, cell in enumerate(cells[column]) if cell in strange)
            raise sheet.error(
                f"{text_of(cells[column][place])!r} is not a date. Write it like 2024Q1 or 2024-03-31, or "
                "give its pattern to " + setting("date_format") + ".",
                rows[place],
                headings.names[column],
            )
    if period is None:
        kept, origins = read_dates(sheet, origin, rows, hints)
        return rows[kept], origins, None
    kept, periods = read_dates(sheet, period, rows, hints)
    rows = rows[kept]
    days, kind, _ = read_days(sheet, origin, rows, DateHints(order=hints.order))
    if kind == "Q" and periods.freqstr.startswith("Q"):  # 2024Q1 keeps its name in a fiscal year
        return rows, pd.PeriodIndex.from_ordinals(days.to_period("Q").asi8, freq=periods.freq), periods
    origins = on_periods_of(days.to_period("h"), periods)
    shared = days.unique()[on_periods_of(days.unique().to_period("h"), periods).duplicated(keep=False)]
    if len(shared) or (kind in "QY" and kind != periods.freqstr[0]):
        first = int(np.argmax(days == (shared if len(shared) else days)[0]))
        raise sheet.error(
            f"origins such as {text_of(sheet.rows[rows[first]][origin])!r} are of another frequency than "
            f"periods such as {period_label(periods[first])}. A horizon counts periods, so write both at one "
            "frequency, with one origin in each period.",
            rows[first],
        )
    return rows, origins, periods


def _whole(sheet: Sheet, horizons: Array, rows: np.ndarray) -> np.ndarray:
    if (broken := ~(np.abs(horizons) <= 10_000) | (horizons != np.round(horizons))).any():
        raise sheet.error(
            "its horizon must be a whole number of periods, up to 10,000.", rows[broken.argmax()]
        )
    return horizons.astype(int)


def _labels(sheet: Sheet, headings: Headings, rows: np.ndarray) -> dict[str, Any]:
    """The quantile, the draw or the bin of each row, where a column gives it."""
    columns: dict[str, Any] = {}
    for part in {"quantile", "draw", "bin"} & headings.roles.keys():
        codes, labels = pd.factorize(np.array(sheet.cells(headings.roles[part], rows), dtype=object))
        if part == "draw":
            columns[part] = np.array([text_of(label) for label in labels], dtype=object)[codes]
            continue
        alone = [quantile_levels([each]) if part == "quantile" else bin_ends(each) for each in labels]
        if None in alone:
            example = "0.05 or 5%" if part == "quantile" else "'0 to 1', '<0' or '4+'"
            raise sheet.error(
                f"{text_of(labels[alone.index(None)])!r} is not a {part}. Write it like {example}.",
                rows[np.argmax(codes == alone.index(None))],
            )
        if part == "quantile":
            columns[part] = np.array(quantile_levels(list(labels)))[codes]
        else:
            columns["lower"], columns["upper"] = np.array(alone)[codes].T
    return columns


def _lengthened(table: pd.DataFrame, headings: Headings, values: list[Array], lag: int) -> pd.DataFrame:
    """A row for each cell of the columns across which one part of the forecasts is spread."""
    labels, count = list(headings.across.values()), len(table)
    long = table.iloc[np.tile(np.arange(count), len(labels))].reset_index(drop=True)
    if headings.spread == "bin":
        lower, upper = np.repeat(labels, count, axis=0).T
        # A survey's table leaves a bin empty if nobody chose it. A row with no chance at all is no forecast.
        chances = np.where(np.isnan(values).all(axis=0), np.nan, np.nan_to_num(values))
        return long.assign(lower=lower, upper=upper, probability=chances.ravel())
    across = np.repeat(labels, count)
    spread = {str(headings.spread): across + lag if headings.spread == "horizon" else across}
    return long.assign(**spread, value=np.ravel(values))
