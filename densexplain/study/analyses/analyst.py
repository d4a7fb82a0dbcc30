"""The fits and explanations behind a briefing."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.arguments import whole_number
from densexplain.common.messages import setting
from densexplain.common.periods import period_label
from densexplain.design.timeline import Timeline, Vintage
from densexplain.explain import (
    Expanding,
    explain_change,
    explain_density,
    explain_risk,
    measure_density,
    measure_risk,
)
from densexplain.explain.games.draws import has_bands, posterior_draws
from densexplain.explain.payoffs.payoff import BinMasses
from densexplain.refit.fitting import Fit
from densexplain.risk import Mean, Quantile
from densexplain.study.analyses.cautions import Caution
from densexplain.study.analyses.fits import Fits
from densexplain.study.analyses.judgement import Moved, Moves, with_judgement
from densexplain.study.prepare.preferences import BALANCE, Preferences
from densexplain.study.prepare.setup import Setup, dated
from densexplain.study.spec.settings import Study
from densexplain.toolkit.alerts import DataWarning, warn
from densexplain.whatif.scenarios import Scenario, compare_scenarios

INTERVAL = (0.05, 0.95)
FAN = [Mean(), *map(Quantile, (0.05, 0.16, 0.3, 0.5, 0.7, 0.84, 0.95))]
_SECONDS_FOR_A_FORECAST, _SECONDS_FOR_HISTORY, _LEAST_BACKGROUND = 60, 180, 20


@dataclass(frozen=True)
class Forecast:
    """One origin at one horizon. `outcome` is NaN until it is known, and `shift` is the staff's move.

    `checks` holds the contributions to `risk` under other choices that a user could have made. A shift is
    `carried` if it follows from the staff's judgement of other periods.
    """

    fit: Fit
    background: pd.DataFrame
    outcome: float
    shift: float | None
    fan: xr.Dataset
    density: xr.Dataset
    risk: xr.Dataset
    checks: dict[str, xr.Dataset] = field(default_factory=dict)
    carried: bool = False

    @property
    def origin(self) -> Any:
        return self.fit.vintage.origin

    @property
    def period(self) -> Any:
        """The period that is forecast."""
        return self.origin + self.fit.horizon

    @property
    def interval(self) -> tuple[float, float]:
        low, high = self.fan["value"].sel(measure=[Quantile(level).label for level in INTERVAL]).to_numpy()[0]
        return low, high

    @property
    def forecaster(self) -> Any:
        return Moved(self.fit.forecaster, self.shift) if self.shift else self.fit.forecaster


@dataclass(frozen=True)
class Change:
    previous: Fit
    density: xr.Dataset
    risk: xr.Dataset


@dataclass(frozen=True)
class Analyst:
    """Fits and explains a study's direct forecasts, with the study's options and measures."""

    setup: Setup
    preferences: Preferences
    fits: Fits = field(default_factory=Fits)

    def __post_init__(self) -> None:
        whole_number(self.setup.study.history, "history", 1)
        if self.setup.study.bins is not None:
            BinMasses(self.setup.study.bins)

    def band(self, *fits: Fit) -> float | None:
        """None for a model without bands, which the page then says."""
        return self.setup.study.band if all(has_bands(fit.forecaster) for fit in fits) else None

    def forecast(self, known: Timeline, horizon: int, staff: Moves) -> Forecast:
        vintage = known.vintages[-1]
        fit, row = self.fits.at(self.setup, vintage, horizon), vintage.now(horizon)
        background = self.background(fit)
        options: dict[str, Any] = self.setup.explaining(vintage) | {"background": background}
        fan = measure_risk(fit.forecaster, row, measures=FAN)
        shift, bins = staff.shifts.get(horizon), self.setup.study.bins
        if shift is not None:
            fan = fan.assign(value=fan["value"] + shift)
        risk = explain_risk(
            fit.forecaster, row, measures=self.preferences.measures(), band=self.band(fit), **options
        )
        density = explain_density(fit.forecaster, row, bins=bins, **options)
        if shift and bins is None and len(wider := _widened(_edges(density), shift)) > len(_edges(density)):
            density = explain_density(fit.forecaster, row, bins=wider, **options)
        outcome = known.outcome(vintage.origin, horizon)
        found = Forecast(fit, background, outcome, shift, dated(fan, fit), density, risk)
        density, risk = self._finished(found, density, risk, judged=bool(staff.shifts))
        return replace(found, density=density, risk=risk, carried=horizon in staff.carried)

    def change(self, now: Forecast, before: Vintage, *, judged: bool) -> Change:
        horizon, vintage = now.fit.horizon, now.fit.vintage
        previous = self.fits.at(self.setup, before, horizon)
        options: dict[str, Any] = self.setup.explaining(vintage) | {
            "previous": before.now(horizon),
            "previous_forecaster": None if self.setup.fitted else previous.forecaster,
            "background": None if self.setup.study.dependence == "independent" else now.background,
        }
        forecaster, row, measures = now.fit.forecaster, vintage.now(horizon), self.preferences.measures()
        density = explain_change(forecaster, row, bins=_edges(now.density), **options)
        risk = explain_change(
            forecaster, row, measures=measures, band=self.band(now.fit, previous), **options
        )
        return Change(previous, *self._finished(now, density, risk, judged=judged))

    def history(self, now: Forecast) -> xr.Dataset | None:
        """The balance of risk at the latest origins, each against the background rows before it."""
        fit, measures = now.fit, {BALANCE: self.preferences.balance}
        study, least = self.setup.study, 1 if self.setup.study.dependence == "independent" else 3
        rows = fit.vintage.rows(fit.horizon)
        rows = rows[rows.index > now.background.index[:least][-1]].iloc[-study.history :]
        seconds = len(rows) * len(now.background) * self.seconds_per_background_row(fit)
        if seconds > _SECONDS_FOR_HISTORY and study.history == Study.history:
            warn(
                f"The history of the balance of risk is left out: with this model it would take about "
                f"{seconds / 60:.0f} minutes. Ask for it with "
                + setting("history", 4)
                + " or another length.",
                DataWarning,
            )
            return None
        options = self.setup.explaining_many(fit, now.background)
        options["background"] = Expanding(now.background)
        result = explain_risk(fit.forecaster, rows, measures=measures, **options)
        # Only the balance itself gets a band. One for each contribution would cost far more.
        if (band := self.band(fit)) is not None:
            values = measure_risk(fit.forecaster, rows, measures=measures, band=band)
            limits = {f"forecast_{end}": values[f"value_{end}"] for end in ("lower", "upper")}
            result = result.assign(limits).assign_attrs(band=band)
        return dated(result, fit)

    def past_balances(self, now: Forecast) -> pd.Series:
        """The same fit's balance of risk for each background row, to rank today's among."""
        values = measure_risk(now.fit.forecaster, now.background, measures=self.preferences.balance)
        return pd.Series(values["value"].to_numpy()[:, 0], now.background.index)

    def scenarios(self, now: Forecast, changed: dict[str, Vintage]) -> xr.Dataset:
        scenarios, responding = self.changes_to_the_row(now, changed)
        result = compare_scenarios(
            now.forecaster,
            now.fit.vintage.now(now.fit.horizon),
            scenarios=scenarios,
            measures=self.preferences.measures(),
            band=self.band(now.fit),
            **responding,
        )
        return dated(result, now.fit)

    def changes_to_the_row(
        self, now: Forecast, changed: dict[str, Vintage]
    ) -> tuple[dict[str, Scenario], dict[str, Any]]:
        """Each scenario in the model's columns, and the keywords that make the other columns respond."""
        horizon, vintage = now.fit.horizon, now.fit.vintage
        row, scenarios = vintage.now(horizon), {}
        for name, other in changed.items():
            values = other.now(horizon).iloc[0]
            moved = values[values != row.iloc[0]]
            scenarios[name] = Scenario(set=(moved if len(moved) else values).to_dict())
        if self.setup.study.dependence == "independent":
            return scenarios, {}
        return scenarios, self.setup.fill(vintage) | {"background": now.background}

    def seconds_per_background_row(self, fit: Fit) -> float:
        """The least time that each background row adds to an explanation; zero unless the model says."""
        seconds = float(getattr(fit.forecaster, "seconds_per_row", None) or 0)
        return 2 * len(self.setup.drivers(fit.vintage)) * seconds

    def background(self, fit: Fit) -> pd.DataFrame:
        """The study's background. For a slow model, the default is cut to the latest periods."""
        background = self.setup.background(fit.vintage, fit.horizon)
        seconds = self.seconds_per_background_row(fit)
        if self.setup.study.background is not None or seconds * len(background) <= _SECONDS_FOR_A_FORECAST:
            return background
        latest = background.iloc[-max(_LEAST_BACKGROUND, int(_SECONDS_FOR_A_FORECAST / seconds)) :]
        if len(latest) < len(background):
            warn(
                f"The model is slow, so the forecast is compared with the latest {len(latest)} periods only, "
                f"from {period_label(latest.index[0])}. Choose others with " + setting("background") + ".",
                Caution,
            )
        return latest

    def _finished(
        self, now: Forecast, density: xr.Dataset, risk: xr.Dataset, *, judged: bool
    ) -> tuple[xr.Dataset, xr.Dataset]:
        """Both results with the period that they forecast, and with judgement as a driver if `judged`."""
        fit, measures = now.fit, self.preferences.measures()
        row = fit.vintage.now(fit.horizon)

        def effects() -> Any:
            def read(forecaster: Any) -> Any:
                return [measure(forecaster.predict_density(row))[0] for measure in measures.values()]

            draws = posterior_draws(fit.forecaster)
            return np.array(
                [np.subtract(read(Moved(draw, now.shift or 0)), read(Moved(draw, 0))) for draw in draws]
            )

        if judged:
            masses = values = None
            if now.shift is not None:
                masses = measure_density(now.forecaster, row, bins=_edges(density))
                values = measure_risk(now.forecaster, row, measures=measures, band=risk.attrs.get("band"))
            density, risk = with_judgement(density, masses, effects), with_judgement(risk, values, effects)
        return dated(density, fit), dated(risk, fit)


def _edges(density: xr.Dataset) -> Any:
    return density["bin_upper"].to_numpy()[:-1]


def _widened(edges: Any, shift: float) -> Any:
    """The bins' evenly spaced edges, continued so that they cover the forecast after its shift too."""
    step = edges[1] - edges[0] if len(edges) > 1 else abs(shift)
    more = step * np.arange(1, min(round(abs(shift) / step), len(edges)) + 1)
    return np.round(np.r_[edges, edges[-1] + more] if shift > 0 else np.r_[edges[0] - more[::-1], edges], 12)
