"""Separate recorders at one table, and their files merged."""

import functools

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.signal import resample_poly

from bss_cli.audio.merging import merge_files
from bss_cli.audio.recording import from_array
from tests.close_scenes import make_table

RATE = 8000


@functools.cache
def microphones():
    """Three microphones on one clock, with nothing near the top of the band."""
    mixture = make_table(3, seconds=30, rate=RATE).mixture
    return resample_poly(resample_poly(mixture, 4, 5, axis=1), 5, 4, axis=1).astype(np.float32)


def recorder(sound, start=0.0, seconds=30.0, ppm=0.0, rate=RATE):
    """`sound` as taken by a recorder that starts at `start` and whose clock runs `ppm` fast."""
    times = start + np.arange(round(seconds * rate)) / rate / (1 + 1e-6 * ppm)
    rows = [map_coordinates(resample_poly(row, 8, 1), [times * 8 * RATE]) for row in np.atleast_2d(sound)]
    return from_array(np.array(rows), rate)


def as_is(sound):
    return from_array(np.atleast_2d(sound), RATE)


def merge(*parts, sync=True, **options):
    said = []
    merged = merge_files(
        parts, [f"{c}.wav" for c in "abcd"[: len(parts)]], sync=sync, warn=said.append, **options
    )
    return merged, " ".join(said)


def error_db(truth, estimate):
    return 10 * np.log10(np.sum((truth - estimate) ** 2) / np.sum(truth**2))
