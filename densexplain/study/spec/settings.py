"""All the settings of a round, each declared once.

`declared(default, kind, group, help, example)` gives a setting its key in a study file, its flag, its check,
its keyword in `write_report` and its rows in the manual. After a change, run docs/site/settings.py.
"""

# ruff: noqa: RUF009  (`declared` returns a field)

import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from densexplain.common.messages import Message, setting
from densexplain.design.settings import DesignSettings
from densexplain.study.spec import kinds, named_parts, special_kinds, study_file
from densexplain.study.spec.declaration import (
    BRIEFING,
    BRIEFING_ONLY,
    CALENDAR,
    MODEL,
    OUTPUT,
    PAGES,
    RISKS,
    RUNNING,
    SERIES,
    declarations,
    declared,
)
from densexplain.study.spec.named_parts import FromPython as FromPython  # older pickles look for it here
from densexplain.study.spec.source_file import RENAMES, SOURCE_FILES
from densexplain.study.spec.source_file import SourceFile as SourceFile

if TYPE_CHECKING:
    from numpy.random import Generator
    from pandas import DataFrame, Period
else:  # `--help` reads this module, and must not wait for pandas
    Generator = DataFrame = Period = object

PathLike: TypeAlias = str | os.PathLike[str]
When: TypeAlias = str | int | date | Period
Span: TypeAlias = When | tuple[When | None, When | None]
# A name with settings, any library's object, or a list or dict of those.
Parts: TypeAlias = Any

_TRACKING = ("backtest", "monitor")


