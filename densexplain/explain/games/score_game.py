"""The game of a score: a coalition is worth the score of its density averaged over the background."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from densexplain.densities.completion import as_density
from densexplain.densities.samples import Samples
from densexplain.explain.fills.fill import Fill
from densexplain.explain.games.calls import read_rows
from densexplain.explain.games.row_game import RowGame
from densexplain.explain.games.shortcuts import block_means
from densexplain.explain.payoffs.score_grid import ENDS, STEP_LEVELS, ScoreGrid, has_atoms
from densexplain.explain.payoffs.scores import Scores
from densexplain.protocols import Array, CompleteDensity
from densexplain.shapley.batched_game import Masks, Positions


@dataclass(frozen=True)
class Averaged:
    """One density per coalition. Each part holds a block of background rows, coalition by coalition."""

    parts: list[tuple[CompleteDensity, int]]

    def cdf(self, y: Array, /) -> Array:
        return self._each("cdf", y).mean(axis=1)

    def logpdf(self, y: Array, /) -> Array:
        logs = self._each("logpdf", y)
        return special.logsumexp(logs, axis=1) - np.log(logs.shape[1])

    def _each(self, method: str, y: Array) -> Array:
        return np.hstack(
            [
                getattr(density, method)(y if len(y) == 1 else y.repeat(size, axis=0)).reshape(
                    -1, size, y.shape[1]
                )
                for density, size in self.parts
            ]
        )


def _pooled_samples(parts: list[tuple[Any, int]]) -> Samples:
    """The same average, of samples: all of a coalition's values in one row."""
    values, weights = (
        np.hstack(
            [
                np.broadcast_to(getattr(one, name), one.values.shape).reshape(one.n_rows // size, -1)
                for one, size in parts
            ]
        )
        for name in ("values", "weights")
    )
    return Samples(values, weights=weights)


@dataclass(frozen=True, eq=False)
class ScoreGame:
    """A `Game` with one background, the whole table. `rows` is the game of the grid's values, row by row."""

    rows: RowGame
    payoff: Scores
    most_rows: int | None = None  # in a call of the model
    by_blocks: bool = False

    n_background = 1

    @classmethod
    def of(cls, forecaster: Any, fill: Fill, scores: Scores, most_rows: int | None) -> "ScoreGame":
        smooth = not read_rows(
            forecaster, fill.row, lambda density, _: np.array([[has_atoms(density)]])
        ).item()

        def quantiles(density: CompleteDensity, n_rows: int) -> Array:
            return density.quantile(ENDS if smooth else STEP_LEVELS)

        own = read_rows(forecaster, fill.row, quantiles)[0]
        if list(scores.rules) == ["log_score"]:
            grid = ScoreGrid(scores.outcome, (own[-2] - own[1]) / 2 or 1.0, np.zeros(1), smooth)
        else:
            others = read_rows(forecaster, fill.background, quantiles, fill.background_name, most_rows)
            grid = ScoreGrid.around(scores.outcome, own, others, smooth=smooth)
        return cls(RowGame(forecaster, fill, grid), scores, most_rows)

    @property
    def fill(self) -> Fill:
        return self.rows.fill

    @property
    def n_players(self) -> int:
        return self.rows.n_players

    @property
    def rows_per_play(self) -> int:
        return self.rows.n_background

    @property
    def batch_size(self) -> int:
        return self.rows.rows_per_block_call if self.by_blocks else self.rows.batch_size

    def select(self, chosen: NDArray[np.bool_]) -> "ScoreGame":
        return replace(self, payoff=self.payoff.select(chosen))

    def by_draws(self, most: int) -> list["ScoreGame"]:
        return [replace(self, rows=rows) for rows in self.rows.by_draws(most)]

    def __call__(self, masks: Masks, background_rows: Positions, /) -> Array:
        # For a single coalition, such as the empty or the full one, the general path is quicker.
        means = block_means(self.rows, masks) if self.by_blocks and len(masks) > 1 else None
        return self._in_batches(masks) if means is None else self.from_means(masks, means)

    def from_means(self, masks: Masks, means: Array) -> Array:
        """The scores of coalitions whose grid values a shortcut has averaged."""
        scores = self._on_grid(means.reshape(-1, len(self.rows.payoff.linear))).reshape(len(masks), -1)
        if (unsure := np.isnan(scores).any(axis=1)).any():
            scores[unsure] = self._in_batches(masks[unsure])
        return scores

    def _in_batches(self, masks: Masks) -> Array:
        step = max(1, (self.most_rows or self.rows.batch_size) // self.rows_per_play)
        return np.vstack([self._directly(masks[at : at + step]) for at in range(0, len(masks), step)])

    def _on_grid(self, means: Array) -> Array:
        assert isinstance(self.rows.payoff, ScoreGrid)
        return self.payoff.on_grid(self.rows.payoff, means)

    def _directly(self, masks: Masks) -> Array:
        n, step = self.rows_per_play, self.most_rows or self.rows.batch_size
        parts, total, n_draws = [], np.zeros(()), self.rows.n_draws or 1
        for block in np.split(np.arange(n), range(step, n, step)):
            played = np.repeat(masks, len(block), axis=0), np.tile(block, len(masks))
            with self.rows.naming_faults(*played):
                parts.append((density := self.rows.density(*played), len(block)))
                if not isinstance(density, Samples):
                    values = self.rows.payoff(density, len(played[1]) * n_draws)
                    total = total + values.reshape(-1, len(block), values.shape[1]).sum(axis=1)
        if all(isinstance(density, Samples) for density, _ in parts):
            scores = self.payoff(_pooled_samples(parts), len(masks) * n_draws)
        else:
            scores = self._on_grid(total / n)
            unsure = np.isnan(scores)
            if (columns := np.asarray(unsure.any(axis=0))).any():
                exact = self.payoff.select(columns)(as_density(Averaged(parts)), len(scores))
                scores[:, columns] = np.where(unsure[:, columns], exact, scores[:, columns])
        if not np.isfinite(scores).all():
            label = list(self.payoff.rules)[int(np.isfinite(scores).all(axis=0).argmin())]
            raise ValueError(
                f"For row {self.fill.row.index[0]} of X, the {label} is infinite under some mix of the "
                f"drivers: the outcome, {self.payoff.outcome:g}, has no density, or the tails are too "
                f"heavy. Samples have no density between their values. Use another score; a quantile score "
                f"always exists."
            )
        return self.rows.side_by_side(scores)
