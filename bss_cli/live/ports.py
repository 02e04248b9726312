"""Standard input and output, with waits that a signal can end. It never breaks into the work between them."""

import os
import select
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_GLANCE_SECONDS = 0.05
_GRACE_SECONDS = 1  # For which a reader may still stall, once the end has been asked for.
_PIPE_BYTES = 2**20
_CAN_SELECT = os.name != "nt"
_INPUT, _OUTPUT = 0, 1


def widen_input() -> None:
    """A recorder loses sound once its pipe is full, and the usual one holds less than bss takes to start."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(_INPUT, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


class Ports:
    def __init__(self) -> None:
        self.is_stopped = False  # By a signal.
        self.has_reader = True
        self._n_last_bytes = _PIPE_BYTES

    @contextmanager
    def stopping_on_signals(self) -> Iterator[None]:
        numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
        before = {number: signal.getsignal(number) for number in numbers}
        for number in (number for number in numbers if before[number] is not signal.SIG_IGN):
            signal.signal(number, lambda *_: setattr(self, "is_stopped", True))
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def read(self, size: int) -> bytes:
        """Fewer bytes at the end. After a signal, that is once the pipe has given what it held."""
        data = b""
        while len(data) < size and self._n_last_bytes > 0:
            was_stopped = self.is_stopped
            if _CAN_SELECT and not select.select([_INPUT], [], [], 0 if was_stopped else _GLANCE_SECONDS)[0]:
                self._n_last_bytes *= not was_stopped
                continue
            part = os.read(_INPUT, size - len(data))
            data += part
            self._n_last_bytes = self._n_last_bytes - was_stopped * len(part) if part else 0
        return data

    def write(self, data: bytes) -> None:
        """What nobody reads is dropped, and `has_reader` then says so."""
        rest, waiting_since = memoryview(data), time.monotonic()
        while rest and self.has_reader:
            if _CAN_SELECT and not select.select([], [_OUTPUT], [], _GLANCE_SECONDS)[1]:
                waiting_since = waiting_since if self.is_stopped else time.monotonic()
                self.has_reader = time.monotonic() - waiting_since < _GRACE_SECONDS
                continue
            try:  # No more than a pipe is sure to take at once.
                rest = rest[os.write(_OUTPUT, rest[: getattr(select, "PIPE_BUF", None)]) :]
            except (BrokenPipeError, ConnectionResetError):
                self.has_reader = False
