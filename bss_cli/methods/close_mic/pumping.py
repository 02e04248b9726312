"""The background in the pauses, which compressors and automatic gain turn up.

All channels' gains rise together there, and no ratio between them shows that. But a pause keeps the
background's colour at any level, and speech has another.
"""

import numpy as np

from bss_cli.arrays import Complex, Flags, Real, f32
from bss_cli.dsp.masks import average_bins
from bss_cli.methods.close_mic.leftovers import TINY, blur_frames, squared

_QUIET = 0.05  # The share of the frames that are taken for pauses.
_BAND = 8  # Bins.
_UNLIKE = 0.09  # The log of the bands' mean over their geometric mean. Speech has over twice this.


def quietest_frames(levels: Real) -> Flags:
    """Those in which the powers `levels` (channels, frames) are lowest, all taken together."""
    total = blur_frames(blur_frames(np.sum(levels / (levels.mean(axis=1, keepdims=True) + TINY), axis=0)))
    return total <= np.quantile(total, _QUIET)


def pumped_noise(power: Real, pauses: Complex, n_bins: int) -> Real:
    """What of `power` is background, in frames that hold nothing else in their first `n_bins`.

    `pauses` is the spectrogram of some that are known. Both are (bins, channels, frames).
    """
    quiet = squared(pauses)
    colour = average_bins(np.mean(quiet / (quiet.mean(axis=0) + TINY), axis=2, keepdims=True), 2) + f32(1e-9)
    bands = blur_frames(average_bins(power[:n_bins] / colour[:n_bins], _BAND // 2)[::_BAND]) + TINY
    level = np.exp(np.log(bands).mean(axis=0))
    return colour * (level * np.clip(2 - np.log(bands.mean(axis=0) / level) / f32(_UNLIKE), 0, 1))
