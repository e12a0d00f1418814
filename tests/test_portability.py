"""What Windows does otherwise, as far as Linux can be made to do the same."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support.jobs import result_of, submit
from tests.support.servers import (
    FISHDYN,
    IMPORT_PATH,
    PATIENCE,
    environment,
    is_alive,
    serving,
    wait_until,
)

SLEEP = [sys.executable, "-c", "import time; time.sleep(600)"]
HELPER = """
import sys, time, psutil
from fishdyn.lifetime import end_with
psutil.PROCFS_PATH = sys.argv[2]
end_with(int(sys.argv[1]))
time.sleep(0.6)
print(input(), flush=True)
time.sleep(600)
"""


def helper_of(owner, procfs="/proc"):
    command = [sys.executable, "-c", HELPER, str(owner), procfs]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)


def answers(helper):
    helper.stdin.write(b"here\n")
    return helper.stdout.readline().strip() == b"here"


def test_a_helper_ends_with_its_owner_though_its_parent_stays_and_its_input_is_open():
    with subprocess.Popen(SLEEP) as owner, helper_of(owner.pid) as helper:
        try:
            assert answers(helper)
            owner.kill()
            assert helper.wait(PATIENCE) == 1
        finally:
            owner.kill()
            helper.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has /proc")
def test_a_helper_lives_on_where_its_parent_cannot_be_seen_in_proc(tmp_path):
    with helper_of(os.getpid(), tmp_path) as helper:
        try:
            assert answers(helper)
        finally:
            helper.kill()


@pytest.mark.long
def test_the_server_works_and_stops_on_pythons_own_event_loop(tmp_path):
    (tmp_path / "uvloop.py").write_text("raise ImportError")
    command = (sys.executable, "-m", "tests.support.double_server")
    path = os.pathsep.join([str(tmp_path), IMPORT_PATH])
    with serving(tmp_path, command, PYTHONPATH=path, FISHDYN_WORKERS=1) as server:
        assert server.client.post("/v1/act", json={"action": "crash"}).status_code == 503
        large = "é" * 500_000
        assert result_of(server, submit(server, {"text": large})).json()["summary"] == large
        workers = server.workers
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(PATIENCE) == 0
        wait_until(lambda: not any(map(is_alive, workers)))
        assert "Traceback" not in server.log


def print_in_code_page(*arguments, **variables):
    """As when Windows redirects a command's output."""
    settings = environment(PYTHONIOENCODING="cp1252", **variables)
    run = subprocess.run([*FISHDYN, *arguments], env=settings, capture_output=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.mark.long
def test_the_command_prints_any_text_under_a_windows_code_page(tmp_path):
    model = {"equations": {"x": "x*(1 - x)"}, "units": {"x": "魚"}}
    (tmp_path / "pond.json").write_text(json.dumps(model), encoding="utf-16")
    assert b"equilibri" in print_in_code_page("equilibria", tmp_path / "pond.json")
    assert b"--parameter" in print_in_code_page("thresholds", "--help")
    own = '[equations]\nx = "x*(1 - x)"\n[units]\nx = "魚"'
    (tmp_path / "pond.toml").write_text(own, encoding="utf-8")
    printed = print_in_code_page("models", "pond", FISHDYN_MODELS_DIR=tmp_path)
    assert json.loads(printed)["units"] == model["units"]
