"""The lines of Algorithm 7 around its two Fourier transforms.

Two real spectra travel as the real and imaginary parts of one complex row, which halves the transforms.
`pairs` holds those rows as interleaved floats: spectrum `r` is `pairs[r // 2, r % 2 :: 2]`.
Unsigned indices spare numba the check for negative ones, which would keep a loop from vectorising.
"""

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.dsp.elementary import exp, log
from bss_cli.dsp.jit import inline, kernel


@kernel
def log_amplitude(power: Real, n_bins: int, epsilon: np.float32, pairs: Real) -> None:
    """Lines 3 to 5, from (spectra, bins).

    Padding a row with its mean is the paper's removing the mean and padding with zeros, except that the
    mean rides along in the first cepstral coefficient.
    """
    for index in range(len(pairs)):
        first, second, pair = power[2 * index], power[min(2 * index + 1, len(power) - 1)], pairs[index]
        first_total = second_total = f32(0)
        for f in range(n_bins):
            a, b = log(np.sqrt(first[f]) + epsilon), log(np.sqrt(second[f]) + epsilon)
            pair[2 * f], pair[2 * f + 1] = a, b
            first_total += a
            second_total += b
        for f in range(n_bins, len(pair) // 2):
            pair[2 * f], pair[2 * f + 1] = first_total / f32(n_bins), second_total / f32(n_bins)


@inline
def _raised_cosine(x: np.float32) -> np.float32:
    """(1 - cos(pi x)) / 2 on [0, 1], as the series of (1 + sin(u)) / 2 at u = pi (x - 1/2)."""
    u = f32(np.pi) * (x - f32(0.5))
    q = u * u
    tail = f32(1 / 240) + q * (f32(-1 / 10080) + q * (f32(1 / 725760) + q * f32(-1 / 79833600)))
    return f32(0.5) + u * (f32(0.5) + q * (f32(-1 / 12) + q * tail))


@kernel
def cosine_shrink(pairs: Real, threshold: np.float32, kappa: int) -> None:
    """Lines 7 to 10, in place on the transformed rows. The first coefficient, the mean, is kept."""
    half = pairs.shape[1] // 4
    cepstra, gains = np.empty((4, half), np.float32), np.empty(2 * half, np.float32)
    for index in range(len(pairs)):
        rising, falling = pairs[index, 2:], pairs[index, pairs.shape[1] - 2 * half :]
        for c in range(half):  # A real spectrum's cepstrum is conjugate-symmetric: that tells the two apart.
            mirror = np.uintp(2 * (half - 1 - c))
            re, im = rising[2 * c], rising[2 * c + 1]
            mirror_re, mirror_im = falling[mirror], falling[mirror + np.uintp(1)]
            cepstra[0, c], cepstra[1, c] = f32(0.5) * (re + mirror_re), f32(0.5) * (im - mirror_im)
            cepstra[2, c], cepstra[3, c] = f32(0.5) * (im + mirror_im), f32(0.5) * (mirror_re - re)
        for part in range(2):
            real, imaginary, ratios = cepstra[2 * part], cepstra[2 * part + 1], gains[part * half :]
            for c in range(half):
                ratio = np.sqrt(real[c] * real[c] + imaginary[c] * imaginary[c]) / (f32(2) * threshold)
                ratios[c] = ratio if ratio < f32(1) else f32(1)
        for _ in range(kappa):
            for c in range(len(gains)):
                gains[c] = _raised_cosine(gains[c])
        second = gains[half:]
        for c in range(half):
            rising[2 * c] = gains[c] * cepstra[0, c] - second[c] * cepstra[3, c]
            rising[2 * c + 1] = gains[c] * cepstra[1, c] + second[c] * cepstra[2, c]
        for c in range(half):
            mirror = np.uintp(half - 1 - c)
            falling[2 * c] = gains[mirror] * cepstra[0, mirror] + second[mirror] * cepstra[3, mirror]
            falling[2 * c + 1] = second[mirror] * cepstra[2, mirror] - gains[mirror] * cepstra[1, mirror]


@kernel
def wiener_gains(pairs: Real, n_bins: int, gamma: np.float32, gains: Real) -> None:
    """Lines 12 to 14: each source's share of the enhanced power, raised to `gamma`."""
    n_frames, n_sources, _ = gains.shape
    gap, total = np.empty(n_bins, np.float32), np.empty(n_bins, np.float32)
    for t in range(n_frames):
        if n_sources == 2 and gamma == f32(0.5):  # One exponential serves both.
            for f in range(n_bins):
                gap[f] = pairs[t, np.uintp(2 * f + 1)] - pairs[t, np.uintp(2 * f)]
            for f in range(n_bins):
                ratio = exp(gap[f])
                first = f32(1) / np.sqrt(f32(1) + ratio * ratio)
                gains[t, 0, f], gains[t, 1, f] = first, first * ratio
            continue
        for f in range(n_bins):
            total[f] = 0
        for n in range(n_sources):
            index, part = divmod(t * n_sources + n, 2)
            spectrum = pairs[index, part:]
            for f in range(n_bins):
                gains[t, n, f] = f32(2) * spectrum[np.uintp(2 * f)]
            for f in range(n_bins):
                total[f] += exp(gains[t, n, f])
        for f in range(n_bins):
            total[f] = log(total[f])
        for n in range(n_sources):
            for f in range(n_bins):
                gains[t, n, f] = exp(gamma * (gains[t, n, f] - total[f]))
