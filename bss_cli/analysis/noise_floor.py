"""The background of a recording, judged from the quietest moments of each bin. It needs no pause."""

import dataclasses
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Real, f32
from bss_cli.core.facts import measured_once
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_bins, average_rows, power
from bss_cli.dsp.stft import Stft, StftSettings

QUIET_SHARE = 0.15
_QUIET_BINS = 8  # On each side. Picking points by their own power would underrate the noise.
_EVEN_ODDS = 3  # Times the noise's power. Quiet points underrate the noise, and its own peaks reach this.
BAND_STFT = StftSettings("64ms", "50%", "hann")
_SPEECH_HZ = 2000
BAND_BINS, _END_FRAMES = 12, 16
_QUANTILES = (0.02, 0.3)
_MUTED = 0.003  # Of the power of the quiet moments.
_FINE_STFT = StftSettings("256ms", "50%", "hann")
_STRETCH_SECONDS = 5  # The median of such stretches is taken, so that one lull does not lower the floor.
_LOW = 0.05  # This share of a noise's points lie under this share of its power.
_OVER_PARTIALS, _OVER_PAUSES = 2, 5  # Times each floor.
_MOMENT_SECONDS, _PAUSE_SECONDS = 0.1, 0.8  # Within this reach of any moment, speech has a gap in each band.
_FLOOR_BINS = 2  # On each side.
_LEAST_TO_MEAN = f32(1.7)  # Of noise, after that much smoothing.
_RISE_BINS, _RUN_BINS, _RISE_QUANTILE = 256, 16, 0.1
_SLIGHT_RISE = 6
_ECHOES = 0.03  # Of the mean power. Unbroken talk leaves a floor below this.
_TINY = f32(1e-20)


def quiet_points(power: Real, share: float) -> Real:
    """Weights (frames, bins) that average the quietest `share` of each bin's frames: a first noise."""
    level = average_rows(power, _QUIET_BINS)
    level[~power.any(axis=1)] = np.inf  # Digital silence says nothing of the noise.
    n_quiet = max(round(share * len(level)), min(3, len(level)))
    quiet = level <= np.partition(level, n_quiet - 1, axis=0)[n_quiet - 1]
    return quiet / quiet.sum(axis=0, dtype=f32)


def presence(loudness: Real) -> Real:
    """How likely each point of a power (bins, frames) is to hold more than the background."""
    floor = np.sum(quiet_points(loudness.T, QUIET_SHARE).T * loudness, axis=1, keepdims=True)
    excess = np.minimum(average_bins(loudness / (floor + _TINY), 1), 1e6) ** 2
    return excess / (excess + _EVEN_ODDS**2)


