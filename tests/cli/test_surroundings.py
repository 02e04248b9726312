"""Terminals, shells and file systems that are not as the command would like them."""

import errno
import fcntl
import logging
import os
import subprocess
import sys
import warnings

import pytest

from bss_cli.batch.staging import locked
from bss_cli.messages import log, show_messages
from bss_cli.text import decode_any

# Ctrl-C arrives while a module loads that, like NumPy, takes any exception for a broken installation.
INTERRUPTED_START = """
import os, signal, sys, time

class Slow:
    def find_spec(self, name, *_):
        if name == "{module}":
            sys.meta_path.remove(self)
            try:
                os.kill(os.getpid(), signal.SIGINT)
                time.sleep(0.05)
            except BaseException:
                raise ImportError("broken") from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Slow())
from bss_cli.__main__ import main
main()
"""


@pytest.mark.parametrize("module", ["click", "numpy"])
def test_ctrl_c_at_start_up_ends_the_command_in_one_line(tmp_path, module):
    command = [sys.executable, "-c", INTERRUPTED_START.format(module=module), "separate", "-", "-o", tmp_path]
    silent, never_closed = os.pipe()
    done = subprocess.run(command, stdin=silent, capture_output=True, text=True, timeout=120)
    os.close(silent), os.close(never_closed)
    assert done.returncode == 130
    assert done.stderr.startswith("error: interrupted.") and done.stderr.count("\n") == 1


def test_names_and_library_warnings_reach_the_terminal_as_plain_text(capsys):
    show_messages(logging.INFO)
    log.warning("%d tracks:\n  %s", 2, "Zoë\nerror: \x1b[2J\x9b\u202e")
    warnings.showwarning(UserWarning("two\nlines"), UserWarning, "library.py", 1)
    said = "warning: 2 tracks:\n  Zoë\\nerror: \\x1b[2J\\x9b\\u202e\nwarning: two lines\n"
    assert capsys.readouterr().err == said


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL])
def test_a_file_system_without_locks_serves_in_silence(tmp_path, monkeypatch, recwarn, number):
    def refuse(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with locked(tmp_path / "result", "me", lambda _: False) as is_held:
        assert is_held
    assert not recwarn.list and not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252"])
def test_a_recorders_notes_are_read_in_any_encoding(encoding):
    assert decode_any("<NAME>Zoë</NAME>".encode(encoding) + b"\0").startswith("<NAME>Zoë</NAME>")
