"""A real Dask scheduler with two worker processes, on loopback."""

import os
from contextlib import contextmanager

import joblib
import pytest

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def tasks_done(client):
    """How many tasks each worker has finished since the test began, by process."""
    client.wait_for_workers(2, timeout=120)

    def counts():
        return dict(client.run(lambda dask_worker: (os.getpid(), dask_worker.state.executed_count)).values())

    before = counts()
    return lambda: {pid: count - before.get(pid, 0) for pid, count in counts().items()}


@pytest.fixture
def on_cluster(client, tasks_done):
    return lambda: joblib.parallel_config(backend="dask", client=client)


@pytest.fixture
def losing_a_worker(client, tasks_done, tmp_path):
    """A context in which the first worker to start its `task`-th task dies on the spot."""
    marker = tmp_path / "killed"

    class Kill(distributed.WorkerPlugin):
        def __init__(self, task):
            self.left = task

        def transition(self, key, start, finish, **details):
            self.left -= finish == "executing"
            if self.left == 0:
                try:
                    marker.touch(exist_ok=False)
                except FileExistsError:
                    return
                os._exit(1)

    @contextmanager
    def context(task):
        workers = set(tasks_done())
        client.register_plugin(Kill(task), name="kill")
        yield
        client.wait_for_workers(2, timeout=120)  # its nanny starts a new one
        client.unregister_worker_plugin("kill")
        assert len(workers - set(tasks_done())) == 1

    return context
