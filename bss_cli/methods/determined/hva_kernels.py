"""The lines of Algorithm 7 around its two Fourier transforms. Each spectrum is a row."""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.elementary import exp, log
from bss_cli.runtime.jit import inline, kernel


@kernel
def log_amplitude(power: Real, n_bins: int, epsilon: np.float32, rows: Real) -> None:
    """Lines 3 to 5.

    Padding a row with its mean is the paper's removing the mean and padding with zeros, except that the
    mean rides along in the first cepstral coefficient.
    """
    for index in range(len(rows)):
        spectrum, row = power[index], rows[index]
        total = f32(0)
        for f in range(n_bins):
            row[f] = log(np.sqrt(spectrum[f]) + epsilon)
            total += row[f]
        for f in range(n_bins, len(row)):
            row[f] = total / f32(n_bins)


@inline
def _raised_cosine(x: np.float32) -> np.float32:
    """(1 - cos(pi x)) / 2 on [0, 1], as the series of (1 + sin(u)) / 2 at u = pi (x - 1/2)."""
    u = f32(np.pi) * (x - f32(0.5))
    q = u * u
    tail = f32(1 / 240) + q * (f32(-1 / 10080) + q * (f32(1 / 725760) + q * f32(-1 / 79833600)))
    return f32(0.5) + u * (f32(0.5) + q * (f32(-1 / 12) + q * tail))


@kernel
def cosine_shrink(cepstra: Complex, threshold: np.float32, kappa: int) -> None:
    """Lines 7 to 10, in place. The first coefficient, the mean, is kept."""
    gains, scale = np.empty(cepstra.shape[1] - 1, f32), f32(0.5) / threshold
    for index in range(len(cepstra)):
        row = cepstra[index, 1:]
        for c in range(len(gains)):
            ratio = scale * np.sqrt(row[c].real * row[c].real + row[c].imag * row[c].imag)
            gains[c] = ratio if ratio < f32(1) else f32(1)
        for _ in range(kappa):
            for c in range(len(gains)):
                gains[c] = _raised_cosine(gains[c])
        for c in range(len(gains)):
            row[c] = complex(gains[c] * row[c].real, gains[c] * row[c].imag)


@kernel
def wiener_gains(rows: Real, n_bins: int, gamma: np.float32, gains: Real) -> None:
    """Lines 12 to 14: each source's share of the enhanced power, raised to `gamma`.

    Both arrays are (frames, sources, bins).
    """
    n_frames, n_sources, _ = gains.shape
    total = np.empty(n_bins, f32)
    for t in range(n_frames):
        if n_sources == 2 and gamma == f32(0.5):  # One exponential serves both.
            for f in range(n_bins):
                total[f] = exp(rows[t, 1, f] - rows[t, 0, f])
            for f in range(n_bins):
                first = f32(1) / np.sqrt(f32(1) + total[f] * total[f])
                gains[t, 0, f], gains[t, 1, f] = first, first * total[f]
            continue
        total.fill(0)
        for n in range(n_sources):
            for f in range(n_bins):
                gains[t, n, f] = exp(f32(2) * gamma * rows[t, n, f])
            if gamma == f32(1 / n_sources) and n_sources < 16:  # The default spares the second exponential.
                for f in range(n_bins):
                    total[f] += _whole_power(gains[t, n, f], n_sources)
            else:
                for f in range(n_bins):
                    total[f] += exp(f32(2) * rows[t, n, f])
        for f in range(n_bins):
            total[f] = log(total[f])
        for f in range(n_bins):
            total[f] = exp(-gamma * total[f])
        for n in range(n_sources):
            for f in range(n_bins):
                gains[t, n, f] *= total[f]


@inline
def _whole_power(x: np.float32, exponent: int) -> np.float32:
    """For an exponent below 16. A loop here would keep the caller's from vectorising."""
    square = x * x
    fourth = square * square
    low = (x if exponent & 1 else f32(1)) * (square if exponent & 2 else f32(1))
    return low * (fourth if exponent & 4 else f32(1)) * (fourth * fourth if exponent & 8 else f32(1))
