"""Reusing freed memory, in the processes that belong to the command.

glibc gives each large array fresh pages and hands them back when it is freed. Clearing and mapping them
takes up to a sixth of a run, and threads wait for each other while it goes on.
"""

import ctypes
import os
import platform

_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # From malloc.h.
_MOST_KEPT_BYTES = 2**30


def keep_freed_memory() -> None:
    """Take even the largest arrays from the heap. A user's own tuning of malloc is left alone.

    Each thread keeps its own heap for the small ones: with one for all, two threads ran 8% slower.
    """
    is_tuned = any(name.startswith("MALLOC_") or name == "GLIBC_TUNABLES" for name in os.environ)
    if platform.libc_ver()[0] == "glibc" and not is_tuned:
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_TRIM_THRESHOLD, _MOST_KEPT_BYTES)
        mallopt(_MMAP_MAX, 0)
