"""The one driver of a forecaster's part that has no predictors, such as a file's forecasts in a pool.

Outside a coalition, that part gives the average of its forecasts from the background's origins, as any other
driver takes its background values.
"""

from typing import Any

import pandas as pd

from densexplain.common.arguments import offers
from densexplain.explain.fills.fill import Fill
from densexplain.explain.games.calls import as_of
from densexplain.explain.games.row_game import RefitGame, RowGame
from densexplain.explain.payoffs.payoff import Payoff


def own_driver_of(forecaster: Any) -> str | None:
    name = getattr(forecaster, "own_driver", None)
    return name if isinstance(name, str) else None


def with_own_driver(forecaster: Any, dated_by: pd.Index, fill: Fill, payoff: Payoff) -> RefitGame:
    """The game with that driver as its last player. `dated_by` starts with the forecaster's own origin."""

    def game(origins: pd.Index) -> RowGame:
        if own_driver_of(forecaster) is None:
            return RowGame(as_of(forecaster, dated_by, 0), fill, payoff)
        # `at` also refuses an origin that the part lacks.
        pinned = forecaster.at(dated_by[0]) if offers(forecaster, "at") else forecaster
        return RowGame(pinned.usual(origins), fill, payoff)

    return RefitGame(game(fill.background.index.unique()), game(fill.row.index))
