"""Reading through libsndfile: uncompressed samples where they lie, and the simple codecs."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
import soundfile

from bss_cli.arrays import Real
from bss_cli.audio.chunks import Samples
from bss_cli.audio.recording import SAMPLES_PER_READ, SAMPLES_PER_TRANSPOSE, Recording, Spool
from bss_cli.audio.streams import Decoded

BYTES_PER_SAMPLE = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
BYTES_PER_SAMPLE |= dict.fromkeys(["PCM_U8", "PCM_S8", "ULAW", "ALAW"], 1)
_SET_RAW_START_OFFSET = 0x1090


def open_sound(file: IO[bytes], stack: ExitStack) -> soundfile.SoundFile | None:
    """None if libsndfile cannot read the file."""
    try:
        return _open(file, stack)
    except soundfile.LibsndfileError:
        return None


def _open(file: IO[bytes], stack: ExitStack, **layout: Any) -> soundfile.SoundFile:
    file.seek(0)
    # libsndfile closes a descriptor that it cannot read, so it gets its own.
    return stack.enter_context(soundfile.SoundFile(os.dup(file.fileno()), **layout))


def in_place(file: IO[bytes], sound: soundfile.SoundFile, samples: Samples, stack: ExitStack) -> Decoded:
    """All of `samples`, however many the header of `sound` counts."""
    n_samples, n_spare = divmod(samples.size, sound.channels * BYTES_PER_SAMPLE[sound.subtype])
    # Where no length is stated, the only sign of a cut is a broken last sample. It might be padding, though.
    is_padded = n_spare < samples.dialect.alignment and samples.size % samples.dialect.alignment == 0
    is_cut = samples.declared is None and n_spare > 0 and not is_padded
    if n_samples != sound.frames:
        layout = {"samplerate": sound.samplerate, "channels": sound.channels, "subtype": sound.subtype}
        endian = samples.dialect.endian if sound.endian == "FILE" else sound.endian
        sound = _open(file, stack, format="RAW", endian=endian, **layout)
        offset = soundfile._ffi.new("sf_count_t*", samples.start)
        soundfile._snd.sf_command(sound._file, _SET_RAW_START_OFFSET, offset, 8)

    # NumPy converts 16-bit samples three times as fast as libsndfile does.
    kind, scale = ("int16", np.float32(2**-15)) if sound.subtype == "PCM_16" else ("float32", np.float32(1))

    def read(span: slice) -> Real:
        sound.seek(span.start)
        size = min(span.stop, n_samples) - span.start
        audio = np.empty((sound.channels, max(size, 0)), np.float32)
        for start in range(0, size, SAMPLES_PER_TRANSPOSE):
            piece = audio[:, start : start + SAMPLES_PER_TRANSPOSE]
            piece[:] = (scale * sound.read(piece.shape[1], kind, always_2d=True)).T
        return audio

    return Decoded(Recording(sound.samplerate, sound.channels, n_samples, read), is_cut)


def decode(sound: soundfile.SoundFile, spool: Spool) -> Recording:
    def pieces() -> Iterator[Real]:
        while len(piece := sound.read(SAMPLES_PER_READ, "float32", always_2d=True)):
            yield piece.T

    return spool.hold(pieces(), sound.samplerate)
