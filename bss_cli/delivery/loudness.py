"""Loudness and true peaks by ITU-R BS.1770, and a limiter that reaches one without passing the other.

A track is read once, into a `Profile`. What any gain and the limiter would do to its loudness follows from
that, so the right gain is found without going over the audio again.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.signal import oaconvolve, sosfilt

from bss_cli.arrays import Real
from bss_cli.audio.clocks.padding import read_padded
from bss_cli.audio.recording import Recording
from bss_cli.runtime.parallel import slices

_BLOCK_SECONDS, _HOP_SECONDS = 0.4, 0.1
_OFFSET, _ABSOLUTE_GATE, _RELATIVE_GATE = -0.691, -70.0, -10.0
_SAMPLES_PER_PIECE = 2**16
_TRUE_PEAK_RATE = 192_000
_HALF_TAPS, _KAISER_BETA = 16, 8.0  # Of the filter that finds peaks between the samples.
_STEP_SECONDS = 0.0025
_RAMP_STEPS = 3  # The gain is held, and falls, over twice this. Within a voice's period it would buzz.
_MOST_LIMITING_DB = 12.0  # Of gain to make up for the limiter. More would flatten the speech.
_CLOSE_ENOUGH_LU = 0.01


@dataclass(frozen=True)
class Profile:
    """A track in short steps."""

    rate: int
    step: int  # Samples
    power: Real  # The K-weighted mean square of each step, summed over the channels.
    peaks: Real  # Of each step.

    @property
    def peak(self) -> float:
        return float(self.peaks.max())

    def blocks(self, gains: Real | float = 1.0) -> Real:
        """The power of the standard's overlapping blocks, after `gains`."""
        per_second = self.rate / self.step
        length = round(_BLOCK_SECONDS * per_second)
        starts = np.arange(0, len(self.power) - length + 0.5, _HOP_SECONDS * per_second).round().astype(int)
        sums = np.concatenate([[0], np.cumsum(self.power * np.square(gains), dtype=float)])
        return (sums[starts + length] - sums[starts]) / length

    def loudness(self, gains: Real | float = 1.0) -> float:
        """Integrated, in LUFS. Minus infinity if no block passes the gate."""
        blocks = self.blocks(gains)
        blocks = blocks[blocks > as_power(_ABSOLUTE_GATE)]
        if not len(blocks):
            return -math.inf
        return _OFFSET + 10 * math.log10(blocks[blocks > blocks.mean() * 10 ** (_RELATIVE_GATE / 10)].mean())


class Levelled(NamedTuple):
    audio: Recording
    loudness: float  # LUFS


def as_power(lufs: float) -> float:
    return 10 ** ((lufs - _OFFSET) / 10)


def measure(audio: Recording) -> Profile:
    """Fine enough for the limiter. An hour of it takes 12 MB."""
    return _profile(audio, _STEP_SECONDS, _interpolators(audio.rate))


def survey(audio: Recording) -> Profile:
    """Enough for the loudness, with the peaks of the samples only. It is quicker, and a fortieth the size."""
    return _profile(audio, _HOP_SECONDS, None)


def _profile(audio: Recording, step_seconds: float, between: Real | None) -> Profile:
    step = max(round(step_seconds * audio.rate), 1)
    weighting = _k_weighting(audio.rate)
    state = np.zeros((len(weighting), audio.n_channels, 2))
    power, peaks = np.empty((2, math.ceil(audio.n_samples / step)), np.float32)
    for steps in slices(len(power), _SAMPLES_PER_PIECE // step + 1):
        first, stop = steps.start * step, min(steps.stop * step, audio.n_samples)
        padded = read_padded(audio, first - _HALF_TAPS, stop + _HALF_TAPS)
        piece, starts = padded[:, _HALF_TAPS:-_HALF_TAPS], np.arange(0, stop - first, step)
        weighted, state = sosfilt(weighting, piece, zi=state)
        power[steps] = np.add.reduceat(np.square(weighted).sum(axis=0), starts) / step
        if between is not None:
            inside = np.s_[:, 2 * _HALF_TAPS : -2 * _HALF_TAPS]
            piece = np.concatenate(
                [piece, *(oaconvolve(one[None], between, axes=1)[inside] for one in padded)]
            )
        peaks[steps] = np.maximum.reduceat(np.abs(piece).max(axis=0), starts)
    return Profile(audio.rate, step, power, peaks)


def level(audio: Recording, profile: Profile, loudness: float, ceiling_db: float) -> Levelled:
    """`audio` at `loudness`, or as near as the limiter allows, with true peaks up to `ceiling_db`."""
    ceiling = 10 ** (ceiling_db / 20)
    plain = gain_db = loudness - profile.loudness()
    for _ in range(40):
        gains = _limited(profile.peaks, 10 ** (gain_db / 20), ceiling)
        reached = profile.loudness(gains)
        if abs(loudness - reached) < _CLOSE_ENOUGH_LU or gain_db == plain + _MOST_LIMITING_DB:
            break
        gain_db = min(gain_db + loudness - reached, plain + _MOST_LIMITING_DB)

    def read(span: slice) -> Real:
        first = max(span.start // profile.step - 1, 0)
        near = gains[first : span.stop // profile.step + 2]
        centres = (first + np.arange(len(near)) + 0.5) * profile.step
        curve = np.interp(np.arange(span.start, span.stop), centres, near)
        return audio.read(span) * curve.astype(np.float32)

    return Levelled(replace(audio, read=read), reached)


def _limited(peaks: Real, gain: float, ceiling: float) -> Real:
    """The gain of each step. A minimum is held for longer than it is then smoothed, so no peak slips by."""
    allowed = ceiling / np.maximum(peaks, np.float32(ceiling / gain))
    held = minimum_filter1d(allowed, 2 * _RAMP_STEPS + 3, mode="nearest")
    return uniform_filter1d(held, 2 * _RAMP_STEPS + 1, mode="nearest")


def _k_weighting(rate: int) -> Real:
    """The shelf and the high-pass, which the standard tabulates at 48 kHz, from their analogue forms."""

    def poles(hertz: float, quality: float) -> tuple[float, float, Real]:
        k = math.tan(math.pi * min(hertz / rate, 0.49))
        return (
            k / quality,
            k * k,
            np.array([1 + k / quality + k * k, 2 * (k * k - 1), 1 - k / quality + k * k]),
        )

    damping, square, shelf = poles(1681.974451, 0.707175237)
    high = 10 ** (3.999843854 / 20)
    middle = high**0.499666774 * damping
    zeros = np.array([high + middle + square, 2 * (square - high), high - middle + square])
    *_, high_pass = poles(38.135470876, 0.500327037)
    return np.array([[*zeros / shelf[0], *shelf / shelf[0]], [1, -2, 1, *high_pass / high_pass[0]]])


def _interpolators(rate: int) -> Real:
    """(phases, taps): filters that give the signal at even fractions of the way to the next sample."""
    factor = int(np.clip(math.ceil(_TRUE_PEAK_RATE / rate), 2, 8))  # Eight miss a peak by under 0.2 dB.
    distances = np.arange(-_HALF_TAPS, _HALF_TAPS + 1) + np.arange(1, factor)[:, None] / factor
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distances / (_HALF_TAPS + 1)) ** 2)) / np.i0(_KAISER_BETA)
    return (np.sinc(distances) * window).astype(np.float32)
