"""The flags, in groups that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

DEFAULT_FOLDER = Path("densexplain-output")
DEFAULT_MODEL = "lsbp"
DEFAULT_BENCHMARK = "ar"

Texts = list[str] | None


def _panel(title: str) -> Callable[..., Any]:
    def option(text: str, metavar: str | None = None, *flags: str, **more: Any) -> Any:
        return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel=title, **more)

    return option


_series, _reading, _model, _risks, _report, _running = map(
    _panel, ("Series", "Reading files", "Model", "Risks and drivers", "Report", "Running")
)
Jobs = Annotated[int | None, _running("Processes; -1 for all. By default 1, or a whole cluster.", "N")]
Scheduler = Annotated[str | None, _running("Work on this Dask cluster.", "ADDRESS")]


@dataclass(frozen=True, kw_only=True)
class DataFlags:
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="CSV, Excel, Stata, Parquet or zip files.")
    ]
    target: Annotated[str, _series("The column to forecast.", "NAME")]
    predictor: Annotated[Texts, _series("A column to use; repeat it. By default all.", "NAME")] = None
    rename: Annotated[Texts, _series("Rename a column, before all else.", "[FILE=]OLD=NEW")] = None
    transform: Annotated[
        Texts,
        _series(
            "log, diff, diff2, log-diff, log-diff2, growth, annualised, year-on-year or ratio-diff.",
            "NAME=HOW",
        ),
    ] = None
    freq: Annotated[str | None, _series("D, W, M, Q or Y. By default the coarsest file's.", "FREQ")] = None
    aggregate: Annotated[Texts, _series("mean (the default), sum, first or last.", "[NAME=]HOW")] = None
    partial: Annotated[str, _series("drop, keep or interpolate a partly observed period.", "HOW")] = "drop"
    fred_exempt: Annotated[Texts, _series("A series that FRED's codes leave alone; repeat it.", "NAME")] = (
        None
    )
    drop_short: Annotated[
        bool, _series("Leave out predictors that start late or have ended.", None, "--drop-short")
    ] = False
    label: Annotated[Texts, _series("What the page calls a series or a group.", "NAME=TEXT")] = None
    since: Annotated[str | None, _series("Leave out the data before this period.", "PERIOD")] = None
    unit: Annotated[str | None, _series("The target's unit, such as '% a year'.", "TEXT")] = None

    column: Annotated[Texts, _reading("A column to read; repeat it. By default all.", "[FILE=]NAME")] = None
    sheet: Annotated[Texts, _reading("The sheet of a workbook.", "[FILE=]NAME")] = None
    file_freq: Annotated[
        Texts, _reading("The frequency to take from a file with several.", "[FILE=]FREQ")
    ] = None
    date_column: Annotated[Texts, _reading("The column of dates, or none.", "[FILE=]NAME")] = None
    date_format: Annotated[Texts, _reading("dmy, mdy, ymd or a strptime pattern.", "[FILE=]FORMAT")] = None
    decimal: Annotated[Texts, _reading("The decimal mark.", "[FILE=]MARK")] = None
    encoding: Annotated[Texts, _reading("The text encoding.", "[FILE=]NAME")] = None
    header_row: Annotated[Texts, _reading("The row of column names, from 1.", "[FILE=]ROW")] = None
    skip_row: Annotated[Texts, _reading("A row to leave out; repeat it.", "[FILE=]ROW")] = None
    missing: Annotated[Texts, _reading("A further text that means no value.", "[FILE=]TEXT")] = None
    duplicates: Annotated[Texts, _reading("first, last, mean or sum of a repeated date.", "[FILE=]HOW")] = (
        None
    )
    transpose: Annotated[Texts, _reading("A file whose dates run across the columns.", "FILE")] = None
    fred_transform: Annotated[Texts, _reading("A FRED-MD or FRED-QD file to apply its codes to.", "FILE")] = (
        None
    )


@dataclass(frozen=True, kw_only=True)
class DesignFlags:
    horizons: Annotated[
        Texts,
        _model("Periods ahead, as in 4 or 1,4 or 1-12.", "LIST", "--horizons", "--horizon", show_default="1"),
    ] = None
    lags: Annotated[
        int | None, _model("How many of the target's latest values to use.", "N", show_default="4")
    ] = None
    predictor_lags: Annotated[
        Texts, _model("How many of a predictor's latest values to use.", "[NAME=]N")
    ] = None
    cumulate: Annotated[str | None, _model("Forecast the mean or the sum over the horizon.", "HOW")] = None
    ragged: Annotated[str | None, _model("shift: read a series that ends early that much later.", "HOW")] = (
        None
    )
    seasonal: Annotated[
        bool, _model("Make the season of the forecast period a driver.", None, "--seasonal")
    ] = False
    exclude: Annotated[Texts, _model("Periods that no fit learns from; repeat it.", "FIRST[:LAST]")] = None
    window: Annotated[int | None, _model("Fit on the latest N rows. By default on all.", "N")] = None


@dataclass(frozen=True, kw_only=True)
class RiskFlags:
    alpha: Annotated[float, _risks("The power of a miss below the target; 0 counts chances.", "X")] = 2
    beta: Annotated[float, _risks("The power of a miss above the target.", "X")] = 2
    weight: Annotated[float, _risks("The weight of the downside, from 0 to 1.", "X")] = 0.5
    measure: Annotated[Texts, _risks("A further measure, as in Quantile:level=0.95.", "NAME[:SETTINGS]")] = (
        None
    )
    headline: Annotated[
        str | None, _risks("The measure to lead with, as in Probability:lower=3.", "MEASURE")
    ] = None
    background: Annotated[
        str | None, _risks("The periods that the forecast is compared with.", "FIRST:LAST")
    ] = None
    dependence: Annotated[
        str, _risks("How predictors move together: independent, gaussian or copula.", "HOW")
    ] = "independent"
    causal_order: Annotated[Texts, _risks("A block of drivers; repeat it, causes first.", "A,B")] = None
    series_table: Annotated[Path | None, _risks("A table with a row for each series.", "FILE")] = None
    group_column: Annotated[str | None, _risks("Its column of groups.", "NAME")] = None
    label_column: Annotated[str | None, _risks("Its column of readable names.", "NAME")] = None
    group: Annotated[Texts, _risks("Columns that count as one driver.", "NAME=A,B")] = None
    method: Annotated[str, _risks("Shapley values: auto, exact or sampling.", "HOW")] = "auto"
    budget: Annotated[int | None, _risks("The most model rows per explained row.", "N")] = None


@dataclass(frozen=True, kw_only=True)
class RunFlags:
    out: Annotated[Path, _running("The folder to write to.", "DIR")] = DEFAULT_FOLDER
    seed: Annotated[int, _running("The seed of the model and of sampling.", "N")] = 0
    jobs: Jobs = None
    scheduler: Scheduler = None


Model = Annotated[str, _model("A model, as in lsbp:components=3, or a saved forecaster.", "NAME[:SETTINGS]")]
Models = Annotated[
    Texts,
    _model(
        "A model to test; repeat it. The first is compared with the others.",
        "NAME[:SETTINGS]",
        show_default=f"{DEFAULT_MODEL} and {DEFAULT_BENCHMARK}",
    ),
]
Start = Annotated[str | None, _model("The first origin. By default the middle of the sample.", "PERIOD")]
End = Annotated[str | None, _model("The last origin. By default the latest.", "PERIOD")]
TargetBand = Annotated[str | None, _risks("The target, as in 2 or 1:3.", "X[:Y]")]
Band = Annotated[float, _risks("The level of the credible bands; 0 for none.", "X")]
Bins = Annotated[str | None, _risks("Bin edges, as in 0,1,2.5 or -4:12:0.5.", "EDGES")]
Title = Annotated[str | None, _report("The heading of the page.", "TEXT")]
Origin = Annotated[str | None, _report("The period to forecast from. By default the latest.", "PERIOD")]
EarlierOrigins = Annotated[Texts, _report("A further origin to refit at and explain; repeat it.", "PERIOD")]
History = Annotated[int, _report("Periods in the history of the balance of risk.", "N")]
Backtest = Annotated[bool, _report("Test the model on the second half of the sample.", None, "--backtest")]
BacktestStart = Annotated[str | None, _report("Test it from this origin instead.", "PERIOD")]
Benchmarks = Annotated[
    Texts, _report("A model to compare with in the test.", "NAME[:SETTINGS]", show_default=DEFAULT_BENCHMARK)
]
Previous = Annotated[Path | None, _report("The folder of the round to compare with.", "DIR")]
Judgement = Annotated[Texts, _report("The staff's mean forecast; repeat it.", "HORIZON=X")]
Scenarios = Annotated[
    Texts, _report("A what-if, as in 'oil shock:oil=+50%'; repeat it.", "NAME:SERIES=CHANGE,...")
]
StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="A study file.")]
Out = Annotated[Path | None, _running("The folder to write to, in place of the study's.", "DIR")]
Checkpoint = Annotated[
    Path | None,
    _running("Where finished fits are kept, to resume from.", "DIR", show_default="OUT/checkpoint"),
]


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter in its place, and gather them again for the call."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def flat(**flags: Any) -> None:
        gathered = {
            name: group(**{field.name: flags.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**gathered, **flags)

    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat
