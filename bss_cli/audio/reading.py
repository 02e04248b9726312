"""Opening audio files and standard input: soundfile first, PyAV for what it cannot read."""

import io
import os
import re
import shutil
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from bss_cli.arrays import Real
from bss_cli.audio.ffmpeg import decode_with_av
from bss_cli.audio.recording import SAMPLES_PER_READ, Recording, spool
from bss_cli.errors import BssError

STANDARD_INPUT = Path("-")

_BYTES_PER_SAMPLE = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_BYTES_PER_SAMPLE |= dict.fromkeys(["PCM_U8", "PCM_S8", "ULAW", "ALAW"], 1)
# Programs that write WAV to a pipe cannot know its length. They put 0, or about 2^31 or 2^32 bytes.
_PLACEHOLDER_SLACK = 2**16

Warn = Callable[[str], None]


def read_audio(path: Path, warn: Warn | None = None) -> tuple[Real, int]:
    """A whole file as (channels, samples) float32, and its rate. Without `warn`, damage is an error."""
    with ExitStack() as stack:
        recording = open_named(path, stack, warn)
        return recording.whole(), recording.rate


def open_named(path: Path, stack: ExitStack, warn: Warn | None) -> Recording:
    """As `open_recording`, with the file's name in errors and warnings."""

    def report(damage: str) -> None:
        if warn is None:
            raise BssError(f"{damage}. Copy the file again.")
        warn(f"{path}: {damage}")

    try:
        return open_recording(path, stack, report)
    except BssError as error:
        raise BssError(f"{path}: {error}") from error


def open_recording(path: Path, stack: ExitStack, warn: Warn) -> Recording:
    """Open `path` until `stack` closes. Errors give the cause; the caller names the file."""
    file = _open_seekable(path, stack)
    if not file.read(1):
        raise BssError("the file is empty. Check how it was made or copied.")
    try:
        recording = _open_with_soundfile(file, stack, warn)
    except soundfile.LibsndfileError:
        file.seek(0)
        recording = decode_with_av(file, stack, warn)
    if recording.n_samples == 0:
        raise BssError("the file holds no samples. Check how it was made or copied.")
    return recording


def _open_seekable(path: Path, stack: ExitStack) -> IO[bytes]:
    try:
        file = (
            sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(path.open("rb", buffering=0))
        )
    except OSError as error:
        raise BssError(f"cannot be opened ({error.strerror}). Check the path and its permissions.") from error
    if path != STANDARD_INPUT and file.seekable():
        return file
    if file.isatty():
        raise BssError("nothing is piped in. Pipe audio into the command, or name a file.")
    copy = stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
    shutil.copyfileobj(file, copy)
    copy.seek(0)
    return copy


def _open_with_soundfile(file: IO[bytes], stack: ExitStack, warn: Warn) -> Recording:
    samples_at = _unknown_length_offset(file)
    file.seek(0)
    # libsndfile closes a descriptor that it cannot read, so it gets its own.
    sound = stack.enter_context(soundfile.SoundFile(os.dup(file.fileno())))
    if sound.format == "FLAC" or sound.subtype not in _BYTES_PER_SAMPLE:
        return _decode(sound, stack, warn)
    if samples_at:
        return spool(_raw_pieces(file, samples_at, sound), sound.samplerate, stack)
    for declared, found in re.findall(r"(?:data|SSND) *: (\d+) \(should be (\d+)\)", sound.extra_info):
        if int(declared) > int(found):
            warn(f"the file is truncated: only {100 * int(found) // int(declared)}% of its audio is there")

    def read(span: slice) -> Real:
        sound.seek(span.start)
        return np.ascontiguousarray(sound.read(span.stop - span.start, "float32", always_2d=True).T)

    return Recording(sound.samplerate, sound.channels, sound.frames, read)


def _decode(sound: soundfile.SoundFile, stack: ExitStack, warn: Warn) -> Recording:
    """Compressed audio is decoded once: its stated length may be wrong, and its seeks inexact."""

    def pieces() -> Iterator[Real]:
        while len(piece := sound.read(SAMPLES_PER_READ, "float32", always_2d=True)):
            yield piece.T

    recording = spool(pieces(), sound.samplerate, stack)
    if recording.n_samples < 0.99 * sound.frames and sound.frames < 2**62:
        warn(
            f"the file is truncated: only {100 * recording.n_samples // sound.frames}% of its audio is there"
        )
    return recording


def _unknown_length_offset(file: IO[bytes]) -> int | None:
    """Where the samples begin, if this is a WAV whose header holds a placeholder for their length."""
    file.seek(0)
    if file.read(12)[:4] != b"RIFF":
        return None
    while len(header := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        if name == b"data":
            unknown = min(abs(size - 2**31), 2**32 - size) < _PLACEHOLDER_SLACK or size == 0
            return file.tell() if unknown else None
        file.seek(size + size % 2, os.SEEK_CUR)
    return None


def _raw_pieces(file: IO[bytes], offset: int, sound: soundfile.SoundFile) -> Iterator[Real]:
    """All that follows the header, even past the 4 GB that it could have declared."""
    layout = {"samplerate": sound.samplerate, "channels": sound.channels, "subtype": sound.subtype}
    file.seek(offset)
    while raw := file.read(SAMPLES_PER_READ * sound.channels * _BYTES_PER_SAMPLE[sound.subtype]):
        yield soundfile.read(
            io.BytesIO(raw), dtype="float32", always_2d=True, format="RAW", endian="LITTLE", **layout
        )[0].T
