import asyncio
import os
import signal
import sys
import time
from contextlib import asynccontextmanager
from functools import partial

import psutil
import pytest

from fishdyn.errors import (
    FishdynError,
    InvalidInputError,
    QueueFullError,
    TimeLimitError,
    UnavailableError,
    WorkerLostError,
)
from fishdyn.server.execution.pool import Pool
from tests.support.doubles import crash, fail_while, hold, holders, nothing, refuse, release
from tests.support.servers import IMPORT_PATH, PATIENCE, ROOT, is_alive, wait_until

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio", {"use_uvloop": sys.platform != "win32"}


@pytest.fixture(autouse=True)
def importable_doubles(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", IMPORT_PATH)


@asynccontextmanager
async def running(size=1, queue_size=8, prepare=nothing, warm_up=nothing):
    """A pool, checked to leave no process behind."""
    before = psutil.Process().children()
    pool = Pool(size, queue_size, prepare=prepare, warm_up=warm_up)
    pool.start()
    try:
        async with asyncio.timeout(PATIENCE):
            yield pool
    finally:
        await pool.close()
    assert set(psutil.Process().children()) <= set(before)


def call(pool, function, *arguments):
    return pool.submit(function, *arguments, time_limit=PATIENCE)


async def until(condition):
    while not (value := condition()):
        await asyncio.sleep(0.01)
    return value


async def test_one_worker_passes_on_values_and_errors(capfd):
    async with running() as pool:
        worker = await call(pool, os.getpid)
        large = os.urandom(5_000_000)
        assert await call(pool, bytes, large) == large
        assert await call(pool, os.write, 1, b"noise") == 5
        assert await call(pool, os.getenv, "OPENBLAS_NUM_THREADS") == "1"
        with pytest.raises(InvalidInputError) as refusal:
            await call(pool, refuse)
        assert refusal.value.errors[0].column == 2
        with pytest.raises(FishdynError) as failure:
            await call(pool, fail_while, ROOT)
        assert "private" not in failure.value.detail
        assert "a private reason" in capfd.readouterr().err
        assert await call(pool, os.getpid) == worker != os.getpid()


async def test_each_caller_gets_its_own_answer():
    async with running(size=2, queue_size=500) as pool:
        answers = await asyncio.gather(*(call(pool, str, number) for number in range(500)))
        assert answers == list(map(str, range(500)))


async def test_prepares_first_in_a_process_that_then_ends(tmp_path):
    async with running(prepare=partial(hold, tmp_path)) as pool:
        waiting = call(pool, os.getpid)
        (preparer,) = await until(lambda: holders(tmp_path))
        assert not pool.ready and not waiting.done()
        release(tmp_path)
        assert await waiting != preparer
        assert pool.ready and not is_alive(preparer)


async def test_workers_start_though_the_preparation_fails(caplog):
    async with running(prepare=crash) as pool:
        assert await call(pool, abs, -1) == 1
    assert "preparation" in caplog.text


async def test_the_queue_is_bounded_and_a_cancelled_call_gives_up_its_place(tmp_path):
    async with running(queue_size=2) as pool:
        busy = call(pool, hold, tmp_path)
        await until(lambda: holders(tmp_path))
        dropped, kept = call(pool, os.mkdir, tmp_path / "dropped"), call(pool, abs, -1)
        with pytest.raises(QueueFullError):
            call(pool, nothing)
        dropped.cancel()
        await asyncio.sleep(0)
        late = call(pool, abs, -2)
        release(tmp_path)
        assert (await asyncio.gather(busy, kept, late))[1:] == [1, 2]
        assert not (tmp_path / "dropped").exists()


async def test_the_time_limit_ends_native_code_and_spares_the_next_call():
    async with running(warm_up=partial(time.sleep, 1.5)) as pool:
        worker = await call(pool, os.getpid)
        endless = pool.submit(sum, range(10**15), time_limit=0.1)
        following = pool.submit(os.getpid, time_limit=1.2)
        with pytest.raises(TimeLimitError):
            await endless
        assert await following != worker
        assert not is_alive(worker)


async def test_an_abandoned_call_is_ended(tmp_path):
    async with running() as pool:
        abandoned = pool.submit(hold, tmp_path, time_limit=10 * PATIENCE)
        (worker,) = await until(lambda: holders(tmp_path))
        abandoned.cancel()
        assert await call(pool, os.getpid) != worker
        assert not is_alive(worker)


async def test_an_abandoned_call_that_ends_soon_costs_no_worker(tmp_path):
    async with running() as pool:
        abandoned = call(pool, hold, tmp_path)
        (worker,) = await until(lambda: holders(tmp_path))
        abandoned.cancel()
        release(tmp_path)
        assert await call(pool, os.getpid) == worker


async def test_a_killed_worker_costs_only_its_own_call(tmp_path):
    async with running(size=2) as pool:
        bystander = call(pool, hold, tmp_path)
        (worker,) = await until(lambda: holders(tmp_path))
        doomed, queued = call(pool, crash), call(pool, abs, -1)
        with pytest.raises(WorkerLostError):
            await doomed
        assert await queued == 1
        release(tmp_path)
        assert await bystander == worker


async def test_a_worker_killed_while_idle_is_replaced_unasked():
    async with running() as pool:
        os.kill(await call(pool, os.getpid), signal.SIGKILL)
        await until(lambda: not pool.ready)
        await until(lambda: pool.ready)
        assert await call(pool, abs, -1) == 1


@pytest.mark.parametrize("size", [1, 5_000_000])
async def test_a_call_sent_to_a_dead_worker_goes_to_the_next(size):
    async with running() as pool:
        worker = await call(pool, os.getpid)
        os.kill(worker, signal.SIGKILL)
        wait_until(lambda: not is_alive(worker))  # Blocks the loop, so the pool cannot know yet.
        assert await call(pool, len, bytes(size)) == size


async def test_a_worker_killed_while_warming_costs_no_call(tmp_path):
    async with running(warm_up=partial(hold, tmp_path)) as pool:
        waiting = call(pool, abs, -1)
        os.kill(*await until(lambda: holders(tmp_path)), signal.SIGKILL)
        release(tmp_path)
        assert await waiting == 1


async def test_workers_that_cannot_start_back_off_and_recover(tmp_path, caplog, capfd):
    obstacle = tmp_path / "obstacle"
    obstacle.touch()
    async with running(warm_up=partial(fail_while, obstacle)) as pool:
        with pytest.raises(UnavailableError, match="cannot start"):
            await call(pool, nothing)
        with pytest.raises(UnavailableError, match="cannot start"):
            call(pool, nothing)
        assert [record.args[0] for record in caplog.records] == [0.25, 0.5, 1.0]
        assert "a private reason" in capfd.readouterr().err
        obstacle.unlink()
        await until(lambda: pool.ready)
        assert await call(pool, abs, -1) == 1


async def test_draining_finishes_running_calls_and_refuses_the_rest(tmp_path):
    async with running() as pool:
        busy, queued = call(pool, hold, tmp_path), call(pool, nothing)
        (worker,) = await until(lambda: holders(tmp_path))
        pool.drain()
        with pytest.raises(UnavailableError, match="shutting down"):
            await queued
        assert not pool.ready
        release(tmp_path)
        assert await busy == worker


async def test_closing_ends_running_calls(tmp_path):
    async with running() as pool:
        busy = call(pool, hold, tmp_path)
        await until(lambda: holders(tmp_path))
    with pytest.raises(UnavailableError, match="shutting down"):
        await busy
