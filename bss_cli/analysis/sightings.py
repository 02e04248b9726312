"""Short-time estimates of the delay between two channels: the evidence that tracks are drawn through."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_cli.analysis.echo import echo
from bss_cli.arrays import Complex, Real
from bss_cli.dsp.masks import power
from bss_cli.dsp.stft import Stft, StftSettings

# Frames short enough to catch the direct sound ahead of the room, pooled over less than a syllable.
SETTINGS = StftSettings("32ms", "25%", "hann")
_FRAMES_PER_BLOCK = 6
_BAND = (100.0, 8000.0)  # Hz
_TILT = 0.25  # High bins are many and weak, so a bin counts as its frequency to the minus this power.
_ONSET_MEMORY = 0.7  # Per frame, of the power that an onset must exceed.

_DELAY_STEP = 1 / 64  # ms
_PEAKS_PER_BLOCK = 3
_MIN_STRENGTH = 3.0
_DOMINANCE = 0.7  # A share of the block's strength.
_SHARPNESS = 2.0  # How closely a point's phase must match a delay to be claimed by it.
_TINY = np.finfo(np.float32).tiny


class Sightings(NamedTuple):
    """One entry for each time that sound was seen to come from one place, in order of time."""

    seconds: Real
    delay: Real  # ms by which the second channel lags the first
    error: Real  # The standard deviation of `delay`.
    strength: Real  # The peak's height, in standard deviations of what random phases give.
    block: Real  # Which block of frames it was made in.

    def select(self, chosen: NDArray[Any]) -> "Sightings":
        return Sightings(*(field[chosen] for field in self))

    def is_dominant(self) -> NDArray[np.bool_]:
        """Whether each is clearly the strongest of its block."""
        block = self.block.astype(int)
        return self.strength > _DOMINANCE * np.bincount(block, self.strength)[block]


def onset_weights(mixture: Complex, stft: Stft) -> Real:
    """The share of each point's power that is new, (bins, frames). The rest is the room's, or noise."""
    level = power(mixture)
    noise = 2 * np.quantile(level[:, ::4], 0.05, axis=1, keepdims=True).astype(np.float32)
    floor = noise + 1e-4 * level.mean(axis=1, keepdims=True)
    # The frame just before overlaps this one too much to count as its past.
    past = np.roll(echo(level, _ONSET_MEMORY), 1, axis=1)
    # Where the clip is cut, every channel clicks at once.
    return whole_frames(stft) * np.maximum(level - past - floor, 0) / (level + _TINY)


def whole_frames(stft: Stft) -> NDArray[np.bool_]:
    """Whether each frame lies wholly inside the clip."""
    margin = stft.length / stft.rate / 2
    return (stft.times >= margin) & (stft.times <= stft.n_samples / stft.rate - margin)


def find_sightings(pair: Complex, weights: Real, stft: Stft, max_delay: float) -> Sightings:
    """The peaks of each block's phase-only cross-correlation, within `max_delay` ms.

    `pair` is (bins, 2, frames). The points that a peak explains are set aside before the next is sought,
    which removes its side lobes and uncovers weaker sources.
    """
    band = (stft.frequencies >= _BAND[0]) & (stft.frequencies <= _BAND[1])
    if not band.any():
        return Sightings(*np.empty((len(Sightings._fields), 0)))
    angular = (2 * np.pi * stft.frequencies[band] / 1000).astype(np.float32)
    tilt = angular[:, None] ** -_TILT
    cross = pair[band, 0] * pair[band, 1].conj()
    phase = _blocks(cross / (np.abs(cross) + _TINY))
    weights = _blocks(weights[band] * (tilt / tilt.mean()))
    times = _blocks(stft.times[None])[..., 0]

    n_steps = int(max_delay / _DELAY_STEP) + 1
    delays = np.arange(-n_steps, n_steps + 1, dtype=np.float32) * _DELAY_STEP
    steering = np.exp(-1j * delays[:, None] * angular)
    # Frames overlap, and a block with few onsets must not make a strong peak of them.
    chance = np.sqrt(np.sum(weights.sum(axis=1) ** 2, axis=1) / 4 + 10)

    found = []
    for _ in range(_PEAKS_PER_BLOCK):
        pooled = np.sum(phase * weights, axis=1)
        correlation = pooled.conj().view(np.float32) @ steering.view(np.float32).T
        peak, offset, height, width = _highest_peaks(correlation)
        strength = height / chance
        delay = delays[peak] + _DELAY_STEP * offset
        error = _DELAY_STEP * width / np.sqrt(np.maximum(strength, 1))

        claimed = weights * np.exp(_SHARPNESS * ((phase * steering[peak, None]).real - 1))
        per_frame = claimed.sum(axis=2) + 1e-9
        seconds = np.sum(per_frame * times, axis=1) / per_frame.sum(axis=1)
        found.append([seconds, delay, error, strength, np.arange(len(seconds))])
        weights = weights - claimed

    peaks = Sightings(*np.concatenate(found, axis=1))
    peaks = peaks.select(peaks.strength > _MIN_STRENGTH)
    return peaks.select(np.argsort(peaks.seconds, kind="stable"))


def _highest_peaks(rows: Real) -> tuple[NDArray[np.intp], Real, Real, Real]:
    """Each row's highest sample, and the offset, height and width of a parabola through it."""
    peak = rows[:, 1:-1].argmax(axis=1) + 1
    before, height, after = np.take_along_axis(rows, peak[:, None] + np.arange(-1, 2), axis=1).T
    curvature = np.maximum(2 * height - before - after, 1e-6)
    offset = np.clip((after - before) / (2 * curvature), -1, 1)
    return peak, offset, height, np.sqrt(np.maximum(height, 0) / curvature)


def _blocks(values: NDArray[Any]) -> NDArray[Any]:
    """(bins, frames) to (blocks, frames, bins), padded with zeros."""
    padded = np.pad(values.T, ((0, -values.shape[1] % _FRAMES_PER_BLOCK), (0, 0)))
    return np.ascontiguousarray(padded).reshape(-1, _FRAMES_PER_BLOCK, len(values))
