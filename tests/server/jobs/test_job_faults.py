"""Each part is killed in the middle of a job."""

import os
import re
import resource
import signal

import psutil
import psycopg
import pytest

import fishdyn
from tests.server.execution.test_spreading import ensemble
from tests.support.dask import running_cluster
from tests.support.doubles import holders, release
from tests.support.jobs import ASYNC, result_of, state_of, submit
from tests.support.problems import problem_of
from tests.support.servers import PATIENCE, serving, wait_until

pytestmark = pytest.mark.long


def begin(server, folder):
    """A job that is half done, and the process that has its chunk."""
    job = submit(server, {"action": "steps", "text": str(folder)})
    (worker,) = wait_until(lambda: holders(folder))
    return job, worker


def assert_done_once(job, attempts, asked, *others):
    assert result_of(asked, job).json()["numbers"] == {"parts": [0, 1, 2, 3]}
    assert state_of(asked, job)["attempts"] == attempts
    assert len(asked.client.get("/v1/jobs").json()["jobs"]) == 1
    logs = wait_until(
        lambda: re.findall("Job .*: successful", "".join(s.log for s in (asked, *others)))
    )
    assert len(logs) == 1


def test_a_worker(start_double, store, tmp_path):
    server = start_double(**store)
    job, worker = begin(server, tmp_path)
    os.kill(worker, signal.SIGKILL)
    release(tmp_path)
    assert_done_once(job, 2, server)


def test_a_job_that_keeps_killing_its_worker_fails(start_double):
    server = start_double()
    job = submit(server, {"action": "crash"})
    assert "4 times" in problem_of(result_of(server, job), 500, "job-abandoned")["detail"]
    assert result_of(server, submit(server, {})).status_code == 200


def test_the_server(start_double, tmp_path):
    first = start_double()
    job, _ = begin(first, tmp_path)
    first.kill()
    release(tmp_path)
    assert_done_once(job, 2, start_double(), first)


def test_a_clean_stop_hands_the_job_back(start_double, store, tmp_path):
    first = start_double(**store)
    job, _ = begin(first, tmp_path)
    first.process.terminate()
    assert first.process.wait(PATIENCE) == 0
    release(tmp_path)
    assert_done_once(job, 1, start_double(**store), first)


@pytest.mark.parametrize("fault", ["killed", "frozen"])
def test_one_of_two_replicas(start_double, postgres, tmp_path, fault):
    """One that was only frozen comes back with a result of its own, which must not count."""
    first = start_double(FISHDYN_DATABASE_URL=postgres.url)
    job, _ = begin(first, tmp_path)
    second = start_double(FISHDYN_DATABASE_URL=postgres.url)
    assert state_of(second, job)["status"] == "running"
    first.kill() if fault == "killed" else first.process.send_signal(signal.SIGSTOP)
    release(tmp_path)
    assert_done_once(job, 2, second, first)
    if fault == "frozen":
        before = state_of(second, job)
        first.process.send_signal(signal.SIGCONT)
        assert first.client.post("/v1/act", json={}).status_code == 200
        first.process.terminate()
        first.process.wait(PATIENCE)
        assert_done_once(job, 2, second, first)
        assert state_of(second, job) == before


def test_replicas_share_the_work_and_run_each_job_once(start_double, postgres):
    pair = [start_double(FISHDYN_DATABASE_URL=postgres.url, ready=False) for _ in range(2)]
    jobs = [submit(pair[k % 2], {"text": str(k)}) for k in range(40)]
    assert [result_of(pair[0], job).json()["summary"] for job in jobs] == list(map(str, range(40)))
    assert {state_of(pair[1], job)["attempts"] for job in jobs} == {1}


def test_the_database(start_double, postgres, tmp_path):
    server = start_double(FISHDYN_DATABASE_URL=postgres.url)
    job, _ = begin(server, tmp_path)
    postgres.kill()
    release(tmp_path)
    problem_of(server.client.get(job), 503, "store-unavailable")
    problem_of(server.client.post("/v1/act", json={}, headers=ASYNC), 503, "store-unavailable")
    assert server.client.post("/v1/act", json={}).status_code == 200
    assert server.client.get("/readyz").status_code == 200
    assert "fishdyn_store_up 0.0" in server.client.get("/metrics").text
    postgres.start()
    assert_done_once(job, 1, server)
    assert "a-secret" not in server.log