@dataclass(frozen=True, kw_only=True)
class Study:
    """All the settings of a forecasting round. `run_study` runs it, and it reads and writes a TOML file.

    Each setting means what it does in `write_report`, on the command line and in the file. The manual's page
    on study files lists them all. Change one with `dataclasses.replace`.

    Example:
        >>> study = dx.Study(files="cpi.csv", target="CPI", transform={"CPI": "annualised"}, horizons=[1, 4])
        >>> study.write("round.toml")
        >>> dx.Study.read("round.toml").horizons
        (1, 4)
    """

    # fmt: off
    data: DataFrame | Callable[[Period], DataFrame] | None = field(default=None, repr=False)
    files: Sequence[Any] = declared(
        (), SOURCE_FILES, SERIES, "The data: CSV, Excel, Stata, Parquet or zip files.", ["cpi.csv"],
        flag=None, numbers=False)
    target: Hashable = declared(MISSING, kinds.NAME, SERIES, "The series to forecast.", "CPI")
    predictors: Sequence[Hashable] | None = declared(
        None, special_kinds.NAMES, SERIES, "The other series to use.", ["oil"],
        flag="--predictor", unset="all")
    rename: Mapping[str, str] = declared(
        {}, RENAMES, SERIES, "New names for columns, which all other settings use.", {"CPIAUCSL": "CPI"},
        metavar="[FILE=]OLD=NEW", numbers=False)
    since: When | None = declared(
        None, kinds.PERIOD, SERIES, "Leave out the data before this period.", "1990Q1")
    freq: str | None = declared(
        None, special_kinds.FREQUENCY, SERIES, "The frequency to join the files at: D, W, M, Q or Y.", "Q",
        unset="the coarsest file's")
    aggregate: str | Mapping[Hashable, str] = declared(
        "mean", kinds.table_of(kinds.HOW, for_all=True), SERIES,
        "How to reach that frequency: mean, sum, first or last.", "last",
        more="The name `*` stands for all other series.")
    partial: str = declared(
        "drop", kinds.choice("drop", "keep", "interpolate", "lead"), SERIES,
        "What becomes of a partly observed period: drop, keep, interpolate, or lead for a nowcast.", "keep")
    transform: Mapping[Hashable, str] = declared(
        {}, kinds.table_of(kinds.HOW), SERIES,
        "A series' transformation: log, diff, diff2, log-diff, log-diff2, growth, annualised, year-on-year "
        "or ratio-diff.", {"CPI": "annualised"})
    drop_short: bool = declared(
        False, kinds.SWITCH, SERIES, "Leave out predictors that start late or have ended.", True,
        more="See [wide panels](study-file.md#wide-panels).")
    fred_exempt: Sequence[str] = declared(
        (), special_kinds.NAMES, SERIES, "Series that FRED's transformation codes leave alone.", ["CPIAUCSL"])
    labels: Mapping[Hashable, str] = declared(
        {}, kinds.table_of(kinds.TEXT), SERIES, "What the page calls a series or a group.",
        {"NFCI": "financial conditions"}, flag="--label", numbers=False)
    unit: str | None = declared(
        None, kinds.TEXT, SERIES, "The target's unit, for sentences and axes.", "% a year", numbers=False)

    model: Parts = declared(
        "lsbp", named_parts.MODEL_OR_SAVED, MODEL,
        "A model as NAME:SETTING=VALUE, or a saved forecaster (.nc).", "lsbp:components=3",
        always=True, more="See [the models](models.md).")
    horizons: Sequence[int] = declared(
        (), special_kinds.HORIZONS, MODEL, "How many periods ahead.", [1, 4],
        aliases=("--horizon",), unset="1", more="As a flag: `4`, `1,4` or `1-12`.")
    lags: int | None = declared(
        None, kinds.whole(0, special_kinds.MOST_LAGS), MODEL,
        "How many of the target's latest values are predictors.", 2,
        unset="4", more="They count as one driver.")
    predictor_lags: int | Mapping[Hashable, int] | None = declared(
        None, special_kinds.PREDICTOR_LAGS, MODEL, "How many of a predictor's latest values are used.", 2,
        unset="1", more="See [designs](designs.md) for this and the next four.")
    cumulate: str | None = declared(
        None, kinds.choice("mean", "sum"), MODEL, "Forecast the mean or the sum over the horizon.", "mean")
    ragged: str | None = declared(
        None, kinds.choice("shift"), MODEL, "With shift, a series that ends early is read that much later.",
        "shift")
    seasonal: bool | None = declared(
        None, kinds.SWITCH, MODEL, "Make the season of the forecast period a driver.", True)
    exclude: Sequence[Span] = declared(
        (), special_kinds.SPANS, MODEL, "Periods that no fit learns from.", ["2020Q2:2020Q3"])
    window: int | None = declared(
        None, kinds.whole(1), MODEL, "Fit on this many of the latest rows.", 80, unset="all")
    start: When | None = declared(
        None, kinds.PERIOD, MODEL, "The first origin of a backtest or monitor page.", "2005Q1",
        pages=_TRACKING, unset="the middle of the sample")
    end: When | None = declared(
        None, kinds.PERIOD, MODEL, "The last origin of a backtest or monitor page.", "2019Q4",
        pages=_TRACKING, unset="the latest")

    target_band: float | Sequence[float] | None = declared(
        None, special_kinds.TARGET_BAND, RISKS, "The target, or its lower and upper end.", [1, 3],
        pages=PAGES, unset="the series' median", more="A backtest marks it in the fan charts.")
    alpha: float = declared(
        2, kinds.NUMBER, RISKS, "The power of a miss below the target; 0 counts chances.", 1)
    beta: float = declared(2, kinds.NUMBER, RISKS, "The power of a miss above the target.", 1)
    weight: float = declared(0.5, kinds.NUMBER, RISKS, "The weight of the downside, from 0 to 1.", 0.25)
    measures: Parts = declared(
        None, named_parts.MEASURES, RISKS, "Further measures to explain, such as Quantile:level=0.95.",
        ["Quantile:level=0.05"], flag="--measure", numbers=False)
    headline: Parts = declared(
        None, named_parts.MEASURE, RISKS, "The measure that the page leads with.", "Probability:lower=3",
        unset="the first further measure, or else the balance of risk", numbers=False,
        more="It can be a label, such as `chance above`.")
    bins: Sequence[float] | None = declared(
        None, special_kinds.BINS, RISKS, "The edges of the density's bins.", [0, 2, 4],
        pages=BRIEFING_ONLY, unset="round numbers", numbers=False,
        more="As a flag: `0,1,2.5`, or first, last and step as in `-4:12:0.5`.")
    band: float | None = declared(
        0.86, special_kinds.CREDIBLE_LEVEL, RISKS,
        "The level of the credible bands; 0 for none, which is faster.", 0.68, numbers=False)
    history: int = declared(
        24, kinds.whole(1), RISKS, "The periods in the history of the balance of risk.", 12,
        pages=BRIEFING_ONLY, numbers=False)
    groups: Mapping[Any, Any] | None = declared(
        None, special_kinds.GROUPS, RISKS, "Series that count as one driver.", {"costs": ["oil", "food"]},
        flag="--group", more="The target's name stands for its lags.")
    series_table: PathLike | None = declared(
        None, kinds.INPUT_FILE, RISKS, "A table with a row for each series.", "appendix.csv",
        more="See [wide panels](study-file.md#wide-panels).")
    group_column: str | None = declared(
        None, kinds.NAME, RISKS, "The series table's column of groups.", "Group")
    label_column: str | None = declared(
        None, kinds.NAME, RISKS, "The series table's column of readable names.", "Description", numbers=False)
    background: Span | None = declared(
        None, kinds.SPAN, RISKS, "The periods that the forecast is compared with.", "1985Q1:2019Q4",
        unset="all earlier periods", more="Either end may be left out.")
    dependence: Literal["independent", "gaussian", "copula"] = declared(
        "independent", kinds.choice("independent", "gaussian", "copula"), RISKS,
        "How predictors move together: independent, gaussian or copula.", "gaussian",
        more="See [correlated predictors](dependence.md).")
    causal_order: Sequence[Hashable | Sequence[Hashable]] | None = declared(
        None, special_kinds.BLOCKS, RISKS, "Drivers in blocks, causes first.", [["oil"], ["rate"]],
        more="`...` stands for the rest.")
    method: Literal["auto", "exact", "sampling"] = declared(
        "auto", kinds.choice("auto", "exact", "sampling"), RISKS, "Shapley values: auto, exact or sampling.",
        "exact", more="See [exact or sampled](method.md#exact-or-sampled).")
    budget: int | None = declared(
        None, special_kinds.BUDGET, RISKS, "The most model rows for one explanation.", 200_000)

    origin: When | None = declared(
        None, kinds.PERIOD, BRIEFING, "The period to forecast from. No fit sees later data.", "2022Q1",
        unset="the latest", numbers=False)
    earlier_origins: Sequence[When] = declared(
        (), kinds.list_of(kinds.PERIOD), BRIEFING, "Further origins, each refitted and explained.",
        ["2021Q1"], flag="--earlier-origin", numbers=False)
    backtest: bool | When = declared(
        False, special_kinds.BACKTEST, BRIEFING, "Test the model on the second half of the sample.", True,
        numbers=False, more="In a study file it can be the first origin to test.")
    benchmarks: Parts = declared(
        (), named_parts.MODELS, BRIEFING, "Models, or files of forecasts, to compare with in a backtest.",
        ["ar"], flag="--benchmark", pages=("report", "backtest"), numbers=False)
    beside: Parts = declared(
        (), named_parts.MODELS, BRIEFING, "Files of others' forecasts, to draw beside the fan.",
        ["staff.csv"], metavar="FILE[:OPTIONS]", numbers=False,
        more="See [forecasts in a file](forecast-files.md).")
    previous: PathLike | None = declared(
        None, kinds.INPUT_FOLDER, BRIEFING, "The folder of the round to compare with.", "march",
        also=("run",), numbers=False, more="See [a forecasting round](rounds.md).")
    judgement: Mapping[Any, float] = declared(
        {}, kinds.table_of(kinds.NUMBER), BRIEFING, "The staff's mean forecast, by horizon, period or year.",
        {"1": 2.5}, metavar="HORIZON=X", more="See [judgement](rounds.md#judgement).")
    scenarios: Mapping[str, Any] = declared(
        {}, special_kinds.SCENARIOS, BRIEFING,
        'Changes to series, before their transformation: "+50%", "-1" or "to 5" for the latest value, and '
        '"+50% for 4 quarters" for a path.',
        {"oil shock": {"oil": "+50%"}}, flag="--scenario", numbers=False,
        more="See [scenarios](rounds.md#scenarios).")

    view: str | None = declared(
        None, kinds.choice("year-on-year", "period-on-period"), CALENDAR,
        "Report the target year-on-year or period-on-period, and by calendar year.", "year-on-year",
        numbers=False, more="See [year on year](calendar.md#year-on-year).")
    transformed: Mapping[Hashable, str] = declared(
        {}, kinds.table_of(kinds.HOW), CALENDAR,
        "Series that the data hold as growth already: annualised, growth or log-diff.",
        {"inflation": "annualised"}, more="Their years are then those of the index behind them.")
    joint: Sequence[Hashable] = declared(
        (), special_kinds.NAMES, CALENDAR, "Further series that are forecast with the target.", ["GDP"],
        more="Those in an event, an assumption or a scenario's path are joint anyway.")
    assume: Any = declared(
        (), special_kinds.ASSUMPTIONS, CALENDAR,
        "A table of future values, in the series' own units, that the forecast is conditioned on.",
        ["futures.csv"], more="See [assumptions](calendar.md#assumptions).")
    events: Mapping[str, str] = declared(
        {}, special_kinds.EVENTS, CALENDAR, "Events, whose chances and drivers are reported.",
        {"stagflation": "CPI > 3 and GDP < 0 in 2027"}, flag="--event", numbers=False,
        more="See [events](calendar.md#events).")

    page: str = declared(
        "report", kinds.choice(*PAGES), OUTPUT, "What to write: report, backtest or monitor.", "monitor",
        flag=None)
    title: str | None = declared(None, kinds.TEXT, OUTPUT, "The heading of the page.", "Inflation at risk")
    slides: bool = declared(
        False, kinds.SWITCH, OUTPUT, "Also write the findings as slides, such as report.pptx.", True,
        more="It needs the extra `slides`. See [slides](report.md#slides).", also=("run", "demo"))
    template: PathLike | None = declared(
        None, kinds.INPUT_FILE, OUTPUT, "Write slides on this PowerPoint template.", "house.potx",
        also=("run", "demo"))
    colors: Sequence[str] = declared(
        (), kinds.list_of(kinds.TEXT), OUTPUT, "The house colours, the main one first.",
        ["#12436D", "darkorange"], flag="--color", metavar="COLOUR",
        more="See [house style](report.md#house-style).")
    font: str | None = declared(
        None, kinds.NAME, OUTPUT, "The font of the page, its figures and its slides.", "DejaVu Serif")
    out: PathLike = declared(
        "densexplain-output", kinds.FOLDER, OUTPUT, "The folder to write to.", "june",
        also=("run", "demo"), always=True)

    checkpoint: PathLike | None = declared(
        None, kinds.FOLDER, RUNNING, "Where finished fits are kept, to resume from.", "fits",
        more="The command line keeps them in `checkpoint`, in the folder that it writes to.")
    seed: int | Generator | None = declared(
        0, special_kinds.SEED, RUNNING, "The seed of the models and of sampling.", 1,
        also=("demo",), always=True, numbers=True)
    n_jobs: int | None = declared(
        None, special_kinds.JOBS, RUNNING, "Processes; -1 for all cores.", 2,
        flag="--jobs", also=("run", "demo"), unset="1, or a whole cluster")
    fingerprints: Mapping[Any, str] = declared(
        {}, special_kinds.FINGERPRINTS, RUNNING,
        "The SHA-256 of each input other than the data, which tells if it has changed.",
        {"appendix.csv": "9f86d0..."}, flag=None, more="A run writes these.")
    # fmt: on

    # The file that the study was read from, which a run must leave where it is.
    read_from: Path | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        for name, one in SETTINGS.items():
            value = getattr(self, name)
            if value is not None:
                object.__setattr__(self, name, one.kind.checked(value, name))
            elif name not in ("band", "seed") and not one.required:  # for those two, None is a choice
                object.__setattr__(self, name, _default(name))
        if (self.data is None) == (not self.files):
            raise ValueError("A study needs either " + setting("files") + " or, in Python, data=.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A study that an earlier release pickled lacks the settings that came later."""
        vars(self).update({name: _default(name) for name in SETTINGS} | state)

    @classmethod
    def read(cls, path: PathLike) -> "Study":
        """The study in a TOML file. Its paths count from the file's folder. No code is run."""
        file = Path(path).expanduser()
        settings = study_file.read_settings(file, SETTINGS)
        try:
            return cls(**settings, read_from=file.resolve())
        except ValueError as error:
            raise ValueError(f"{file}: " + Message.of(error)) from None

    def write(self, path: PathLike) -> None:
        """Write a commented TOML file, with paths that count from its folder."""
        from densexplain.toolkit.atomic import atomic_path

        file = Path(path).expanduser()
        text = study_text(self, file.parent)
        with atomic_path(file) as scratch:
            scratch.write_text(text, encoding="utf-8")

    def design(self) -> DesignSettings:
        """The predictors are chosen as the data are assembled, so the design takes all that are left."""
        names = [
            each.name for each in fields(DesignSettings) if each.name in SETTINGS.keys() - {"predictors"}
        ]
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        return DesignSettings(**given)


SETTINGS = declarations(Study)


def study_text(study: Study, folder: Path) -> str:
    """The study's file, as it would stand in `folder`."""
    if study.data is not None:
        raise ValueError(
            "A study file names files, and this study holds its data. Save them and use files=, or run the "
            "study: that leaves a study.toml, with the data, beside the page."
        )
    return study_file.settings_text(vars(study), SETTINGS, folder)


def _default(name: str) -> Any:
    default = SETTINGS[name].default
    return default.copy() if isinstance(default, dict) else default
