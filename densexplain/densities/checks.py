"""From a forecaster and a table to a density with one row for each."""

import pandas as pd

from densexplain.densities.completion import as_density
from densexplain.densities.faults import ShapeFault, count_rows
from densexplain.protocols import CompleteDensity, DensityForecaster


def predict(forecaster: DensityForecaster, X: pd.DataFrame) -> CompleteDensity:
    density = as_density(forecaster.predict_density(X))
    # Ours say how many rows they hold, which spares a pass over all of them.
    known = type(density).__module__.startswith("densexplain.") and hasattr(density, "n_rows")
    n_rows = density.n_rows if known else count_rows(density)  # type: ignore[attr-defined]
    if n_rows != len(X):
        raise ShapeFault(
            f"the forecast has the wrong shape: {n_rows} distribution(s) for {len(X)} rows. "
            "Return one per row of X, also where they are all the same."
        )
    return density
