"""How many workers fit into the CPUs and the memory that this process may really use.

`os.cpu_count()` counts the whole machine's CPUs. A container's limits are in its control groups
(cgroups), of version 1 or 2.
"""

import logging
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_SERVER_BYTES = 300 * 10**6
"""For the server and its first painter."""
_WORKER_BYTES = 400 * 10**6
"""A warm worker takes about 300 MB. The rest is for its request, and its share of a painter."""
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
"""Where version 2 kills a group and where it throttles it, and where version 1 kills it."""

_log = logging.getLogger("fishdyn")


def default_workers(root: Path = Path("/")) -> int:
    """One for each usable CPU, or as many as the memory limit has room for, and at least one."""
    cpus, memory = usable_cpus(root), _memory_limit(root)
    if memory is None or memory >= _SERVER_BYTES + cpus * _WORKER_BYTES:
        return cpus
    workers = max((memory - _SERVER_BYTES) // _WORKER_BYTES, 1)
    _log.warning(
        "The memory limit of %d MB sets the number of workers to %d. Allow %d MB to use every CPU.",
        memory // 10**6,
        workers,
        (_SERVER_BYTES + cpus * _WORKER_BYTES) // 10**6,
    )
    return workers


def usable_cpus(root: Path = Path("/")) -> int:
    """The CPUs that affinity allows, or the tightest cgroup quota, rounded up, if that is less."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = filter(None, map(_quota, _control_groups(root, "cpu")))
    return min([allowed or 1, *map(math.ceil, quotas)])


def _memory_limit(root: Path) -> int | None:
    """The tightest, in bytes. No limit is "max" in version 2, and a huge number in version 1."""
    groups = _control_groups(root, "memory")
    limits = (_read(group / name) for group in groups for name in _MEMORY_LIMITS)
    return min((int(limit) for limit in limits if limit.isdigit()), default=None)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup for one resource, and of the groups above it."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            # A container may see its own group at the mount point, yet under its host's name.
            group = PurePosixPath(name.lstrip("/"))
            yield from (mount / folder for folder in (group, *group.parents))


def _quota(group: Path) -> float | None:
    words = _read(group / "cpu.max").split() or [
        _read(group / "cpu.cfs_quota_us"),
        _read(group / "cpu.cfs_period_us"),
    ]
    # No quota is written "max" in version 2, and "-1" in version 1.
    return int(words[0]) / int(words[1]) if all(map(str.isdigit, words)) else None


def _read(file: Path) -> str:
    try:
        return file.read_text().strip()
    except OSError:
        return ""
