"""Between what a model forecasts and what the file holds: a series' transformations, done and undone."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.periods import days_in, period_number, period_numbers
from densexplain.design.transforms import TRANSFORMS
from densexplain.protocols import Array

# Each transformation solved for x(t), given its value y, the list x of earlier values, and n periods a year.
_UNDO: dict[str, Callable[[Any, list[Any], int], Any]] = {
    "level": lambda y, x, n: y,
    "diff": lambda y, x, n: x[-1] + y,
    "diff2": lambda y, x, n: 2 * x[-1] - x[-2] + y,
    "log": lambda y, x, n: np.exp(y),
    "log-diff": lambda y, x, n: x[-1] * np.exp(y),
    "log-diff2": lambda y, x, n: x[-1] ** 2 / x[-2] * np.exp(y),
    "growth": lambda y, x, n: x[-1] * (1 + y / 100),
    "annualised": lambda y, x, n: x[-1] * np.exp(y / (100 * n)),
    "year-on-year": lambda y, x, n: x[-n] * (1 + y / 100),
    "ratio-diff": lambda y, x, n: x[-1] * (x[-1] / x[-2] + y),
}
RATES = ("annualised", "growth", "log-diff")  # these give back the index, up to its base
_OF_GROWTH = (*RATES, "log-diff2", "year-on-year", "ratio-diff")


def periods_a_year(index: pd.Index) -> int:
    """Zero for rows that are numbered, or too fine to make up a year."""
    days = days_in(index) if isinstance(index, pd.PeriodIndex) else 0
    return round(365.25 / days) if days == 7 or (days > 7 and not 365.25 % days) else 0


@dataclass(frozen=True, eq=False)
class History:
    """One series up to its latest value, at each stage of its transformation.

    `stages[0]` is the index or level, `steps[i]` leads from stage i to the next, and the last stage is what
    the model forecasts. The file holds stage `own`: 1 if it came as a rate of growth, and else 0.
    """

    name: Hashable
    steps: tuple[str, ...]
    stages: tuple[pd.Series, ...]
    own: int = 0

    @classmethod
    def of(cls, values: pd.Series, steps: Sequence[str] = (), *, already: str | None = None) -> "History":
        """From the file's `values`, with a row for every period. `already` is one of RATES."""
        stages = [values.astype(float)]
        for step in steps:
            stages.append(TRANSFORMS[step].apply(stages[-1]))
        if already is None:
            return cls(values.name, tuple(steps), tuple(stages))
        return cls(values.name, (already, *steps), (_index_of(stages[0], already), *stages), own=1)

    @property
    def last(self) -> Any:
        """The latest period that is known."""
        return self.stages[0].index[-1]

    @property
    def level(self) -> pd.Series:
        """The values in the file's own units."""
        return self.stages[self.own]

    @property
    def applied(self) -> tuple[str, ...]:
        """The steps that the study itself takes."""
        return self.steps[self.own :]

    @property
    def per_year(self) -> int:
        return periods_a_year(self.stages[0].index)

    @property
    def grows(self) -> bool:
        """Whether the model forecasts the growth of an index."""
        return any(step in _OF_GROWTH for step in self.steps)

    def step_of(self, period: Any) -> int:
        """1 for the first period that is not known."""
        return period_number(period) - period_number(self.last)

    def known(self, stage: int, step: int, back: Any = 0) -> Array:
        """The value at a step of 0 or less, or `back` periods before it. NaN where there is none."""
        values = self.stages[stage].to_numpy()
        places = len(values) - 1 + step - np.asarray(back)
        return np.where(places >= 0, values[places.clip(0)], np.nan)

    def undo(self, modelled: Sequence[Any], back: Any = 0) -> list[list[Any]]:
        """The future at every stage, by step, from the future of what the model forecasts."""
        futures, n = [list(modelled)], self.per_year
        for stage in reversed(range(len(self.steps))):
            values = [self.known(stage, step, back) for step in range(1 - max(2, n), 1)]
            start = len(values)
            for value in futures[0]:
                values.append(_UNDO[self.steps[stage]](value, values, n))
            futures.insert(0, values[start:])
        return futures

    def modelled(self, future: pd.Series) -> pd.Series:
        """What the model sees of future values in the file's units. NaN where they do not settle that."""
        return self.continued(future).stages[-1].reindex(future.index)

    def continued(self, future: pd.Series) -> "History":
        """As though these future values, in the file's units, were known."""
        own = self.level
        ahead = int(period_numbers(future.index).max()) - period_number(self.last)
        periods = own.index.append(pd.Index([self.last + step for step in range(1, ahead + 1)]))
        values = pd.concat([own, future]).reindex(periods).rename(self.name)
        return History.of(values, self.applied, already=self.steps[0] if self.own else None)

    def until(self, period: Any) -> "History":
        return replace(self, stages=tuple(stage.loc[:period] for stage in self.stages))


def _index_of(rates: pd.Series, how: str) -> pd.Series:
    """The index that has these rates of growth. Nothing links it across a gap, so it starts at the last."""
    gaps = np.flatnonzero(rates.isna())
    start = gaps[-1] if len(gaps) else 0
    factors = _UNDO[how](rates.to_numpy()[start + 1 :], [1.0], periods_a_year(rates.index))
    return pd.Series(np.r_[np.full(start, np.nan), 1.0, np.cumprod(factors)], rates.index, name=rates.name)
