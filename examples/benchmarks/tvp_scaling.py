"""Show that the time-varying-parameter models are linear in the number of rows.

    python examples/benchmarks/tvp_scaling.py [--quick]

The baseline is one iteration of the stacked form, which inverts a matrix with one row per period and
coefficient. Times are CPU seconds.
"""

import argparse
import re
import time
from functools import partial

import numpy as np
import pandas as pd

import densexplain as dx

PREDICTORS = 11
MOST_STACKED_ROWS = 200


def simulate(rows):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(rows, PREDICTORS)))
    return X, np.linspace(-1, 1, rows) * X[0] + X[1] + rng.normal(size=rows)


def timed(function, repeats):
    """The least CPU time of several calls, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def stacked_iteration(X):
    regressors = np.column_stack([np.ones(len(X)), X])
    stacked = (np.tri(len(X))[:, :, None] * regressors[:, None, :]).reshape(len(X), -1)
    return np.linalg.inv(stacked.T @ stacked + np.eye(stacked.shape[1]))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small samples, once each")
    quick = parser.parse_args(arguments).quick
    sizes, repeats = ([30, 60], 1) if quick else ([100, 200, 400, 800, 1600, 3200], 3)

    for name in ("tvp-ar", "tvpsv-ar"):
        model = dx.model(name)
        model.fit(*simulate(sizes[0]))  # compiles the Kalman recursions
        table = pd.DataFrame(index=pd.Index(sizes, name="rows"))
        for rows in sizes:
            X, y = simulate(rows)
            seconds, forecaster = timed(partial(model.fit, X, y), repeats)
            iterations = int(re.search(r"(\d+) iterations", forecaster.summary())[1])
            table.loc[rows, ["seconds", "iterations"]] = seconds, iterations
            table.loc[rows, "µs per row and iteration"] = 1e6 * seconds / iterations / rows
            if rows <= MOST_STACKED_ROWS:
                baseline, _ = timed(partial(stacked_iteration, X), 1)
                table.loc[rows, "times faster than stacked"] = baseline * iterations / seconds
        power = np.polyfit(np.log(sizes), np.log(table["seconds"]), 1)[0]
        print(f"{name}, {PREDICTORS + 1} coefficients: time grows as rows^{power:.2f} (linear is 1)")
        print(table.to_string(float_format="%.4g", na_rep=""), end="\n\n")


if __name__ == "__main__":
    main()
