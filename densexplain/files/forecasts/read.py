"""Reading forecasts that another tool, a survey or a colleague made."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from densexplain.common.arguments import one_of, whole_number
from densexplain.common.fingerprint import fingerprint
from densexplain.common.messages import Message, Setting, setting
from densexplain.common.names import listing, several
from densexplain.common.periods import period_label
from densexplain.design import transforms
from densexplain.files.dates.column import DateHints, with_pattern
from densexplain.files.dates.days import ORDERS
from densexplain.files.forecasts.headings import header_row, read_headings
from densexplain.files.forecasts.laws import law_of
from densexplain.files.forecasts.model import FileForecasts
from densexplain.files.forecasts.records import LAYOUTS, Records, read_records
from densexplain.files.formats.opening import read_sheets
from densexplain.files.formats.sheet import Sheet, text_of
from densexplain.files.formats.typed_tables import frame_as_sheet
from densexplain.protocols import CompleteDensity
from densexplain.toolkit.alerts import DataWarning, recorded_warnings, warn

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_forecasts(
    path: Source,
    *,
    series: str | None = None,
    source: str | None = None,
    metric: str | None = None,
    lag: int | None = None,
    transform: str | None = None,
    outturns: Source | None = None,
    cumulated: bool = False,
    label: str | None = None,
    sheet: str | None = None,
    freq: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] = (),
) -> FileForecasts:
    """The forecasts in a file, as a model for backtests, pools and studies.

    The file has the columns `origin`, `period` and `value`, with `quantile` or `draw`; or `origin`, `period`,
    `lower`, `upper` and `probability`. The origin is the last period whose data the forecaster had. The
    manual lists the other layouts, among them that of the Bank of England's `forecast_evaluation`.

    Args:
        path: A file of any kind that `read_table` opens, or a table.
        series, source, metric: Which forecasts to take, where a column by such a name holds several.
        lag: How many periods before the date of a forecast its data end. By default 0 for a column named
            `origin`, and 1 for one named `vintage_date` or `survey`.
        transform: Turns paths of levels into the target, as in `transform`. It needs draws or points.
        outturns: The levels that were known at each origin, in the same layout, for a `transform` that
            reaches back before the file's first period.
        cumulated: Whether each forecast is of the mean or the sum over its horizon, as with `cumulate`.
        label: What backtests and figures call it. By default its source, or the file's name.
        sheet, freq, date_format, decimal, encoding, missing: As in `read_table`.

    Returns:
        A model. Its `fit` estimates nothing, and its forecaster gives each row the forecast from the origin
        in that row's label. `origins` and `horizons` say what the file has.

    Example:
        >>> from pathlib import Path
        >>> rows = ["origin,period,q10,q50,q90", "2019Q1,2019Q2,1,2,3", "2019Q2,2019Q3,0.5,1.5,3"]
        >>> _ = Path("staff.csv").write_text("\\n".join(rows))
        >>> data, models = dx.datasets.us_inflation(), ["ar", dx.read_forecasts("staff.csv")]
        >>> result = dx.backtest(data, target="inflation", models=models, start="2019Q1", end="2019Q2")
        >>> result["forecast_median"].sel(model="staff", horizon=1).to_numpy()
        array([2. , 1.5])
    """
    chosen = {"series": series, "source": source, "metric": metric}
    options: dict[str, Any] = chosen | {
        "lag": lag,
        "transform": transform,
        "cumulated": cumulated or None,
        "label": label,
    }
    options |= {"sheet": sheet, "freq": freq, "date_format": date_format, "decimal": decimal}
    options |= {"encoding": encoding, "missing": missing if several(missing) else None}
    if isinstance(outturns, str | os.PathLike):
        options["outturns"] = str(Path(outturns).expanduser().absolute())
    options = {name: value for name, value in options.items() if value is not None}
    one_of(decimal, "decimal", (".", ",", None))
    pattern = date_format if date_format and "%" in date_format else None
    hints = DateHints.of(freq, None if pattern else date_format)
    one_of(hints.order, "date_format", (*ORDERS, None))
    with _own_advice():
        page = _sheet_with_forecasts(path, sheet, encoding, pattern)
        headings = read_headings(page, header_row(page) or 0)
        lag = int(headings.dated_when_made) if lag is None else whole_number(lag, "lag", 0)
        read = partial(read_records, hints=hints, lag=lag, decimal=decimal, missing=several(missing))
        records = read(page, headings, chosen)
        records = _checked(
            records, backcasts="forecast_horizon" in headings.names, anchors=bool(transform or lag)
        )
        history = None
        if outturns is not None:
            known = _sheet_with_forecasts(outturns, None, encoding, pattern)
            columns = read_headings(known, header_row(known) or 0)
            wanted = {part: records.chosen.get(part) for part in ("series", "metric") if columns.has(part)}
            history = read(known, columns, wanted).table
    has_paths = not {"quantile", "probability", "sd"} & set(records.table)
    if transform is None and outturns is not None:
        raise ValueError(setting("outturns") + " serve a " + setting("transform") + " only. Give one.")
    if transform is not None and not has_paths:
        raise page.error(
            "the distribution of a change does not follow from those of the levels, so "
            + setting("transform")
            + " needs draws of whole paths, or point forecasts. Save the forecasts of the target itself."
        )
    name = "the table" if isinstance(path, pd.DataFrame) else Path(path).name
    stem = "table" if isinstance(path, pd.DataFrame) else name.split(".")[0]
    read_from = None if any(isinstance(each, pd.DataFrame) for each in (path, outturns)) else Path(path)
    model = FileForecasts(
        name,
        label or records.chosen.get("source") or stem,
        records.calendar,
        {} if has_paths else _laws(records),
        _paths(records, transform, history) if has_paths else {},
        cumulated,
        None if read_from is None else (read_from.expanduser().absolute(), options),
        fingerprint(records.table.drop(columns="row"), history, transform, cumulated)[:8],
    )
    for note in page.notes:
        warn(note, DataWarning)
    return model


def _sheet_with_forecasts(
    path: Source, sheet: str | None, encoding: str | None, pattern: str | None
) -> Sheet:
    if isinstance(path, pd.DataFrame):
        pages = {"": frame_as_sheet(path.reset_index() if any(path.index.names) else path, "The table")}
    elif Path(path).suffix.lower() in (".mat", ".wf1", ".wf2"):
        raise ValueError(
            f"{Path(path).name} is in Matlab's or EViews' own format. Save a table as CSV or Excel, with "
            f"writetable or wfsave. {LAYOUTS}."
        )
    else:
        pages = read_sheets(Path(path).expanduser(), sheet, encoding)
    fitting = {title: page for title, page in pages.items() if header_row(page) is not None}
    if len(fitting) > 1:
        raise ValueError(
            f"{Path(path).name} has forecasts in the sheets {listing(fitting)}. Choose one with "
            + setting("sheet")
            + "."
        )
    if not fitting:
        page = next(iter(pages.values()))
        start = next(
            (listing(filter(None, map(text_of, row)), 6) for row in page.top() if any(row)), "nothing"
        )
        raise page.error(f"no row names a column of origins; the first holds {start}. {LAYOUTS}.")
    (page,) = fitting.values()
    return with_pattern(page, pattern, across=False) if pattern else page


@contextmanager
def _own_advice() -> Iterator[None]:
    """The readers of dates and numbers also advise options of `read_table` that do not exist here."""
    try:
        yield
    except ValueError as error:
        parts: list[Any] = []
        for part in Message.of(error).parts:
            if isinstance(part, Setting) and part.name in ("columns", "skip_rows"):
                parts[-1] = re.sub(r", or [^,.]*$", "", parts[-1])
            else:
                parts.append(part.replace("it, pass ", "it, or pass ") if isinstance(part, str) else part)
        raise ValueError(Message(*parts)) from None


def _checked(records: Records, *, backcasts: bool, anchors: bool) -> Records:
    """The records without empty forecasts. Those at horizon 0 or before are what was known, and no forecast.

    The Bank of England's layout has such `backcasts` by design. With `anchors` the origin's own is expected.
    """
    table, keys = records.table, ["origin", "horizon"]
    number = "probability" if "probability" in table else "value"
    absent = table[number].isna()
    table = table[~absent.groupby([table[key] for key in keys]).transform("all")]
    if table.empty:
        raise records.sheet.error("all its forecasts are empty.")
    if number == "value" and (gaps := table[number].isna()).any():
        records.sheet.note(
            f"{gaps.sum():,} of its draws or quantiles are empty, the first in "
            f"{records.sheet.place(table['row'][gaps].min())}. Their forecasts are made of the others."
        )
        table = table[~gaps]
    if not backcasts and len(late := table[table["horizon"] < 0]):
        raise records.error(
            "is dated after its period, so it may have seen the outcome. Correct the dates, which may be "
            "swapped, or delete such rows.",
            late,
        )
    if not (table["horizon"] > 0).any():
        raise records.error(
            "is dated in its own period or after it, as are all the others. The origin is the last period "
            "with data. If the file's dates are those of making the forecasts, pass "
            + setting("lag", 1)
            + ".",
            table,
        )
    if not anchors and (table["horizon"] == 0).any():
        records.sheet.note(
            "forecasts for their origin's own period are not used, since the origin is the last period with "
            "data. If they were made before those data were known, pass " + setting("lag", 1) + "."
        )
    labels = [part for part in ("quantile", "draw", "lower", "upper") if part in table]
    if len(repeated := table[table.duplicated(keys + labels)]):
        fix = "Keep one." if labels else "Keep one, or number the draws in a column `draw`."
        raise records.error(
            f"is given twice{f' for one {labels[0]} value' if labels else ''}. {fix}", repeated
        )
    return replace(records, table=table)


def _laws(records: Records) -> Mapping[int, Mapping[int, CompleteDensity]]:
    laws: dict[int, dict[int, CompleteDensity]] = {}
    with recorded_warnings() as raised:
        for (horizon, origin), rows in records.table.query("horizon > 0").groupby(["horizon", "origin"]):
            laws.setdefault(int(horizon), {})[int(origin)] = law_of(records, rows)
    for category, message in raised:  # crossed quantiles are counted over the whole file
        warn(message, category)
    return laws


def _paths(records: Records, transform: str | None, history: pd.DataFrame | None) -> dict[int, pd.DataFrame]:
    """For each origin, its values by horizon and draw."""
    table, paths, short = records.table, {}, []
    table = table if "draw" in table else table.assign(draw="")
    for number, rows in table.groupby("origin"):
        path = rows.pivot(index="horizon", columns="draw", values="value")
        ahead = path.index[path.index > 0]
        if transform is not None:
            origin = records.origin(number)
            known = (
                None
                if history is None
                else history[(history["origin"] == number) & (history["horizon"] <= 0)]
            )
            path = _transformed(path, known, origin, transform)
            short += [origin] if path.loc[ahead].isna().all(axis=1).any() else []
        if len(path := path.loc[ahead].dropna(how="all")):
            paths[int(number)] = path
    if short:
        records.sheet.note(
            setting("transform", transform)
            + f" needs levels that are not there, so {len(short)} of its origins, the first being "
            f"{period_label(short[0])}, lack some horizons. Give the levels that were known then as "
            + setting("outturns")
            + "."
        )
    return paths


def _transformed(path: pd.DataFrame, known: pd.DataFrame | None, origin: Any, how: str) -> pd.DataFrame:
    """The file's own levels up to the origin come before the `known` ones: its paths start from them."""
    past = path[path.index <= 0].mean(axis=1)  # a level that is known is often given for one draw only
    if known is not None:
        past = past.combine_first(known.dropna(subset="value").set_index("horizon")["value"])
    steps = np.arange(min([*past.index, *path.index]), path.index.max() + 1)
    levels = path.reindex(steps).to_numpy()
    levels = np.where(np.isnan(levels), past.reindex(steps).to_numpy()[:, None], levels)
    names = [f"draw {label}" if label else "value" for label in path.columns]
    table = pd.DataFrame(levels, pd.Index([origin + int(step) for step in steps]), names)
    changed = transforms.transform(table, dict.fromkeys(names, how))
    return pd.DataFrame(changed.to_numpy(), steps, path.columns)
