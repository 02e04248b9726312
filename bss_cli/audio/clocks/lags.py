"""The lag between two files in each half second, as the peak of their phase-only cross-correlation."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Complex, Real
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.padding import read_padded
from bss_cli.audio.clocks.sketch import RATE, Sketch

_FRAME = 4096
_HOP = _FRAME // 2
_FRAMES_PER_READ = 64
_WINDOW = np.hanning(_FRAME).astype(np.float32)
_BAND = slice(100 * _FRAME // RATE, 3600 * _FRAME // RATE)
_OVERSAMPLING = 2  # Enough for a parabola to find the top of a peak.
_REACH = round(0.1 * RATE * _OVERSAMPLING)  # The error of a rough clock, plus the way across a hall.
_CHANCE = 0.1  # The height that few peaks between unrelated sounds reach. Equal sounds give 1.


@dataclass(frozen=True, eq=False)
class Lags:
    """One entry for each frame with a clear peak."""

    times: Real  # Seconds in the reference.
    lags: Real  # The clock's lag, plus the extra way that this frame's sound had to travel.
    heights: Real
    balances: Real  # How much louder the other file is, in dB.
    n_frames: int  # How many were looked at.


def measure_lags(reference: Sketch, other: Sketch, rough: Clock) -> Lags:
    start, stop = np.clip(rough.inverse()(np.array([0, other.seconds])), 0, reference.seconds)
    starts = np.arange(round(start * RATE), round(stop * RATE) - _HOP, _HOP)
    found = np.empty((4, len(starts)))
    for first in range(0, len(starts), _FRAMES_PER_READ):
        some = starts[first : first + _FRAMES_PER_READ]
        times = (some + _HOP) / RATE
        shift = round(rough.lag(times).mean() * RATE)
        ours, our_level = _phases(reference, some[0], len(some))
        theirs, their_level = _phases(other, some[0] + shift, len(some))
        lags, heights = _peaks(theirs * ours.conj())
        found[:, first : first + len(some)] = times, lags + shift / RATE, heights, their_level - our_level
    times, lags, heights, balances = found[:, found[2] > _CHANCE]
    return Lags(times, lags, heights, balances, len(starts))


def _phases(sketch: Sketch, start: int, n_frames: int) -> tuple[Complex, Real]:
    """Unit phasors (frames, bins), and each frame's level in dB."""
    audio = read_padded(sketch.sound, start, start + (n_frames + 1) * _HOP)[0]
    spectra = np.fft.rfft(sliding_window_view(audio, _FRAME)[::_HOP] * _WINDOW)[:, _BAND]
    magnitudes = np.abs(spectra) + np.float32(1e-30)
    return spectra * (1 / magnitudes), 20 * np.log10(magnitudes.mean(axis=1))


def _peaks(cross: Complex) -> tuple[Real, Real]:
    """Each frame's lag in seconds, and its height. A trough counts too: a microphone may be inverted."""
    size = _OVERSAMPLING * _FRAME
    correlation = np.fft.irfft(np.pad(cross, ((0, 0), (_BAND.start, 0))), size)
    near = np.abs(np.hstack([correlation[:, -_REACH:], correlation[:, : _REACH + 1]]))
    top = 1 + near[:, 1:-1].argmax(axis=1)
    before, height, after = (near[np.arange(len(near)), top + step].astype(float) for step in (-1, 0, 1))
    fraction = np.clip(0.5 * (after - before) / np.maximum(2 * height - before - after, 1e-30), -0.5, 0.5)
    return (top - _REACH + fraction) / (RATE * _OVERSAMPLING), height * size / (2 * cross.shape[1])
