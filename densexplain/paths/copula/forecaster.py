"""The path forecaster that joins direct forecasts by a Gaussian copula.

Mogliani and Odendahl (2024, arXiv 2412.06092) propose this for the steps of one series. Normal scores z are
drawn once, with correlation R, and path d has the value F⁻¹(Φ(z_d)) in each margin F.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from densexplain.common.arguments import offers
from densexplain.common.frames import as_table
from densexplain.common.names import listing
from densexplain.densities import moments
from densexplain.densities.normal.mixture import NormalMixture
from densexplain.paths.copula.margin import Margin
from densexplain.paths.copula.pairing import paired_draws
from densexplain.paths.copula.scores import is_normal, normal_scores, values_at
from densexplain.paths.reading import Cell, Reading, require_steps, series_in
from densexplain.protocols import Array, CompleteDensity
from densexplain.toolkit.alerts import AccuracyWarning, warn
from densexplain.toolkit.noise import normal_noise

# A band repeats the work for each posterior draw, whose differences fewer paths show well enough.
_PATHS_PER_POSTERIOR_DRAW = 256
_MOST_KEPT_MARGINS = 32
_THINNEST_TAIL = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class CopulaPaths:
    """What `fit_paths` returns for a model of one number.

    Attributes:
        margins: A direct forecast for each series and step. A series may have fewer steps than the others.
        correlation: Of the margins' normal scores, labelled by (series, step).
        shrinkage: The share by which the correlations between series were shrunk towards zero.
        past_scores: The normal scores of the training outcomes (origins, margins), NaN where there is none.
        noise: Independent normal shocks (draws, margins).
        pairing: A function that says which of each margin's posterior draws go together.
        known: The values that the paths are conditioned on.
    """

    margins: tuple[Margin, ...]
    correlation: pd.DataFrame
    shrinkage: float
    past_scores: Array
    noise: Array
    seed: int
    pairing: Callable[[], NDArray[np.intp]]
    delays: Mapping[Hashable, int] = field(default_factory=dict)
    known: Mapping[Cell, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<{self.summary().splitlines()[0]}>"

    @cached_property
    def series(self) -> list[Hashable]:
        return list(dict.fromkeys(margin.series for margin in self.margins))

    @cached_property
    def horizon(self) -> int:
        return max(margin.step for margin in self.margins)

    @property
    def draws(self) -> int:
        return len(self.noise)

    @property
    def seconds_per_row(self) -> float | None:
        return sum(getattr(one.forecaster, "seconds_per_row", None) or 0 for one in self.margins) or None

    @property
    def converged(self) -> bool | None:
        """Whether all margins that say so converged; None if none says."""
        said = [getattr(margin.forecaster, "converged", None) for margin in self.margins]
        return all(flag for flag in said if flag is not None) if set(said) != {None} else None

    def summary(self) -> str:
        """What was joined, and from how many origins."""
        origins = int((~np.isnan(self.past_scores)).all(axis=1).sum())
        lines = [
            f"{self.draws} paths of {listing(self.series)} over {self.horizon} steps, by a Gaussian copula",
            f"The correlations are from {origins} origins.",
        ]
        if len(self.series) > 1:
            lines.append(f"Those between series are shrunk by {self.shrinkage:.0%}.")
        return "\n".join(lines)

    def margin(self, series: Hashable, step: int) -> Any:
        """The fitted direct forecaster of one series at one step."""
        return self.margins[self.place((series_in(self, series), step))].forecaster

    def place(self, cell: Cell) -> int:
        if cell not in self._places:
            steps = [step for series, step in self._places if series == cell[0]]
            require_steps([cell], max(steps, default=None))
            raise ValueError(f"The paths of {listing(self.series)} have no step {cell[1]} of {cell[0]!r}.")
        return self._places[cell]

    def predict_paths(self, X: pd.DataFrame, /) -> Array:
        """Of shape (rows, draws, steps, series). A step that a series lacks is NaN."""
        rows = as_table(X, "X")
        paths = np.full((len(rows), self.draws, self.horizon, len(self.series)), np.nan)
        reading = self.open_reading(rows)
        for series, step in self._places:
            paths[:, :, step - 1, self.series.index(series)] = reading.draws([(series, step)])[0]
        return paths

    def open_reading(self, X: pd.DataFrame) -> "CopulaReading":
        return CopulaReading(self, X)

    def conditioned(self, known: Array) -> "CopulaPaths":
        given = {
            (self.series[series], int(step) + 1): float(known[step, series])
            for step, series in np.argwhere(~np.isnan(known))
        }
        for cell in given:
            self.place(cell)
        return replace(self, known={**self.known, **given})

    def with_draws(self, draws: int) -> "CopulaPaths":
        """The same forecaster with another number of paths."""
        return replace(self, noise=normal_noise(draws, len(self.margins), seed=self.seed))

    @property
    def at(self) -> Callable[[Any], "CopulaPaths"]:
        """`at(origin)`: the paths of the margins as they stood on that date."""
        if not any(offers(margin.forecaster, "at") for margin in self.margins):
            raise AttributeError("These paths have no `at`, because no margin varies over time.")
        return self._at

    @property
    def own_driver(self) -> str | None:
        """The driver of the margins' parts that have no predictors, such as a file's forecasts in a pool."""
        return next(
            filter(None, (getattr(each.forecaster, "own_driver", None) for each in self.margins)), None
        )

    def usual(self, origins: pd.Index) -> "CopulaPaths":
        """The paths in which those parts give the average of their forecasts from `origins`."""
        return self._with_margins(
            [
                replace(each, forecaster=each.forecaster.usual(origins))
                if getattr(each.forecaster, "own_driver", None)
                else each
                for each in self.margins
            ]
        )

    @property
    def posterior_draws(self) -> Callable[[], list["CopulaPaths"]]:
        """`posterior_draws()`: paths from one posterior draw of each margin, with the same correlations."""
        if not all(offers(margin.forecaster, "posterior_draws") for margin in self.margins):
            raise AttributeError("These paths have no posterior_draws, because margins lack them.")
        return self._posterior_draws

    @cached_property
    def given(self) -> "GivenScores":
        known = [self.place(cell) for cell in self.known]
        return GivenScores.of(self.correlation.to_numpy(), self.noise, known)

    @cached_property
    def _places(self) -> dict[Cell, int]:
        return {margin.cell: place for place, margin in enumerate(self.margins)}

    def _at(self, origin: Any) -> "CopulaPaths":
        return self._with_margins([margin.at(origin) for margin in self.margins])

    def _posterior_draws(self) -> list["CopulaPaths"]:
        fewer = self.with_draws(_PATHS_PER_POSTERIOR_DRAW) if self.draws > _PATHS_PER_POSTERIOR_DRAW else self
        return [fewer._with_margins(margins) for margins in paired_draws(self.margins, self.pairing())]

    def _with_margins(self, margins: Sequence[Margin]) -> "CopulaPaths":
        other = replace(self, margins=tuple(margins))
        vars(other)["given"] = self.given
        return other


@dataclass(frozen=True, eq=False)
class GivenScores:
    """The margins' normal scores, given those of the known margins K.

    By Matheron's rule, z + R_·K R_KK⁻¹ (z*_K − z_K) is a draw given z*_K. Only the term in z*_K differs
    between rows. The rest is put on evenly spaced levels, keeping its order, so that each margin alone has
    almost no simulation error.

    Attributes:
        responses: R_·K R_KK⁻¹, of shape (margins, known).
        covariance: Of the scores, given the known ones.
        levels: The standard normal quantiles at (i + 1/2) / draws.
        ranks: Which level each draw has in each margin, of shape (margins, draws).
    """

    responses: Array
    covariance: Array
    levels: Array
    ranks: NDArray[np.intp]

    @classmethod
    def of(cls, correlation: Array, noise: Array, known: list[int]) -> "GivenScores":
        values, vectors = np.linalg.eigh(correlation)
        # The largest components take the first shocks, which are the most even. An eigenvector's sign is
        # fixed, so that saved paths come out the same on another machine.
        vectors = vectors * np.where(np.sqrt(np.arange(1.0, len(values) + 1)) @ vectors < 0, -1, 1)
        scores = (vectors * np.sqrt(values))[:, ::-1] @ noise.T
        responses: Any = np.linalg.solve(correlation[np.ix_(known, known)], correlation[known]).T
        ranks = (scores - responses @ scores[known]).argsort(axis=1, kind="stable").argsort(axis=1)
        levels = special.ndtri((np.arange(len(noise)) + 0.5) / len(noise))
        return cls(responses, correlation - responses @ correlation[known], levels, ranks)

    def spread(self, place: int) -> float:
        return float(np.sqrt(max(self.covariance[place, place], 0)))


class CopulaReading(Reading):
    """Forecasts only the margins that are asked for, and each of the first few only once."""

    paths: CopulaPaths

    def __init__(self, paths: CopulaPaths, X: pd.DataFrame) -> None:
        super().__init__(paths, X)
        self._densities: dict[Cell, CompleteDensity] = {}

    @property
    def nbytes(self) -> int:
        return sum(int(getattr(density, "nbytes", 0)) for density in self._densities.values())

    def draws(self, cells: Sequence[Cell]) -> Array:
        found, given = np.empty((len(cells), len(self.X), self.paths.draws)), self.paths.given
        for cell, out in zip(cells, found, strict=True):
            if cell in self.paths.known:
                out[:] = self.paths.known[cell]
                continue
            place = self.paths.place(cell)
            scores = given.spread(place) * given.levels
            values_at(self._density(cell), scores, self._shifts(place), given.ranks[place], out)
        return found

    def means(self, cells: Sequence[Cell]) -> Array | None:
        if self.paths.known:
            return None
        return np.array([moments.mean(self._density(cell)) for cell in cells])

    def closed_form(self, weights: Mapping[Cell, float]) -> CompleteDensity | None:
        """One margin is its direct forecast, and a weighted sum of normal margins is normal."""
        known = self.paths.known
        free = {cell: weight for cell, weight in weights.items() if cell not in known}
        if not known and list(weights.values()) == [1]:
            return self._density(next(iter(weights)))
        if not free or not all(is_normal(self._density(cell)) for cell in free):
            return None
        places = [self.paths.place(cell) for cell in free]
        mean = np.full(len(self.X), sum(known[cell] * weights[cell] for cell in weights.keys() - free), float)
        loadings = np.empty((len(self.X), len(free)))
        for column, (place, (cell, weight)) in enumerate(zip(places, free.items(), strict=True)):
            normal: Any = self._density(cell)
            loadings[:, column] = weight * normal.scales[:, 0]
            mean += weight * normal.means[:, 0] + loadings[:, column] * self._shifts(place)
        variance = np.sum(loadings @ self.paths.given.covariance[np.ix_(places, places)] * loadings, axis=1)
        return NormalMixture(1.0, mean[:, None], np.sqrt(variance)[:, None])

    def _density(self, cell: Cell) -> CompleteDensity:
        if cell in self._densities:
            return self._densities[cell]
        density = self.paths.margins[self.paths.place(cell)].density(self.X)
        if len(self._densities) < _MOST_KEPT_MARGINS:
            self._densities[cell] = density
        return density

    def _shifts(self, place: int) -> Array:
        return np.asarray(self._known_scores @ self.paths.given.responses[place])

    @cached_property
    def _known_scores(self) -> Array:
        scores = np.empty((len(self.X), len(self.paths.known)))
        for column, (cell, value) in enumerate(self.paths.known.items()):
            density, values = self._density(cell), np.full(len(self.X), value)
            found = normal_scores(density, values)
            if (outside := np.isinf(found)).any():
                warn(
                    f"Some rows' forecasts of {cell[0]!r} cannot reach the value that it is conditioned on. "
                    "There, the other series respond as to the nearest value that can be reached.",
                    AccuracyWarning,
                )
                nearest = np.clip(values, *density.quantile(np.array([_THINNEST_TAIL, 1 - _THINNEST_TAIL])).T)
                farthest = -special.ndtri(_THINNEST_TAIL)
                found[outside] = normal_scores(density, nearest)[outside].clip(-farthest, farthest)
            scores[:, column] = found
        return scores
