"""Explain a whole test set: which shops risk running out of stock, and why their forecasts are uncertain.

    python examples/many_rows.py [FOLDER]

The data are simulated, so the truth is known. Promotions and low prices raise demand; promotions and new
products make it uncertain. It needs scikit-learn and shap.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scipy.stats
import shap
from sklearn.linear_model import GammaRegressor, LinearRegression

import densexplain as dx


def simulate(n_rows, rng):
    X = pd.DataFrame(
        {
            "price": rng.normal(10, 1.5, n_rows),
            "promotion": 1.0 * (rng.random(n_rows) < 0.3),
            "footfall": rng.normal(0, 1, n_rows),
            "new product": 1.0 * (rng.random(n_rows) < 0.15),
            "temperature": rng.normal(15, 6, n_rows),
        }
    )
    mean = 100 - 4 * (X["price"] - 10) + 18 * X["promotion"] + 7 * X["footfall"]
    return X, rng.normal(mean, 8 * np.exp(0.5 * X["promotion"] + 0.8 * X["new product"]))


def fit_two_models(X, demand):
    """Both share a mean. Only the first has a spread that depends on the predictors."""
    mean = LinearRegression().fit(X, demand)
    squares = (demand - mean.predict(X)) ** 2
    variance = GammaRegressor(alpha=0, solver="newton-cholesky").fit(X, squares)
    return (
        lambda rows: scipy.stats.norm(mean.predict(rows), np.sqrt(variance.predict(rows))),
        lambda rows: scipy.stats.norm(mean.predict(rows), np.sqrt(squares.mean())),
    )


def main(folder, n_rows=2000):
    rng = np.random.default_rng(0)
    (train, demand), (test, _) = simulate(3000, rng), simulate(n_rows, rng)
    model, simpler = fit_two_models(train, demand)
    stock = pd.Series(rng.integers(110, 140, n_rows), test.index, name="stock")
    measures = {
        "chance of running out": dx.risk.Probability(lower=stock),
        "uncertainty": dx.risk.IntervalWidth(0.9),
    }
    result, other = (
        dx.explain_risk(one, test, background=train[:100], measures=measures) for one in (model, simpler)
    )

    ranks = dx.ranking(result)
    print("Mean absolute contributions:", ranks.round(3), sep="\n")
    segments = dx.average(result, by=test["new product"].map({0: "old products", 1: "new products"}))
    new = test.index[test["new product"] == 1]
    gap = dx.average(dx.difference(result, other).sel(row=new)).sel(measure="chance of running out")
    table = gap[["contribution", "row_stderr"]].squeeze(drop=True).reset_coords(drop=True).to_pandas()
    print(
        "\nWhat the simpler model misses in the chance that new products run out:", table.round(4), sep="\n"
    )

    folder.mkdir(parents=True, exist_ok=True)
    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 3.8))
    dx.plot.importance(result, measure="chance of running out", ax=left)
    dx.plot.waterfall(segments, row="new products", measure="uncertainty", unit="items", ax=right)
    figure.savefig(folder / "many_rows.png", dpi=100)
    plt.figure()
    shap.plots.beeswarm(dx.to_shap(result, test, measure="chance of running out"), show=False)
    plt.savefig(folder / "many_rows_shap.png", bbox_inches="tight")
    plt.close("all")
    return ranks, table


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "densexplain-output"))
