"""Effective draws per processor second of the mixture's MCMC, beside those of another checkout.

    python examples/benchmarks/lsbp_speed.py [--baseline CHECKOUT] [--downloads FOLDER] [--seeds 1] [--quick]
    OMP_NUM_THREADS=1 python examples/benchmarks/lsbp_speed.py --costs

Each checkout fits US inflation one and four quarters ahead with its own default settings, on one core, in a
process of its own and after compiling. FOLDER adds the paper's data, as `dx.datasets.inflation_at_risk` reads
them. Effective draws are those of the monitored quantity that has the fewest. Over several seeds, the table
gives the worst R-hat and the median of the rest.

`--costs` times the default fit and one sweep instead, on 190 and 1,900 simulated rows of 11 predictors.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import timeit
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import densexplain as dx

HERE = Path(__file__).resolve()
QUICK = {"chains": 2, "burn_in": 100, "sweeps": 400, "thin": 4}
ONE_CORE = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def fits(downloads, seeds, settings):
    tables = {"bundled": dx.datasets.us_inflation()}
    if downloads:
        tables["paper"] = dx.datasets.inflation_at_risk(downloads)
    warnings.simplefilter("ignore", dx.toolkit.ConvergenceWarning)
    for name, table in tables.items():
        for horizon in (1, 4):
            design = dx.lagged_design(table, target="inflation", horizon=horizon, lags=4)
            dx.model("lsbp", method="mcmc", **QUICK).fit(design.X_train[:20], design.y_train[:20])  # compiles
            for seed in range(seeds):
                model = dx.model("lsbp", method="mcmc", seed=seed, progress=False, **settings)
                began = time.process_time()
                forecaster = model.fit(design.X_train, design.y_train, horizon=horizon)
                yield {
                    "seconds": time.process_time() - began,
                    "data": name,
                    "h": horizon,
                    "converged": forecaster.converged,
                    "R-hat": forecaster.diagnostics["r_hat"].max(),
                    "effective draws": forecaster.diagnostics["effective_size"].min(),
                }


def measure(checkout, task):
    paths = os.pathsep.join([str(checkout), str(checkout / "plugins")])
    printed = subprocess.check_output(
        [sys.executable, HERE, "--task", json.dumps(task)], env=os.environ | ONE_CORE | {"PYTHONPATH": paths}
    )
    runs = pd.DataFrame(json.loads(printed))
    runs["per second"] = runs["effective draws"] / runs["seconds"]
    medians = dict.fromkeys(["effective draws", "seconds", "per second"], "median")
    return runs.groupby(["data", "h"]).agg({"converged": "sum", "R-hat": "max"} | medians)


def costs(rows):
    rng = np.random.default_rng(0)
    X, noise = rng.normal(size=(rows, 11)), rng.normal(size=rows)
    y = np.where(
        rng.logistic(size=rows) < 2 * X[:, 0], 2 + X[:, 1] + 0.4 * noise, -2 + X[:, 2] / 2 + 0.8 * noise
    )

    def seconds(**settings):
        model = dx.model("lsbp", **settings)
        with warnings.catch_warnings(action="ignore", category=dx.toolkit.ConvergenceWarning):
            return min(timeit.repeat(lambda: model.fit(X, y), timer=time.process_time, repeat=3, number=1))

    short, long = (seconds(method="mcmc", chains=1, burn_in=n, sweeps=8, thin=1) for n in (0, 2000))
    return {"default fit, s": seconds(), "one sweep, ms": 1000 * (long - short) / 2000}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--baseline", type=Path, help="the folder of another checkout")
    parser.add_argument("--downloads")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="short chains")
    parser.add_argument("--costs", action="store_true")
    parser.add_argument("--task", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.task:
        return print(json.dumps(list(fits(*options.task))))
    if options.costs:
        return print(pd.DataFrame({f"{rows} rows": costs(rows) for rows in (190, 1900)}).round(3))
    if options.baseline and not (options.baseline / "plugins" / "densexplain_lsbp").is_dir():
        parser.error(f"{options.baseline} is not a checkout: it has no plugins/densexplain_lsbp.")
    task = [options.downloads, options.seeds, QUICK if options.quick else {}]
    tables = {"this": measure(HERE.parents[2], task)}
    if options.baseline:
        tables["baseline"] = measure(options.baseline.resolve(), task)
        tables["this"]["times the baseline"] = tables["this"]["per second"] / tables["baseline"]["per second"]
    table = pd.concat(tables, names=["checkout"])
    print(table.round(3).to_string(na_rep=""))
    return table


if __name__ == "__main__":
    main()
