"""What a track still holds besides its own source once the bleed is cancelled, and the gain that removes it.

All arrays are powers (bins, channels, frames) unless they say otherwise.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.masks import average_bins

TINY = f32(1e-12)  # Beside a recording at unit RMS.

_STRAY = f32(0.02)  # The bleed assumed of each rival, even where no filter can predict it.
_NOISE_PEAKS = f32(6)  # Few points of steady noise rise so far above its mean.
_NOISE_SWING = f32(3)  # Points within this factor of the noise floor are taken to be noise alone.
_HALF_PRESENT = f32(0.2)  # The unexplained share of a frame's power at which its source may be sounding.
_DOUBT = f32(0.3)  # Added to that share while another source has the floor.
_FAINT = f32(0.05)  # Of the bleed. A far fainter sound is more likely a resonance than a source.
_USUAL_REST = 0.02  # Of the bleed, what cancelling leaves. It holds where a source never pauses.
_USUAL_WEIGHT = 0.02  # As a share of the frames.
_FLOOR_BINS = 8  # Averaged before the quiet frames are picked.
_FLOOR_SPREAD = 4  # Such groups on each side. A held note is narrower than that, and so is not noise.
_QUIET = (0.05, 0.25)  # Quantiles over time.
_STEADY = 2.0  # Their ratio in steady noise.
_QUIET_TO_MEAN = 2.0


class Track(NamedTuple):
    power: Real  # After cancelling.
    bleed: Real  # A smooth envelope of the bleed before cancelling.
    noise: Real  # (bins, channels, 1)


def squared(spectrogram: Complex) -> Real:
    return np.abs(spectrogram) ** 2


def blur_frames(values: Real, side: float = 0.25) -> Real:
    """Along the last axis, mix in the share `side` of each neighbour."""
    blurred, spill = values * f32(1 - 2 * side), values * f32(side)
    blurred[..., 1:] += spill[..., :-1]
    blurred[..., :-1] += spill[..., 1:]
    return blurred


def bleed_envelope(removed: Complex, rivals: Real, power: Real) -> Real:
    """From what was cancelled in some channels, their rows of `rivals`, and the power left in all."""
    return blur_frames(average_bins(squared(removed) + (_STRAY * rivals) @ power, 1))


def noise_floor(power: Real) -> Real:
    """The steady background (bins, channels, 1), from the quiet frames of each band.

    Music that never pauses has quiet frames too, but they are not all alike, and so they count for little.
    """
    bands = average_bins(power, _FLOOR_BINS // 2)[::_FLOOR_BINS]
    floors = np.zeros(bands.shape[:2], f32)
    for channel in range(bands.shape[1]):
        heard = bands[:, channel].any(axis=0)  # Digital silence is a gap, and not a quiet room.
        if heard.any():
            ranks = (np.array(_QUIET) * heard.sum()).astype(int)
            quietest, quiet = np.sort(bands[:, channel, heard], axis=1)[:, ranks].T
            floors[:, channel] = quietest * np.minimum(_STEADY * quietest / (quiet + TINY), 1) ** 2
    around = sliding_window_view(
        np.pad(floors, ((_FLOOR_SPREAD,) * 2, (0, 0)), "edge"), 2 * _FLOOR_SPREAD + 1, 0
    )
    floors = f32(_QUIET_TO_MEAN) * np.minimum(floors, 2 * np.median(around, axis=2))
    return np.repeat(floors, _FLOOR_BINS, axis=0)[: len(power), :, None] + TINY


def find_absence(track: Track, smoothing: int, listening: Real | float = 0.0) -> Real:
    """(channels, frames): near 1 where bleed and noise explain a frame, and near 0 where they cannot.

    While a track's source is known to be `listening` to another, it takes more to show that it sounds.
    """
    unexplained = np.maximum(track.power - track.bleed - _NOISE_PEAKS * track.noise, 0).sum(axis=0)
    share = unexplained / (track.power.sum(axis=0) + _FAINT * track.bleed.sum(axis=0) + TINY)
    for _ in range(smoothing):
        share = blur_frames(share)
    return 1 / (1 + (share / (_HALF_PRESENT + _DOUBT * listening)) ** 4)


def bleed_left(track: Track, absence: Real, radius: int) -> Real:
    """The bleed that cancelling missed. Its share is measured while the track's own source is silent."""
    weights = (absence**4 * track.power.any(axis=0))[..., None]

    def while_silent(power: Real) -> Real:
        return average_bins((power[:, :, None] @ weights)[..., 0], radius)

    usual = f32(_USUAL_WEIGHT) * average_bins(track.bleed.sum(axis=2, keepdims=True), radius) + TINY
    excess = np.maximum(while_silent(track.power) - track.noise * weights.sum(axis=1), 0)
    return track.bleed * ((excess + f32(_USUAL_REST) * usual) / (while_silent(track.bleed) + usual))


def wiener_gain(power: Real, unwanted: Real, absence: Real, gate_db: float) -> Real:
    """While a source is silent, what is unwanted is taken to be `gate_db` stronger, so that none flickers."""
    return np.maximum(1 - unwanted * f32(10) ** (f32(gate_db / 10) * absence) / (power + TINY), 0)


def keeping_noise(gain: Real, power: Real, noise: Real) -> Real:
    """A gain that leaves the noise at its steady level."""
    return np.maximum(gain, np.sqrt(noise / np.maximum(power - _NOISE_SWING * noise, noise)))
