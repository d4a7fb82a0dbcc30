"""Score every bundled model, a quantile forest and NGBoost out of sample, on the paper's exercise.

    python examples/benchmarks/accuracy.py FOLDER [--other-series | --countries] [--models lsbp ar] [--quick]

FOLDER holds the files that `dx.datasets.inflation_at_risk` reads. Forecasts are direct, one and four quarters
ahead, from the 104 origins 1996Q4 to 2022Q3. Every model, its scaling and the activity factor are estimated
again at each origin. `--other-series` forecasts six other FRED-QD series instead of CPI inflation.
Needs quantile-forest and ngboost.

With `--countries`, FOLDER holds a quarterly CSV file for each country, with inflation and gdp_growth among
its columns. Both are forecast from 2000Q1 to 2018Q4, beside `ar` on the target's own lags alone.
"""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd

import densexplain as dx

BUNDLED = ["lsbp", "lsbp-paper", "ar", "tvp-ar", "sv-ar", "tvpsv-ar", "t-ar", "qr", "skew-t"]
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


def country_table(folder, models, run):
    tables = {}
    for file in sorted(folder.glob("*.csv")):
        for target in ("inflation", "gdp_growth"):
            backtest = partial(dx.backtest, dx.read_table(file), target=target, **run)
            table = scores(backtest(models=models))
            own_lags = scores(backtest(models="ar", predictors=[])).droplevel("model")
            tables[target, file.stem] = pd.DataFrame(
                {
                    "CRPS over ar's": table["CRPS"] / own_lags["CRPS"],
                    "log score less ar's": table["log score"] - own_lags["log score"],
                    "90% coverage": table["90% coverage"],
                }
            )
    if not tables:
        raise FileNotFoundError(f"{folder} has no CSV files. Give the folder with one for each country.")
    return pd.concat(tables, names=["target", "country"]).groupby(["model", "target", "horizon"]).mean()


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    exercise = parser.add_mutually_exclusive_group()
    exercise.add_argument("--other-series", action="store_true")
    exercise.add_argument("--countries", action="store_true")
    parser.add_argument("--models", nargs="+")
    parser.add_argument("--checkpoint", type=Path)
    parser.add_argument("--n-jobs", type=int)
    parser.add_argument("--quick", action="store_true", help="the last origin and one horizon only")
    options = parser.parse_args(arguments)
    make, names, start, end = cpi_table, [*BUNDLED, "forest", "ngboost"], "1996Q4", "2022Q3"
    if options.other_series:
        make, names = other_table, ["lsbp", "ar"]
    if options.countries:
        make, names, start, end = country_table, ["lsbp", "skew-t"], "2000Q1", "2018Q4"
    run = {
        "horizons": [1] if options.quick else [1, 4],
        "lags": 4,
        "start": end if options.quick else start,
        "end": end,
        "checkpoint": options.checkpoint,
        "n_jobs": options.n_jobs,
    }
    table = make(options.folder, {name: build(name) for name in options.models or names}, run)
    print(table.round(3).to_string())
    return table


if __name__ == "__main__":
    main()
