"""Real Dask workers, which Dask's own monitor pauses when their memory limit is lowered."""

import os

import pytest
from distributed import Client

from tests.support.dask import running_cluster
from tests.support.doubles import holders, release
from tests.support.jobs import result_of, submit
from tests.support.servers import wait_until

pytestmark = pytest.mark.long

TINY, AMPLE = 10**6, 10**11


def limit_memory(client, worker, size):
    def limit(dask_worker):
        dask_worker.memory_manager.memory_limit = size

    client.run(limit, workers=[worker])


def steps(server, folder):
    """A job of four chunks. The third says which process has it, and waits for `release`."""
    folder.mkdir()
    return submit(server, {"action": "steps", "text": str(folder)})


def assert_whole(server, job):
    assert result_of(server, job).json()["numbers"] == {"parts": [0, 1, 2, 3]}


def test_jobs_run_in_the_pool_while_the_only_worker_is_paused(start_double, tmp_path):
    with (
        running_cluster(tmp_path, workers=1) as (address, _, (process,)),
        Client(address) as client,
    ):
        client.wait_for_workers(1)
        (worker,) = client.nthreads()
        limit_memory(client, worker, TINY)
        server = start_double(FISHDYN_DASK_SCHEDULER=address)
        server.wait_for_log(r"paused for lack of memory(?s:.*)No Dask worker is running")
        assert "fishdyn_dask_workers 0.0" in server.client.get("/metrics").text
        job = steps(server, first := tmp_path / "first")
        assert wait_until(lambda: holders(first))[0] in server.workers
        release(first)
        assert_whole(server, job)

        limit_memory(client, worker, AMPLE)
        wait_until(lambda: "fishdyn_dask_workers 1.0" in server.client.get("/metrics").text)
        steps(server, second := tmp_path / "second")
        assert wait_until(lambda: holders(second)) == [process.pid]


def test_a_chunk_is_taken_back_from_a_worker_that_pauses_while_another_runs(start_double, tmp_path):
    with running_cluster(tmp_path, workers=2) as (address, *_), Client(address) as client:
        server = start_double(FISHDYN_DASK_SCHEDULER=address)
        server.wait_for_log("Dask workers: 2")
        job = steps(server, folder := tmp_path / "job")
        (holder,) = wait_until(lambda: holders(folder))
        workers = {pid: worker for worker, pid in client.run(os.getpid).items()}
        limit_memory(client, workers[holder], TINY)
        wait_until(lambda: set(holders(folder)) & set(server.workers))
        release(folder)
        assert_whole(server, job)
        assert "Its worker has paused" in server.log
        assert "fishdyn_dask_workers 1.0" in server.client.get("/metrics").text
