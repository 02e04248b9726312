"""Ctrl-C and SIGTERM become one KeyboardInterrupt, at a moment when it can be caught.

Within an import, NumPy and numba report it as a broken installation. Within a finaliser or a callback from
C, Python prints it and goes on. So there it is put off.
"""

import _thread
import signal
import sys
import time
from types import FrameType

INTERRUPTED_STATUS = 130

_RETRY_SECONDS = 0.02


def handle_interrupts() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # A background job ignores it.
        signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    sys.unraisablehook = _report_unraisable


def _interrupt(_number: int, frame: FrameType | None) -> None:
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    if frame is None:
        raise KeyboardInterrupt
    _thread.start_new_thread(_retry, ())


def _retry() -> None:
    time.sleep(_RETRY_SECONDS)
    if hasattr(signal, "pthread_kill"):  # Unlike `interrupt_main`, it also ends a wait.
        import threading

        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    else:
        _thread.interrupt_main(signal.SIGTERM)


def _report_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
    if unraisable.exc_type is KeyboardInterrupt:
        _thread.start_new_thread(_retry, ())
    else:
        sys.__unraisablehook__(unraisable)
