"""The calls that write a page."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from densexplain.study.notes import taking_notes
from densexplain.study.spec.settings import Study


def write_report(
    data: Any,
    *,
    target: Hashable,
    model: Any,
    out: str | os.PathLike[str],
    horizons: int | Iterable[int] = (),
    lags: int | None = None,
    predictors: Sequence[Hashable] | None = None,
    window: int | None = None,
    groups: Mapping[Any, Any] | None = None,
    origin: Any = None,
    earlier_origins: Any = (),
    target_band: float | Sequence[float] | None = None,
    alpha: float = Study.alpha,
    beta: float = Study.beta,
    weight: float = Study.weight,
    measures: Any = None,
    bins: Iterable[float] | None = None,
    band: float | None = Study.band,
    history: int = Study.history,
    backtest: Any = False,
    benchmarks: Any = (),
    title: str | None = None,
    unit: str | None = None,
    method: str = "auto",
    budget: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Path:
    """Fit a model, explain its forecast, and write a briefing. This is `densexplain explain` in Python.

    The folder `out` gets a self-contained `report.html`, whose path is returned, a workbook, a
    `study.toml` that repeats the run, and the subfolders `figures`, `tables`, `results` and `round`.
    An earlier report there is replaced as a whole, once the
    new one is complete. Your own files stay; one that is in the way is renamed, with a warning.

    Args:
        data, target, horizons, lags, predictors, window: As in `backtest`. By default one period ahead,
            with four lags.
        model: Anything that `as_model` takes. A model that is fitted already, or a dict of them by horizon,
            is used as it is, and what needs a refit is left out.
        groups: Each driver's name and its columns of `data`. The target stands for all its lags.
        origin: The period to forecast from, such as "2022Q1". By default the latest. No fit sees later data.
        earlier_origins: Further origins to explain, each with a fit of its own.
        target_band: The target, as a number or (lower, upper). By default the series' median stands in.
        alpha, beta, weight: The preferences, as in `risk.BalanceOfRisk`.
        measures: Further measures to explain, as in `explain_risk`.
        band: The credible level for a model with posterior draws, or None for no bands.
        history: How many periods the history of the balance of risk covers, at most.
        backtest: True to test the model on the second half of the sample, or the first origin to test.
        benchmarks: Models to compare with in the backtest: one, a list, or a dict from label to model.
        title: The heading of the page.
        unit: The unit of the target, such as "% a year".
        checkpoint: A folder that keeps the backtest's fits for the next run.
        bins, method, budget, n_jobs, progress: As in `explain_density`.
        seed: For sampling, and for each model that is given by name.
        settings: Any other setting of a `Study`, such as `background`, `headline`, `exclude`, `cumulate`,
            `transform`, `dependence`, `judgement`, `scenarios` or `previous`.

    Example:
        >>> data = dx.datasets.us_inflation()[["inflation", "oil_price"]]
        >>> page = dx.write_report(data, target="inflation", model="ar", target_band=2, band=None, out="new")
        >>> page.as_posix()
        'new/report.html'
    """
    given = {name: value for name, value in locals().items() if name not in ("settings", "progress")}
    return run_study(Study(**given, **settings), progress=progress)


def run_study(study: Study | str | os.PathLike[str], *, progress: bool | None = None) -> Path:
    """Run a study, or the one in a file, and return the path of its page, as `densexplain run` does.

    Example:
        >>> dx.datasets.us_inflation()[["inflation", "oil_price"]].to_csv("us.csv")
        >>> study = dx.Study(files="us.csv", target="inflation", model="ar", band=None, history=1, out="june")
        >>> dx.run_study(study).as_posix()
        'june/report.html'
    """
    # matplotlib, Jinja2 and openpyxl load only when a page is written.
    from densexplain.report.running import compose
    from densexplain.report.writers.publish import publish

    study = study if isinstance(study, Study) else Study.read(study)
    with taking_notes() as notes:
        document = compose(study, notes, progress=progress)
    return publish(document, Path(study.out).expanduser(), progress=progress)
