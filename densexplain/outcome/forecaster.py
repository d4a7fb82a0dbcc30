"""The density forecaster of an outcome, or of several from the same paths."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.frames import as_table
from densexplain.common.names import listing
from densexplain.densities.draw_limits import read_within_draws
from densexplain.densities.simulated import Bundle
from densexplain.outcome.base import Outcome
from densexplain.outcome.batch import Batch, wilder
from densexplain.outcome.numbers import as_outcome
from densexplain.paths.adapt import as_paths
from densexplain.paths.reading import Cell, require_steps, series_in, stated_horizon
from densexplain.protocols import Array
from densexplain.risk.base import BundledMeasure
from densexplain.toolkit.alerts import recorded_warnings

_RUNS = 8
_PASSED_ON = ("seconds_per_row", "converged", "summary")


@dataclass(frozen=True, eq=False, repr=False)
class OutcomeForecaster:
    """What `outcome.of(paths)` returns. With `bundled`, each forecast is a `Bundle` of all the outcomes'."""

    paths: Any
    outcomes: tuple[Outcome, ...]
    bundled: bool = False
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
        return f"<Forecaster of {self.outcome_label}>"

    def __getattr__(self, name: str) -> Any:
        if name in _PASSED_ON:
            return getattr(self.paths, name)
        raise AttributeError(f"The forecaster of an outcome has no {name}, or its paths have none.")

    @property
    def outcome_label(self) -> str:
        return "; ".join(outcome.label for outcome in self.outcomes)

    @property
    def horizon(self) -> int | None:
        """The step at which the outcome becomes known."""
        steps = self._steps()
        return steps[-1] if steps and steps[-1] > 0 else None

    @property
    def outcome_first_step(self) -> int | None:
        """The first step that is read, if there are several."""
        steps = self._steps()
        return steps[0] if len(steps) > 1 and steps[-1] > 0 else None

    def _steps(self) -> list[int]:
        whole: list[Cell] = [(None, step + 1) for step in range(stated_horizon(self.paths) or 0)]
        cells = [outcome.cells(lambda: whole) for outcome in self.outcomes]
        return sorted({step for own in cells for _, step in own}) if all(cells) else []

    def predict_density(self, X: pd.DataFrame, /) -> Any:
        return self._forecast(Batch(self.paths, self.outcomes, as_table(X, "X").copy(), quiet=self.quiet))

    def simulation_error(self, X: pd.DataFrame, value: Callable[[Any, int], Array]) -> Array:
        """The standard error, due to the finite number of paths, of each row's `value(density, n_rows)`.

        It comes from the scatter between eight runs of the paths. Those of `normal_noise` are more even as a
        whole than in parts, so for them it errs on the high side. A chance that no path reaches shows no
        scatter, and gets the weight of one path.
        """
        with recorded_warnings(), np.errstate(all="ignore"):
            return self._simulation_error(X.copy(), value)

    def _simulation_error(self, X: pd.DataFrame, value: Callable[[Any, int], Array]) -> Array:
        whole = Batch(self.paths, self.outcomes, X, quiet=True)
        found = value(self._forecast(whole), len(X))
        if not whole.n_draws:
            return np.zeros_like(found)

        def changed(change: Callable[[Array], Array]) -> Array:
            batch = Batch(self.paths, self.outcomes, X, change=change, quiet=True)
            try:
                return value(self._forecast(batch), len(X))
            except ValueError:  # such as the skewness of a few equal draws
                return np.full_like(found, np.nan)

        runs = min(_RUNS, whole.n_draws // 2)
        if runs < 2:
            return np.full_like(found, np.nan)
        parts = np.array([changed(partial(_run, run, runs)) for run in range(runs)])
        errors = (parts - parts[0]).std(axis=0, ddof=1) / np.sqrt(runs)
        if (extreme := (errors == 0) & np.isin(found, [0, 1])).any():
            errors[extreme & (changed(wilder) != found)] = 1 / whole.n_draws
        return np.asarray(errors)

    def _forecast(self, batch: Batch) -> Any:
        return Bundle(batch, batch.density) if self.bundled else batch.density(0)

    @property
    def at(self) -> Callable[[Any], "OutcomeForecaster"]:
        dated = self.paths.at
        return lambda origin: replace(self, paths=dated(origin))

    @property
    def posterior_draws(self) -> Callable[[], list["OutcomeForecaster"]]:
        if not offers(self.paths, "posterior_draws"):
            raise AttributeError("These paths have no posterior_draws.")
        return lambda: [replace(self, paths=draw, quiet=True) for draw in self.paths.posterior_draws()]


def _run(number: int, runs: int, draws: Array) -> Array:
    return np.array_split(draws, runs, axis=2)[number]


@dataclass(frozen=True)
class OnOutcome(BundledMeasure):
    """A measure of one of the outcomes of a bundled forecaster."""

    position: int
    measure: Any

    @property
    def label(self) -> str:
        return str(getattr(self.measure, "label", "measure"))

    @property
    def linear(self) -> bool:  # type: ignore[override]
        return getattr(self.measure, "linear", False) is True

    def __call__(self, bundle: Bundle, /) -> Array:
        return self._evaluate(bundle.part(self.position))

    def _evaluate(self, density: Any) -> Array:
        is_bundled = isinstance(self.measure, BundledMeasure)  # these watch the draws themselves
        return np.asarray(self.measure(density) if is_bundled else read_within_draws(self.measure, density))

    @property
    def by_row(self) -> dict[str, Any]:
        return self.measure.by_row if isinstance(self.measure, BundledMeasure) else {}

    def paired(self, rows: pd.Index, *, by_label: bool = True) -> Self:
        return replace(self, measure=self.measure.paired(rows, by_label=by_label))

    def take(self, positions: Any) -> Self:
        return replace(self, measure=self.measure.take(positions))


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
