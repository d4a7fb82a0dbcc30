"""Many rows of boosters at once: the game of each raw parameter or quantile, which is a sum of trees."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from densexplain_adapters.trees.ensemble import Array, Ensemble, Positions, entries
from densexplain_adapters.trees.pairing import Pairing


@dataclass(frozen=True, eq=False)
class ParameterGame:
    """What `parameter_game` returns. The parameters are those of all `parts`, side by side."""

    parts: Sequence[tuple[Ensemble, Pairing]]
    n_players: int
    law: Callable[[Array], Any]

    def density(self, parameters: Array) -> Any:
        ends = np.cumsum([len(ensemble.offset) for ensemble, _ in self.parts])
        pairs = zip(self.parts, np.hsplit(parameters, ends[:-1]), strict=True)
        return self.law(np.hstack([ensemble.arranged(sums) for (ensemble, _), sums in pairs]))

    def limits(self) -> Array:
        return np.hstack([ensemble.limits for ensemble, _ in self.parts])

    def shapley_values(self) -> Array | None:
        from densexplain_adapters.trees.walk import shapley_sums

        values = []
        for ensemble, pairing in self.parts:
            found = shapley_sums(ensemble, pairing, ensemble.outputs, self.n_players)
            if found is None:
                return None
            values.append(found[1] / pairing.z.shape[1])
        return np.concatenate(values, axis=2)

    def walks(self, rows: Positions, background_rows: Positions, turns: Positions) -> Array:
        from densexplain_adapters.trees.mixes import add_steps

        rows, background_rows = (np.ascontiguousarray(each, np.intp) for each in (rows, background_rows))
        # A feature of no player is the same in both rows, so its turn does not matter.
        turns = np.ascontiguousarray(np.column_stack([turns, np.zeros(len(turns))]), np.intp)
        sums = []
        for ensemble, pairing in self.parts:
            steps = np.zeros((len(rows), self.n_players + 2, len(ensemble.offset)))
            waiting = np.empty((ensemble.depth + 1, 2), np.intp)
            outputs = entries(ensemble.outputs)
            add_steps(ensemble.nodes, pairing, *outputs, rows, background_rows, turns, waiting, steps)
            sums.append(ensemble.offset + steps[:, :-1].cumsum(axis=1))
        return np.concatenate(sums, axis=2)
