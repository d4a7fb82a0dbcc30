"""From flags to a written page."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import joblib

from densexplain.cli import parsing
from densexplain.cli.files import describe_sources, load_data
from densexplain.cli.messages import complain
from densexplain.cli.options import DataFlags, DesignFlags, RiskFlags, RunFlags
from densexplain.cli.terminal import show
from densexplain.host.named import measure
from densexplain.report.document import Document
from densexplain.report.findings import Question
from densexplain.report.folder import check_folder
from densexplain.report.notes import Notes, taking_notes
from densexplain.report.publish import publish
from densexplain.report.study import Study, seeded_model
from densexplain.toolkit.inputs import resolve_seed

_SECONDS_TO_CONNECT = 10


def write_page(
    run: RunFlags, prepare: Callable[[], Study], compose: Callable[[Study, Notes], Document]
) -> None:
    """The warnings of both steps reach the page."""
    folder = check_folder(run.out)
    if run.jobs == 0:
        raise ValueError("--jobs is the number of processes: 1 or more, or -1 for all cores.")
    with taking_notes(partial(complain, "Warning")) as notes:
        study = prepare()
        with _cluster(run.scheduler):
            jobs = -1 if run.scheduler and run.jobs is None else run.jobs
            document = compose(replace(study, n_jobs=jobs), notes)
    show(document, publish(document, folder))


def study_from(
    data: DataFlags,
    design: DesignFlags,
    run: RunFlags,
    models: Sequence[str],
    title: str | None,
    checkpoint: Path | None,
    command: str,
) -> Study:
    seed, horizons = resolve_seed(run.seed), parsing.horizons(design.horizons or ["1"])
    if len(set(models)) < len(models):
        raise ValueError(f"A model is named twice in {', '.join(models)}. Name each once.")
    built = {text: seeded_model(*parsing.named_settings(text, "--model"), seed) for text in models}
    return Study(
        data=load_data(data),
        target=data.target,
        models=built,
        horizons=horizons,
        lags=design.lags,
        window=design.window,
        title=title,
        unit=data.unit,
        checkpoint=checkpoint or run.out.expanduser() / "checkpoint",
        seed=seed,
        command=command,
        sources=describe_sources(data),
    )


def question_from(risks: RiskFlags, target_band: str | None, band: float) -> Question:
    groups: dict[str, list[str]] = {}
    for text in risks.group or []:
        name, members = parsing.assignment(text, "--group", "NAME=COLUMN,COLUMN", split_at_last=False)
        groups.setdefault(name, []).extend(parsing.names(members))
    if not 0 <= band < 1:
        raise ValueError(
            f"--band is a credible level such as 0.86, or 0 for none; got {band:g}. "
            "The target is --target-band."
        )
    measures: dict[str, Any] = {}
    for text in risks.measure or []:
        name, settings = parsing.named_settings(text, "--measure")
        built = measure(name, **settings)
        measures[str(getattr(built, "label", None) or text)] = built
    method: Any = risks.method  # the explainers check it
    return Question(
        groups=groups,
        target_band=parsing.target_band(target_band),
        alpha=risks.alpha,
        beta=risks.beta,
        weight=risks.weight,
        measures=measures or None,
        band=band or None,
        method=method,
        budget=risks.budget,
    )


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address}. Start one, or check --scheduler, as in tcp://host:8786."
        ) from error
    with client, joblib.parallel_config(backend="dask"):
        yield
