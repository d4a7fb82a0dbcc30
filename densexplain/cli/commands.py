"""The commands that compute. Each imports the library only when it runs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from densexplain.cli import flag_values, options, parsing
from densexplain.cli.options import (
    DEFAULT_BENCHMARK,
    DEFAULT_MODEL,
    DataFlags,
    DesignFlags,
    RiskFlags,
    RunFlags,
)
from densexplain.cli.parsing import whole_if_digits


def demo(context: typer.Context, run: RunFlags) -> None:
    """Explain the latest US inflation forecast and the one made in 2022Q1, and write report.html."""
    file = Path(__file__).with_name("demo.toml")
    _write_file(context, file, run.scheduler, out=run.out, seed=run.seed, n_jobs=run.jobs)


def run(
    context: typer.Context,
    study: options.StudyFile,
    out: options.Out = None,
    previous: options.Previous = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run the study in a TOML file. Every page comes with a study.toml to start from."""
    _write_file(context, study, scheduler, out=out, previous=previous, n_jobs=jobs)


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
    previous: options.Previous = None,
    judgement: options.Judgement = None,
    scenario: options.Scenarios = None,
    title: options.Title = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """Fit a model to your files, explain its forecast, and write report.html."""
    tested = whole_if_digits(backtest_start) or backtest or bool(benchmark)
    _write(
        context,
        run,
        **flag_values.shared_settings(data, design, run) | flag_values.risk_settings(risks, band),
        model=model,
        benchmarks=benchmark or ([DEFAULT_BENCHMARK] if tested and model != DEFAULT_BENCHMARK else ()),
        target_band=parsing.target_band(target_band),
        bins=parsing.bins(bins),
        origin=whole_if_digits(origin),
        earlier_origins=[whole_if_digits(text) for text in earlier_origin or []],
        history=history,
        backtest=tested,
        judgement=flag_values.judgement(judgement),
        scenarios=flag_values.scenarios(scenario),
        previous=previous,
        title=title,
        checkpoint=checkpoint,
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
    first, *others = model or [DEFAULT_MODEL, DEFAULT_BENCHMARK]
    _write(
        context,
        run,
        **flag_values.shared_settings(data, design, run),
        page="backtest",
        model=first,
        benchmarks=others,
        target_band=parsing.target_band(target_band),
        start=whole_if_digits(start),
        end=whole_if_digits(end),
        title=title,
        checkpoint=checkpoint,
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
    _write(
        context,
        run,
        **flag_values.shared_settings(data, design, run) | flag_values.risk_settings(risks, band),
        page="monitor",
        model=model,
        target_band=parsing.target_band(target_band),
        start=whole_if_digits(start),
        end=whole_if_digits(end),
        title=title,
        checkpoint=checkpoint,
    )


def _write(context: typer.Context, run: RunFlags, /, **settings: Any) -> None:
    from densexplain.cli.running import write_page
    from densexplain.study.spec.settings import Study

    write_page(Study(**settings), context.obj, run.scheduler)


def _write_file(context: typer.Context, file: Path, scheduler: str | None, **flags: Any) -> None:
    from densexplain.cli.running import write_page
    from densexplain.study.spec.settings import Study

    given = {name: value for name, value in flags.items() if value is not None}
    write_page(replace(Study.read(file), **given), context.obj, scheduler)
