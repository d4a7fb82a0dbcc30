"""Giving a model paths."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers, whole_number
from densexplain.common.messages import setting
from densexplain.common.names import find_name, listing
from densexplain.host.adapt import as_forecaster, is_labelled
from densexplain.host.seeded import seeded_model
from densexplain.paths.adapt import USUAL_DRAWS, as_paths
from densexplain.paths.copula.correlation import score_correlation
from densexplain.paths.copula.forecaster import CopulaPaths
from densexplain.paths.copula.margin import Margin, in_season
from densexplain.paths.copula.pairing import Pairing
from densexplain.paths.design import PathDesign
from densexplain.paths.reading import Cell
from densexplain.protocols import DensityModel, PathForecaster
from densexplain.toolkit.inputs import resolve_seed
from densexplain.toolkit.noise import normal_noise
from densexplain.toolkit.parallel import run_tasks

_SPARE_ORIGINS = 15  # beyond one for each step


def fit_paths(
    model: Any,
    design: PathDesign,
    *,
    draws: int = USUAL_DRAWS,
    seed: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PathForecaster:
    """Paths from any model: its direct forecast of each series at each step, joined by a Gaussian copula.

    Each step's distribution is that direct forecast, so a fan chart and a year's average cannot contradict
    each other. The copula takes its correlations from the forecasts' errors in the training sample. A model
    that has paths of its own, such as a VAR, is fitted once instead.

    The result has `series`, `horizon`, `predict_paths(X)` and `summary()`. A copula also has
    `margin(series, step)`, the direct forecaster, and `correlation`, a table by series and step.

    Args:
        model: Anything that `as_model` takes, or a dict of those by series.
        design: What `path_design` returned.
        draws: How many paths each row gets. More are slower, and resolve smaller chances.
        seed: For the paths' random numbers, and for each model that is given by name.
        n_jobs: The number of processes that fit the margins; -1 is all cores.
        progress: Whether to show a bar. By default it shows for long work on a terminal.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> design = dx.path_design(data, targets="inflation", horizon=2, predictors=[])
        >>> dx.fit_paths("ar", design).predict_paths(design.X.iloc[-1:]).shape
        (1, 1024, 2, 1)
    """
    if not isinstance(design, PathDesign):
        raise TypeError(
            f"fit_paths takes the model first and a design second, but the design is a "
            f"{type(design).__name__}. Make it with dx.path_design(data, targets=[...], horizon=...)."
        )
    draws, seed = whole_number(draws, "draws", 2), resolve_seed(seed)
    models = _by_series(model, design.targets, seed)
    if not is_labelled(model) and offers(own := models[design.targets[0]], "fit_paths"):
        paths: Any = own
        return as_paths(paths.fit_paths(design.X.copy(), design.Y_train.copy(), draws=draws, seed=seed))
    _require_origins(len(design.Y_train.dropna()), design.horizon)
    # Weeks have their month as their season, which does not move on by one with each step.
    is_weekly = str(getattr(design.X.index, "freqstr", "")).startswith("W")
    seasons = () if is_weekly else tuple(design.groups.get("season", ()))
    tasks = [
        (models[series], series, int(step), design.Y_train[series, step].dropna().rename(series))
        for series, step in design.Y_train.columns
    ]
    fit = partial(_fit_margin, design.X, seasons)
    fitted = list(run_tasks(fit, tasks, n_jobs=n_jobs, progress=progress, description="Fitting paths"))
    return _joined(fitted, design.X, draws, seed, design.delays)


def join_margins(
    forecasters: Mapping[Cell, Any],
    training: Mapping[Cell, tuple[pd.DataFrame, pd.Series]],
    *,
    draws: int = USUAL_DRAWS,
    seed: int = 0,
    delays: Mapping[Hashable, int] | None = None,
    seasons: tuple[Hashable, ...] = (),
) -> CopulaPaths:
    """The copula of direct forecasts that are fitted already, by (series, step).

    All must take the same rows. `training` holds those that each was fitted on, with their outcomes.
    In both, the columns `seasons` have the season of step 1.
    """
    margins = [Margin(as_forecaster(one), *cell, seasons) for cell, one in forecasters.items()]
    fitted = [(margin, margin.past_scores(*training[margin.cell])) for margin in margins]
    return _joined(fitted, training[margins[0].cell][0], draws, seed, delays or {})


def _fit_margin(
    X: pd.DataFrame, seasons: tuple[Hashable, ...], task: tuple[DensityModel, Hashable, int, pd.Series]
) -> tuple[Margin, pd.Series]:
    model, series, step, y = task
    rows = X.loc[y.index]
    try:
        forecaster = as_forecaster(model.fit(in_season(rows, seasons, step), y.copy(), horizon=step))
        margin = Margin(forecaster, series, step, seasons)
        return margin, margin.past_scores(rows, y)
    except Exception as error:
        error.add_note(f"This was in the fit of {series!r} at step {step}.")
        raise


def _joined(
    fitted: list[tuple[Margin, pd.Series]],
    X: pd.DataFrame,
    draws: int,
    seed: int,
    delays: Mapping[Hashable, int],
) -> CopulaPaths:
    margins = tuple(margin for margin, _ in fitted)
    past = pd.concat([scores for _, scores in fitted], axis="columns", sort=True)
    whole, horizon = past.dropna().to_numpy(), max(margin.step for margin in margins)
    _require_origins(len(whole), horizon)
    cells = pd.MultiIndex.from_tuples([margin.cell for margin in margins], names=["series", "step"])
    correlation, shrinkage = score_correlation(whole, cells.codes[0], horizon)
    return CopulaPaths(
        margins,
        pd.DataFrame(correlation, cells, cells),
        shrinkage,
        past.to_numpy(),
        normal_noise(draws, len(margins), seed=seed),
        seed,
        Pairing.of(margins, X, correlation, seed),
        dict(delays),
    )


def _require_origins(count: int, horizon: int) -> None:
    if count < horizon + _SPARE_ORIGINS:
        raise ValueError(
            f"Only {count} origins have a whole path after them, too few rows for the correlations of "
            f"{horizon} steps, which need {horizon + _SPARE_ORIGINS}. Use more data, a shorter "
            + setting("horizon")
            + " or fewer "
            + setting("lags")
            + "."
        )


def _by_series(model: Any, targets: tuple[Hashable, ...], seed: int) -> dict[Hashable, DensityModel]:
    if not is_labelled(model):
        return dict.fromkeys(targets, seeded_model(model, {}, seed))
    models = {
        find_name(name, targets, "target", "the design"): seeded_model(one, {}, seed)
        for name, one in model.items()
    }
    if missing := [series for series in targets if series not in models]:
        raise ValueError(
            f"No model is given for {listing(missing)}. Give one for each target, or one for all."
        )
    return models
