"""Can the bands and the intervals of the benchmark models be believed?

    python examples/benchmarks/benchmark_bands.py [--samples 40] [--countries FOLDER]

Each simulated sample has 200 rows of 8 persistent, correlated predictors, of which at most the first three
matter. The true drivers of the 5% quantile are those of the true density, on the same background. FOLDER
holds one CSV file per country, with the columns inflation and gdp_growth among its predictors.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, special

import densexplain as dx

ROWS, NAMES = 200, list("abcdefgh")
GROUPS = {name: [name] for name in "abcde"} | {"rest": list("fgh")}
AT_RISK = dx.risk.Quantile(0.05)
CLASSICAL = {"prior": "flat", "widen": False}


def two_normals(chance, means, scales):
    return dx.NormalMixture(np.column_stack([chance, 1 - chance]), np.column_stack(means), scales)


def linear(X):
    return dx.NormalMixture(1, (0.8 * X["a"] - 0.5 * X["b"] + 0.3 * X["c"]).to_frame(), 1)


def variance(X):
    return dx.NormalMixture(1, 0.6 * X[["a"]], np.exp(0.45 * X[["b"]]))


def tail(X):
    return two_normals(special.expit(1.5 * X["b"] - 2), [0.6 * X["a"] - 2.5, 0.6 * X["a"]], [1.5, 0.8])


def regime(X):
    means = [1.5 + 0.9 * X["b"] + 0.6 * X["c"], 0.2 * X["b"] - 1]
    return two_normals(special.expit(3 * X["a"]), means, [1.1, 0.6])


DESIGNS = {"linear": linear, "variance": variance, "tail": tail, "regime": regime, "overlapping": linear}


def simulate(design, rng):
    shocks = (rng.normal(size=(ROWS + 51, len(NAMES))) + rng.normal(size=(ROWS + 51, 1))) / np.sqrt(2)
    X = pd.DataFrame(signal.lfilter([np.sqrt(1 - 0.85**2)], [1, -0.85], shocks, axis=0)[50:], columns=NAMES)
    law = DESIGNS[design](X)
    if design == "overlapping":
        return X, law.mean() + np.convolve(rng.normal(size=len(X) + 3), np.full(4, 0.5), "valid"), 4
    return X, law.sample(1, seed=rng)[:, 0], 1


def judge(model, design, seed):
    X, y, horizon = simulate(design, np.random.default_rng(seed))
    fitted = model.fit(X[:-1], y[:-1], horizon=horizon)
    question = {"background": X[:-1:25], "groups": GROUPS, "measures": AT_RISK}
    true = dx.explain_risk(DESIGNS[design], X[-1:], **question)["contribution"].to_numpy().ravel()
    found = dx.explain_risk(fitted, X[-1:], band=0.9, **question)
    value, low, high = (found[f"contribution{end}"].to_numpy().ravel() for end in ("", "_lower", "_upper"))
    real, claimed = np.abs(true) > 1e-9, (low > 0) | (high < 0)
    return {
        "noise on top": not real[np.abs(value).argmax()],
        "bands cover": ((low <= true) & (true <= high))[real].mean(),
        "top is claimed": claimed[np.abs(true).argmax()],
        "noise is claimed": claimed[~real].mean(),
    }


def bands(model, designs, samples):
    found = {
        each: pd.DataFrame([judge(model, each, seed) for seed in range(samples)]).mean() for each in designs
    }
    return pd.DataFrame(found).T


def intervals(model, tables):
    """The share of outcomes inside the 90% intervals of a backtest, and its mean CRPS."""
    found = {}
    for name, table, target in tables:
        run = dx.backtest(table, target=target, models=model, horizons=[1, 4], start="2000Q1", end="2018Q4")
        inside = (run["pit"] > 0.05) & (run["pit"] < 0.95)
        found[name] = {"inside": float(inside.mean()), "CRPS": float(run["crps"].mean())}
    return pd.DataFrame(found).T


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=40, help="simulated samples per design")
    parser.add_argument("--countries", type=Path, help="a folder of quarterly tables")
    given = parser.parse_args(arguments)
    tables = [("US inflation", dx.datasets.us_inflation(), "inflation")]
    for path in sorted(given.countries.glob("*.csv")) if given.countries else ():
        tables += [(target, dx.read_table(path), target) for target in ("inflation", "gdp_growth")]
    for label, settings in ("skew-t", {}), ("classical skew-t", CLASSICAL):
        model = dx.model("skew-t", draws=100, **settings)
        print(label, bands(model, DESIGNS, given.samples).round(2), sep="\n")
        print(pd.concat([intervals(model, [each]) for each in tables]).groupby(level=0).mean().round(3))
    for name in ("ar", "t-ar", "qr"):
        print(
            name,
            bands(dx.model(name, draws=100), ["linear", "overlapping"], given.samples).round(2),
            sep="\n",
        )


if __name__ == "__main__":
    main()
