"""Writing several audio files in step, a piece at a time."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from bss_cli.arrays import Real
from bss_cli.audio.broadcast import broadcast_info, tag_flac, tag_wav
from bss_cli.audio.editing import Editing
from bss_cli.audio.recording import SAMPLES_PER_TRANSPOSE, spool
from bss_cli.errors import BssError, ConfigError
from bss_cli.runtime.parallel import Workers, slices

MAX_WAV_BYTES = 2**32 - 2**16
_MAX_FLAC_CHANNELS = 8
_SUBTYPES = {"16": ("PCM_16", 2), "24": ("PCM_24", 3), "float": ("FLOAT", 4)}
_FULL_SCALE = 1 - 2**-14
_SET_ADD_PEAK_CHUNK, _SET_BROADCAST_INFO = 0x1050, 0x10F1


@dataclass(frozen=True)
class Encoding:
    format: str = "wav"
    bits: str = "float"

    def __post_init__(self) -> None:
        if self.format == "flac" and self.bits == "float":
            raise ConfigError("FLAC cannot hold float samples. Use --bits 24 or --format wav.")

    def check_rate(self, rate: int) -> None:
        # A FLAC frame states its rate in 16 bits, as Hz or as tens of Hz.
        if self.format == "flac" and rate >= 2**16 and (rate % 10 or rate // 10 >= 2**16):
            raise BssError(f"FLAC cannot be written at {rate} Hz. Use --format wav.")

    def check_channels(self, n_channels: int, *, mono_helps: bool = False) -> None:
        if self.format == "flac" and n_channels > _MAX_FLAC_CHANNELS:
            raise BssError(
                f"FLAC holds at most {_MAX_FLAC_CHANNELS} channels, not {n_channels}. "
                f"Use --format wav{' or --mono' * mono_helps}."
            )


def write_audio(
    files: Sequence[tuple[Path, int]],
    pieces: Iterable[Real],
    rate: int,
    n_samples: int,
    encoding: Encoding,
    start_seconds: float | None = None,
    workers: Workers | None = None,
    editing: Editing | None = None,
) -> float:
    """Write `files`, each a path and a channel count, from pieces that stack the channels of them all.

    Integer samples would clip beyond full scale, so all the files then share one gain, which is returned.
    `start_seconds` is the time of day by which an editor places the files.
    """
    encoding.check_rate(rate)
    time_reference = None if start_seconds is None else round(max(start_seconds, 0) * rate)
    gain = 1.0
    with ExitStack() as stack:
        if encoding.bits != "float":
            peaks: list[float] = []
            pieces = spool(_noting_peaks(pieces, peaks), rate, stack).pieces()
            gain = _FULL_SCALE / max(peaks) if max(peaks) > _FULL_SCALE else 1.0
        try:
            sounds = [stack.enter_context(_create(*file, rate, n_samples, encoding)) for file in files]
            if time_reference is not None and encoding.format == "wav":
                for sound in sounds:
                    _command(sound, _SET_BROADCAST_INFO, broadcast_info(time_reference))
            ends = np.cumsum([n_channels for _, n_channels in files])
            for piece in pieces:
                parts = list(zip(sounds, np.split(piece, ends[:-1]), strict=True))
                (workers or Workers()).map(lambda part: _append(*part, gain), parts)
        except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts on a short write.
            raise BssError("the output could not be written. Is the disk full?") from error
    # libsndfile does not report a failure in FLAC's last block.
    if encoding.format == "flac" and any(_length(path) != n_samples for path, _ in files):
        raise BssError("the output could not be written. Is the disk full?")
    for path, _ in files:
        if encoding.format == "flac" and (editing or time_reference is not None):
            tag_flac(path, time_reference, editing or Editing())
        elif editing:
            tag_wav(path, editing, rate)
    return gain


def _append(sound: soundfile.SoundFile, audio: Real, gain: float) -> None:
    for span in slices(audio.shape[1], SAMPLES_PER_TRANSPOSE):
        sound.write(audio[:, span].T if gain == 1 else gain * audio[:, span].T)


def _noting_peaks(pieces: Iterable[Real], peaks: list[float]) -> Iterator[Real]:
    for piece in pieces:
        peaks.append(float(np.abs(piece).max()))
        yield piece


def _create(
    path: Path, n_channels: int, rate: int, n_samples: int, encoding: Encoding
) -> soundfile.SoundFile:
    subtype, width = _SUBTYPES[encoding.bits]
    too_long = encoding.format == "wav" and n_samples * n_channels * width > MAX_WAV_BYTES
    sound = soundfile.SoundFile(
        _native(path), "w", rate, n_channels, subtype, format="RF64" if too_long else encoding.format
    )
    # The PEAK chunk holds the time of writing, and equal runs should give equal bytes.
    _command(sound, _SET_ADD_PEAK_CHUNK)
    return sound


def _command(sound: soundfile.SoundFile, command: int, argument: bytes = b"") -> None:
    """One of libsndfile's commands that soundfile has no method for."""
    pointer = soundfile._ffi.from_buffer(argument) if argument else soundfile._ffi.NULL
    soundfile._snd.sf_command(sound._file, command, pointer, len(argument))


def _length(path: Path) -> int | None:
    try:
        with soundfile.SoundFile(_native(path)) as sound:
            sound.seek(-1, soundfile.SEEK_END)
            return sound.tell() + len(sound.read())
    except soundfile.LibsndfileError:
        return None


def _native(path: Path) -> str | bytes:
    """soundfile cannot encode a name that is not valid UTF-8, but takes its bytes."""
    return str(path) if os.name == "nt" else os.fsencode(path)
