"""One iteration of the variational EM of Kounades-Bastian et al. (2016), batched over bins."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import inv


class Posterior(NamedTuple):
    mixing: np.ndarray  # (bins, frames, sources * channels)
    gram: np.ndarray  # (bins, frames, sources, sources)
    noise: np.ndarray  # (bins,)
    evolution: np.ndarray  # (bins, size, size)
    basis: np.ndarray  # (sources, bins, components)
    activation: np.ndarray  # (sources, components, frames)


def adjoint(matrices):
    return matrices.conj().mT


def outer(left, right):
    return left[..., :, None] * right[..., None, :].conj()


def infer_sources(mixture, mixing, gram, noise, variance):
    """Equations 27 and 28. `mixture` is (bins, frames, channels). Returns the mean and the second moment."""
    noise = noise[:, None, None, None]
    covariance = inv(np.eye(variance.shape[-1]) / variance[..., None] + gram / noise)
    columns = mixing.reshape(*variance.shape, -1)
    mean = np.matvec(covariance / noise, np.matvec(columns.conj(), mixture))
    return mean, covariance + outer(mean, mean)


def measurements(mixture, sources, moments, noise):
    """Each frame's precision (equation 11) and its precision times its mean (equation 39)."""
    precision = np.kron(moments.mT, np.eye(mixture.shape[-1])) / noise[:, None, None, None]
    weighted = outer(mixture, sources).mT.reshape(*mixture.shape[:2], -1) / noise[:, None, None]
    return precision, weighted


def smooth(precision, weighted, origin, evolution):
    """Equations 13 and 14, then a Rauch-Tung-Striebel pass: means, covariances and equation 37."""
    n_frames = weighted.shape[1]
    mean, covariance, predicted = np.empty_like(weighted), np.empty_like(precision), np.empty_like(precision)
    for t in range(n_frames):
        predicted[:, t] = inv(evolution + (covariance[:, t - 1] if t else 0))
        covariance[:, t] = inv(precision[:, t] + predicted[:, t])
        before = np.matvec(predicted[:, t], mean[:, t - 1] if t else origin)
        mean[:, t] = np.matvec(covariance[:, t], weighted[:, t] + before)

    steps = 0
    for t in reversed(range(n_frames - 1)):
        gain = covariance[:, t] @ predicted[:, t + 1]
        mean[:, t] += np.matvec(gain, mean[:, t + 1] - mean[:, t])
        covariance[:, t] += gain @ (covariance[:, t + 1] - covariance[:, t] - evolution) @ adjoint(gain)
        cross, step = gain @ covariance[:, t + 1], mean[:, t + 1] - mean[:, t]
        steps += covariance[:, t] + covariance[:, t + 1] - cross - adjoint(cross) + outer(step, step)
    return mean, covariance, (steps + covariance[:, 0]) / n_frames


def maximise_spectra(basis, activation, slope):
    """Equations 38, 40 and 41, where a component's posterior power is w h + (w h)^2 slope."""
    n_bins, n_frames = slope.shape[1:]
    new_basis = basis + basis**2 * (slope @ activation.mT) / n_frames
    prior_part = activation * (basis / new_basis).sum(axis=1)[..., None]
    return new_basis, (prior_part + activation**2 * ((basis**2 / new_basis).mT @ slope)) / n_bins


def iterate(mixture, old):
    n_bins, n_frames, n_channels = mixture.shape
    variance = (old.basis @ old.activation).transpose(1, 2, 0)
    sources, moments = infer_sources(mixture, old.mixing, old.gram, old.noise, variance)
    measured = measurements(mixture, sources, moments, old.noise)
    mixing, covariance, evolution = smooth(*measured, old.mixing[:, 0], old.evolution)

    by_source = n_bins, n_frames, -1, n_channels
    second = (covariance + outer(mixing, mixing)).reshape(*by_source, len(old.basis), n_channels)
    gram = np.einsum("ftriji->ftjr", second)
    model = np.matvec(mixing.reshape(by_source).mT, sources)
    misfit = np.vecdot(mixture, mixture - 2 * model) + np.einsum("ftjr,ftrj->ft", gram, moments)
    slope = (np.einsum("ftjj->ftj", moments).real - variance) / variance**2
    spectra = maximise_spectra(old.basis, old.activation, slope.transpose(2, 0, 1))
    evolution = evolution + 1e-7 * np.eye(mixing.shape[-1])
    return Posterior(mixing, gram, misfit.real.mean(axis=1) / n_channels, evolution, *spectra)
