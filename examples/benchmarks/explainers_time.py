"""The explainers' time and memory. Times are wall times, after compilation."""

import multiprocessing
import resource
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from explainers_models import mass_function, problem

import densexplain as dx

EDGES = np.linspace(-6.5, 6.5, 27)


def timed(work, repeats=1):
    """The least time of some runs, and the result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def time_ratio(work, other_work, repeats):
    """The median ratio of runs that take turns, so that a busy spell of the machine hits both alike."""
    return np.median([timed(work)[0] / timed(other_work)[0] for _ in range(repeats)])


def explain(forecaster, X, background, edges=EDGES, **options):
    result = dx.explain_density(forecaster, X, background=background, bins=edges, progress=False, **options)
    return result["contribution"].values


def by_shap(kind, forecast, X, background, edges=EDGES, **options):
    import shap

    masker = shap.maskers.Independent(background.to_numpy(), max_samples=len(background))
    explainer = getattr(shap.explainers, kind)(mass_function(forecast, edges), masker)
    return explainer(X.to_numpy(), silent=True, **options).values


def inflation():
    return dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=1, lags=4)


def shortcut(*, quick):
    design = inflation()
    X, background = design.X.iloc[-1:], design.X.iloc[-(4 if quick else 191) : -1]
    edges = np.linspace(-4, 12, 27)
    mixture = dx.model("lsbp", draws=16, seed=0).fit(design.X_train, design.y_train)
    print(
        f"\nThe LSBP shortcut: {X.shape[1]} drivers, {len(background)} background rows, {len(edges) + 1} bins"
    )
    draws = mixture.posterior_draws()
    for name, forecaster in [("1 draw", draws[0]), (f"{len(draws)} draws", mixture)][: 1 if quick else 2]:
        own, values = timed(partial(explain, forecaster, X, background, edges), 4)
        repeats = 1 if forecaster is mixture else 3  # shap compiles in its first run
        peer, expected = timed(
            partial(by_shap, "Exact", forecaster.predict_density, X, background, edges), repeats
        )
        print(
            f"  {name}: {own:.3f} s, {peer / own:.0f} times as fast as shap's Exact explainer; "
            f"largest difference {np.abs(values - expected).max():.0e}"
        )


def main_job(*, quick):
    design = inflation()
    forecaster = dx.model("lsbp", seed=0).fit(design.X_train, design.y_train, horizon=design.horizon)
    now, history = design.X.iloc[-1:], design.X.iloc[-3 if quick else 0 : -1]
    shared = {"background": history, "groups": design.groups, "progress": False}
    balance = dx.risk.BalanceOfRisk(lower=2, upper=2, alpha=2, beta=2)
    density = timed(lambda: dx.explain_density(forecaster, now, bins=range(-4, 13), **shared), 2)[0]
    risk = timed(lambda: dx.explain_risk(forecaster, now, measures=balance, **shared), 2)[0]
    tail = dx.risk.Quantile(0.95)
    quantile = timed(lambda: dx.explain_risk(forecaster, now, measures=tail, **shared), 2)[0]
    print(f"\nUS inflation with the default mixture, against {len(history)} background rows")
    print(f"  density {density:.2f} s + balance of risk {risk:.2f} s = {density + risk:.2f} s")
    print(f"  95% quantile {quantile:.2f} s")


def black_box(*, quick):
    few, many, n_background, repeats = (4, 6, 5, 1) if quick else (11, 30, 190, 7)
    coalitions = 16 * (2 * many + 1)
    print(f"\nBlack-box models: our time over shap's, {n_background} background rows, {len(EDGES) + 1} bins")
    for name in ["location-scale", "stick-breaking mixture", "boosted trees"][: 1 if quick else 3]:
        task = problem(name, few, n_background)
        exact = partial(explain, *task, method="exact"), partial(by_shap, "Exact", *task)
        difference = np.abs(exact[0]() - exact[1]()).max()
        ratio = time_ratio(*exact, repeats)
        print(f"  {name}, exact, {few} drivers: {ratio:.2f}; largest difference {difference:.0e}")
        task = problem(name, many, n_background)
        own = partial(explain, *task, method="sampling", budget=coalitions * n_background)
        ratio = time_ratio(own, partial(by_shap, "Permutation", *task, max_evals=coalitions), repeats)
        print(f"  {name}, sampled at equal model rows, {many} drivers: {ratio:.2f}")


def long_job(size, n_jobs):
    """Seconds, and this process's peak memory in MB."""
    explain(*problem("location-scale", 2, 2))  # finishes the imports
    task = problem("location-scale", *size)
    seconds = timed(partial(explain, *task, np.linspace(-6, 6, 49), method="exact", n_jobs=n_jobs))[0]
    return seconds, peak_memory()


def peak_memory():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # There, getrusage also counts the process that started this one.
    with open("/proc/self/status", encoding="ascii") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def memory_and_jobs(*, quick):
    size = (4, 10) if quick else (14, 1000)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as fresh:
        alone, megabytes = fresh.submit(long_job, size, 1).result()
    print(f"\nOne row, exact: {size[0]} drivers, {size[1]:,} background rows, 50 bins")
    print(f"  {alone:.1f} s; the whole process peaks at {megabytes:.0f} MB")
    print(f"  n_jobs=2 is {alone / long_job(size, 2)[0]:.2f} times as fast, starting its workers included")


def scaling(*, quick):
    few = 1 if quick else 10
    forecast, X, background = problem("location-scale", *((4, 5) if quick else (8, 190)), n_rows=10 * few)
    seconds, peaks = [], []
    for rows in (X.iloc[:few], X):
        seconds.append(timed(partial(explain, forecast, rows, background), 2)[0])
        tracemalloc.start()
        explain(forecast, rows, background)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    print(f"\n{len(X)} explained rows over {few}")
    print(f"  {seconds[1] / seconds[0]:.1f} times the time, {peaks[1] / peaks[0]:.2f} times the peak memory")


def many_rows(*, quick):
    """A test set in one call, against a call of 100 rows, which share neither model calls nor a budget."""
    import scipy.stats

    n_rows, measure = 110 if quick else 2000, dx.risk.Quantile(0.95)
    print(
        f"\n{n_rows:,} rows of a black box in one call: CPU time a row, and over that in a call of 100 rows"
    )
    for n_columns, n_background in [(3, 3)] if quick else [(4, 20), (40, 200)]:
        forecast, X, background = problem("location-scale", n_columns, n_background, n_rows=n_rows)

        def model(rows, forecast=forecast):
            normal = forecast(rows)
            return scipy.stats.norm(normal.means[:, 0], normal.scales[:, 0])

        seconds = []
        for rows in (X[:100], X):
            began = time.process_time()
            result = dx.explain_risk(model, rows, background=background, measures=measure, progress=False)
            seconds.append((time.process_time() - began) / len(rows))
        error = np.sqrt((result["stderr"] ** 2).mean() / (result["contribution"] ** 2).mean()).item()
        print(
            f"  {n_columns} drivers, {n_background} background rows, {result.attrs['method']}: "
            f"{1000 * seconds[1]:.2f} ms, {seconds[1] / seconds[0]:.2f}; standard errors of {error:.1%}"
        )
