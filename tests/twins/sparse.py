"""N-Regu and C-PALM from the equations of Feng and Kowalski (2019), on all bins at once.

They take the kernels' shortcuts, so that the two can be compared step for step: the resumed power iteration,
the margin on the step, weights and inertia. `as_printed` has none of those.

Filters are (bins, channels, sources, taps). Channels have taps - 1 more frames than sources.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def mix(filters, sources):
    """Equation 11."""
    n_taps, n_frames = filters.shape[-1], sources.shape[-1]
    channels = np.zeros((*filters.shape[:2], n_frames + n_taps - 1), sources.dtype)
    for tap in range(n_taps):
        channels[..., tap : tap + n_frames] += np.ascontiguousarray(filters[..., tap]) @ sources
    return channels


def adjoint_in_sources(filters, channels):
    """Equation 41."""
    n_taps = filters.shape[-1]
    n_frames = channels.shape[-1] - n_taps + 1
    return sum(filters[..., tap].conj().mT @ channels[..., tap : tap + n_frames] for tap in range(n_taps))


def adjoint_in_filters(channels, sources):
    """Equation 42."""
    windows, conjugate = sliding_window_view(channels, sources.shape[-1], axis=-1), sources.conj().mT
    return np.stack([windows[:, :, tap] @ conjugate for tap in range(windows.shape[2])], axis=-1)


def smooth_cost(mixture, filters, sources, penalties):
    """Q: the misfit plus equation 20."""
    misfit = norm(mixture - mix(filters, sources)) ** 2
    return (misfit[:, 0, 0] + np.sum(penalties * np.abs(filters) ** 2, axis=(1, 2, 3))) / 2


def norm(signals):
    return np.linalg.norm(signals, axis=(-2, -1), keepdims=True)


def source_step(filters, probe, noise, n_steps):
    """Algorithm 3 on the frames of `noise`, resumed from `probe`. Returns the step and the next probe."""
    for _ in range(n_steps):
        probe = probe + 0.05 * noise
        probe = adjoint_in_sources(filters, mix(filters, probe)) / norm(probe)
    return 1 / (1.1 * np.maximum(norm(probe), 1)), probe


def soft_threshold(values, threshold):
    return values * np.maximum(1 - threshold / np.maximum(np.abs(values), 1e-10), 0)


def normalise(filters):
    return filters / np.linalg.norm(filters, axis=(1, 3), keepdims=True)


def n_regu(mixture, filters, sources, noise, lambdas):
    probe = np.zeros((len(mixture), *noise.shape), sources.dtype)
    for j, lambda_ in enumerate(lambdas):
        if j < 8 or j % 4 == 0:
            step, probe = source_step(filters, probe, noise, 1 if j else 6)
        descent = adjoint_in_sources(filters, mixture - mix(filters, sources))
        sources = soft_threshold(sources + step * descent, step * lambda_)
        filters = normalise(adjoint_in_filters(mixture, sources))
    return filters, sources


def c_palm(mixture, filters, sources, weights, noise, lambdas, penalties, inertia):
    probe, ahead, costs = np.zeros((len(mixture), *noise.shape), sources.dtype), sources, [np.inf]
    n_taps = filters.shape[-1]
    for j, lambda_ in enumerate(lambdas):
        if j < 8 or j % 4 == 0:
            step, probe = source_step(filters, probe, noise, 1 if j else 6)
        descent = adjoint_in_sources(filters, mixture - mix(filters, ahead))
        sources, before = soft_threshold(ahead + step * descent, step * lambda_ * weights), sources

        residual = mixture - mix(filters, sources)
        smooth = norm(residual)[:, 0, 0] ** 2 + np.sum(penalties * np.abs(filters) ** 2, axis=(1, 2, 3))
        costs.append(smooth / 2 + lambda_ * np.sum(weights * np.abs(sources), axis=(1, 2)))
        ahead = sources + (costs[-1] <= costs[-2])[:, None, None] * (inertia * (sources - before))

        gamma = [np.abs(np.vecdot(sources[..., : -lag or None], sources[..., lag:])) for lag in range(n_taps)]
        lipschitz = (2 * sum(gamma) - gamma[0] + penalties.max())[:, None, :, None]
        filters = normalise(
            filters + (adjoint_in_filters(residual, sources) - penalties * filters) / lipschitz
        )
    return filters, sources, np.stack(costs[1:], axis=1)
