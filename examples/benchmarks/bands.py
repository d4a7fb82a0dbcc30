"""Can a model's 90% bands be believed? Its drivers are compared with those of a known density.

    python examples/benchmarks/bands.py [--models lsbp skew-t] [--designs tail regime] [--samples 100]

Each simulated sample has 200 rows of 8 persistent, correlated predictors, of which at most the first three
matter. The next row is explained. The true drivers are those of the true density, on the same background.
P is the chance of an outcome above 1 (above -1 in the design "tail"), and Q is the 5% quantile.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import densexplain as dx

ROWS, NAMES = 200, list("abcdefgh")
VARIANTS = {
    "classical skew-t": ("skew-t", {"prior": "flat"}),
    "lsbp by mcmc": ("lsbp", {"method": "mcmc", "chains": 2, "burn_in": 500, "sweeps": 2000}),
}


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


def heavy(X):
    return stats.t(4, 0.7 * X["a"] - 0.4 * X["b"], 0.8 * np.exp(0.35 * X["c"]))


def skewed(X):
    """A long left tail, which grows with b."""
    return stats.gumbel_l(0.5 + 0.6 * X["a"], 0.8 * np.exp(0.35 * X["b"]))


def kinked(X):
    return stats.norm(1.2 * np.maximum(X["a"], 0) - 0.5 * X["b"], 0.8)


# Each design's true density and horizon.
DESIGNS = {
    "linear": (linear, 1),
    "variance": (variance, 1),
    "tail": (tail, 1),
    "regime": (regime, 1),
    "overlapping": (linear, 4),
    "heavy": (heavy, 1),
    "skewed": (skewed, 1),
    "kinked": (kinked, 1),
    "overlapping variance": (variance, 4),
}
UNSEEN = ["heavy", "skewed", "kinked"]  # the designs that played no part in choosing lsbp's defaults


def simulate(law, horizon, rng):
    """Predictors and outcomes. Outcomes less than `horizon` rows apart share some of their shocks."""
    shocks = (rng.normal(size=(ROWS + 51, len(NAMES))) + rng.normal(size=(ROWS + 51, 1))) / np.sqrt(2)
    X = pd.DataFrame(signal.lfilter([np.sqrt(1 - 0.85**2)], [1, -0.85], shocks, axis=0)[50:], columns=NAMES)
    X.index = pd.period_range("1970Q1", periods=len(X), freq="Q")
    errors = np.convolve(rng.normal(size=len(X) + horizon - 1), np.full(horizon, horizon**-0.5), "valid")
    return X, dx.as_density(law(X)).quantile(special.ndtr(errors)).diagonal()


def verdicts(true, value, low, high):
    """How estimated drivers and their bands compare with the true drivers."""
    real, claimed = np.abs(true) > 1e-9, (low > 0) | (high < 0)
    return {
        "cover": ((low <= true) & (true <= high))[real].mean(),
        "top claimed": claimed[np.abs(true).argmax()],
        "noise claimed": claimed[~real].mean(),
        "any noise claimed": claimed[~real].any(),
        "noise on top": not real[np.abs(value).argmax()],
    }


def judge(model, design, seed):
    law, horizon = DESIGNS[design]
    X, y = simulate(law, horizon, np.random.default_rng([seed, list(DESIGNS).index(design)]))
    measures = {"P": dx.risk.Probability(lower=-1 if design == "tail" else 1), "Q": dx.risk.Quantile(0.05)}
    question = {"background": X[:-1:20], "measures": measures}
    true = dx.explain_risk(law, X[-1:], **question)["contribution"]
    found = dx.explain_risk(model.fit(X[:-1], y[:-1], horizon=horizon), X[-1:], band=0.9, **question)
    parts = [true, *(found[f"contribution{end}"] for end in ("", "_lower", "_upper"))]
    return {
        (name, verdict): float(value)
        for name in measures
        for verdict, value in verdicts(*(p.sel(measure=name).to_numpy().ravel() for p in parts)).items()
    }


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--models", nargs="+", default=["lsbp"], help=f"names, or {list(VARIANTS)}")
    parser.add_argument("--designs", nargs="+", default=list(DESIGNS), choices=DESIGNS)
    parser.add_argument("--samples", type=int, default=100, help="simulated samples per design")
    given = parser.parse_args(arguments)
    tables = {}
    for label in given.models:
        name, settings = VARIANTS.get(label, (label, {}))
        model = dx.model(name, draws=128, **settings)
        rows = {
            design: pd.DataFrame([judge(model, design, seed) for seed in range(given.samples)]).mean()
            for design in given.designs
        }
        tables[label] = pd.concat(rows, axis=1).T
        tables[label].columns = pd.MultiIndex.from_tuples(tables[label].columns)
        for name, seen in (("mean of the tuned", True), ("mean of the unseen", False)):
            if chosen := [design for design in given.designs if (design not in UNSEEN) == seen]:
                tables[label].loc[name] = tables[label].loc[chosen].mean()
        print(label, tables[label].round(2).to_string(), sep="\n", flush=True)
    return tables


if __name__ == "__main__":
    main()
