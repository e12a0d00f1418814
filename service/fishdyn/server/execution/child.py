"""The program of a worker process: read a call, run it, write its outcome.

A message is a pickle behind its length. The worker writes `RECEIPT` before it starts on a call,
so the server can tell a call that was lost with its worker from one that never arrived.
"""

import logging
import os
import pickle
import signal
import struct
import sys
from typing import BinaryIO

from fishdyn.errors import FishdynError
from fishdyn.lifetime import end_with
from fishdyn.logs import configure_logging, request_id

LENGTH = struct.Struct("<Q")
RECEIPT = b"\x06"
STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGBREAK")]
"""Those that ask the server to stop. The last is Ctrl-Break, which only Windows has."""


def frame(content: object) -> bytes:
    message = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(message)) + message


def main() -> None:
    # Ctrl-C and service managers signal the whole group, but only the server knows when to stop.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    log_level, server = map(int, sys.argv[1:])
    end_with(server)  # An idle worker would see its pipe close, but a busy one would not.
    configure_logging(log_level, os.environ.get("FISHDYN_LOG_FORMAT") or None)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get among the replies.
    try:
        _serve(sys.stdin.buffer, replies)
    except OSError:  # A broken pipe is no ConnectionError on Windows.
        os._exit(0)  # The server has gone, and there is nobody to flush the reply to.


def _serve(calls: BinaryIO, replies: BinaryIO) -> None:
    while header := calls.read(LENGTH.size):
        replies.write(_outcome(_receive(calls, replies, *LENGTH.unpack(header))))
        replies.flush()


def _receive(calls: BinaryIO, replies: BinaryIO, length: int) -> bytes:
    call = calls.read(length)
    replies.write(RECEIPT)
    replies.flush()
    return call


def _outcome(call: bytes) -> bytes:
    """The message of a pair: the error or None, and the value."""
    try:
        identity, function, arguments = pickle.loads(call)
        del call  # It may be large, and nothing else holds it.
        request_id.set(identity)
        return frame((None, function(*arguments)))
    except FishdynError as error:
        return frame((error, None))
    except Exception:
        logging.getLogger("fishdyn").exception("A worker met an unexpected error.")
        return frame((FishdynError.unexpected(), None))


if __name__ == "__main__":
    main()
