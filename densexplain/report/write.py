"""The one call that writes a report."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from densexplain.design.vintages import Data, distinct_horizons
from densexplain.explain.drivers import Groups
from densexplain.explain.outputs import BinMasses, Measures
from densexplain.explain.plan import Method
from densexplain.host.adapt import as_model
from densexplain.protocols import DensityModel
from densexplain.report.findings import Question, Scope
from densexplain.report.folder import check_folder
from densexplain.report.notes import taking_notes
from densexplain.report.preferences import TargetBand
from densexplain.report.study import Study, seeded_model
from densexplain.toolkit.inputs import resolve_seed


def write_report(
    data: Data,
    *,
    target: Hashable,
    model: Any,
    out: str | os.PathLike[str],
    horizons: int | Iterable[int] = 1,
    lags: int = 4,
    predictors: Sequence[Hashable] | None = None,
    window: int | None = None,
    groups: Groups | None = None,
    origin: Any = None,
    earlier_origins: Any = (),
    target_band: TargetBand = None,
    alpha: float = Question.alpha,
    beta: float = Question.beta,
    weight: float = Question.weight,
    measures: Measures | None = None,
    bins: Iterable[float] | None = None,
    band: float | None = Question.band,
    history: int = Scope.history,
    backtest: Any = False,
    benchmarks: Any = (),
    title: str | None = None,
    unit: str | None = None,
    method: Method = "auto",
    budget: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Path:
    """Fit a model, explain its forecast, and write a briefing. This is `densexplain explain` in Python.

    The folder `out` gets a self-contained `report.html`, whose path is returned, a workbook, and the
    subfolders `figures`, `tables` and `results`. An earlier report there is replaced as a whole, once the
    new one is complete. Your own files stay; one that is in the way is renamed, with a warning.

    Args:
        data, target, horizons, lags, predictors, window: As in `backtest`.
        model: A model's name, a model, or another library's estimator: anything that `as_model` takes.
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

    Example:
        >>> data = dx.datasets.us_inflation()[["inflation", "oil_price"]]
        >>> page = dx.write_report(data, target="inflation", model="ar", target_band=2, band=None, out="new")
        >>> page.as_posix()
        'new/report.html'
    """
    # matplotlib, Jinja2 and openpyxl load only when a report is written.
    from densexplain.report.briefing import briefing
    from densexplain.report.publish import publish

    folder, seed = check_folder(out), resolve_seed(seed)
    models = _labelled_models(model, benchmarks, seed)
    if len(models) > 1 and backtest is False:
        raise ValueError("benchmarks= are compared in a backtest. Ask for one with backtest=True.")
    study = Study(
        data=data,
        target=target,
        models=models,
        horizons=sorted(distinct_horizons(horizons)),
        lags=lags,
        predictors=predictors,
        window=window,
        title=title,
        unit=unit,
        checkpoint=checkpoint,
        seed=seed,
        n_jobs=n_jobs,
        progress=progress,
    )
    question = Question(
        groups=groups,
        target_band=target_band,
        alpha=alpha,
        beta=beta,
        weight=weight,
        measures=measures,
        band=band,
        method=method,
        budget=budget,
    )
    scope = Scope(
        origin=origin,
        earlier_origins=_listed(earlier_origins),
        bins=None if bins is None else BinMasses(bins).edges.tolist(),
        history=history,
        backtest=False if backtest is None else backtest,
    )
    with taking_notes() as notes:
        document = briefing(study, question, scope, notes)
    return publish(document, folder, progress=progress)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | pd.Index) else [given]


def _labelled_models(model: Any, benchmarks: Any, seed: int) -> dict[str, DensityModel]:
    def labelled(each: Any) -> tuple[str, Any]:
        return each if isinstance(each, str) else type(each).__name__, each

    rivals = benchmarks.items() if isinstance(benchmarks, Mapping) else map(labelled, _listed(benchmarks))
    models: dict[str, DensityModel] = {}
    for label, each in [labelled(model), *rivals]:
        if str(label) in models:
            raise ValueError(
                f"Two models are called {label!r}. Pass benchmarks= as a dict from label to model."
            )
        models[str(label)] = seeded_model(each, {}, seed) if isinstance(each, str) else as_model(each)
    return models
