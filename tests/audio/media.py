"""Making files with ffmpeg, and reading them as a run would."""

import shlex
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from bss_cli.audio.reading import open_recording
from bss_cli.audio.recording import Recording
from bss_cli.audio.streams import Wanted

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")


def ffmpeg(arguments):
    """What it writes to standard output."""
    command = ["ffmpeg", "-nostdin", "-v", "error", "-y", *shlex.split(arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def tones(pitches, seconds, rate, seed=0):
    """(channels, samples) that 16 bits hold exactly. A channel is known by its pitch after any codec."""
    time = np.arange(round(seconds * rate)) / rate
    noise = np.random.default_rng(seed).normal(0, 0.01, (len(pitches), len(time)))
    return np.round(2**15 * (0.3 * np.sin(2 * np.pi * np.outer(pitches, time)) + noise)) / 2**15


def pitches(audio, rate):
    return np.abs(np.fft.rfft(audio)).argmax(axis=-1) * rate / audio.shape[-1]


class Read(NamedTuple):
    audio: np.ndarray
    recording: Recording
    warnings: list[str]
    notes: list[str]


def read(name, contents=None, **wanted):
    if contents is not None:
        Path(name).write_bytes(contents)
    warnings, notes = [], []
    with ExitStack() as stack:
        recording = open_recording(Path(name), stack, warnings.append, Wanted(note=notes.append, **wanted))
        return Read(recording.whole(), recording, warnings, notes)
