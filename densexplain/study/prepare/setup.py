"""A study made ready: its data read, its models built, and its defaults settled."""

import json
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.common.arguments import offers
from densexplain.common.labels import encode_index, row_index
from densexplain.common.messages import setting, settings_called
from densexplain.common.names import find_name, folded, several
from densexplain.common.periods import as_period, period_label
from densexplain.densities.predicting import predict
from densexplain.design.releases import series_names
from densexplain.design.timeline import Data, Timeline, Vintage, distinct_horizons, known_through
from densexplain.explain.fills.dependence import places_in_order
from densexplain.explain.inputs.options import Options
from densexplain.files.forecasts.model import FileForecasts
from densexplain.host.adapt import is_fitted
from densexplain.protocols import DensityForecaster, DensityModel
from densexplain.refit.fitting import Fit
from densexplain.shapley.exact import exact_cost
from densexplain.shapley.sampling import minimum_budget
from densexplain.study.prepare.assembly import as_known, assemble, fred_codes
from densexplain.study.prepare.beside import forecasts_beside
from densexplain.study.prepare.driver_names import driver_labels, label_of, with_series_table
from densexplain.study.prepare.models import (
    awaits_its_fit,
    can_be_refitted,
    fitted_forecasters,
    unfitted_models,
    with_design_defaults,
)
from densexplain.study.prepare.sources import input_fingerprints, read_sources
from densexplain.study.spec.settings import SETTINGS, Study
from densexplain.toolkit.alerts import DataWarning, warn

# Model rows for each origin: the most that are worked through exactly, and else the budget for sampling.
_FOR_MANY, _FOR_MANY_SCORES = (2**20, 50_000), (10_000, 5_000)


