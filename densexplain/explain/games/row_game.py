"""The game of one explained row: a forecaster, a fill and a payoff."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from densexplain.densities.completion import Completed, as_density
from densexplain.densities.numeric.partial_moments import averaged_over_rows
from densexplain.densities.simulated import Bundle, Simulated
from densexplain.explain.fills.fill import Fill
from densexplain.explain.games.calls import naming_faults, rows_per_batch, stated_seconds
from densexplain.explain.games.draws import in_stacks, posterior_draws, predict_stack
from densexplain.explain.payoffs.payoff import Payoff
from densexplain.protocols import Array, CompleteDensity
from densexplain.shapley.batched_game import Masks, Positions

_SECONDS_PER_BATCH = 2.0


class OwnForecast(NamedTuple):
    """The payoffs of the explained row itself, and the memory that the forecast of one row takes."""

    payoffs: Array
    nbytes: int


@dataclass(frozen=True, eq=False)
class RowGame:
    """A `Game` whose payoffs are read from the forecasts for filled rows.

    With `n_draws`, the forecaster is a stack of posterior draws, and their payoffs stand side by side. A
    `stand_in` is what the forecaster's `mixed_densities` returned. A `known_forecast` saves a call.
    """

    forecaster: Any
    fill: Fill
    payoff: Payoff
    n_draws: int | None = None
    stand_in: Callable[[Masks, Positions], Any] | None = None
    known_forecast: OwnForecast | None = None

    rows_per_play = 1

    @property
    def n_players(self) -> int:
        return len(self.fill.players)

    @property
    def n_background(self) -> int:
        return len(self.fill.background)

    @property
    def forecast(self) -> Array:
        """The payoff of the full coalition, which no background row affects."""
        return self.own_forecast.payoffs

    @property
    def batch_size(self) -> int:
        """How many rows fit in a bounded working memory, and for a slow model in a bounded time."""
        by_memory = rows_per_batch(self.own_forecast.nbytes, self.fill.row.shape[1])
        seconds = stated_seconds(self.forecaster)
        return min(by_memory, max(1, int(_SECONDS_PER_BATCH / seconds))) if seconds else by_memory

    @property
    def rows_per_block_call(self) -> int:
        """`block_means` builds no density for each row, so it can take many more."""
        return 4 * rows_per_batch(0, 4 * self.fill.row.shape[1])

    def select(self, chosen: NDArray[np.bool_]) -> "RowGame":
        if chosen.all():
            return self
        known = self.known_forecast and OwnForecast(self.forecast[chosen], self.known_forecast.nbytes)
        return replace(self, payoff=self.payoff.select(chosen), known_forecast=known)

    def by_draws(self, most: int) -> list["RowGame"]:
        """The games of the posterior draws, up to `most` in each."""
        stacks = in_stacks(posterior_draws(self.forecaster), most)
        return [RowGame(stack, self.fill, self.payoff, n_draws) for stack, n_draws in stacks]

    def __call__(self, masks: Masks, background_rows: Positions, /) -> Array:
        full = np.flatnonzero(masks.all(axis=1))
        if not full.size:
            return self.play(masks, background_rows)
        payoffs, partial = np.tile(self.forecast, (len(masks), 1)), np.delete(np.arange(len(masks)), full)
        if partial.size:
            payoffs[partial] = self.play(masks[partial], background_rows[partial])
        return payoffs

    def density(self, masks: Masks, background_rows: Positions) -> CompleteDensity:
        if self.stand_in is not None:
            return as_density(self.stand_in(masks, background_rows))
        return predict_stack(self.forecaster, self.fill(masks, background_rows), self.n_draws)

    def naming_faults(self, masks: Masks, background_rows: Positions) -> AbstractContextManager[None]:
        return naming_faults(lambda at: self.fill.describe(masks[at], background_rows[at]), len(masks))

    def side_by_side(self, values: Array) -> Array:
        """From (draws, m, k), or those rows stacked, to (m, draws * k)."""
        by_draw = values.reshape(self.n_draws or 1, -1, values.shape[-1])
        return by_draw.swapaxes(0, 1).reshape(by_draw.shape[1], -1)

    def play(self, masks: Masks, background_rows: Positions) -> Array:
        """Like calling the game, but the full coalition is forecast too, and not looked up."""
        with self.naming_faults(masks, background_rows), averaged_over_rows():
            density = self.density(masks, background_rows)
            return self.side_by_side(self.payoff(density, len(masks) * (self.n_draws or 1)))

    @cached_property
    def own_forecast(self) -> OwnForecast:
        if self.known_forecast is not None:
            return self.known_forecast
        with naming_faults(lambda _: f"row {self.fill.row.index[0]} of X", 1):
            density = predict_stack(self.forecaster, self.fill.row.copy(), self.n_draws)
            payoffs = self.payoff(density, self.n_draws or 1)
            # Our own densities make several passes over their arrays, so smaller batches suit the cache.
            # Those that call a model or a user's code gain more from fewer calls.
            weight = 1 if isinstance(density, Completed | Simulated | Bundle) else 4
            return OwnForecast(
                payoffs.ravel(), weight * self.payoff.working_bytes(density) + 80 * payoffs.size
            )


@dataclass(frozen=True, eq=False)
class RefitGame:
    """Two games over the same rows, with one more player, the last, who swaps the old model for the new.

    Each of the two may be such a game itself.
    """

    old: "RowGame | RefitGame"
    new: "RowGame | RefitGame"

    rows_per_play = 1

    @property
    def forecast(self) -> Array:
        return self.new.forecast

    @property
    def n_draws(self) -> int | None:
        return self.new.n_draws

    @property
    def fill(self) -> Fill:
        return self.new.fill

    @property
    def payoff(self) -> Payoff:
        return self.new.payoff

    @property
    def n_players(self) -> int:
        return self.new.n_players + 1

    @property
    def n_background(self) -> int:
        return self.new.n_background

    @property
    def batch_size(self) -> int:
        return min(self.old.batch_size, self.new.batch_size)

    def select(self, chosen: NDArray[np.bool_]) -> "RefitGame":
        return RefitGame(self.old.select(chosen), self.new.select(chosen))

    def by_draws(self, most: int) -> list["RefitGame"]:
        """Old and new draws are paired by position, and the shorter list is stretched evenly."""
        old, new = self.old.by_draws(most), self.new.by_draws(most)
        if [game.n_draws for game in old] != [game.n_draws for game in new]:
            old, new = self.old.by_draws(1), self.new.by_draws(1)
        count = max(len(old), len(new))
        return [RefitGame(old[at * len(old) // count], new[at * len(new) // count]) for at in range(count)]

    def __call__(self, masks: Masks, background_rows: Positions, /) -> Array:
        payoffs = np.empty((len(masks), len(self.new.forecast)))
        for game, chosen in ((self.old, ~masks[:, -1]), (self.new, masks[:, -1])):
            if chosen.any():
                payoffs[chosen] = game(masks[chosen, :-1], background_rows[chosen])
        return payoffs
