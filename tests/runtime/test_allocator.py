import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's malloc is tuned")

RESIDENT_AFTER_FREEING = """
import psutil
from bss_cli.runtime.allocator import keep_freed_memory

keep_freed_memory()
before = psutil.Process().memory_info().rss
block = b"x" * 2**27
del block
print((psutil.Process().memory_info().rss - before) / 2**27)
"""


def share_kept(**variables):
    environment = {"PATH": os.environ["PATH"]} | variables
    return float(subprocess.check_output([sys.executable, "-c", RESIDENT_AFTER_FREEING], env=environment))


def test_a_large_block_stays_for_the_next():
    assert share_kept() > 0.9


def test_a_users_own_tuning_is_left_alone():
    assert share_kept(MALLOC_ARENA_MAX="2") < 0.1
