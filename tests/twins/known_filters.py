"""Kowalski, Vincent and Gribonval's Algorithms 4, 5 and 6, and the sparse step of w-exact.

Signals are (rows, period), coefficients are (rows, frames, bins), and the hop divides the window.
"""

import numpy as np


def analyse(signals, window, hop):
    positions = np.arange(0, signals.shape[1], hop)[:, None] + np.arange(len(window))
    return np.fft.rfft(np.take(signals, positions, axis=1, mode="wrap") * window, norm="ortho")


def synthesise(coefficients, window, hop):
    frames = np.fft.irfft(coefficients, len(window), norm="ortho") * window
    pieces = np.split(frames, len(window) // hop, axis=-1)
    return sum(np.roll(piece, k, axis=1) for k, piece in enumerate(pieces)).reshape(len(frames), -1)


def soft_threshold(z, threshold):
    return z * np.maximum(1 - threshold / (np.abs(z) + 1e-30), 0)


def elitist_threshold(z, weight):
    """Sources are the first axis."""
    ordered = -np.sort(-np.abs(z), axis=0)
    thresholds = weight * np.cumsum(ordered, axis=0) / (1 + weight * np.arange(1, len(z) + 1)[:, None])
    last_survivor = np.maximum(np.sum(ordered > thresholds, axis=0, keepdims=True) - 1, 0)
    return soft_threshold(z, np.take_along_axis(thresholds, last_survivor, axis=0))


def wideband_lasso(x, filters, window, hop, noise, lambdas, whitening=None):
    """The sources after one FISTA step per lambda. `noise` starts the power iteration.

    `whitening` is None as in the paper, or a ridge and the length of the fade in samples.
    """
    n_samples, period = x.shape[1], noise.shape[1]
    a = np.fft.rfft(filters.astype(float), period).T  # (frequencies, channels, sources)
    a_h = a.conj().mT

    def convolve(response, signals):
        return np.fft.irfft(np.einsum("fij,jf->if", response, np.fft.rfft(signals, period)), period)

    if whitening:
        ridge, n_fade = whitening
        inverse = a_h @ np.linalg.inv(a @ a_h + ridge * np.eye(len(x)))
        weighting = inverse.conj().mT @ inverse
        rise = np.arange(1, n_samples + 1) / n_fade
        fade = np.minimum(np.minimum(rise, rise[::-1]), 1)
        at_edges = (1 - fade**2) / np.linalg.norm(a, axis=(1, 2)).max() ** 2

    def mix(sources):
        return convolve(a, sources)[:, :n_samples]

    def pull_back(residual):
        if whitening:
            residual = fade * convolve(weighting, fade * residual)[:, :n_samples] + at_edges * residual
        return convolve(a_h, residual)

    v = noise.astype(float)
    for _ in range(20):
        v = pull_back(mix(v / np.linalg.norm(v)))
    lipschitz = 1.05 * np.linalg.norm(v)
    correlations = analyse(pull_back(x.astype(float)), window, hop)
    unit = np.abs(correlations).max()

    s = z = np.zeros_like(correlations)
    tau = 1
    for weight in lambdas:
        gradient = analyse(pull_back(mix(synthesise(z, window, hop)) - x), window, hop)
        previous, s = s, soft_threshold(z - gradient / lipschitz, weight * unit / lipschitz)
        previous_tau, tau = tau, (1 + np.sqrt(1 + 4 * tau**2)) / 2
        z = s + (previous_tau - 1) / tau * (s - previous)
    return synthesise(s, window, hop)


def update_sparse_copy(coefficients, dual, thresholds, neighbours, soft):
    """The new target and the new dual."""
    z = coefficients + dual
    lags = np.arange(len(neighbours)) - len(neighbours) // 2
    power = sum(w * np.roll(np.abs(z) ** 2, -lag, axis=1) for w, lag in zip(neighbours, lags, strict=True))
    sparse = z * np.maximum(1 - (thresholds**2 / power) ** (0.5 if soft else 1), 0)
    return 2 * sparse - z, z - sparse
