"""The commands that compute. Each imports the library only when it runs."""

import typer

from densexplain.cli import options, parsing
from densexplain.cli.options import (
    DEFAULT_BENCHMARK,
    DEFAULT_MODEL,
    DataFlags,
    DesignFlags,
    RiskFlags,
    RunFlags,
)
from densexplain.cli.parsing import whole_if_digits


def explain(
    context: typer.Context,
    data: DataFlags,
    design: DesignFlags,
    risks: RiskFlags,
    run: RunFlags,
    model: options.Model = DEFAULT_MODEL,
    target_band: options.TargetBand = None,
    band: options.Band = 0.86,
    bins: options.Bins = None,
    origin: options.Origin = None,
    earlier_origin: options.EarlierOrigins = None,
    history: options.History = 24,
    backtest: options.Backtest = False,
    backtest_start: options.BacktestStart = None,
    benchmark: options.Benchmarks = None,
    title: options.Title = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """Fit a model to your files, explain its forecast, and write report.html."""
    from densexplain.cli.running import question_from, study_from, write_page
    from densexplain.report.briefing import briefing
    from densexplain.report.findings import Scope

    tested = whole_if_digits(backtest_start) or backtest or bool(benchmark)
    rivals = benchmark or ([DEFAULT_BENCHMARK] if tested and model != DEFAULT_BENCHMARK else [])
    question = question_from(risks, target_band, band)
    scope = Scope(
        origin=whole_if_digits(origin),
        earlier_origins=[whole_if_digits(text) for text in earlier_origin or []],
        bins=parsing.bins(bins),
        history=history,
        backtest=tested,
    )
    write_page(
        run,
        lambda: study_from(data, design, run, [model, *rivals], title, checkpoint, context.obj),
        lambda study, notes: briefing(study, question, scope, notes),
    )


def backtest(
    context: typer.Context,
    data: DataFlags,
    design: DesignFlags,
    run: RunFlags,
    model: options.Models = None,
    start: options.Start = None,
    end: options.End = None,
    target_band: options.TargetBand = None,
    title: options.Title = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """Refit at every origin, score the forecasts, and write backtest.html. A stopped run resumes."""
    from densexplain.cli.running import study_from, write_page
    from densexplain.report.backtest_page import backtest_page

    models, mark = model or [DEFAULT_MODEL, DEFAULT_BENCHMARK], parsing.target_band(target_band)
    write_page(
        run,
        lambda: study_from(data, design, run, models, title, checkpoint, context.obj),
        lambda study, notes: backtest_page(
            study, notes, start=whole_if_digits(start), end=whole_if_digits(end), target_band=mark
        ),
    )


def monitor(
    context: typer.Context,
    data: DataFlags,
    design: DesignFlags,
    risks: RiskFlags,
    run: RunFlags,
    model: options.Model = DEFAULT_MODEL,
    start: options.Start = None,
    end: options.End = None,
    target_band: options.TargetBand = None,
    band: options.Band = 0,
    title: options.Title = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """Refit and explain at every origin, and write monitor.html. The next run fits only what is new."""
    from densexplain.cli.running import question_from, study_from, write_page
    from densexplain.report.monitor_page import monitor_page

    question = question_from(risks, target_band, band)
    write_page(
        run,
        lambda: study_from(data, design, run, [model], title, checkpoint, context.obj),
        lambda study, notes: monitor_page(
            study, question, notes, start=whole_if_digits(start), end=whole_if_digits(end)
        ),
    )
