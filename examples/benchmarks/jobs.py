"""Processor seconds and peak memory of the jobs that people wait for, beside those of another checkout.

    python examples/benchmarks/jobs.py [JOB ...] [--baseline CHECKOUT] [--downloads FOLDER]
    python examples/benchmarks/jobs.py --scaling

Each job runs with default settings, on one core, in a process of its own, after a small job of its kind has
loaded the libraries and compiled what it needs. FOLDER holds FRED-QD's file of February 2026. `--scaling`
runs a whole study on simulated data, and again with ten times the rows, the drivers or the origins.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import densexplain as dx

HERE = Path(__file__).resolve()
ONE_CORE = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
STUDY = {"rows": 150, "drivers": 5, "origins": 12}


class OnlyCdf:
    """A linear regression with logistic errors. Its forecasts offer a cdf and nothing else."""

    def fit(self, X, y, *, horizon=1):
        fitted, matrix = OnlyCdf(), np.c_[np.ones(len(X)), X]
        fitted.slopes = np.linalg.lstsq(matrix, y)[0]
        fitted.scale = 0.55 * np.std(y - matrix @ fitted.slopes)
        return fitted

    def predict_density(self, X):
        return Logistic(self.slopes[0] + X.to_numpy() @ self.slopes[1:], self.scale)


class Logistic:
    def __init__(self, centres, scale):
        self.centres, self.scale = centres, scale

    def cdf(self, y):
        return special.expit((np.asarray(y) - self.centres[:, None]) / self.scale)


def brief(data, **settings):
    with tempfile.TemporaryDirectory() as out:
        dx.write_report(data, out=out, progress=False, **{"target": "inflation", "target_band": 2} | settings)


def briefing(model, horizons, downloads):
    data = dx.datasets.us_inflation()
    brief(data.iloc[-60:, :3], model=model, history=2)
    return partial(brief, data, model=model, horizons=horizons)


def shortfall(downloads):
    design = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=1, lags=4)
    forecaster = dx.model("lsbp").fit(design.X_train, design.y_train)
    measure = dx.risk.ExpectedShortfall(0.05, tail="upper")
    explain = partial(dx.explain_risk, forecaster, design.X.iloc[-1:], groups=design.groups, measures=measure)
    explain(background=design.X.iloc[:9])
    return partial(explain, background=design.X.iloc[:-1])


def fred_qd(downloads):
    """The series that are complete from 1968 on, each transformed by its code."""
    table = dx.read_table(downloads / "fred_qd_2026-02.csv")
    data = dx.transform(table, table.attrs["fred_transform"] | {"CPIAUCSL": "annualised"})
    return data.loc["1968":"2024"].dropna(axis="columns").rename(columns={"CPIAUCSL": "inflation"})


def wide_fit(downloads):
    design = dx.lagged_design(fred_qd(downloads), target="inflation", horizon=1, lags=4)
    dx.model("lsbp").fit(design.X_train.iloc[:20, :30], design.y_train.iloc[:20])
    return partial(dx.model("lsbp").fit, design.X_train, design.y_train)


def wide_briefing(downloads):
    briefing("lsbp", 1, downloads)
    return partial(brief, fred_qd(downloads), model="lsbp")


def study(rows, drivers, origins, downloads):
    """A briefing with a backtest."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(rows, drivers)), pd.period_range("1800Q1", periods=rows, freq="Q"))
    data = data.add_prefix("x").rename(columns={"x0": "inflation"})
    data["inflation"] += 2 + data["x1"].shift(fill_value=0)
    brief(data.iloc[-60:, :3], model="lsbp", history=2, backtest=data.index[-10])
    return partial(brief, data, model="lsbp", backtest=data.index[-origins - 1])


JOBS = {
    "briefing": partial(briefing, "lsbp", range(1, 9)),
    "cdf-only": partial(briefing, OnlyCdf(), 1),
    "shortfall": shortfall,
    "wide-fit": wide_fit,
    "wide-briefing": wide_briefing,
}
SCALING = {"study": partial(study, *STUDY.values())} | {
    f"study-{name}": partial(study, *(STUDY | {name: 10 * size}).values()) for name, size in STUDY.items()
}


def run_here(name, downloads):
    warnings.simplefilter("ignore")
    job = (JOBS | SCALING)[name](downloads)
    began = time.process_time()
    job()
    seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "MB": peak / (1e6 if sys.platform == "darwin" else 1e3)}


def run_in(checkout, name, downloads):
    paths = os.pathsep.join([str(checkout), str(checkout / "plugins")])
    command = [sys.executable, HERE, name, "--here", *(["--downloads", downloads] if downloads else [])]
    return json.loads(subprocess.check_output(command, env=os.environ | ONE_CORE | {"PYTHONPATH": paths}))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--baseline", type=Path)
    parser.add_argument("--downloads", type=Path)
    parser.add_argument("--scaling", action="store_true")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.here:
        print(json.dumps(run_here(given.jobs[0], given.downloads)))
        return
    possible = [name for name in JOBS if given.downloads or not name.startswith("wide")]
    first = None
    for name in given.jobs or (SCALING if given.scaling else possible):
        found = run_in(HERE.parents[2], name, given.downloads)
        line = f"{name:14} {found['seconds']:6.2f} s {found['MB']:5.0f} MB"
        if given.baseline:
            other = run_in(given.baseline.resolve(), name, given.downloads)
            line += f"; baseline {other['seconds']:6.2f} s {other['MB']:5.0f} MB"
            line += f"; {other['seconds'] / found['seconds']:.1f} times as fast"
        if given.scaling and found is not (first := first or found):
            line += f"; {found['seconds'] / first['seconds']:.1f} times the time"
        print(line, flush=True)


if __name__ == "__main__":
    main()
