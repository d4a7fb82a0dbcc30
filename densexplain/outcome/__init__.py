"""Outcomes: numbers that are read from a path, such as next year's inflation.

Step 1 is the period after the origin. Step 0 is the origin itself, and it and earlier steps are read from the
row's lags. Comparing an outcome with a number gives an event, and events join with `&`, `|` and `~`.
`outcome.of(paths)` is a density forecaster.
"""

from densexplain.outcome.base import Event, Outcome
from densexplain.outcome.numbers import At, Average, Function, Highest, Lowest, Spell, Sum, Weighted

__all__ = ["At", "Average", "Event", "Function", "Highest", "Lowest", "Outcome", "Spell", "Sum", "Weighted"]
