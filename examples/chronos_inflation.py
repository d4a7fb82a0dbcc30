"""Chronos-2 on US inflation: which series move its tails in 2022, and its scores beside the fitted models'.

    python examples/chronos_inflation.py

It needs the extras "chronos" and "test", and downloads the model the first time.
"""

import pandas as pd
from ngboost import NGBRegressor
from quantile_forest import RandomForestQuantileRegressor

import densexplain as dx

DATA = dx.datasets.us_inflation()
CHRONOS = dx.model("chronos-2")


def tails():
    design = dx.lagged_design(DATA, target="inflation", horizon=4, **CHRONOS.design_defaults)
    result = dx.explain_risk(
        CHRONOS.fit(design.X_train, design.y_train, horizon=4),
        design.X.loc[["2022Q2"]],
        background=design.X.loc["2015Q1":"2019Q4"],
        groups=design.groups,
        measures={
            "5%": dx.risk.Quantile(0.05),
            "95%": dx.risk.Quantile(0.95),
            "above 4": dx.risk.Probability(lower=4),
        },
    ).isel(row=0)
    ends = result[["baseline", "forecast"]].to_dataarray().to_pandas()
    print(pd.concat([result["contribution"].to_pandas(), ends]).round(3).to_string())
    print("Largest standard errors:", result["stderr"].max("driver").to_numpy().round(3))
    print(f"{result.attrs['method']}, {result.attrs['model_rows']} model rows\n")


def scores():
    fitted = {
        "lsbp": dx.model("lsbp"),
        "ar": dx.model("ar"),
        "quantile forest": RandomForestQuantileRegressor(n_estimators=200, random_state=0),
        "NGBoost": NGBRegressor(n_estimators=150, random_state=0, verbose=False),
    }
    runs = [
        {"models": {"chronos-2": CHRONOS}, **CHRONOS.design_defaults},
        {"models": {"chronos-2, inflation alone": CHRONOS}, "lags": 32, "predictors": []},
        {"models": fitted},
    ]
    span = {"target": "inflation", "horizons": [1, 4], "start": "1996Q4", "end": "2022Q3"}
    table = pd.concat([dx.evaluate.summary_table(dx.backtest(DATA, **span, **run)) for run in runs])
    print(table.sort_index(level="horizon", sort_remaining=False, kind="stable").round(3).to_string())


if __name__ == "__main__":
    tails()
    scores()
