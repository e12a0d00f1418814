"""Ends a helper process when the process that it works for is gone, even if that was killed."""

import os
import threading
import time
from contextlib import suppress

import psutil

_CHECK_SECONDS = 0.25


def end_with(owner: int) -> None:
    """Start a thread that ends this process soon after the process whose id is `owner` has ended.

    Two simpler ways fail on Windows. There `os.getppid()` never changes, and a thread that waits
    for standard input to close makes the import of numpy hang (numpy's own bug 24290).
    """
    threading.Thread(target=_watch, args=(owner,), daemon=True).start()


def _watch(owner: int) -> None:
    with suppress(psutil.Error, OSError):
        process = psutil.Process(owner)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_CHECK_SECONDS)
    # Without its /proc, as in a bare chroot, psutil takes a living process for gone.
    while os.name == "posix" and os.getppid() == owner:
        time.sleep(_CHECK_SECONDS)
    os._exit(1)
