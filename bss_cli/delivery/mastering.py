"""Writing a file so that it has the loudness asked for, and no true peak over the limit, once decoded."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from bss_cli.audio.reading import open_named
from bss_cli.audio.recording import Recording
from bss_cli.delivery.encoding import Codec
from bss_cli.delivery.loudness import level, measure
from bss_cli.delivery.result import Say

PEAK_LIMIT_DB = -1.0
_METERS_DIFFER_DB = 0.3  # By how they interpolate between the samples.
_CODEC_HEADROOM_DB = 0.7  # What a lossy codec mostly adds to a peak. With it, one encoding is mostly enough.
_CODEC_SLACK_LU, _PROMISED_LU = 0.1, 0.3
_MOST_ENCODINGS = 5


class Master(NamedTuple):
    audio: Recording  # As it was given to the encoder.
    loudness: float  # Of the file, in LUFS.


def write_levelled(
    path: Path,
    write: Callable[[Recording], None],
    audio: Recording,
    loudness: float,
    *,
    lossy: Codec | None,
    warn: Say,
) -> Master:
    """`write` makes `path`. A lossy codec moves peaks and loudness, so its file is measured and redone."""
    profile, limit = measure(audio), PEAK_LIMIT_DB - _METERS_DIFFER_DB
    aim, ceiling = loudness, limit
    if lossy:
        aim, ceiling = aim - lossy.gain_db, ceiling - lossy.gain_db - _CODEC_HEADROOM_DB
    for _ in range(_MOST_ENCODINGS):
        levelled, reached = level(audio, profile, aim, ceiling)
        write(levelled)
        if not lossy:
            break
        with ExitStack() as stack:
            decoded = measure(open_named(path, stack, lambda _: None))
        excess, shift = 20 * math.log10(decoded.peak) - limit, decoded.loudness() - reached
        reached += shift
        if excess <= 0 and abs(aim + shift - loudness) <= _CODEC_SLACK_LU:
            break
        aim, ceiling = loudness - shift, ceiling - (excess + _METERS_DIFFER_DB if excess > 0 else 0)
    else:
        if excess > _METERS_DIFFER_DB:
            warn(f"{path.name} peaks at {limit + excess:.1f} dB after encoding. Give a higher --bitrate")
    if abs(reached - loudness) > _PROMISED_LU:
        warn(
            f"{path.name} reaches only {reached:.1f} LUFS with its peaks under {PEAK_LIMIT_DB:g} dB. "
            "Give a lower --loudness"
        )
    return Master(levelled, reached)
