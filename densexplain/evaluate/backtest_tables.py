"""A backtest summed up in DataFrames. Models are scored on the origins that all of them forecast."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.labels import row_index
from densexplain.common.names import find_name, listing
from densexplain.common.periods import period_numbers
from densexplain.evaluate import calibration
from densexplain.evaluate.comparison import diebold_mariano
from densexplain.evaluate.losses import as_backtest, covered, on_shared_origins, per_origin
from densexplain.evaluate.significance import Significance, TooShort
from densexplain.toolkit.alerts import DataWarning, warn

_PIT_TESTS: dict[str, Callable[..., Significance]] = {
    "KS": calibration.kolmogorov_smirnov,
    "AD": calibration.anderson_darling,
    "DH": calibration.doornik_hansen,
    "Berkowitz": calibration.berkowitz,
    "Andrews 1": partial(calibration.andrews, moment=1),
    "Andrews 2": partial(calibration.andrews, moment=2),
    "Ljung-Box 1": partial(calibration.ljung_box, moment=1),
    "Ljung-Box 2": partial(calibration.ljung_box, moment=2),
    "Knüppel": calibration.knuppel,
}
_SUMMARY_SCORES = {
    "RMSE": "rmse",
    "CRPS": "crps",
    "CRPS lower tail": "crps_lower",
    "CRPS upper tail": "crps_upper",
    "log score": "log_score",
}


def score_table(
    result: xr.Dataset, score: str = "crps", *, relative_to: str | None = None, level: float | None = None
) -> pd.DataFrame:
    """The average score by horizon (rows) and model (columns). Lower is better, but for the log score.

    Args:
        result: From `backtest`.
        score: "rmse" (of the mean; infinite if a forecast has none), "median_rmse", "crps", its
            tail-weighted forms "crps_lower", "crps_upper" and "crps_tails", "log_score" or "quantile_score".
        relative_to: A model to divide by. Log scores are subtracted.
        level: The level of the quantile score.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> result = dx.backtest(data, target="inflation", models="ar", start="2019Q1", end="2019Q4")
        >>> float(dx.evaluate.score_table(result, "rmse", relative_to="ar").loc[1, "ar"])
        1.0
    """
    table = _averages(on_shared_origins(result), score, level)
    if relative_to is None:
        return table
    reference = table[find_name(relative_to, table.columns, "model", "the backtest")]
    return table.sub(reference, axis="index") if score == "log_score" else table.div(reference, axis="index")


def comparison_table(
    result: xr.Dataset, score: str = "crps", *, relative_to: str, level: float | None = None
) -> pd.DataFrame:
    """The p-values of `diebold_mariano` against the model `relative_to`, laid out like `score_table`.

    They are two-sided: `score_table` says which model is the better.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> models = ["ar", "t-ar"]
        >>> result = dx.backtest(data, target="inflation", models=models, start="2018Q1", end="2019Q4")
        >>> dx.evaluate.comparison_table(result, "crps", relative_to="ar").notna().loc[1].to_dict()
        {'ar': False, 't-ar': True}
    """
    losses = per_origin(on_shared_origins(result), score, level)
    table = _by_horizon_and_model(losses.count("origin")) * np.nan
    reference = find_name(relative_to, table.columns, "model", "the backtest")
    refusals = []
    for horizon in table.index:
        for model in table.columns.drop(reference):
            pair = (_by_origin(losses, result, name, horizon) for name in (model, reference))
            try:
                table.loc[horizon, model] = diebold_mariano(*pair, horizon=_overlap(result, horizon)).pvalue
            except ValueError as refusal:
                refusals.append(f"{model!r} at horizon {horizon}: {refusal}")
    if refusals:
        warn(f"{len(refusals)} p-values are NaN. For {refusals[0]}", DataWarning)
    return table


def coverage_table(result: xr.Dataset, *, band: float = 0.9) -> pd.DataFrame:
    """The share of outcomes inside the central interval with probability `band`, by horizon and model.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> result = dx.backtest(data, target="inflation", models="ar", start="2019Q1", end="2019Q4")
        >>> float(dx.evaluate.coverage_table(result, band=0.9).loc[1, "ar"])
        1.0
    """
    return _by_horizon_and_model(covered(on_shared_origins(result), band).mean("origin"))


def calibration_table(result: xr.Dataset) -> pd.DataFrame:
    """The p-value of each test on the PITs (columns), by horizon and model. A small one rejects the model.

    KS, AD, DH and Knüppel test uniformity; Berkowitz that and independence; Andrews stability and Ljung-Box
    independence, each of the first and second moment. Each model is tested on all of its own PITs. Where they
    are too few for a test, its p-value is NaN, with a warning.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> result = dx.backtest(data, target="inflation", models="ar", start="2015Q1", end="2019Q4")
        >>> dx.evaluate.calibration_table(result).shape
        (1, 9)
    """
    table = _pit_pvalues(as_backtest(result), _PIT_TESTS)
    if (refused := table.isna()).any(axis=None):
        horizons = table.index[refused.any(axis="columns")].unique("horizon")
        warn(
            f"Too few PITs for {listing(table.columns[refused.any()])} at some of the horizons "
            f"{listing(horizons)}, so those p-values are NaN. At horizon h, KS, AD and DH need 8h origins, "
            "Knüppel 20 or 4h, and the others 20h.",
            DataWarning,
        )
    return table


def summary_table(result: xr.Dataset) -> pd.DataFrame:
    """The main scores side by side, by horizon and model, with the number of forecasts behind them.

    The coverage is that of the widest central interval among the backtest's levels. The KS p-value is NaN
    with fewer than 8 origins per period of the horizon.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> result = dx.backtest(data, target="inflation", models="ar", start="2019Q1", end="2019Q4")
        >>> list(dx.evaluate.summary_table(result).columns[:3])
        ['forecasts', 'RMSE', 'CRPS']
    """
    shared = on_shared_origins(result)
    columns = {"forecasts": _by_horizon_and_model(shared["pit"].count("origin"))}
    columns |= {name: _averages(shared, score, None) for name, score in _SUMMARY_SCORES.items()}
    levels = shared["level"].to_numpy()
    paired = [level for level in levels if level < 0.5 and np.abs(levels + level - 1).min() < 1e-9]
    if paired:
        band = 1 - 2 * min(paired)
        columns[f"{100 * band:.4g}% coverage"] = _by_horizon_and_model(covered(shared, band).mean("origin"))
    table = _pit_pvalues(as_backtest(result), {"KS p-value": calibration.kolmogorov_smirnov})
    for position, (name, values) in enumerate(columns.items()):
        table.insert(position, name, values.to_numpy().ravel())
    return table


def failure_table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each fit that failed: its model, horizon, origin and error.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> result = dx.backtest(data, target="inflation", models="ar", start="2019Q1", end="2019Q4")
        >>> dx.evaluate.failure_table(result).empty
        True
    """
    result = as_backtest(result)
    errors = result["error"].to_numpy()
    labels = (result["model"].to_numpy(), result["horizon"].to_numpy(), row_index(result, "origin"))
    failed = np.nonzero(errors != "")
    where = {name: each[at] for name, each, at in zip(result["error"].dims, labels, failed, strict=True)}
    return pd.DataFrame(where | {"error": errors[failed]})


