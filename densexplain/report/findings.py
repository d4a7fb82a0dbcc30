"""The fits and explanations behind a report."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import joblib
import xarray as xr

from densexplain.common.arguments import whole_number
from densexplain.common.labels import encode_index, row_index
from densexplain.design.vintages import Timeline, Vintage
from densexplain.explain import Expanding, explain_change, explain_density, explain_risk, measure_risk
from densexplain.explain.calls import check_band, posterior_draws
from densexplain.explain.drivers import Groups
from densexplain.explain.outputs import BinMasses
from densexplain.explain.plan import Method, check_method
from densexplain.host.adapt import as_forecaster
from densexplain.report.preferences import BALANCE, Preferences, TargetBand
from densexplain.report.study import Study, driver_groups
from densexplain.risk import Quantile

INTERVAL = (0.05, 0.95)


@dataclass(frozen=True, kw_only=True)
class Question:
    """What to explain, and how."""

    groups: Groups | None = None
    target_band: TargetBand = None
    alpha: float = 2
    beta: float = 2
    weight: float = 0.5
    measures: Any = None
    band: float | None = 0.86
    method: Method = "auto"
    budget: int | None = None

    def __post_init__(self) -> None:
        check_band(self.band)
        check_method(self.method)

    def preferences(self, vintage: Vintage) -> Preferences:
        return Preferences.of(
            vintage.observed,
            target_band=self.target_band,
            alpha=self.alpha,
            beta=self.beta,
            weight=self.weight,
            measures=self.measures,
        )

    def explaining(self, vintage: Vintage) -> dict[str, Any]:
        """The keywords that all explainers share."""
        return {"groups": driver_groups(vintage, self.groups), "method": self.method, "budget": self.budget}


@dataclass(frozen=True, kw_only=True)
class Scope:
    """Which parts a report has. `backtest` is False, True, or its first origin."""

    origin: Any = None
    earlier_origins: Sequence[Any] = ()
    bins: Sequence[float] | None = None
    history: int = 24
    backtest: Any = False


@dataclass(frozen=True)
class Fit:
    vintage: Vintage
    horizon: int
    forecaster: Any

    @property
    def converged(self) -> bool | None:
        converged = getattr(self.forecaster, "converged", None)
        return None if converged is None else bool(converged)


@dataclass(frozen=True)
class Forecast:
    """One origin at one horizon. `outcome` is NaN until it is known."""

    fit: Fit
    outcome: float
    interval: tuple[float, float]
    density: xr.Dataset
    risk: xr.Dataset

    @property
    def origin(self) -> Any:
        return self.fit.vintage.origin

    @property
    def period(self) -> Any:
        """The period that is forecast."""
        return self.origin + self.fit.horizon


@dataclass(frozen=True)
class Change:
    previous: Fit
    density: xr.Dataset
    risk: xr.Dataset


@dataclass(frozen=True)
class Outlook:
    """All about one horizon. `change` is None if the period before the origin gives no forecast."""

    horizon: int
    now: Forecast
    earlier: list[Forecast]
    change: Change | None
    history: xr.Dataset

    def fits(self) -> list[Fit]:
        previous = [] if self.change is None else [self.change.previous]
        return [self.now.fit, *previous, *(forecast.fit for forecast in self.earlier)]


@dataclass(frozen=True)
class Findings:
    vintage: Vintage
    preferences: Preferences
    outlooks: list[Outlook]
    backtest: xr.Dataset | None


def investigate(study: Study, question: Question, scope: Scope) -> Findings:
    """Check everything that can be checked, then fit and explain."""
    now = study.known_at(scope.origin)
    vintage = now.vintages[-1]
    earlier = _earlier(study, scope.earlier_origins, vintage)
    previous = study.known_at(vintage.origin - 1) if vintage.origin - 1 in vintage.X.index[1:] else None
    for known in (now, *earlier):
        known.vintages[-1].now()
        known.vintages[-1].training(max(study.horizons))
    preferences = question.preferences(vintage)
    analyst = _Analyst(
        study,
        question.explaining(vintage) | study.running(),
        preferences.measures(),
        question.band,
        None if scope.bins is None else BinMasses(scope.bins).edges,
        whole_number(scope.history, "history", 1),
    )
    tested = None
    if scope.backtest is not False:
        # Scored on what was known at the origin, like everything else in the report.
        start = None if scope.backtest is True else scope.backtest
        tested = study.backtest(start, vintage.origin, vintage.observed, keyword="backtest")
    outlooks = [analyst.outlook(horizon, now, previous, earlier) for horizon in study.horizons]
    return Findings(vintage, preferences, outlooks, tested)


def _earlier(study: Study, origins: Sequence[Any], latest: Vintage) -> list[Timeline]:
    timelines = [study.known_at(origin, "earlier_origins") for origin in origins]
    by_origin = {known.origins[-1]: known for known in timelines}
    if late := [origin for origin in by_origin if origin >= latest.origin]:
        raise ValueError(
            f"earlier_origins= must come before the origin, {latest.origin}; {late[0]} does not."
        )
    return [by_origin[origin] for origin in sorted(by_origin, reverse=True)]


@dataclass(frozen=True)
class _Analyst:
    study: Study
    options: dict[str, Any]
    measures: dict[str, Any]
    band: float | None
    bins: Any
    history: int

    def outlook(
        self, horizon: int, now: Timeline, previous: Timeline | None, earlier: list[Timeline]
    ) -> Outlook:
        latest, *older = (self._forecast(known, horizon) for known in (now, *earlier))
        change = None if previous is None else self._change(latest, self._fit(previous, horizon))
        return Outlook(horizon, latest, older, change, self._history(latest.fit))

    def _fit(self, known: Timeline, horizon: int) -> Fit:
        vintage, n_jobs = known.vintages[-1], self.study.n_jobs
        # A model that runs chains of its own spreads them like the rest of the work.
        with nullcontext() if n_jobs is None else joblib.parallel_config(n_jobs=n_jobs):
            fitted = self.study.model.fit(*vintage.training(horizon), horizon=horizon)
        return Fit(vintage, horizon, as_forecaster(fitted))

    def _band_for(self, fit: Fit) -> float | None:
        try:
            posterior_draws(fit.forecaster)
        except ValueError:
            return None  # the report says that this model has no bands
        return self.band

    def _forecast(self, known: Timeline, horizon: int) -> Forecast:
        fit = self._fit(known, horizon)
        forecaster, row = fit.forecaster, fit.vintage.now()
        options = self.options | {"background": fit.vintage.history(horizon)}
        ends = measure_risk(forecaster, row, measures=[Quantile(level) for level in INTERVAL])
        low, high = ends["value"].to_numpy()[0]
        risk = explain_risk(forecaster, row, measures=self.measures, band=self._band_for(fit), **options)
        density = explain_density(forecaster, row, bins=self.bins, **options)
        outcome = known.outcome(fit.vintage.origin, horizon)
        return Forecast(fit, outcome, (low, high), _dated(density, fit), _dated(risk, fit))

    def _change(self, now: Forecast, previous: Fit) -> Change:
        def explain(**outputs: Any) -> xr.Dataset:
            result = explain_change(
                now.fit.forecaster,
                now.fit.vintage.now(),
                previous=previous.vintage.now(),
                previous_forecaster=previous.forecaster,
                **outputs,
                **self.options,
            )
            return _dated(result, now.fit)

        edges = now.density["bin_upper"].to_numpy()[:-1]
        return Change(previous, explain(bins=edges), explain(measures=self.measures))

    def _history(self, fit: Fit) -> xr.Dataset:
        table = fit.vintage.X.loc[fit.vintage.history(fit.horizon).index[0] :]
        rows, measures = table.iloc[1:].iloc[-self.history :], {BALANCE: self.measures[BALANCE]}
        result = explain_risk(
            fit.forecaster, rows, background=Expanding(table), measures=measures, **self.options
        )
        # Only the line needs a band, which costs far less than one for each contribution.
        if (band := self._band_for(fit)) is not None:
            values = measure_risk(fit.forecaster, rows, measures=measures, band=band)
            limits = {f"forecast_{end}": values[f"value_{end}"] for end in ("lower", "upper")}
            result = result.assign(limits).assign_attrs(band=band)
        return _dated(result, fit)


def _dated(result: xr.Dataset, fit: Fit) -> xr.Dataset:
    """The result with its horizon, which a forecaster need not know."""
    periods = encode_index(row_index(result) + fit.horizon)[0]
    return result.assign_coords(target_period=("row", periods)).assign_attrs(horizon=fit.horizon)
