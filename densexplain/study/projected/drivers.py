"""The drivers of many questions, from one pass over the mixed rows.

The way from the average forecast to today's has four stages, in this order:

1. The periods that are already known take today's values, where each background row had its own.
2. The predictors take today's values. Their Shapley values share out this stage.
3. The assumptions are imposed.
4. Judgement moves the paths.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.labels import ASSUMPTIONS, JUDGEMENT, KNOWN
from densexplain.common.names import listing
from densexplain.common.periods import period_number, period_numbers
from densexplain.densities.samples import Samples
from densexplain.explain import explain_risk
from densexplain.protocols import Array
from densexplain.shapley.exact import exact_cost
from densexplain.shapley.sampling import minimum_budget
from densexplain.study.projected.projection import Projection, Question

# For the Shapley values: forecasts of one series at one step, and then values drawn from those.
_MOST_FORECASTS, _MOST_VALUES, _FEWEST_DRAWS = 30_000, 2**24, 512
# A band repeats the work for each posterior draw, so it makes do with less of everything.
POSTERIOR_DRAWS, ROUGH_DRAWS, ROUGH_ROWS = 32, 256, 24


@dataclass(frozen=True)
class Explained:
    """`variables` have the answers on their last axis, and the `drivers` before it where they have two.

    `game` is the explainer's own result, and `past` has the answers of each background row.
    """

    drivers: list[str]
    variables: dict[str, Array]
    game: xr.Dataset
    past: Array

    def result(self, place: slice, question: Question) -> xr.Dataset:
        """The answers at `place`, as `explain_risk` or `explain_density` would give them."""
        payoff, game = question.payoff, self.game
        settings = {
            key: value for key, value in json.loads(game.attrs["settings"]).items() if key != "measures"
        }
        settings |= {key: np.asarray(value).tolist() for key, value in payoff.settings().items()}
        variables = {
            name: ([*["row", "driver"][: values.ndim], payoff.dim], values[None, ..., place])
            for name, values in self.variables.items()
            if not np.isnan(values[..., place]).all() or name == "stderr"
        }
        coords = {name: coord for name, coord in game.coords.items() if coord.dims == ("row",)}
        attrs = game.attrs | {"kind": "risk" if payoff.dim == "measure" else "density"}
        if "contribution_lower" not in variables:
            attrs.pop("band", None)
        return xr.Dataset(
            variables,
            {name: coord.variable for name, coord in coords.items()}
            | {"driver": self.drivers}
            | payoff.coords(),
            attrs | {"settings": json.dumps(settings | {"band": attrs.get("band")})},
        )

    def results(self, questions: Sequence[Question]) -> list[xr.Dataset]:
        ends = np.cumsum([question.size for question in questions])
        return [
            self.result(slice(end - one.size, end), one) for one, end in zip(questions, ends, strict=True)
        ]


def explain_questions(
    projection: Projection, questions: Sequence[Question], background: pd.DataFrame, options: dict[str, Any]
) -> Explained:
    """`options` are keywords of `explain_risk`."""
    model = projection.unconditional
    back = period_number(projection.calendar.origin) - period_numbers(background.index)
    usual = _usual(model, background.index)
    with_todays, with_own = usual.answers_with_pasts(questions, background, [None, back])
    known = pd.DataFrame(with_todays - with_own).mean().fillna(0).to_numpy(copy=True)
    known[np.abs(known) < 1e-12 * np.abs(with_todays).max(axis=0)] = 0  # the level of an index cancels
    start = with_todays.mean(axis=0)
    alone = model.answers(questions)[0]
    assumed = replace(projection, shift={}).answers(questions)[0] if projection.assumed else alone
    judged = projection.answers(questions)[0] if projection.shift else assumed
    game = _game(model, questions, background, options)
    shares, stderr = (game[name].to_numpy()[0] for name in ("contribution", "stderr"))
    # The game is played on fewer paths than its two ends. Correcting those ends changes every player's
    # Shapley value alike.
    playing = shares.any(axis=1)
    shares[playing] += (alone - start - shares.sum(axis=0)) / max(1, playing.sum())

    names = game["driver"].to_numpy().tolist()
    if taken := [name for name in names if name in (KNOWN, ASSUMPTIONS, JUDGEMENT)]:
        raise ValueError(f"{listing(taken)} names a step of the forecast here. Rename that series or group.")
    steps = {KNOWN: known} | dict(zip(names, shares, strict=True))
    steps |= {ASSUMPTIONS: assumed - alone} if projection.assumed else {}
    steps |= {JUDGEMENT: judged - assumed} if projection.shift else {}
    errors = dict(zip(names, stderr, strict=True))
    variables = {
        "contribution": np.array(list(steps.values())),
        "stderr": np.array([errors.get(name, np.zeros_like(known)) for name in steps]),
        "forecast": judged,
        "baseline": start - known,
    }
    return Explained(list(steps), variables, game, with_own)


def with_bands(
    found: Explained,
    projection: Projection,
    questions: Sequence[Question],
    background: pd.DataFrame,
    options: dict[str, Any],
    band: float,
) -> Explained:
    """Credible limits for the first answers, which are those of `questions`.

    The forecast and each posterior draw are explained in the same rough way. The draws' differences from the
    forecast are then laid around the precise estimate.
    """
    rough = projection.with_draws(ROUGH_DRAWS)
    if not (draws := rough.simulation.posterior(POSTERIOR_DRAWS)):
        return found
    rows = background.iloc[
        np.unique((np.arange(ROUGH_ROWS) + 0.5) * len(background) // ROUGH_ROWS).astype(int)
    ]
    options = roughly(options, len(found.game["driver"]), len(rows))
    whole, *each = (
        explain_questions(replace(rough, simulation=simulation), questions, rows, options).variables
        for simulation in (rough.simulation, *draws)
    )
    variables = dict(found.variables)
    for name in ("contribution", "forecast", "baseline"):
        ends = np.full((2, *variables[name].shape), np.nan)
        asked = np.s_[..., : whole[name].shape[-1]]
        ends[asked] = limits(
            variables[name][asked], whole[name], np.array([one[name] for one in each]), band, name
        )
        variables |= {f"{name}_lower": ends[0], f"{name}_upper": ends[1]}
    return replace(found, variables=variables, game=found.game.assign_attrs(band=band))


def roughly(options: dict[str, Any], n_drivers: int, n_background: int) -> dict[str, Any]:
    """The options with the least budget."""
    least = minimum_budget(n_drivers, n_background)
    return options | {"method": "auto", "budget": least, "progress": False, "n_jobs": None}


def limits(estimate: Array, rough: Array, per_draw: Array, band: float, name: str) -> Array:
    """The band of the draws' differences from a `rough` estimate, laid around the precise one.

    That must not carry a chance below 0 or above 1. So a forecast stays within what was seen of it, and a
    baseline, which the rough one misses by more, keeps its sign. An effect's band reaches its estimate,
    which simulation noise could else leave outside a narrow one, even on the other side of zero.
    """
    # With few draws, the usual rule for quantiles would make the interval too narrow.
    ends = estimate + np.quantile(
        per_draw - rough, [(1 - band) / 2, (1 + band) / 2], axis=0, method="weibull"
    )
    least, most = np.minimum(per_draw.min(axis=0), estimate), np.maximum(per_draw.max(axis=0), estimate)
    if name == "baseline":
        least, most = np.where(least < 0, -np.inf, 0), np.where(most > 0, np.inf, 0)
    if name in ("forecast", "value", "baseline"):
        return np.asarray(ends.clip(least, most))
    return np.array([np.minimum(ends[0], estimate), np.maximum(ends[1], estimate)])


def _usual(model: Projection, origins: pd.Index) -> Projection:
    simulation = model.simulation
    return replace(model, simulation=simulation.usual(origins)) if simulation.own_driver else model


def _game(
    model: Projection, questions: Sequence[Question], background: pd.DataFrame, options: dict[str, Any]
) -> xr.Dataset:
    cells = sum(model.steps_for(question.subject for question in questions).values())
    grouped = sum(map(len, options["groups"].values()))
    size = len(options["groups"]) + background.shape[1] - grouped, len(background)
    if options["method"] != "exact" and not options["budget"]:
        options = options | {"budget": max(minimum_budget(*size), _MOST_FORECASTS // cells)}
    rows = min(exact_cost(*size), options["budget"] or exact_cost(*size))
    draws = max(_FEWEST_DRAWS, 2 ** int(np.log2(max(1, _MOST_VALUES // (rows * cells)))))
    model = model.with_draws(draws) if draws < model.simulation.draws else model
    columns = {str(place): _Column(place) for place in range(sum(question.size for question in questions))}
    return explain_risk(
        _Answering(model, questions), model.row, background=background, measures=columns, **options
    )


@dataclass(frozen=True, eq=False)
class _Answering:
    """A forecaster for the explainer's sake: its densities only carry the answers, for `_Column` to read."""

    projection: Projection
    questions: Sequence[Question]

    def predict_density(self, X: pd.DataFrame, /) -> "_Answers":
        return _Answers(self, X)

    @property
    def own_driver(self) -> str | None:
        return self.projection.simulation.own_driver

    def usual(self, origins: pd.Index) -> "_Answering":
        return replace(self, projection=_usual(self.projection, origins))


class _Answers(Samples):
    def __init__(self, source: _Answering, rows: pd.DataFrame) -> None:
        super().__init__(np.zeros((len(rows), 1)))
        self.source, self.rows = source, rows

    @cached_property
    def table(self) -> Array:
        return self.source.projection.answers(self.source.questions, self.rows)


@dataclass(frozen=True)
class _Column:
    place: int

    def __call__(self, density: _Answers, /) -> Array:
        return density.table[:, self.place]