def moving_floor(power: Real, hop_seconds: float) -> Real:
    """The background's power at each point of (bins, ..., frames), as the gaps in the sound show it.

    It is the highest of the least levels around each moment, so it keeps up with a step as well as a swell.
    """
    size, n_frames = max(round(_MOMENT_SECONDS / hop_seconds), 1), power.shape[-1]
    moments = average_bins(average_rows(power, size // 2)[..., ::size], _FLOOR_BINS)
    reach = round(_PAUSE_SECONDS / _MOMENT_SECONDS)

    def around(levels: Real) -> Real:
        padded = np.pad(levels, [(0, 0)] * (levels.ndim - 1) + [(reach, reach)], "reflect")
        return sliding_window_view(padded, 2 * reach + 1, axis=-1)

    floor = np.repeat(around(around(moments).min(axis=-1)).max(axis=-1), size, axis=-1)[..., :n_frames]
    return _LEAST_TO_MEAN * np.maximum(average_rows(floor, 2 * size), 0) + _TINY


def background_rise(power: Real, usual: Real, hop_seconds: float) -> Real:
    """For each frame of (bins, frames), the background's level against its `usual` (bins, 1): 1 or more.

    Talk raises the floor in many bins, and a fan that starts or a crowd that comes raises it in all.
    """
    runs = np.arange(len(power)) // _RUN_BINS  # Neighbours stay together, so that gaps between partials show.
    some = runs % max(len(power) // _RISE_BINS, 1) == 0
    ratios = power[some] / (usual[some] + f32(1e-12))
    floor = moving_floor(ratios, hop_seconds).astype(float)
    rise = np.quantile(floor, _RISE_QUANTILE, axis=0)
    share = np.quantile(floor / (ratios.mean(axis=1, keepdims=True) + _TINY), _RISE_QUANTILE, axis=0)
    sure = rise**2 / (rise**2 + _SLIGHT_RISE**2) * share**4 / (share**4 + _ECHOES**4)
    return np.maximum(sure * rise, 1).astype(f32)


@measured_once
def measure_headroom(problem: Problem) -> float:
    """How many dB the level of a typical band can fall below its mean before it meets a floor.

    Noise alone measures under 5. Talkers measure 10 to 35 in noise that is 5 to 15 dB down, and more without.
    """
    stft = dataclasses.replace(problem, bandwidth=min(problem.bandwidth, _SPEECH_HZ)).stft(BAND_STFT)
    powers = _band_powers(stft, problem.audio[[0, -1]])
    return float(10 * np.log10(np.median(powers.mean(axis=1) / _floor(powers))))


def most_steady_noise(problem: Problem) -> Real:
    """In each of `in_bands`, the power that a steady noise could reach at the first microphone.

    It fills the gaps between syllables, and also those between the partials of a held note.
    """
    coarse, fine = problem.stft(BAND_STFT), problem.stft(_FINE_STFT)
    n_stretches = max(problem.n_samples // (_STRETCH_SECONDS * problem.rate), 1)

    def typical(measure: Callable[[Real], Real], powers: Real) -> Real:
        stretches = np.array_split(powers, min(n_stretches, powers.shape[1]), axis=1)
        return np.median([measure(stretch) for stretch in stretches], axis=0)

    def between_partials(powers: Real) -> Real:
        edges = np.searchsorted(fine.frequencies, coarse.frequencies[::BAND_BINS]).clip(max=len(powers) - 1)
        bands = (powers[low : max(high, low + 1)] for low, high in pairwise([*edges, len(powers)]))
        return np.array([np.quantile(band, _LOW) for band in bands]) * BAND_BINS / _LOW

    points = power(fine.analyse(problem.audio[:1]))
    in_frequency = typical(between_partials, points[:, points.any(axis=0) | ~points.any()])
    in_time = typical(_floor, _band_powers(coarse, problem.audio[:1]))
    return np.minimum(_OVER_PARTIALS * in_frequency, _OVER_PAUSES * in_time).astype(f32)


def in_bands(powers: Real) -> Real:
    """Of `BAND_STFT`'s bins."""
    return np.add.reduceat(powers, np.arange(0, len(powers), BAND_BINS))


def _band_powers(stft: Stft, audio: Real) -> Real:
    """(bands, moments), without muted stretches or the ends, where a recording may fade."""
    powers = in_bands(power(stft.analyse(audio)))
    if (levels := powers.sum(axis=0)).any():
        powers = powers[:, levels > _MUTED * np.quantile(levels[levels > 0], _QUANTILES[1])]
    end = min(_END_FRAMES, powers.shape[1] // 8)
    return (powers + np.roll(powers, 1, axis=1))[:, end : powers.shape[1] - end].astype(float) + _TINY


def _floor(powers: Real) -> Real:
    """As far below the quietest moments as they lie below the quiet ones. In noise, those two are close."""
    quietest, quiet = np.quantile(powers, _QUANTILES, axis=1)
    return quietest * quietest / quiet


def share_evenly(problem: Problem, images: Real) -> Real:
    """Images that add up to the mixture again. Equal and steady shares of the noise cannot pump."""
    return images + (problem.in_band(problem.audio) - images.sum(axis=0)) / f32(len(images))