def test_a_database_that_is_down_at_the_start(start_double, postgres):
    postgres.kill()
    server = start_double(FISHDYN_DATABASE_URL=postgres.url)
    problem_of(server.client.get("/v1/jobs"), 503, "store-unavailable")
    postgres.start()
    assert result_of(server, submit(server, {})).status_code == 200


def test_a_stalled_database_stores_no_refused_job_and_holds_up_no_stop(start_double, postgres):
    server = start_double(FISHDYN_DATABASE_URL=postgres.url)
    result_of(server, submit(server, {}))
    with psycopg.connect(postgres.url) as other:
        other.execute("LOCK TABLE fishdyn_jobs")
        problem_of(server.client.post("/v1/act", json={}, headers=ASYNC), 503, "store-unavailable")
        other.rollback()
        result_of(server, submit(server, {}))
        assert len(server.client.get("/v1/jobs").json()["jobs"]) == 2
        other.execute("LOCK TABLE fishdyn_jobs")
        assert "store_up 0" in server.client.get("/metrics").text
        server.process.terminate()
        assert server.process.wait(PATIENCE) == 0


def test_a_disk_that_takes_no_more(start_double):
    server, big = start_double(), {"text": "x" * 2_000_000}
    process, unlimited = psutil.Process(server.process.pid), resource.RLIM_INFINITY
    process.rlimit(resource.RLIMIT_FSIZE, (1_000_000, unlimited))
    problem_of(server.client.post("/v1/act", json=big, headers=ASYNC), 503, "store-unavailable")
    assert server.client.post("/v1/act", json=big).status_code == 200
    process.rlimit(resource.RLIMIT_FSIZE, (unlimited, unlimited))
    assert result_of(server, submit(server, big)).json()["summary"] == big["text"]
    assert len(server.client.get("/v1/jobs").json()["jobs"]) == 1


@pytest.fixture
def cluster(tmp_path):
    with running_cluster(tmp_path, workers=2) as running:
        yield running


@pytest.mark.parametrize("victim", ["one worker", "every worker", "the scheduler"])
def test_dask(start_double, cluster, tmp_path, victim):
    address, scheduler, workers = cluster
    server = start_double(FISHDYN_DASK_SCHEDULER=address)
    server.wait_for_log("Dask workers: 2")
    job, holder = begin(server, tmp_path)
    (busy,) = (each for each in workers if each.pid == holder)
    for process in {"one worker": [busy], "every worker": workers, "the scheduler": [scheduler]}[
        victim
    ]:
        process.kill()
    heir = wait_until(lambda: set(holders(tmp_path)) - {holder}).pop()
    assert (heir in server.workers) == (victim != "one worker")
    release(tmp_path)
    assert_done_once(job, 1, server)
    server.process.terminate()
    assert server.process.wait(PATIENCE) == 0


def test_a_real_ensemble_is_the_same_after_a_dask_worker_and_the_server_are_killed(
    cluster, tmp_path
):
    address, _, workers = cluster
    body, settings = ensemble(12_000), {"FISHDYN_DASK_SCHEDULER": address, "FISHDYN_WORKERS": 1}
    with serving(tmp_path, **settings) as server:
        server.wait_for_log("Dask workers: 2")
        job = submit(server, body, "strategies")
        wait_until(lambda: state_of(server, job)["progress"] > 0)
        workers[0].kill()
        wait_until(lambda: state_of(server, job)["progress"] > 0.2)
    with serving(tmp_path, **settings) as server:
        assert result_of(server, job).json() == fishdyn.strategies(body).model_dump(mode="json")
        assert state_of(server, job)["attempts"] == 2
        assert "runs in the pool" not in server.log
    assert any("numba" in area.path for area in psutil.Process(workers[1].pid).memory_maps())
