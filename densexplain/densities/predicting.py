"""From a forecaster and a table to a density with one row for each."""

import pandas as pd

from densexplain.common.names import listing
from densexplain.densities.checking.faults import ShapeFault, count_rows
from densexplain.densities.checking.labelled import is_numbering, is_reordering, labels_of
from densexplain.densities.completion import as_density
from densexplain.protocols import CompleteDensity, DensityForecaster


def predict(forecaster: DensityForecaster, X: pd.DataFrame) -> CompleteDensity:
    try:
        forecast = forecaster.predict_density(X)
    except (KeyError, IndexError) as error:
        raise ShapeFault(
            f"the model failed with {error!r}. It was given {len(X)} row(s) with the columns "
            f"{listing(X.columns)}. It must forecast any number of rows, from those columns alone."
        ) from error
    density = as_density(forecast)
    n_rows = count_rows(density)
    if n_rows != len(X):
        raise ShapeFault(
            f"the forecast has the wrong shape: {n_rows} distribution(s) for {len(X)} rows. "
            "Return one per row of X, also where they are all the same."
        )
    labels = labels_of(density)
    if labels is not None and not is_numbering(labels) and is_reordering(labels, X.index):
        raise ShapeFault(
            f"the forecast's rows ({listing(labels, 3)}) are in another order than those of X "
            f"({listing(X.index, 3)}). Return them in the order of X, as with .loc[X.index]."
        )
    return density
