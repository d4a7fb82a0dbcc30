"""The density forecaster of an outcome, or of several from the same paths."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.frames import as_table
from densexplain.common.names import listing
from densexplain.densities.simulated import Bundle
from densexplain.outcome.base import Outcome
from densexplain.outcome.batch import Batch
from densexplain.outcome.numbers import as_outcome
from densexplain.paths.adapt import as_paths
from densexplain.paths.reading import require_steps, series_in, stated_horizon
from densexplain.protocols import Array

_REPLICATES = 8
_PASSED_ON = ("seconds_per_row", "converged", "summary")


@dataclass(frozen=True, eq=False, repr=False)
class OutcomeForecaster:
    """What `outcome.of(paths)` returns. With `bundled`, each forecast is a `Bundle` of all the outcomes'."""

    paths: Any
    outcomes: tuple[Outcome, ...]
    bundled: bool = False
    share: tuple[int, int] = (0, 1)
    quiet: bool = False

    @classmethod
    def of(cls, paths: Any, outcomes: Iterable[Outcome], *, bundled: bool = False) -> "OutcomeForecaster":
        """With the checks that need no row."""
        made = cls(as_paths(paths), tuple(outcomes), bundled)
        future = [cell for outcome in made.outcomes for cell in outcome.cells(list) if cell[1] > 0]
        for series, _ in future:
            series_in(made.paths, series)
        require_steps(future, stated_horizon(made.paths))
        return made

    def __repr__(self) -> str:
        return f"<Forecaster of {self.label}>"

    def __getattr__(self, name: str) -> Any:
        if name in _PASSED_ON:
            return getattr(self.paths, name)
        raise AttributeError(f"The forecaster of an outcome has no {name}, or its paths have none.")

    @property
    def label(self) -> str:
        return "; ".join(outcome.label for outcome in self.outcomes)

    @property
    def horizon(self) -> int | None:
        """The step at which the outcome becomes known."""
        whole = [(None, stated_horizon(self.paths) or 0)]
        last = max(step for outcome in self.outcomes for _, step in outcome.cells(lambda: whole))  # type: ignore[arg-type,return-value]
        return last if last > 0 else None

    def predict_density(self, X: pd.DataFrame, /) -> Any:
        batch = Batch(self.paths, self.outcomes, as_table(X, "X").copy(), share=self.share, quiet=self.quiet)
        return Bundle(batch, batch.density) if self.bundled else batch.density(0)

    def replicates(self) -> list["OutcomeForecaster"]:
        """Forecasters that each use a part of the paths. Their scatter shows the error of simulation."""
        return [replace(self, share=(part, _REPLICATES), quiet=True) for part in range(_REPLICATES)]

    @property
    def at(self) -> Callable[[Any], "OutcomeForecaster"]:
        dated = self.paths.at
        return lambda origin: replace(self, paths=dated(origin))

    @property
    def posterior_draws(self) -> Callable[[], list["OutcomeForecaster"]]:
        if not offers(self.paths, "posterior_draws"):
            raise AttributeError("These paths have no posterior_draws.")
        return lambda: [replace(self, paths=draw, quiet=True) for draw in self.paths.posterior_draws()]


@dataclass(frozen=True)
class OnOutcome:
    """A measure of one of the outcomes of a bundled forecaster."""

    position: int
    measure: Callable[[Any], Any]

    @property
    def linear(self) -> bool:
        return getattr(self.measure, "linear", False) is True

    def __call__(self, bundle: Bundle, /) -> Array:
        return self.measure(bundle.part(self.position))  # type: ignore[no-any-return]


def together(
    paths: Any, wanted: Mapping[str, tuple[Outcome, Callable[[Any], Any]]]
) -> tuple[OutcomeForecaster, dict[str, OnOutcome]]:
    """A forecaster and its measures, with which any explainer serves several outcomes in one pass.

    `wanted` maps each label to an outcome and a measure of it.
    """
    outcomes = list(dict.fromkeys(outcome for outcome, _ in wanted.values()))
    measures = {label: OnOutcome(outcomes.index(one), measure) for label, (one, measure) in wanted.items()}
    return OutcomeForecaster.of(paths, outcomes, bundled=True), measures


def labelled_outcomes(given: Any) -> list[Outcome]:
    """From one outcome, a list, or a dict from label to outcome."""
    if isinstance(given, Mapping):
        outcomes = [as_outcome(one).named(label) for label, one in given.items()]
    else:
        is_list = isinstance(given, Sequence) and not isinstance(given, str)
        outcomes = [as_outcome(one) for one in (given if is_list else [given])]
    labels = pd.Index([outcome.label for outcome in outcomes])
    if labels.empty:
        raise ValueError("The list of outcomes is empty. Give one at least, from dx.outcome.")
    if not labels.is_unique:
        raise ValueError(
            f"Several outcomes are labelled {listing(labels[labels.duplicated()].unique())}. Pass a dict "
            f"from label to outcome."
        )
    return outcomes
