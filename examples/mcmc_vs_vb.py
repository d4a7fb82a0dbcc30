"""Overlay the MCMC and variational forecasts of US inflation, and measure how far apart they are.

    python examples/mcmc_vs_vb.py [--quick] [--figure mcmc-vs-vb.png]

All methods get the same data. The distances are between fitted densities, at every origin. "vb" is the
model that MCMC fits, and "vb, stacked" is the default. A second MCMC run with another seed shows how much of
a distance is sampling noise.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import densexplain as dx

SHOWN = ["1980Q1", "2008Q4", "2015Q1", "2022Q1"]
GRID = np.linspace(-25, 30, 221)


def fitted_densities(quick):
    design = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=1, lags=4)
    run = (
        {"chains": 2, "burn_in": 200, "sweeps": 500, "thin": 10}
        if quick
        else {"sweeps": 40_000, "draws": 2000}
    )
    models = {
        "mcmc": dx.model("lsbp", method="mcmc", **run),
        "mcmc, another seed": dx.model("lsbp", method="mcmc", seed=1, **run),
        "vb": dx.model("lsbp", combine="average"),
        "vb, stacked": dx.model("lsbp"),
        "vb-meanfield": dx.model("lsbp", method="vb-meanfield"),
    }
    X = design.X.loc[SHOWN] if quick else design.X
    densities = {}
    for name, model in models.items():
        forecaster = model.fit(design.X_train, design.y_train)
        print(f"{name}: {' '.join(forecaster.summary().splitlines()[2:4])}")
        densities[name] = forecaster.predict_density(X)
    return X.index, densities


def distances(densities):
    """Each method against the first MCMC run, summarised over the origins."""
    cdfs = {name: density.cdf(GRID[None]) for name, density in densities.items()}
    rows = {}
    for name in list(densities)[1:]:
        gap = np.abs(cdfs[name] - cdfs["mcmc"]).max(axis=1)
        rows[name] = {
            "largest cdf gap, median": np.median(gap),
            "largest cdf gap, worst": gap.max(),
            "gap in the mean, median": np.median(np.abs(densities[name].mean() - densities["mcmc"].mean())),
            "ratio of std devs, median": np.median(densities[name].std() / densities["mcmc"].std()),
        }
    return pd.DataFrame(rows)


def draw(origins, densities, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.3), layout="constrained")
    axes = figure.subplots(1, len(SHOWN))
    pdfs = {name: densities[name].pdf(GRID[None]) for name in ("mcmc", "vb", "vb, stacked", "vb-meanfield")}
    for ax, origin in zip(axes, SHOWN, strict=True):
        row = origins.get_loc(origin)
        for name, pdf in pdfs.items():
            ax.plot(GRID, pdf[row], label=name, linestyle="-" if name == "mcmc" else "--")
        ax.set(title=f"Origin {origin}", xlabel="next quarter's inflation, %")
        ax.set_xlim(densities["mcmc"].quantile([0.002, 0.998])[row])
    axes[0].set_ylabel("density")
    figure.legend(handles=axes[0].lines, loc="outside lower center", ncols=len(pdfs), frameon=False)
    figure.savefig(path, dpi=110)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--figure", type=Path)
    options = parser.parse_args(arguments)
    origins, densities = fitted_densities(options.quick)
    result = distances(densities)
    print(result.round(3).to_string())
    if options.figure:
        draw(origins, densities, options.figure)
    return result


if __name__ == "__main__":
    main()
