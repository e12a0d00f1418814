import os

import pytest

from fishdyn.server.execution.capacity import default_workers

MIB = 2**20


@pytest.fixture
def workers_with(tmp_path, monkeypatch):
    """The default on a machine of 16 CPUs, for a process with these cgroups and their files."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)

    def count(membership, files):
        contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (contents | {"proc/self/cgroup": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n" if text else "")
        return default_workers(tmp_path)

    return count


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("", {}, 16),
        ("0::/", {"cpu.max": "max 100000\n"}, 16),
        ("0::/", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "6400000 100000\n"}, 16),
        ("0::/a/b:c", {"a/cpu.max": "300000 100000", "a/b:c/cpu.max": "500000 100000"}, 3),
        ("1:cpu:/", version_1("cpu", -1), 16),
        ("3:cpuset:/x\n2:cpu,cpuacct:/a\n0::/", version_1("cpu/a", 400000), 4),
        ("2:cpu,cpuacct:/docker/named-by-the-host", version_1("cpu", 300000), 3),
    ],
)
def test_counts_affinity_and_quota(workers_with, membership, files, expected):
    assert workers_with(membership, files) == expected


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"memory.max": "max", "memory.high": "max"}, 16),
        ("0::/", {"memory.max": 2048 * MIB}, 4),
        ("0::/", {"memory.max": 1024 * MIB}, 1),
        ("0::/", {"memory.max": 128 * MIB}, 1),
        ("0::/", {"memory.max": 8192 * MIB, "memory.high": 2048 * MIB}, 4),
        ("0::/a/b", {"a/memory.max": 4096 * MIB, "a/b/memory.max": "max"}, 9),
        ("4:memory:/docker/named-by-the-host", {"memory/memory.limit_in_bytes": 2048 * MIB}, 4),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 9223372036854771712}, 16),
    ],
)
def test_a_worker_needs_400_mb_and_the_server_300(
    workers_with, caplog, membership, files, expected
):
    assert workers_with(membership, files) == expected
    assert ("memory limit" in caplog.text) == (expected < 16)


def test_the_tighter_of_the_two_limits_decides(workers_with, caplog):
    assert workers_with("0::/", {"memory.max": 4096 * MIB, "cpu.max": "200000 100000"}) == 2
    assert not caplog.text
