"""Online AuxIVA and the live canceller's Kalman step, for one frame."""

import numpy as np

NOISE = 1e-6


def auxiva_step(x, demixing, covariances, kept, n_sources, least_power=1e-4):
    """Taniguchi et al. (2014), in place: x is (bins, channels). Returns the images at the first channel."""
    size = x.shape[1]
    r = np.sqrt(np.mean(np.abs(demixing @ x[..., None])[..., 0] ** 2, axis=0) + least_power)
    outer = x[:, :, None] * x[:, None].conj() + NOISE * np.eye(size, dtype=x.dtype)
    for n in range(size):
        v = covariances[:, n] = kept * covariances[:, n] + (1 - kept) * outer / (r[n] if n < n_sources else 1)
        w = np.linalg.solve(demixing @ v, np.eye(size, dtype=x.dtype)[None, :, n, None])
        demixing[:, n] = (w / np.sqrt((w.conj().mT @ v @ w).real))[..., 0].conj()
    return (np.linalg.inv(demixing)[:, 0] * (demixing @ x[..., None])[..., 0])[:, :n_sources]


def kalman_step(filters, doubts, inputs, errors, own, priors, drift, fresh=0.5, most=30):
    """The new filters and doubts, and the expected power of the errors."""
    u = inputs[:, None]
    expected = np.sum(doubts * np.abs(u) ** 2, axis=2)
    gain = doubts * u.conj() / (expected + own)[..., None]
    filters = filters + gain * errors[..., None]
    doubts = doubts * (1 - fresh * (gain * u).real)
    return (
        filters,
        (1 - drift) * doubts + drift * (np.minimum(np.abs(filters) ** 2, most * priors) + priors),
        expected,
    )
