"""Algorithms exactly as their papers print them: dense matrices, exact norms, and no tuning of ours.

The other twins follow the kernels step for step, shortcuts included. These say where the steps must lead.
"""

import numpy as np
from scipy.linalg import convolution_matrix


def soft_threshold(z, threshold):
    return np.exp(1j * np.angle(z)) * np.maximum(np.abs(z) - threshold, 0)


def n_regu(x, a, lambda_, iterations):
    """Feng and Kowalski's Algorithm 1 in one bin, from silence. `a` is (channels, sources)."""
    alpha = np.zeros((a.shape[1], x.shape[1]), complex)
    for _ in range(iterations):
        lipschitz = np.linalg.norm(a.conj().T @ a, 2)
        gradient = -a.conj().T @ (x - a @ alpha)
        alpha = soft_threshold(alpha - gradient / lipschitz, lambda_ / lipschitz)
        a = x @ alpha.conj().T
        a = a / np.linalg.norm(a, axis=0)
    return a, alpha


def c_palm(x, h, alpha, lambda_, rho, iterations):
    """Their Algorithm 2 in one bin. `h` is (channels, sources, taps). Also returns the cost, equation 21.

    The gradient of the penalty is that of equation 20, with rho squared. Equation 22 misprints the power.
    """
    n_taps, n_frames = h.shape[-1], alpha.shape[-1]
    for _ in range(iterations):
        by_filters = np.block([[convolution_matrix(taps, n_frames) for taps in row] for row in h])  # Eq. 39
        lipschitz = np.linalg.eigvalsh(by_filters @ by_filters.conj().T)[-1]
        gradient = -by_filters.conj().T @ (x.ravel() - by_filters @ alpha.ravel())
        alpha = soft_threshold(alpha - gradient.reshape(alpha.shape) / lipschitz, lambda_ / lipschitz)

        by_sources = [convolution_matrix(source, n_taps) for source in alpha]  # Equation 38
        residual = x - sum(h[:, n] @ matrix.T for n, matrix in enumerate(by_sources))
        gradient = -np.stack([residual @ matrix.conj() for matrix in by_sources], axis=1) + h / rho**2
        lipschitz = max(np.linalg.norm(matrix, 2) ** 2 for matrix in by_sources) + np.max(1 / rho**2)
        h = h - gradient / lipschitz
        h = h / np.linalg.norm(h, axis=(0, 2), keepdims=True)
    penalty = np.sum(np.abs(h) ** 2 / (2 * rho**2))
    return h, alpha, np.linalg.norm(residual) ** 2 / 2 + lambda_ * np.abs(alpha).sum() + penalty


def fista(gradient, prox, lipschitz, start, lambdas):
    """Kowalski, Vincent and Gribonval's Algorithm 2, with one step for each of `lambdas`."""
    s, z, tau = start, start, 1
    for lambda_ in lambdas:
        previous, s = s, prox(z - gradient(z) / lipschitz, lambda_ / lipschitz)
        previous_tau, tau = tau, (1 + np.sqrt(1 + 4 * tau**2)) / 2
        z = s + (previous_tau - 1) / tau * (s - previous)
    return s
