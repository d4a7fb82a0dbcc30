"""What the assumptions and the scenarios do to the forecast, and how rare their paths are."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.periods import period_label
from densexplain.protocols import Array
from densexplain.study.analyses.cautions import Caution, FarOutside
from densexplain.study.calendar import scenario_text
from densexplain.study.calendar.agenda import Agenda
from densexplain.study.calendar.assumptions import Levels, check_path
from densexplain.study.calendar.readings import Reading
from densexplain.study.projected.coalitions import MOST_PLAYERS, shared_out
from densexplain.study.projected.drivers import POSTERIOR_DRAWS, ROUGH_DRAWS, limits
from densexplain.study.projected.projection import Projection
from densexplain.study.projected.questions import Questions, Results
from densexplain.study.projected.scenario_weights import Mixture, best_mixture
from densexplain.toolkit.alerts import warn
from densexplain.whatif.scenarios import UNCHANGED

CENTRAL = "central path"
_FAR = 6.0  # standard deviations


@dataclass(frozen=True)
class Rarity:
    """The `share` of the past `origins` after which the same series strayed as far from their forecast."""

    share: float
    origins: int


@dataclass(frozen=True)
class Assumed:
    """`expected` has each series' 5%, 50% and 95% quantiles by period, had nothing been assumed.

    `effects` leads from the model's own forecast to the one before judgement, with the series as drivers.
    """

    paths: Levels
    expected: dict[Hashable, pd.DataFrame]
    rarity: dict[Hashable, Rarity]
    effects: Results


@dataclass(frozen=True)
class Scenarios:
    """`central` is what the `paths` are changes to. `mixture` weighs it, and then each scenario, so as to
    match the forecast for the period `matched`."""

    paths: dict[str, Levels]
    central: dict[Hashable, pd.DataFrame]
    rarity: dict[str, Rarity]
    effects: Results
    matched: str
    mixture: Mixture


def assumed(projection: Projection, questions: Questions, names: Mapping[Hashable, str]) -> Assumed:
    """`names` are what the page calls the series."""
    model, paths = projection.unconditional, dict(projection.assumed)
    for series, path in paths.items():
        _warn_if_far(model, {series: path}, "The assumed path", FarOutside)
    players = {names[series]: [series] for series in paths}
    if len(players) > MOST_PLAYERS:
        kept = dict(list(players.items())[: MOST_PLAYERS - 1])
        players = kept | {f"{len(paths) - len(kept)} other series": list(paths)[len(kept) :]}
    shares, before, after = shared_out(
        list(players.values()),
        lambda some: replace(model, assumed={series: paths[series] for group in some for series in group}),
        questions.each,
    )
    variables = {
        "contribution": shares,
        "stderr": np.zeros_like(shares),
        "baseline": before,
        "forecast": after,
    }
    return Assumed(
        paths,
        {series: level_quantiles(model, series) for series in paths},
        {series: _rarity(model, {series: path}) for series, path in paths.items()},
        questions.labelled(variables, "assumptions", {"driver": list(players)}),
    )


def scenarios(agenda: Agenda, projection: Projection, questions: Questions, band: float | None) -> Scenarios:
    calendar, model = projection.calendar, projection.unconditional
    named = dict.fromkeys(series for stated in agenda.scenarios.values() for series in stated)
    central = {series: level_quantiles(projection, series) for series in named}
    paths: dict[str, Levels] = {}
    for name, stated in agenda.scenarios.items():
        paths[name] = {
            series: one.values(series, calendar, central[series][0.5]) for series, one in stated.items()
        }
        for series, path in paths[name].items():
            check_path(calendar.histories[series], path, scenario_text.about(name) + "the path")
        _warn_if_far(model, paths[name], f"In the scenario {name!r}, the path", Caution)
    under = {name: imposing(projection, each) for name, each in paths.items()}
    effects = compared(projection, under, questions, band)

    # The scenarios are matched where they matter most, to the forecast in which their series are free.
    free = replace(
        projection, assumed={key: path for key, path in projection.assumed.items() if key not in named}
    )
    ends = {
        series: max(each[series].index[-1] for each in paths.values() if series in each) for series in named
    }
    middle = imposing(projection, {series: central[series][0.5].loc[:end] for series, end in ends.items()})
    readings = list(questions.periods.values())
    draws = np.array([_draws(each, readings) for each in (free, middle, *under.values())])
    moves = np.abs(draws[2:].mean(axis=-1) - draws[0].mean(axis=-1)).sum(axis=0)
    place = int(np.argmax(moves / np.maximum(draws[0].std(axis=-1), 1e-9 * np.abs(draws).max())))
    return Scenarios(
        paths,
        central,
        {name: _rarity(model, each) for name, each in paths.items()},
        effects,
        list(questions.periods)[place],
        best_mixture(draws[0, place], draws[1:, place]),
    )


def compared(
    projection: Projection, others: Mapping[str, Projection], questions: Questions, band: float | None
) -> Results:
    """The `value` of each answer under the forecast and each of the others, and its `change`."""
    every, asked = [projection, *others.values()], questions.each

    def read(projections: list[Projection]) -> dict[str, Array]:
        # A scenario in which a discrete predictor responds has several copies of its row.
        values = np.array([each.answers(asked).mean(axis=0) for each in projections])
        return {"value": values, "change": values - values[0]}

    variables, rough = read(every), projection.simulation.with_draws(ROUGH_DRAWS)
    if band is not None and (draws := rough.posterior(POSTERIOR_DRAWS)):
        whole, *each = (read([replace(one, simulation=paths) for one in every]) for paths in (rough, *draws))
        for name in list(variables):
            ends = limits(variables[name], whole[name], np.array([one[name] for one in each]), band, name)
            variables |= {f"{name}_lower": ends[0], f"{name}_upper": ends[1]}
    band = band if "value_lower" in variables else None
    return questions.labelled(variables, "scenarios", {"scenario": [UNCHANGED, *others]}, band=band)


def imposing(projection: Projection, paths: Mapping[Hashable, pd.Series]) -> Projection:
    """With these values in place of the assumed ones, which hold again where they end."""
    both = {
        series: path.combine_first(projection.assumed[series]) if series in projection.assumed else path
        for series, path in paths.items()
    }
    return replace(projection, assumed={**projection.assumed, **both})


def level_quantiles(projection: Projection, series: Hashable) -> pd.DataFrame:
    """The 5%, 50% and 95% quantiles of a series in the file's units, by period."""
    history, levels = projection.calendar.histories[series], [0.05, 0.5, 0.95]
    periods = [history.last + step for step in range(1, history.step_of(projection.calendar.end) + 1)]
    draws = _draws(projection, [Reading(series, period, period, "level") for period in periods])
    return pd.DataFrame(np.quantile(draws, levels, axis=1).T, pd.Index(periods), levels)


def _draws(projection: Projection, readings: list[Reading]) -> Array:
    course = projection.course(readings)
    return np.vstack([course.read(reading) for reading in readings])


def _rarity(model: Projection, paths: Mapping[Hashable, pd.Series]) -> Rarity:
    return Rarity(*model.simulation.rarity(model.row, replace(model, assumed=paths).conditions))


def _warn_if_far(
    model: Projection, paths: Mapping[Hashable, pd.Series], subject: str, kind: type[Caution]
) -> None:
    scores = model.simulation.scores(model.row, replace(model, assumed=paths).conditions)
    if far := [cell for cell, score in scores.items() if not abs(score) <= _FAR]:
        series, step = far[0]
        period = model.calendar.histories[series].last + step
        low, _, high = level_quantiles(model, series).loc[period]
        warn(
            f"{subject} of {series} is far outside the model's forecast: {paths[series][period]:.4g} in "
            f"{period_label(period)}, against a 90% interval of {low:.4g} to {high:.4g}. The model is "
            "extrapolating, so its response cannot be relied on. Check that the path is in the units of the "
            "data, before any " + setting("transform") + ".",
            kind,
        )
