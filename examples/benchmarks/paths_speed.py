"""What explaining an outcome of paths costs, beside a direct fit, in processor time.

    OMP_NUM_THREADS=1 python examples/benchmarks/paths_speed.py [--quick]

The data, model and groups are the README's. Each job runs once to compile, and the best of three further runs
counts. The last line is the peak memory of an explanation that reads all of 10 series over 24 steps.
"""

import argparse
import time
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain.outcome import At, Average, Function, Highest, Lowest, Sum, Weighted

HIGH = dx.risk.Quantile(0.95)
YEAR = Average("inflation", first=1, last=4)
EIGHT = [
    YEAR,
    Average("inflation", first=-1, last=2),
    Sum("inflation", first=3, last=4),
    Highest("inflation", first=1, last=4),
    Lowest("inflation", first=1, last=4),
    Weighted({"inflation": {4: 1, 1: -1}}),
    At("inflation", 4),
    Highest("inflation", first=1, last=4) > 3,
]


def best_seconds(jobs, runs):
    """The jobs take turns, so that a busy moment of the machine is shared."""
    seconds = {name: [] for name in jobs}
    for _ in range(runs + 1):
        for name, job in jobs.items():
            began = time.process_time()
            job()
            seconds[name].append(time.process_time() - began)
    return pd.Series({name: min(own[1:]) for name, own in seconds.items()})


def timings(model, every, runs):
    data = dx.datasets.us_inflation()
    design = dx.path_design(data, targets="inflation", horizon=4, lags=4)
    whole = dx.lagged_design(data, target="inflation", horizon=4, lags=4, cumulate="mean")
    paths, direct = dx.fit_paths(model, design), dx.model(model).fit(whole.X_train, whole.y_train, horizon=4)
    shared = {"X": design.X.iloc[-1:], "background": design.X.iloc[:-1:every], "groups": design.groups}
    rows = len(shared["background"]) * 255  # the mixed rows of eight drivers

    def margins_alone():
        for start in range(0, rows, 256):
            paths.predict_paths(design.X.iloc[: min(256, rows - start)])

    seconds = best_seconds(
        {
            "a direct fit's 95% quantile": partial(dx.explain_risk, direct, measures=HIGH, **shared),
            "next year's, from paths": partial(dx.explain_risk, YEAR.of(paths), measures=HIGH, **shared),
            "eight outcomes": partial(dx.explain_outcomes, paths, outcomes=EIGHT, measures=HIGH, **shared),
            "drawing their margins alone": margins_alone,
        },
        runs,
    )
    return pd.DataFrame(
        {
            "seconds": seconds,
            "over direct": seconds / seconds.iloc[0],
            "over margins": seconds / seconds.iloc[-1],
        }
    )


def peak_megabytes(n_series, horizon, n_background):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(200, n_series))).add_prefix("s")
    design = dx.path_design(data, targets=list(data), horizon=horizon, lags=1)
    peak = Function(lambda paths: paths.max(axis=(2, 3))).of(dx.fit_paths("ar", design))
    halves = dict(enumerate(map(list, np.array_split(design.X.columns.to_numpy(), 2))))
    peak.predict_density(design.X.iloc[:1]).cdf([[0.0]])  # compiles
    tracemalloc.start()
    dx.explain_risk(
        peak, design.X.iloc[-1:], background=design.X.iloc[:n_background], groups=halves, measures=HIGH
    )
    found = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return found / 1e6


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a small job, to see that it runs")
    quick = parser.parse_args(arguments).quick
    table = timings("ar", 300, 1) if quick else timings("lsbp", 1, 3)
    print(table.round(2).to_string())
    print(f"Peak memory: {peak_megabytes(*((2, 2, 5) if quick else (10, 24, 40))):.0f} MB")
    return table


if __name__ == "__main__":
    main()