@dataclass(frozen=True, eq=False)
class Setup:
    """`given` is the study as it is recorded, and `study` has its series table written out.

    `read` has the tables as they were read, and `assembled` the one made from them. `tables` and `table` are
    the same as they were known at the study's last origin. There are either `models` or `fitted`.
    """

    given: Study
    study: Study
    read: list[pd.DataFrame]
    assembled: pd.DataFrame
    tables: list[pd.DataFrame]
    table: pd.DataFrame
    models: dict[str, DensityModel]
    fitted: dict[int, DensityForecaster]
    progress: bool | None = None
    beside: Sequence[FileForecasts] = ()

    @property
    def model_name(self) -> str:
        if self.models:
            return next(iter(self.models))
        forecaster = next(iter(self.fitted.values()))
        paths = getattr(forecaster, "paths", None)
        return getattr(paths, "name", None) or type(paths or forecaster).__name__

    @property
    def target(self) -> Hashable:
        return find_name(self.study.target, self.table.columns, "target column", "the data")

    @property
    def target_name(self) -> str:
        return label_of(self.target, self.study.labels)

    @property
    def data(self) -> Data:
        return self._data_at if callable(self.study.data) else self.assembled

    @property
    def as_known(self) -> bool:
        """Whether each origin has the data of its own time, and not today's revised ones."""
        return callable(self.study.data) or self.assembled is not self.table

    def transformations(self) -> list[str]:
        """What was done to the target, in order."""
        own = [how for name, how in self.study.transform.items() if folded(name) == folded(self.target)]
        steps = [fred_codes(self.study, self.tables).get(self.target, "level"), *own]
        return [how for how in steps if how != "level"]

    def known_at(self, origin: Any, keyword: str = "origin") -> Timeline:
        """The timeline of `origin` alone, or for None of the latest. Errors call the origin `keyword`."""
        start, reach = ... if origin is None else origin, max(self.study.horizons)
        with settings_called({"start": keyword, "end": keyword}):
            known = known_through(self.data, self.study.design(), start=start, end=origin, reach=reach)
        if len(known.origins) > 1:
            raise ValueError(
                setting(keyword, str(origin)) + " spans several periods of the data. Name one, such as "
                f"{period_label(known.origins[-1])}."
            )
        return known

    def span(self, start: Any, end: Any) -> dict[str, Any]:
        """The first and last origin of a backtest, with the defaults settled."""
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the backtest will warn
            origins = known_through(
                self.assembled, self.study.design(), start=start, end=end, reach=0
            ).origins
        return {"start": origins[0], "end": origins[-1]}

    def background(self, vintage: Vintage, horizon: int) -> pd.DataFrame:
        """The rows before the origin that lie in the study's background."""
        return vintage.history(horizon, background=self.study.background)

    def drivers(self, vintage: Vintage) -> dict[str, list[Hashable]]:
        """Each driver's columns, under the name that the page shows."""
        labels = driver_labels(self.study, vintage)
        return {labels[name]: columns for name, columns in vintage.drivers(self.study.groups).items()}

    def fill(self, vintage: Vintage) -> dict[str, Any]:
        """The keywords that say how predictors move together."""
        order = self.study.causal_order
        if order is not None:
            labels = driver_labels(self.study, vintage)
            order = tuple(tuple(label_of(name, labels) for name in several(block)) for block in order)
            places_in_order(order, self.drivers(vintage))
        groups = {name: columns for name, columns in self.drivers(vintage).items() if columns != [name]}
        return {"groups": groups, "dependence": self.study.dependence, "causal_order": order}

    def explaining(self, vintage: Vintage) -> dict[str, Any]:
        """The keywords that all explainers share."""
        return (
            self.fill(vintage) | {"method": self.study.method, "budget": self.study.budget} | self.running()
        )

    def explaining_many(self, fit: Fit, background: pd.DataFrame, *, scores: bool = False) -> dict[str, Any]:
        """The same for a run of origins, which cannot each have the time that one forecast is worth."""
        options, p, n = self.explaining(fit.vintage), len(self.drivers(fit.vintage)), len(background)
        # A score reads each row's density at hundreds of points, unless the model averages them itself.
        dear = scores and not offers(fit.forecaster, "coalition_values")
        exact_up_to, budget = _FOR_MANY_SCORES if dear else _FOR_MANY
        if self.study.method == "auto" and not self.study.budget and exact_cost(p, n) > exact_up_to:
            options["budget"] = max(budget, n * minimum_budget(p, 1))
        return options

    def running(self) -> dict[str, Any]:
        return {"seed": self.study.seed, "n_jobs": self.study.n_jobs, "progress": self.progress}

    def refitting(self) -> dict[str, Any]:
        """The keywords of a call that refits at every origin."""
        return vars(self.study.design()) | {"checkpoint": self.study.checkpoint}

    def reassembled(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        """The study's table, assembled from other source tables with the same series and transformations."""
        study = (
            replace(self.study, predictors=list(series_names(self.table)), drop_short=False)
            if self.study.drop_short
            else self.study
        )
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the study's own have warned
            return assemble(study, tables)

    def _data_at(self, origin: Any) -> pd.DataFrame:
        return self.reassembled(read_sources(self.study, origin)[1])


def prepare(study: Study, *, progress: bool | None = None, settled: bool = False) -> Setup:
    """Check what can be checked before any fit.

    A `settled` study is that of an earlier round: it takes no model's defaults, and draws nothing.
    """
    options = Options.checked(
        method=study.method,
        budget=study.budget,
        precision=None,
        interactions=False,
        band=study.band,
        batch_size=None,
        seed=study.seed,
        dependence=study.dependence,
        causal_order=study.causal_order,
    )
    study = replace(study, seed=options.seed)
    _note_idle_settings(study)
    unusable: Exception | None = None
    try:
        fitted = fitted_forecasters(study) if study.page == "report" else {}
    except (TypeError, ValueError) as error:
        if not (is_fitted(study.model) and can_be_refitted(study)):
            raise
        fitted, unusable = {}, error
    models = {} if fitted else unfitted_models(study)
    if study.page != "backtest" and isinstance(first := next(iter(models.values()), None), FileForecasts):
        raise ValueError(
            f"{first.name} has no drivers to explain, so it cannot be the model of a {study.page} page. Give "
            "it to " + setting("beside") + " or " + setting("benchmarks") + ", or make it a member of a pool."
        )
    if len(models) > 1 and study.page == "report" and study.backtest is False:
        raise ValueError(
            setting("benchmarks")
            + " are compared in a backtest. Ask for one with "
            + setting("backtest", True)
            + "."
        )
    study = replace(study, horizons=sorted(distinct_horizons(study.horizons or list(fitted) or 1)))
    if not settled:
        study = with_design_defaults(study, models or {"the model": next(iter(fitted.values()))})
    study.design()
    keyword = "origin" if study.page == "report" else "end"
    if (origin := getattr(study, keyword)) is None and callable(study.data):
        raise ValueError(
            "When data is a function, say which period to forecast from with " + setting(keyword) + "."
        )
    files, read = read_sources(study, as_period(origin, keyword) if callable(study.data) else None)
    assembled = assemble(study, read)
    table, *tables = (as_known(study, each, origin) for each in (assembled, *read))
    series = list(
        dict.fromkeys([find_name(study.target, table.columns, "column", "the data"), *series_names(table)])
    )
    given = replace(study, files=files, fingerprints=input_fingerprints(study))
    setup = Setup(
        given, with_series_table(given, series), read, assembled, tables, table, models, fitted, progress
    )
    if fitted or unusable:
        setup = _with_a_usable_model(setup, unusable)
    has_files = study.beside or any(isinstance(model, FileForecasts) for model in setup.models.values())
    if study.page == "report" and has_files and not settled:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the briefing will warn
            latest = setup.known_at(study.origin).origins[-1]
        setup = replace(setup, beside=forecasts_beside(study, setup.models, latest))
    return setup


def _note_idle_settings(study: Study) -> None:
    for name, one in SETTINGS.items():
        if not (study.page in one.pages or one.group.quiet or one.is_default(getattr(study, name))):
            warn(setting(name) + f" has no effect on a {study.page} page. Leave it out.", DataWarning)


def _with_a_usable_model(setup: Setup, unusable: Exception | None) -> Setup:
    """If the fitted model cannot forecast from the study's rows, a copy of it is refitted on them."""
    study, vintage = setup.study, setup.known_at(setup.study.origin).vintages[-1]
    if (unusable := unusable or _fault_in_forecasting(setup.fitted, vintage)) is None:
        return setup
    if not can_be_refitted(study):
        raise unusable
    if not awaits_its_fit(study.model, vintage.now(study.horizons[0])):
        warn(
            f"The fitted {type(study.model).__name__} could not be used as it is, so a copy was refitted on "
            f"these data, and the page describes that copy. The reason: {unusable}",
            DataWarning,
        )
    return replace(setup, fitted={}, models=unfitted_models(study))


def _fault_in_forecasting(fitted: dict[int, DensityForecaster], vintage: Vintage) -> Exception | None:
    for horizon, forecaster in fitted.items():
        row = vintage.now(horizon)
        try:
            predict(forecaster, row)
        except (ValueError, KeyError) as error:
            return ValueError(
                f"The fitted model cannot forecast from the study's columns ({', '.join(map(str, row))}): "
                f"{error} Set "
                + setting("lags")
                + " and "
                + setting("predictors")
                + " as they were for its fit."
            )
        except Exception as error:
            return error
    return None


def dated(result: xr.Dataset, fit: Fit) -> xr.Dataset:
    """The result with its horizon and target period, which the forecaster may not have stated."""
    periods, attrs = encode_index(row_index(result) + fit.horizon)[0], {"horizon": fit.horizon}
    if (cumulate := fit.vintage.settings.cumulate) is not None and fit.horizon > 1:
        result = result.assign_attrs(
            settings=json.dumps(json.loads(result.attrs["settings"]) | {"cumulate": cumulate})
        )
    return result.assign_coords(target_period=("row", periods)).assign_attrs(attrs)
