"""Turns for a merged recording that begins before its first file. They may count from either start."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.labels.reading import read_turns
from bss_cli.audio.labels.recordings import Names
from bss_cli.audio.recording import Recording
from bss_cli.turns import Turns

_FRAME_SECONDS = 0.05
_JUDGED_SECONDS = 300  # Some dozens of turns settle it.
_RANGE_DB = 40  # Digital silence must not outweigh the pauses.


def read_placed_turns(
    path: Path, audio: Recording, lead_seconds: float, *, recording: Names, warn: Callable[[str], None]
) -> Turns:
    """The turns on the clock of `audio`, which begins `lead_seconds` before its first file.

    Turns that bss wrote count from the start of `audio`, and those that were made for the first file from
    that file's. The clock is taken on which they better explain how loud each channel is.
    """
    turns = read_turns(path, recording=recording, seconds=audio.seconds, warn=warn)
    later = turns.shifted(lead_seconds).within(0, audio.seconds)
    if lead_seconds <= 0 or {turn.source for turn in later.spans} != {turn.source for turn in turns.spans}:
        return turns
    start = max(lead_seconds, turns.spans[0].start - 1)
    times, levels = _levels(audio, start, min(start + _JUDGED_SECONDS, later.spans[-1].end + 1))
    return min((turns, later), key=lambda tried: _unexplained(tried, times, levels))


def _levels(audio: Recording, start: float, end: float) -> tuple[Real, Real]:
    """The middle of each frame, and its level in dB as (frames, channels)."""
    size, last = math.ceil(_FRAME_SECONDS * audio.rate), min(round(end * audio.rate), audio.n_samples)
    starts = np.arange(round(start * audio.rate), last, size)
    power = np.array(
        [np.nan_to_num(audio.read(slice(at, at + size)), posinf=0, neginf=0).var(axis=1) for at in starts]
    )
    floor = power.mean(axis=0) * 10 ** (-_RANGE_DB / 10) + np.finfo(np.float32).tiny
    return (starts + size / 2) / audio.rate, 10 * np.log10(power + floor)


def _unexplained(turns: Turns, times: Real, levels: Real) -> float:
    active = turns.active(times, len(turns.names))
    causes = np.vstack([active, active.any(axis=0), np.ones(len(times))]).astype(float).T
    return float(np.sum((levels - causes @ np.linalg.lstsq(causes, levels)[0]) ** 2))
