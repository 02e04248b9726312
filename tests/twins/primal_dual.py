"""Yatabe and Kitamura's Algorithms 2, 5 and 7, and masks. Spectrograms are (bins, sources, frames)."""

import numpy as np
from scipy.ndimage import uniform_filter


def log_det_prox(matrices, step):
    left, values, right = np.linalg.svd(matrices)
    return left * ((values + np.sqrt(values**2 + 4 * step)) / 2)[..., None, :] @ right


def solve(white, mask, iterations, primal_step=1.0, dual_step=1.0, relaxation=1.0, start=None):
    x = white / np.linalg.norm(white, ord=2, axis=(1, 2)).max()
    w = np.tile(np.eye(x.shape[1], dtype=complex), (len(x), 1, 1)) if start is None else start
    y = np.zeros(x.shape, complex)
    for _ in range(iterations):
        w_new = log_det_prox(w - primal_step * dual_step * y @ x.conj().swapaxes(1, 2), primal_step)
        z = y + (2 * w_new - w) @ x
        y = relaxation * (z - mask(z) * z) + (1 - relaxation) * y
        w = relaxation * w_new + (1 - relaxation) * w
    return w


def harmonic_mask(z, threshold=0.08, kappa=3, gamma=None, epsilon=1e-3, n_quefrencies=None):
    n_bins, n_sources, _ = z.shape
    log_amplitude = np.log(np.abs(z) + epsilon)
    mean = log_amplitude.mean(axis=0)
    cepstrum = np.fft.fft(log_amplitude - mean, n_quefrencies, axis=0) / n_bins
    gain = np.minimum(1, np.abs(cepstrum) / (2 * threshold))
    for _ in range(kappa):
        gain = (1 - np.cos(np.pi * gain)) / 2
    power = np.exp(2 * (n_bins * np.fft.ifft(gain * cepstrum, axis=0)[:n_bins].real + mean))
    return (power / power.sum(axis=1, keepdims=True)) ** (gamma or 1 / n_sources)


def soft_mask(size, threshold):
    return np.maximum(1 - threshold / np.maximum(size, 1e-30), 0)


def frame_mask(z, threshold):
    return soft_mask(np.linalg.norm(z, axis=0), threshold)


def sparse_frame_mask(z, frame_threshold, point_threshold):
    first = soft_mask(np.abs(z), point_threshold)
    return first * frame_mask(first * z, frame_threshold)


def shrinkage_mask(z, threshold, p):
    return soft_mask(np.abs(z) ** (2 - p), threshold ** (2 - p))


def variance_mask(variance, lambda_):
    """Equation 42."""
    return variance / (variance + lambda_)


def social_mask(z, threshold, n_bins, n_frames):
    def average(values):
        return uniform_filter(values, (n_bins, 1, n_frames), mode="constant")

    return soft_mask(np.sqrt(average(np.abs(z) ** 2) / average(np.ones(z.shape))), threshold)
