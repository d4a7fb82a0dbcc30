"""Time the paper's forecasting exercise and its real-time drivers against their stated budgets.

    python examples/benchmarks/backtest_speed.py [DOWNLOADS] [--jobs 2] [--quick]

With the folder of the publishers' files it uses the paper's data, and extracts the activity factor at every
origin. Without it, it uses the bundled table over the same quarters, which has as many predictors.
"""

import argparse
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import densexplain as dx

MODELS = ["lsbp", "ar", "tvp-ar", "sv-ar", "tvpsv-ar", "t-ar", "qr"]
BACKTEST_BUDGET = 300
REAL_TIME_BUDGET = 120


def timed(call):
    started = time.perf_counter()
    result = call()
    return result, time.perf_counter() - started


def time_backtest(data, models, horizons, **options):
    total = fits = 0
    with tempfile.TemporaryDirectory() as folder:
        run = partial(dx.backtest, data, horizons=horizons, checkpoint=folder, **options)
        for name in models:
            result, seconds = timed(partial(run, models=name))
            total, fits = total + seconds, fits + result["error"].size
            failed, doubtful = int((result["error"] != "").sum()), int((result["converged"] == 0).sum())
            print(f"  {name:9}{seconds:7.1f} s, {failed} failed, {doubtful} not converged", flush=True)
        _, resumed = timed(partial(run, models=models))
    print(f"Backtest, {fits} fits: {total:.0f} s, {total / BACKTEST_BUDGET:.2f} of {BACKTEST_BUDGET} s")
    print(f"The same again from its checkpoint: {resumed:.1f} s, {resumed / total:.3f} of the first run")


def time_real_time(data, model, **options):
    measures = [dx.risk.BalanceOfRisk(lower=2, upper=2, alpha=order, beta=order) for order in (0, 2)]
    result, seconds = timed(partial(dx.explain_real_time, model, data, measures=measures, **options))
    print(
        f"Real-time drivers of {model}, {result.sizes['row']} origins, {result.attrs['method']}: "
        f"{seconds:.0f} s, {seconds / REAL_TIME_BUDGET:.2f} of {REAL_TIME_BUDGET} s"
    )


def time_crps(repeats):
    """Against the closed form, which takes time quadratic in the number of components."""
    import scoringrules

    means = np.random.default_rng(0).normal([-3, 0, 1, 2, 6], 0.5, (200, 5)).ravel()
    scales, weights = np.tile([3, 1, 0.5, 1, 2], 200), np.full(1000, 1e-3)
    ours = partial(dx.evaluate.crps, dx.NormalMixture(weights, means, scales), 1.0)
    theirs = partial(scoringrules.crps_mixnorm, 1.0, means, scales, weights, backend="numpy")
    own, peer = (min(timeit.repeat(call, number=1, repeat=repeats)) for call in (ours, theirs))
    print(
        f"CRPS of a mixture of 1,000 normals: {1000 * own:.1f} ms, {own / peer:.2f} of scoringrules' time, "
        f"relative difference {abs(ours()[0] / theirs() - 1):.0e}"
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", help="the folder of the publishers' files")
    parser.add_argument("--jobs", type=int, default=2, help="the number of processes")
    parser.add_argument("--quick", action="store_true", help="one model, horizon and origin")
    given = parser.parse_args(arguments)

    def paper_data(origin):
        return dx.datasets.inflation_at_risk(given.folder, origin=origin)

    data = dx.datasets.us_inflation().loc["1973":] if given.folder is None else paper_data
    start, models = ("2022Q3", ["ar"]) if given.quick else ("1996Q4", MODELS)
    options = {"target": "inflation", "start": start, "end": "2022Q3", "n_jobs": given.jobs}
    time_backtest(data, models, range(1, 2 if given.quick else 13), **options)
    time_real_time(data, models[0], **options)
    time_crps(1 if given.quick else 20)


if __name__ == "__main__":
    main()
