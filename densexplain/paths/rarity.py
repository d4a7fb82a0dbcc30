"""How unusual a given path is, judged by the paths that really followed past origins.

A path's distance from its forecast is Mahalanobis's, z'R⁻¹z, of its normal scores z. Under the model that
would be χ², but real paths have heavier tails than that, and the χ² calls far too many of them rare. So the
distance is ranked among those of the past. Only its later half counts, since a series can be calmer or wilder
for decades: against the fixed prices of the 1960s, most later paths of oil would be rare.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.paths.copula.forecaster import CopulaPaths
from densexplain.paths.copula.scores import normal_scores
from densexplain.paths.design import PathDesign
from densexplain.paths.reading import Cell, Reading, read
from densexplain.protocols import Array

_FEWEST_ORIGINS, _ENOUGH_ORIGINS = 10, 60  # to give a figure at all; to leave earlier ones out
_ROWS_AT_ONCE = 32
_LARGEST_SCORE = 40.0  # stands for a value that a margin cannot reach


def rarity(paths: Any, X: pd.DataFrame, known: Mapping[Cell, float], design: PathDesign | None) -> pd.Series:
    """(1 + the recent origins whose path was as far from its forecast) / (1 + all of them), for each row."""
    cells = list(known)
    if not cells:
        raise ValueError("No value is given, so there is no path to call rare.")
    given = np.tile(list(known.values()), (len(X), 1))
    if design is not None:
        followed = _followed(design, cells)
        past = _distances(paths, design.X.loc[followed.index], cells, followed.to_numpy())
    elif isinstance(paths, CopulaPaths):
        past = _training_distances(paths, cells)
    else:
        raise ValueError(
            f"A path is called rare by comparing it with past ones, which {type(paths).__name__} does not "
            f"keep. "
            "Pass what path_design returned, as " + setting("design") + "."
        )
    if len(past) < _FEWEST_ORIGINS:
        raise ValueError(
            f"Only {len(past)} past origins have all these steps, too few to say what is rare. Give a "
            f"design with {_FEWEST_ORIGINS} or more."
        )
    past = past[-max(_ENOUGH_ORIGINS, len(past) // 2) :]
    as_far = (past >= _distances(paths, X, cells, given)[:, None] * (1 - 1e-9)).sum(axis=1)
    shares = pd.Series((1 + as_far) / (1 + len(past)), X.index, name="rarity")
    shares.attrs["origins"] = len(past)
    return shares


def cell_scores(reading: Reading, cell: Cell, values: Array) -> Array:
    """Each row's normal score of its value. Without a closed form, the draws count as normal."""
    if (density := reading.closed_form({cell: 1.0})) is not None:
        return normal_scores(density, values)
    draws = reading.draws([cell])[0]
    gaps = values - draws.mean(axis=1)
    with np.errstate(divide="ignore"):
        return np.divide(gaps, draws.std(axis=1), out=np.zeros_like(gaps), where=gaps != 0)


def _followed(design: PathDesign, cells: Sequence[Cell]) -> pd.DataFrame:
    for series, step in cells:
        if (series, step) not in design.Y_train.columns:
            raise ValueError(
                f"The design has no step {step} of {series!r}. Pass the one that the paths take."
            )
    return design.Y_train[list(cells)].dropna()


def _training_distances(paths: CopulaPaths, cells: Sequence[Cell]) -> Array:
    places = [paths.place(cell) for cell in cells]
    scores = paths.past_scores[:, places]
    scores = _finite(scores[~np.isnan(scores).any(axis=1)])
    # A flexible model fits its training rows more closely than it will fit new ones. Scores that vary by less
    # than they should are widened, or every new path would seem rare.
    spread = np.sqrt(np.square(scores).mean(axis=0))
    return _mahalanobis(
        scores / np.clip(spread, 1e-9, 1), paths.correlation.to_numpy()[np.ix_(places, places)]
    )


def _distances(paths: Any, X: pd.DataFrame, cells: Sequence[Cell], values: Array) -> Array:
    found = []
    for start in range(0, len(X), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        reading = read(paths, X.iloc[rows])
        scores = [cell_scores(reading, cell, own) for cell, own in zip(cells, values[rows].T, strict=True)]
        found.append(_mahalanobis(_finite(np.column_stack(scores)), _correlation(reading, cells)))
    return np.concatenate(found)


def _correlation(reading: Reading, cells: Sequence[Cell]) -> Array:
    """The copula's own, or that of each row's draws."""
    if isinstance(paths := reading.paths, CopulaPaths):
        places = [paths.place(cell) for cell in cells]
        return np.asarray(paths.correlation.to_numpy()[np.ix_(places, places)])
    draws = reading.draws(cells)
    draws = draws - draws.mean(axis=2, keepdims=True)
    draws /= np.maximum(np.linalg.norm(draws, axis=2, keepdims=True), 1e-300)
    return np.asarray(np.einsum("ird,jrd->rij", draws, draws))


def _mahalanobis(scores: Array, correlation: Array) -> Array:
    inverse = np.linalg.pinv(correlation, hermitian=True)
    return np.asarray((scores[:, None, :] @ inverse @ scores[:, :, None])[:, 0, 0])


def _finite(scores: Array) -> Array:
    return np.nan_to_num(scores, posinf=_LARGEST_SCORE, neginf=-_LARGEST_SCORE)
