"""A predictor that changes only the spread: how far does the ground rise over the next step?

    python examples/spread_only.py [--quick] [--figure spread_only.png]

The data are the elevations around the Jacksboro fault that ship with matplotlib, on a grid of about 90 m.
Walking from row to row, the last two climbs say which way the ground is going. The roughness of the ground
behind says nothing about that, which the script checks first. It only says how large the surprise will be.
`--quick` fits on every 25th step.
"""

import argparse

import numpy as np
import pandas as pd
from matplotlib import cbook
from matplotlib.figure import Figure
from scipy import ndimage, optimize, stats

import densexplain as dx

SLOPE = ["last climb", "climb before"]
TAIL = 15  # metres up or down


def walks():
    """One row per step: what is known from the ground behind, and the climb that followed."""
    with cbook.get_sample_data("jacksboro_fault_dem.npz") as grid:
        climbs = np.diff(grid["elevation"].astype(float), axis=0)
    bends = np.diff(climbs, axis=0)
    # The typical change of slope over the last three steps, on this line and three to either side.
    roughness = ndimage.uniform_filter1d(
        np.abs([bends[:-3], bends[1:-2], bends[2:-1]]).mean(axis=0), 7, axis=1
    )
    columns = {"last climb": climbs[3:-1], "climb before": climbs[2:-2], "roughness": roughness}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}), climbs[4:].ravel()


def explained_share(X, y):
    """The R² of a least-squares fit."""
    return 1 - np.linalg.lstsq(X.assign(constant=1), y)[1].item() / (len(y) * y.var())


def fit(X, y):
    """Maximum likelihood for a normal law. The mean is linear in the slope, the log scale in roughness."""

    def parameters(b, rows):
        return b[0] + rows[SLOPE].to_numpy() @ b[1:3], np.exp(b[3] + b[4] * rows["roughness"].to_numpy())

    start = [0, 0, 0, np.log(y.std()), 0]
    found = optimize.minimize(lambda b: -stats.norm.logpdf(y, *parameters(b, X)).mean(), start)
    if not found.success:
        raise RuntimeError(f"The fit did not converge: {found.message}")
    return lambda rows: stats.norm(*parameters(found.x, rows))


def explain(forecaster, X):
    """The roughest step on a gentle rise, against 500 steps on level ground."""
    gentle = X[X["last climb"].between(3, 5) & X["climb before"].between(3, 5)]
    step = gentle.loc[[gentle["roughness"].idxmax()]]
    level = X[(X[SLOPE].abs() <= 3).all(axis=1)].sample(500, random_state=0)
    common = {"background": level, "groups": {"slope": SLOPE}}
    measures = {
        "mean": dx.risk.Mean(),
        f"P(drop of {TAIL} m or more)": dx.risk.Probability(upper=-TAIL),
        f"P(climb of over {TAIL} m)": dx.risk.Probability(lower=TAIL),
    }
    risks = dx.explain_risk(forecaster, step, measures=measures, **common)
    return risks, dx.explain_density(forecaster, step, bins=np.arange(-30, 31, 2.5), **common)


def draw(risks, density, path):
    figure = Figure(figsize=(12, 5))
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    dx.plot.waterfall(risks, measure="mean", unit="m", title="The mean gives roughness nothing", ax=left)
    title = "The density shows it moving mass into both tails"
    dx.plot.density_drivers(density, variable="Next climb", unit="m", title=title, ax=right)
    figure.savefig(path, dpi=110)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--figure", default="spread_only.png")
    options = parser.parse_args(arguments)
    X, y = walks()
    shares = explained_share(X[SLOPE], y), explained_share(X, y)
    print("R² of the next climb: {:.4f} from the slope, {:.4f} with roughness too".format(*shares))
    every = 25 if options.quick else 1
    risks, density = explain(fit(X[::every], y[::every]), X)
    row = risks.isel(row=0)
    table = row["contribution"].to_pandas().T
    print(table.assign(baseline=row["baseline"], forecast=row["forecast"]).round(3))
    draw(risks, density, options.figure)
    return shares, risks


if __name__ == "__main__":
    main()
