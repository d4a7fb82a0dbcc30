"""Score every bundled model, a quantile forest and NGBoost out of sample, on the paper's exercise.

    python examples/benchmarks/accuracy.py FOLDER [--other-series] [--models lsbp ar] [--quick]

FOLDER holds the files that `dx.datasets.inflation_at_risk` reads. Forecasts are direct, one and four quarters
ahead, from the 104 origins 1996Q4 to 2022Q3. Every model, its scaling and the activity factor are estimated
again at each origin. `--other-series` forecasts six other FRED-QD series instead of CPI inflation.
Needs quantile-forest and ngboost.
"""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd

import densexplain as dx

BUNDLED = ["lsbp", "ar", "tvp-ar", "sv-ar", "tvpsv-ar", "t-ar", "qr", "skew-t"]
OTHER_TARGETS = {
    "GDPC1": "annualised",
    "PCEPILFE": "annualised",
    "PPIACO": "annualised",
    "HOUST": "annualised",
    "UNRATE": "diff",
    "GS10": "diff",
}
OTHER_PREDICTORS = {
    "INDPRO": "annualised",
    "UNRATE": "diff",
    "HOUST": "annualised",
    "OILPRICEx": "annualised",
    "FEDFUNDS": "level",
    "GS10TB3Mx": "level",
    "BAA10YM": "level",
}
SCORES = ["RMSE", "CRPS", "log score", "90% coverage", "KS p-value"]


def build(name):
    """The two peers are untuned: their libraries' defaults, apart from the number of trees."""
    if name == "forest":
        from quantile_forest import RandomForestQuantileRegressor

        return RandomForestQuantileRegressor(n_estimators=200, random_state=0)
    if name == "ngboost":
        from ngboost import NGBRegressor

        return NGBRegressor(n_estimators=150, random_state=0, verbose=False)
    return dx.model(name)


def known_at(folder, origin):
    return dx.datasets.inflation_at_risk(folder, origin=origin)


def scores(result):
    table = dx.evaluate.summary_table(result)[SCORES].copy()
    # A forest's forecast has atoms, so it has no log score on the others' footing.
    table.loc[table.index.get_level_values("model") == "forest", "log score"] = float("nan")
    return table


def cpi_table(folder, models, run):
    result = dx.backtest(partial(known_at, folder), target="inflation", models=models, **run)
    table = scores(result)
    if "lsbp" in models and len(models) > 1 and result.sizes["origin"] > 20:
        p_values = dx.evaluate.comparison_table(result, "crps", relative_to="lsbp").stack()
        table = table.assign(**{"CRPS equal to lsbp's, p-value": p_values})
    return table


def other_table(folder, models, run):
    fred = dx.read_table(max(folder.glob("fred_qd_2*.csv")))
    tables = {}
    for target, transform in OTHER_TARGETS.items():
        transforms = {target: transform} | OTHER_PREDICTORS
        data = dx.transform(fred[list(transforms)], transforms).loc["1973Q1":"2023Q4"]
        tables[target] = scores(dx.backtest(data, target=target, models=models, **run))
    return pd.concat(tables, names=["series"])


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--other-series", action="store_true")
    parser.add_argument("--models", nargs="+")
    parser.add_argument("--checkpoint", type=Path)
    parser.add_argument("--n-jobs", type=int)
    parser.add_argument("--quick", action="store_true", help="the last origin and one horizon only")
    options = parser.parse_args(arguments)
    names = options.models or (["lsbp", "ar"] if options.other_series else [*BUNDLED, "forest", "ngboost"])
    run = {
        "horizons": [1] if options.quick else [1, 4],
        "lags": 4,
        "start": "2022Q3" if options.quick else "1996Q4",
        "end": "2022Q3",
        "checkpoint": options.checkpoint,
        "n_jobs": options.n_jobs,
    }
    make = other_table if options.other_series else cpi_table
    table = make(options.folder, {name: build(name) for name in names}, run)
    print(table.round(3).to_string())
    return table


if __name__ == "__main__":
    main()
