"""The files of forecasts that a briefing draws beside its fan."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.periods import period_label
from densexplain.densities import moments
from densexplain.files.forecasts.model import FileForecasts
from densexplain.risk import Quantile
from densexplain.study.prepare.named_models import forecasts_named
from densexplain.study.spec.settings import Study

_LEVELS = np.array([0.05, 0.5, 0.95])


def forecasts_beside(study: Study, models: Mapping[str, Any], origin: Any) -> list[FileForecasts]:
    """Those that the study names, which must have the origin, and those of its benchmarks that have it.

    A benchmark is in the model's units, so it is not drawn beside another view of the target.
    """
    given = study.beside
    if isinstance(given, Mapping):
        named = [
            replace(forecasts_named(each, "beside"), default_label=str(key)) for key, each in given.items()
        ]
    else:
        named = [
            forecasts_named(each, "beside")
            for each in (given if isinstance(given, list | tuple) else [given])
        ]
    for forecasts in named:
        forecasts.from_origin(origin, study.horizons, study.cumulate)
    drawn = {forecasts.default_label for forecasts in named}
    for label, model in models.items():
        if isinstance(model, FileForecasts) and label not in drawn and study.view is None:
            with suppress(ValueError):
                model.from_origin(origin, study.horizons, study.cumulate)
                named.append(replace(model, default_label=label))
    return named


def beside_table(study: Study, beside: Sequence[FileForecasts], origin: Any) -> pd.DataFrame:
    rows = [
        (
            each.default_label,
            horizon,
            period_label(origin + horizon),
            moments.mean(law)[0],
            *law.quantile(_LEVELS)[0],
        )
        for each in beside
        for horizon, law in each.from_origin(origin, study.horizons, study.cumulate).items()
    ]
    quantiles = [Quantile(level).label for level in _LEVELS.tolist()]
    return pd.DataFrame(rows, columns=["source", "horizon", "target_period", "mean", *quantiles])
