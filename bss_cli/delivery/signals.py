"""Recordings made from others. Each is worked out as it is read, so none is held in memory."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.padding import read_padded
from bss_cli.audio.recording import Recording


def mixed(tracks: Sequence[Recording], gains: Sequence[float] | None = None) -> Recording:
    """The weighted sum of tracks of one shape."""
    weights = np.ones(len(tracks), np.float32) if gains is None else np.array(gains, np.float32)

    def read(span: slice) -> Real:
        total = weights[0] * tracks[0].read(span)
        for weight, track in zip(weights[1:], tracks[1:], strict=True):
            total += weight * track.read(span)
        return total

    return replace(tracks[0], read=read)


def at_rows(audio: Recording, rows: list[int]) -> Recording:
    """Some channels, without the damaged samples that an edit may have left."""

    def read(span: slice) -> Real:
        return np.nan_to_num(audio.read(span)[rows], copy=False, posinf=0, neginf=0)

    return replace(audio, n_channels=len(rows), read=read, names=(), selection=())


def at_rate(audio: Recording, rate: int) -> Recording:
    return audio if rate == audio.rate else retimed(audio, 0, audio.seconds, rate)


def retimed(audio: Recording, start: float, seconds: float, rate: int, drift: float = 0.0) -> Recording:
    """`seconds` of it from `start` on, with silence beyond its ends. It gains `drift` seconds per second."""
    n_samples = round(seconds * rate)
    if rate == audio.rate and not drift:
        first = round(start * rate)
        return replace(
            audio,
            n_samples=n_samples,
            read=lambda span: read_padded(audio, first + span.start, first + span.stop),
        )
    from bss_cli.audio.clocks.resampling import resample  # It loads numba.

    resampled = resample(audio, Clock.steady(start, drift), rate, 0, n_samples)
    return replace(audio, rate=rate, n_samples=n_samples, read=resampled.read)
