"""Pooling cues. Each says who owns a point, and the weighted sum of their log shares decides."""

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.dsp.elementary import exp, log
from bss_cli.runtime.jit import kernel

DOUBT = 0.01  # Added to every share, so that no one cue can rule a source out.


@kernel
def vote(scores: Real, owned: Real, weight: float) -> None:
    """Add the log of each source's share of `owned` to `scores`. Both are (bins, sources, frames)."""
    n_bins, n_sources, n_frames = scores.shape
    total, tiny = np.empty(n_frames, f32), f32(1e-20)
    for f in range(n_bins):
        total.fill(0)
        for k in range(n_sources):
            for t in range(n_frames):
                total[t] += owned[f, k, t] + tiny
        for k in range(n_sources):
            for t in range(n_frames):
                scores[f, k, t] += f32(weight) * log((owned[f, k, t] + tiny) / total[t] + f32(DOUBT))


@kernel
def softmax(scores: Real, sharpness: float) -> Real:
    """Shares (bins, sources, frames) in proportion to exp(sharpness * scores)."""
    n_bins, n_sources, n_frames = scores.shape
    shares = np.empty((n_bins, n_sources, n_frames), f32)
    top, total = np.empty(n_frames, f32), np.empty(n_frames, f32)
    least = f32(-20)  # Smaller shares would make denormal products, which are slow.
    for f in range(n_bins):
        top.fill(-np.inf)
        total.fill(0)
        for k in range(n_sources):
            for t in range(n_frames):
                top[t] = max(top[t], scores[f, k, t])
        for k in range(n_sources):
            for t in range(n_frames):
                shares[f, k, t] = exp(max(f32(sharpness) * (scores[f, k, t] - top[t]), least))
                total[t] += shares[f, k, t]
        for k in range(n_sources):
            for t in range(n_frames):
                shares[f, k, t] /= total[t]
    return shares


@kernel
def sum_bins(values: Real, lowest: int, highest: int) -> Real:
    """For each bin f of (bins, sources, frames), the sum over the bins g with lowest < g - f <= highest."""
    n_bins = len(values)
    rows = values.reshape(n_bins, -1)
    sums, total = np.empty_like(rows), np.zeros(rows.shape[1])
    for f in range(-max(highest, 0), n_bins):
        for g, sign in (f + highest, 1), (f + lowest, -1):
            if 0 <= g < n_bins:
                for i in range(len(total)):
                    total[i] += sign * rows[g, i]
        if f >= 0:
            for i in range(len(total)):
                sums[f, i] = max(total[i], 0)
    return sums.reshape(values.shape)
