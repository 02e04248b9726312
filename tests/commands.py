"""Running `bss` as a user would, and the files that go in and come out."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import soundfile
from click.testing import CliRunner

from bss_cli.cli.main import bss as command

BSS = str(Path(sys.executable).with_name("bss"))
QUICK = "-m hva --set iterations=20 -j 1"


def bss(line, status=0):
    """Run a command line in this process."""
    result = CliRunner().invoke(command, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def spawn(line, **options):
    """Start a command line in a process group of its own, as a shell would."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell's background job inherits an ignored Ctrl-C, and a test that sends one would then never end.
    hears_ctrl_c = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    arguments = streams | hears_ctrl_c | options
    return subprocess.Popen([BSS, *shlex.split(line)], start_new_session=True, **arguments)


def shell(line, **options):
    path = os.pathsep.join([str(Path(BSS).parent), os.environ["PATH"]])
    return subprocess.run(
        ["bash", "-eo", "pipefail", "-c", line],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        **options,
    )


def wait_for(condition, seconds=120):
    """The first true value of `condition()`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.005)
    return value


def save(name, audio, rate, subtype="FLOAT"):
    """Write (channels, samples)."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(os.fsencode(path), np.transpose(audio), rate, subtype)
    return path


def sources(folder):
    """A result's audio as (sources, channels, samples)."""
    paths = sorted(Path(folder).glob("source_*"))
    return np.stack([soundfile.read(os.fsencode(path), always_2d=True)[0].T for path in paths])


def metrics(folder):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(Path(folder, "metrics.json").read_text(), parse_constant=refuse)


def contents(folder):
    """Every file under a folder, hidden ones too."""
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
