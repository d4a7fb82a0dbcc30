"""The scores that `explain_score` splits: their names, and their values at an outcome."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from densexplain.common.messages import setting
from densexplain.common.names import several
from densexplain.explain.payoffs.payoff import Payoff
from densexplain.explain.payoffs.score_grid import ScoreGrid
from densexplain.protocols import Array, CompleteDensity
from densexplain.scores.rules import crps, log_score, pinball

ScoreNames = str | float | Iterable[str | float]


class Scores(Payoff):
    """The log score, the CRPS and quantile scores. `rules` maps each label to its level, if it has one."""

    dim: ClassVar = "score"

    def __init__(self, scores: ScoreNames, outcome: float = np.nan) -> None:
        listed = [scores] if isinstance(scores, Mapping) else list(several(scores))
        self.rules, self.outcome = dict(map(_rule, listed)), outcome
        if not listed or len(self.rules) < len(listed):
            raise ValueError(setting("scores", listed) + " must name one score or more, each once.")
        self.linear = np.ones(len(self.rules), dtype=bool)

    def __call__(self, density: CompleteDensity, n_rows: int) -> Array:
        def score(label: str, level: float | None) -> Array:
            if level is not None:
                return pinball(density.quantile(np.array([level]))[:, 0], self.outcome, level)
            return (crps if label == "crps" else log_score)(density, self.outcome)

        return np.column_stack([score(*rule) for rule in self.rules.items()])

    def on_grid(self, grid: ScoreGrid, means: Array) -> Array:
        """The same from the grid's values, or NaN."""

        def score(label: str, level: float | None) -> Array:
            if level is not None:
                return pinball(grid.quantile(means, level), self.outcome, level)
            return (grid.crps if label == "crps" else grid.log_score)(means)

        return np.column_stack([score(*rule) for rule in self.rules.items()])

    def select(self, chosen: NDArray[np.bool_]) -> "Scores":
        return Scores([label for label, kept in zip(self.rules, chosen, strict=True) if kept], self.outcome)

    def coords(self) -> dict[str, Any]:
        labels = list(self.rules)
        return {"score": labels, "better": ("score", [1 if label == "log_score" else -1 for label in labels])}

    def settings(self) -> dict[str, Any]:
        return {"scores": list(self.rules)}


def _rule(score: Any) -> tuple[str, float | None]:
    if isinstance(score, str) and score in ("log_score", "crps"):
        return score, None
    written = (
        re.fullmatch(r"quantile_score\((\d*\.?\d+(?:e-\d+)?)\)", score) if isinstance(score, str) else None
    )
    level = float(written[1]) if written else score
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise ValueError(
            setting("scores")
            + f' holds {score!r}. Choose from "log_score", "crps" and a quantile score with '
            'its level, such as "quantile_score(0.05)".'
        )
    return f"quantile_score({float(level):.12g})", float(level)