def _overlap(result: xr.Dataset, horizon: int) -> int:
    """A target that is read late is forecast from further back than the horizon says."""
    return int(horizon + result.attrs.get("target_delay", 0))


def _averages(shared: xr.Dataset, score: str, level: float | None) -> pd.DataFrame:
    table = _by_horizon_and_model(per_origin(shared, score, level).mean("origin"))
    return table**0.5 if score.endswith("rmse") else table


def _by_horizon_and_model(values: xr.DataArray) -> pd.DataFrame:
    return values.transpose("horizon", "model").to_pandas()


def _by_origin(values: xr.DataArray, result: xr.Dataset, model: str, horizon: int) -> np.ndarray:
    """One series in time order, with NaN for origins that a selection took out: the tests count lags."""
    origins = row_index(result, "origin")
    steps = period_numbers(origins)
    series = values.sel(model=model, horizon=horizon).to_numpy()
    if steps.dtype.kind not in "iu" or not len(steps):
        return series
    return pd.Series(series, steps).reindex(range(steps.min(), steps.max() + 1)).to_numpy()


def _pit_pvalues(result: xr.Dataset, tests: dict[str, Callable[..., Significance]]) -> pd.DataFrame:
    def pvalue(test: Callable[..., Significance], pits: np.ndarray, horizon: int) -> float:
        try:
            return test(pits, horizon=_overlap(result, horizon)).pvalue
        except TooShort:
            return np.nan

    index = pd.MultiIndex.from_product([result.indexes["horizon"], result.indexes["model"]])
    series = ((_by_origin(result["pit"], result, model, horizon), horizon) for horizon, model in index)
    rows = [[pvalue(test, pits, horizon) for test in tests.values()] for pits, horizon in series]
    return pd.DataFrame(rows, index, list(tests))
