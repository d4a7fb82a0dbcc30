"""Reproduce Figure 3 of Rigon & Durante (2021): the risk of an early birth, given the mother's DDE level.

    python examples/dde_curves.py FOLDER [--quick] [--figure dde.png]

FOLDER holds dde.csv (columns DDE and GAD; the `dde` data of github.com/tommasorigon/LSBP) and
dde_published_probabilities.csv (algorithm, threshold_days, DDE, prob, lower, upper; read off their figure).
The settings are those of their tutorial. `--quick` uses fewer components, sweeps and starts.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import interpolate, linalg

import densexplain as dx

LARGEST_DDE = 105  # 99% of the mothers are below it
SPLINES = [f"spline{i}" for i in range(5)]
THEIR_MODEL = {
    "gate_predictors": SPLINES,
    "kernel_predictors": ["dde"],
    "gate_prior": "normal",
    "kernel_prior": "normal",
    "gate_scale": 1,
    "kernel_scale": 1,
    "precision_prior": (1, 1),
    "scale_x": False,
    "scale_y": False,
}
FULL = {"components": 20, "burn_in": 5000, "sweeps": 30_000, "thin": 10, "starts": 10, "draws": 3000}
FULL |= {"max_iterations": 5000}
QUICK = {"components": 5, "burn_in": 400, "sweeps": 1600, "thin": 4, "starts": 1, "draws": 400}


def predictors(dde, sample):
    """Standardised DDE, and its natural cubic splines with knots at the sample's quintiles, as R's `ns`."""
    ends = [sample.min(), sample.max()]
    knots = np.sort(np.r_[np.repeat(ends, 4), np.quantile(sample, [0.2, 0.4, 0.6, 0.8])])
    basis = interpolate.BSpline(knots, np.eye(len(knots) - 4)[:, 1:], 3)
    straight_at_ends = linalg.null_space(basis(ends, nu=2))
    table = pd.DataFrame(basis(dde) @ straight_at_ends, columns=SPLINES)
    return table.assign(dde=(np.asarray(dde) - sample.mean()) / sample.std())


def curves(folder, run):
    """The published Gibbs curves and bands, with ours by each method in further columns."""
    births = pd.read_csv(folder / "dde.csv")
    published = pd.read_csv(folder / "dde_published_probabilities.csv")
    table = published[published["algorithm"].str.contains("gibbs", case=False)].reset_index(drop=True)
    centre, spread = births["GAD"].mean(), births["GAD"].std()
    X, y = predictors(births["DDE"], births["DDE"]), (births["GAD"] - centre) / spread
    grid = predictors(table["DDE"], births["DDE"])
    thresholds = (table[["threshold_days"]].to_numpy() - centre) / spread
    for method in ("mcmc", "vb-meanfield", "vb"):
        one_run = {"chains": 1} if method == "mcmc" else {"combine": "best", "tolerance": 0.01}
        forecaster = dx.model("lsbp", method=method, **one_run, **THEIR_MODEL, **run).fit(X, y)
        table[method] = forecaster.predict_density(grid).cdf(thresholds)[:, 0]
    return table


def distances(table):
    """For each method, the largest gap to their Gibbs curves and the share of points inside their band."""
    near = table[table["DDE"] <= LARGEST_DDE]
    ours = near[["mcmc", "vb-meanfield", "vb"]]
    inside = ours.ge(near["lower"], axis=0) & ours.le(near["upper"], axis=0)
    return pd.DataFrame({"largest gap": ours.sub(near["prob"], axis=0).abs().max(), "inside": inside.mean()})


def draw(table, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.2), layout="constrained")
    axes = figure.subplots(1, 4, sharey=True)
    for ax, (days, part) in zip(axes, table.groupby("threshold_days"), strict=True):
        ax.fill_between(part["DDE"], part["lower"], part["upper"], color="0.88", label="published 95% band")
        ax.plot(part["DDE"], part["prob"], color="black", label="published Gibbs")
        for method in ("mcmc", "vb-meanfield", "vb"):
            ax.plot(part["DDE"], part[method], linestyle="--", label=method)
        ax.set(title=f"Birth before day {days:g}", xlabel="DDE")
    axes[0].set_ylabel("probability")
    axes[0].legend(frameon=False)
    figure.savefig(path, dpi=110)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--figure", type=Path)
    options = parser.parse_args(arguments)
    table = curves(options.folder, QUICK if options.quick else FULL)
    result = distances(table)
    print(f"Against the published Gibbs curves, for DDE up to {LARGEST_DDE}:\n{result.round(4)}")
    if options.figure:
        draw(table, options.figure)
    return result


if __name__ == "__main__":
    main()
