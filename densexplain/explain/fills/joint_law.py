"""How the predictors move together: the estimate from a table, and the response of the unknown ones."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from densexplain.common.drivers import Drivers
from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.explain.fills.dependence import Blocks, Dependence, places_in_order
from densexplain.explain.fills.discrete import Levels, Prediction
from densexplain.explain.fills.margins import Margin
from densexplain.explain.fills.missing import NormalScores
from densexplain.explain.fills.regression import Regression
from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks, Positions
from densexplain.toolkit.alerts import DataWarning

_LEAST_ROWS = 3
COPIES_OF_A_LONE_ROW = 64  # so that a share of them can switch, where a discrete column responds


@dataclass(frozen=True)
class StartingRows:
    """Rows to be moved: their `values`, their standard `scores` with no gaps, and their `positions`.

    `positions` has a column for each of the law's `levels`.
    """

    values: Array
    scores: Array
    positions: Array

    def __getitem__(self, rows: Positions) -> "StartingRows":
        return StartingRows(self.values[rows], self.scores[rows], self.positions[rows])


@dataclass(frozen=True, eq=False)
class JointLaw:
    """The numeric `columns` that vary, by position in the table, and how they respond to each other.

    A column's standard score is (its margin's score − `centre`) / `scale`. `places` holds each column's
    block in the causal order, if there is one. In `levels`, groups of dummies come before single columns.
    """

    columns: Positions
    margins: list[Margin]
    centre: Array
    scale: Array
    regression: Regression
    places: Positions | None
    levels: list[Levels]
    law_of_gaps: NormalScores | None

    @classmethod
    def of(
        cls,
        history: pd.DataFrame,
        others: pd.DataFrame,
        drivers: Drivers,
        dependence: Dependence,
        order: Blocks | None,
    ) -> "JointLaw | None":
        """The estimate from `history`, or None if nothing in it can respond.

        `others` are the further rows that will be moved or moved to.
        """
        if len(history) < _LEAST_ROWS:
            raise ValueError(
                setting("dependence", dependence) + f" is estimated from the background, and that of row "
                f"{others.index[0]} has only {len(history)} row(s). It needs {_LEAST_ROWS} at the very "
                f"least, and dozens to mean much. Use a longer background, or explain later rows."
            )
        blocks, numeric = places_in_order(order, drivers), _numeric_columns(history)
        past, more = numbers_in(history, numeric), numbers_in(others, numeric)
        varying = np.flatnonzero(_varies(past))
        if len(varying) < 2:
            return None
        columns, past, more = numeric[varying], past[:, varying], more[:, varying]
        names, ranked = history.columns[columns], dependence == "copula"
        margins = [Margin.of(*parts, ranked=ranked) for parts in zip(names, past.T, more.T, strict=True)]
        scores = _scores(margins, past)
        gapped, law_of_gaps = np.isnan(scores).any(axis=0), None
        if gapped.any():
            law_of_gaps = NormalScores.fitted(scores)
            scores = law_of_gaps.completed(scores)
        # The margins' scores have a spread near 1, unless ties or the filled gaps have changed it.
        rescaled = gapped | np.array([margin.lumpy for margin in margins])
        centre, scale = scores.mean(axis=0), np.where(rescaled, scores.std(axis=0), 1)
        places = None if blocks is None else np.array([blocks[name] for name in names])
        seen = np.vstack([past, more])
        levels, standard = [], (_scores(margins, seen) - centre) / scale
        for own in _discrete_sets(margins, drivers, places):
            if (whole := np.isfinite(seen[:, own]).all(axis=1)).any():
                levels.append(Levels.of(own, seen[whole][:, own], standard[whole][:, own]))
        return cls(columns, margins, centre, scale, Regression.of(scores), places, levels, law_of_gaps)

    def scores(self, values: Array) -> Array:
        """The standard scores, with NaN for what is missing."""
        return (_scores(self.margins, values) - self.centre) / self.scale

    def starting_rows(self, values: Array) -> StartingRows:
        scores = _scores(self.margins, values)
        if np.isnan(scores).any():
            covariance = self.regression.correlation * np.outer(self.scale, self.scale)
            scores = (self.law_of_gaps or NormalScores(self.centre, covariance)).completed(scores)
        scores = (scores - self.centre) / self.scale
        positions = np.empty((len(values), len(self.levels)))
        if self.levels:
            # Positions must be unrelated to what the other columns predict, so they are dealt out along it.
            residuals = np.linalg.solve(self.regression.correlation, scores.T).round(9)
            for at, levels in enumerate(self.levels):
                order = np.lexsort(residuals[levels.columns])
                positions[:, at] = levels.positions(values[:, levels.columns], order)
        return StartingRows(values, scores, positions)

    def respond(self, known: Masks, start: StartingRows, target: Array) -> Array:
        """The values of the `start` rows, once their `known` columns have gone to the scores `target`.

        The others move by their regression on the known ones (Matheron's rule), or in a causal order on the
        earlier blocks. The caller sets the known columns.
        """
        known = known & np.isfinite(target)  # a missing value says nothing about the others
        moves, moved = np.nan_to_num(target - start.scores), start.values.copy(order="F")
        places = np.zeros(len(self.columns), np.intp) if self.places is None else self.places
        for place in np.unique(places):
            own = np.flatnonzero(places == place)
            given = known if self.places is None else np.broadcast_to(places < place, known.shape)
            shifts = np.where(known[:, own], 0, self.regression.predict(given, moves, own))
            for at, shift in zip(own, shifts.T, strict=True):
                if not self.margins[at].lumpy:
                    scores = start.scores[:, at] * self.scale[at] + self.centre[at]
                    moved[:, at] = self.margins[at].moved(moved[:, at], scores, shift * self.scale[at])
            discrete = [at for at, levels in enumerate(self.levels) if places[levels.columns[0]] == place]
            if discrete:
                self._switch(discrete, known, given, start, moves, moved)
            if self.places is not None:  # later blocks respond to what this one has really done
                for shift, at in zip(shifts.T, own, strict=True):
                    if self.margins[at].lumpy:
                        score = (self.margins[at].score(moved[:, at]) - self.centre[at]) / self.scale[at]
                        np.copyto(shift, score - start.scores[:, at], where=np.isfinite(score))
                moves[:, own] = np.where(known[:, own], moves[:, own], shifts)
        return moved

    def _switch(
        self, chosen: list[int], known: Masks, given: Masks, start: StartingRows, moves: Array, moved: Array
    ) -> None:
        """Write the new values of the `chosen` levels into `moved`. They respond to the `given` columns."""
        sets, settled, tasks = [self.levels[at] for at in chosen], known.copy(), []
        for at, levels in zip(chosen, sets, strict=True):
            rows = np.flatnonzero(~settled[:, levels.columns].any(axis=1) & ~np.isnan(start.positions[:, at]))
            settled[np.ix_(rows, levels.columns)] = True
            if rows.size:
                tasks.append((levels, rows, start.positions[rows, at]))
        if not tasks:
            return
        columns = np.unique(np.concatenate([levels.columns for levels, _, _ in tasks]))
        cells = [np.reshape(np.meshgrid(levels.columns, levels.columns), (2, -1)) for levels, _, _ in tasks]
        first, second = np.hstack(cells)
        fits = [
            (
                self.regression.predict(regressors, start.scores, columns),
                self.regression.predict(regressors, moves, columns),
                self.regression.unexplained(regressors, first, second),
            )
            for regressors in (given & np.array([margin.coarse for margin in self.margins]), given)
        ]
        end = 0
        for levels, rows, positions in tasks:
            own, size = np.searchsorted(columns, levels.columns), len(levels.columns)
            begin, end = end, end + size**2
            before, after = [], []
            for means, shifts, covariances in fits:
                mean, covariance = means[rows[:, None], own], covariances[rows, begin:end]
                before.append(Prediction(mean, covariance.reshape(-1, size, size)))
                after.append(Prediction(mean + shifts[rows[:, None], own], before[-1].covariance))
            new = levels.moved(positions, (before[0], before[1]), (after[0], after[1]))
            responds = (after[1].mean != before[1].mean).any(axis=1)
            moved[np.ix_(rows[responds], levels.columns)] = levels.values[new[responds]]


def numbers_in(table: pd.DataFrame, columns: Positions) -> Array:
    return table.iloc[:, columns].to_numpy(dtype=np.float64, na_value=np.nan)


def _discrete_sets(margins: list[Margin], drivers: Drivers, places: Positions | None) -> list[Positions]:
    """Each driver's dummies, which switch together so that they still name one season; then each column."""
    owners = {column: name for name, members in drivers.items() for column in members}
    together: dict[tuple[str, int], list[int]] = {}
    for at, margin in enumerate(margins):
        if len(margin.values) == 2:
            together.setdefault((owners[margin.name], 0 if places is None else places[at]), []).append(at)
    groups = [np.array(own) for own in together.values() if len(own) > 1]
    return groups + [np.array([at]) for at, margin in enumerate(margins) if margin.lumpy]


def _scores(margins: list[Margin], values: Array) -> Array:
    return np.column_stack([margin.score(column) for margin, column in zip(margins, values.T, strict=True)])


def _varies(values: Array) -> Masks:
    finite = np.isfinite(values)
    least, greatest = (
        values.min(axis=0, where=finite, initial=np.inf),
        values.max(axis=0, where=finite, initial=-np.inf),
    )
    return greatest - least > 1e-14 * np.abs(values).max(axis=0, where=finite, initial=0)


def _numeric_columns(table: pd.DataFrame) -> Positions:
    """Their positions, in the order of their names, so that the table's own order has no effect."""
    numeric = np.array([dtype.kind in "fiub" for dtype in table.infer_objects().dtypes])
    apart = [name for name, column in table.iloc[:, ~numeric].items() if column.astype(str).nunique() > 1]
    if apart:
        warnings.warn(
            f"Columns that are not numbers are treated as independent of the others: {listing(apart)}. To "
            f"let them move with the rest, code them as numbers, and group each one's dummies as one driver.",
            DataWarning,
            stacklevel=2,
        )
    by_name = np.argsort([str(name) for name in table.columns], kind="stable")
    return by_name[numeric[by_name]]
