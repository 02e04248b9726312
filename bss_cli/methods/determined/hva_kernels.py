"""The lines of Algorithm 7 around its two Fourier transforms. Arrays are (frames, sources, bins)."""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.elementary import exp, f32, log
from bss_cli.dsp.jit import inline, kernel


@kernel
def centred_log_amplitude(power: Real, epsilon: np.float32, log_spectra: Real) -> Real:
    """Lines 3 to 5, zero-padded to the length of `log_spectra`. Returns the means."""
    n_frames, n_sources, n_bins = power.shape
    levels = np.empty((n_frames, n_sources), np.float32)
    for t in range(n_frames):
        for n in range(n_sources):
            row, total = log_spectra[t, n], f32(0)
            for f in range(n_bins):
                row[f] = log(np.sqrt(power[t, n, f]) + epsilon)
                total += row[f]
            level = levels[t, n] = total / f32(n_bins)
            for f in range(len(row)):
                row[f] = row[f] - level if f < n_bins else f32(0)
    return levels


@inline
def _raised_cosine(x: np.float32) -> np.float32:
    """(1 - cos(pi x)) / 2 on [0, 1], as the series of (1 + sin(u)) / 2 at u = pi (x - 1/2)."""
    u = f32(np.pi) * (x - f32(0.5))
    q = u * u
    tail = f32(1 / 240) + q * (f32(-1 / 10080) + q * (f32(1 / 725760) + q * f32(-1 / 79833600)))
    return f32(0.5) + u * (f32(0.5) + q * (f32(-1 / 12) + q * tail))


@kernel
def cosine_shrink(cepstra: Real, threshold: np.float32, kappa: int) -> None:
    """Lines 7 to 10, in place on rows of interleaved real and imaginary parts."""
    gains = np.empty(cepstra.shape[1] // 2, np.float32)
    for index in range(len(cepstra)):
        row = cepstra[index]
        for c in range(len(gains)):
            ratio = np.sqrt(row[2 * c] * row[2 * c] + row[2 * c + 1] * row[2 * c + 1]) / (f32(2) * threshold)
            gains[c] = ratio if ratio < f32(1) else f32(1)
        for _ in range(kappa):
            for c in range(len(gains)):
                gains[c] = _raised_cosine(gains[c])
        for c in range(len(gains)):
            row[2 * c] *= gains[c]
            row[2 * c + 1] *= gains[c]


@kernel
def wiener_gains(log_spectra: Real, levels: Real, gamma: np.float32, gains: Real) -> None:
    """Lines 12 to 14: each source's share of the enhanced power, raised to `gamma`."""
    n_frames, n_sources, n_bins = gains.shape
    log_total = np.empty(n_bins, np.float32)
    for t in range(n_frames):
        if n_sources == 2 and gamma == f32(0.5):  # One exponential serves both.
            gap = levels[t, 1] - levels[t, 0]
            for f in range(n_bins):
                ratio = exp(log_spectra[t, 1, f] - log_spectra[t, 0, f] + gap)
                first = f32(1) / np.sqrt(f32(1) + ratio * ratio)
                gains[t, 0, f], gains[t, 1, f] = first, first * ratio
            continue
        for f in range(n_bins):
            log_total[f] = 0
        for n in range(n_sources):
            level = levels[t, n]
            for f in range(n_bins):
                log_total[f] += exp(f32(2) * (log_spectra[t, n, f] + level))
        for f in range(n_bins):
            log_total[f] = log(log_total[f])
        for n in range(n_sources):
            level = levels[t, n]
            for f in range(n_bins):
                gains[t, n, f] = exp(gamma * (f32(2) * (log_spectra[t, n, f] + level) - log_total[f]))
