"""On a cluster every job gives the local result, also when a worker dies."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx
from densexplain.toolkit import run_tasks

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")

X = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 6)), columns=list("abcdef"))


def explain(rows, **options):
    def forecaster(X):
        return dx.NormalMixture(1, X.prod(axis=1).to_numpy()[:, None], np.exp(0.2 * X[["a"]].to_numpy()))

    return dx.explain_density(forecaster, X.iloc[:rows], background=X.iloc[10:], bins=[-1, 0, 1], **options)


def chains(n_jobs):
    model = dx.model("lsbp", method="mcmc", components=2, chains=4, burn_in=50, sweeps=200, n_jobs=n_jobs)
    return model.fit(X[["a", "b"]], X["a"] * X["b"] + X["c"]).posterior()


def backtest(n_jobs):
    data = dx.datasets.us_inflation()
    return dx.backtest(data, target="inflation", models="ar", start="2016Q1", end="2018Q4", n_jobs=n_jobs)


JOBS = {
    "many rows": lambda n_jobs: explain(9, n_jobs=n_jobs),
    "one row, exact": lambda n_jobs: explain(1, batch_size=60, n_jobs=n_jobs),
    "one row, sampled": lambda n_jobs: explain(
        1, method="sampling", budget=1800, batch_size=100, n_jobs=n_jobs
    ),
    "chains": chains,
    "backtest": backtest,
}


@pytest.mark.parametrize("job", JOBS)
def test_the_result_is_the_local_one(job, on_cluster, tasks_done):
    with on_cluster():
        remote = JOBS[job](-1)
    assert min(tasks_done().values()) > 0
    xr.testing.assert_equal(remote, JOBS[job](1))


@pytest.mark.parametrize("job", ["many rows", "chains", "backtest"])
def test_the_result_survives_a_killed_worker(job, on_cluster, losing_a_worker):
    with losing_a_worker(task=2), on_cluster():
        remote = JOBS[job](-1)
    xr.testing.assert_equal(remote, JOBS[job](1))


def test_large_tasks_survive_a_killed_worker(on_cluster, losing_a_worker):
    # Left to itself, joblib parks a large argument on one worker, and loses it with that worker.
    tasks = [np.full(10_000, float(number)) for number in range(12)]
    with losing_a_worker(task=2), on_cluster():
        assert list(run_tasks(np.mean, tasks)) == list(range(12))


def test_one_job_means_this_process(on_cluster):
    with on_cluster():
        assert set(run_tasks(lambda _: os.getpid(), range(3), n_jobs=1)) == {os.getpid()}


def test_a_task_keeps_its_own_tasks(on_cluster, tasks_done):
    def nested(_):
        return set(run_tasks(lambda _: os.getpid(), range(6), n_jobs=2)) == {os.getpid()}

    with on_cluster():
        assert all(run_tasks(nested, range(2)))
    assert sum(tasks_done().values()) == 2


def test_warnings_and_errors_come_back(on_cluster):
    def task(number):
        warnings.warn("look at the data", dx.toolkit.DataWarning, stacklevel=1)
        return 1 / number

    with on_cluster():
        with pytest.warns(dx.toolkit.DataWarning, match="look at the data"):
            assert list(run_tasks(task, [1, 2])) == [1, 0.5]
        with pytest.raises(ZeroDivisionError):
            list(run_tasks(task, [0, 0]))
        assert list(run_tasks(abs, [-1, -2])) == [1, 2]
