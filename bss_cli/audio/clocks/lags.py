"""The lag between two files in each half second, as the peak of their phase-only cross-correlation."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Complex, Flags, Real
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.padding import read_padded
from bss_cli.audio.clocks.sketch import RATE, Sketch
from bss_cli.runtime.parallel import slices

_FRAME = 4096
_HOP = _FRAME // 2
_FRAMES_PER_READ = 64
_WINDOW = np.hanning(_FRAME).astype(np.float32)
_BAND = slice(100 * _FRAME // RATE, 3600 * _FRAME // RATE)
_OVERSAMPLING = 2  # Enough for a parabola to find the top of a peak.
_REACH = round(0.1 * RATE * _OVERSAMPLING)  # The error of a rough clock, plus the way across a hall.
_CHANCE = 0.1  # The height that few peaks between unrelated sounds reach. Equal sounds give 1.
_ECHOES = _OVERSAMPLING * np.r_[-160:-8, 9:161]  # From 1 to 20 ms on either side of a peak.

FRAME_SECONDS = _FRAME / RATE


@dataclass(frozen=True, eq=False)
class Lags:
    """One entry for each frame with a clear peak."""

    times: Real  # Seconds in the reference.
    lags: Real  # The clock's lag, plus the extra way that this frame's sound had to travel.
    heights: Real
    balances: Real  # How much louder the other file is, in dB.
    echoes: Real  # (frames, lags): the correlation around the peak, which tells one seat from another.
    n_frames: int  # How many were looked at.

    def where(self, chosen: Flags) -> "Lags":
        return join_lags([self], chosen)


def join_lags(parts: Sequence[Lags], chosen: Flags | slice = slice(None)) -> Lags:
    """The `chosen` frames of them all, in order of time."""
    names = [field.name for field in fields(Lags) if field.name != "n_frames"]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts])[chosen] for name in names}
    order = np.argsort(arrays["times"])
    return Lags(**{name: array[order] for name, array in arrays.items()}, n_frames=parts[0].n_frames)


def measure_lags(
    reference: Sketch, other: Sketch, rough: Clock, within: tuple[float, float] = (0, np.inf)
) -> Lags:
    """Near the `rough` clock, in the frames that lie `within` two times of the reference."""
    ends = np.clip(rough.inverse()(np.array([0, other.seconds])), *within)
    start, stop = np.clip(ends, 0, reference.seconds)
    starts = np.arange(round(start * RATE), round(stop * RATE) - _HOP, _HOP)
    found, echoes = np.empty((4, len(starts))), np.empty((len(starts), len(_ECHOES)), np.float32)
    for span in slices(len(starts), _FRAMES_PER_READ):
        some = starts[span]
        times = (some + _HOP) / RATE
        shift = round(rough.lag(times).mean() * RATE)
        ours, our_level = _phases(reference, some[0], len(some))
        theirs, their_level = _phases(other, some[0] + shift, len(some))
        lags, heights, echoes[span] = _peaks(theirs * ours.conj())
        found[:, span] = times, lags + shift / RATE, heights, their_level - our_level
    is_clear = found[2] > _CHANCE
    times, lags, heights, balances = found[:, is_clear]
    return Lags(times, lags, heights, balances, echoes[is_clear], len(starts))


def _phases(sketch: Sketch, start: int, n_frames: int) -> tuple[Complex, Real]:
    """Unit phasors (frames, bins), and each frame's level in dB."""
    audio = read_padded(sketch.sound, start, start + (n_frames + 1) * _HOP)[0]
    spectra = np.fft.rfft(sliding_window_view(audio, _FRAME)[::_HOP] * _WINDOW)[:, _BAND]
    magnitudes = np.abs(spectra) + np.float32(1e-30)
    return spectra * (1 / magnitudes), 20 * np.log10(magnitudes.mean(axis=1))


def _peaks(cross: Complex) -> tuple[Real, Real, Real]:
    """Each frame's lag in seconds, its height and its echoes. A trough counts too: polarity may differ."""
    size = _OVERSAMPLING * _FRAME
    correlation = np.fft.irfft(np.pad(cross, ((0, 0), (_BAND.start, 0))), size)
    near = np.abs(np.hstack([correlation[:, -_REACH:], correlation[:, : _REACH + 1]]))
    top = 1 + near[:, 1:-1].argmax(axis=1)
    before, height, after = (near[np.arange(len(near)), top + step].astype(float) for step in (-1, 0, 1))
    fraction = np.clip(0.5 * (after - before) / np.maximum(2 * height - before - after, 1e-30), -0.5, 0.5)
    echoes = np.take_along_axis(correlation, top[:, None] - _REACH + _ECHOES, axis=1)
    return (top - _REACH + fraction) / (RATE * _OVERSAMPLING), height * size / (2 * cross.shape[1]), echoes
