"""Seeded talkers whose delays change as they speak."""

import numpy as np
from scipy.signal import fftconvolve, resample_poly

from tests.synthetic import Scene, talker

_OVERSAMPLING = 8


def along(paths, shares):
    """Where each path is at these shares of its time. A path lists delays in ms, evenly spaced in time."""
    return np.array([np.interp(shares, np.linspace(0, 1, len(path)), path) for path in paths])


def make_walk(*channels, seconds=4.0, rate=8000, pause=(0, 0), seed=0):
    """Each of `channels` holds one path per talker: its delay after the first channel.

    The first talker is silent between the times in `pause`. The room is a tail of noise 14 dB down.
    """
    rng = np.random.default_rng(seed)
    samples = np.arange(round(seconds * rate))
    dry = np.stack([talker(rng, len(samples), rate) for _ in channels[0]])
    dry[0, round(pause[0] * rate) : round(pause[1] * rate)] = 0
    fine = resample_poly(dry, _OVERSAMPLING, 1, axis=1)
    direct = [dry]
    for paths in channels:
        emitted = _OVERSAMPLING * (samples - along(paths, samples / len(samples)) * rate / 1000)
        direct.append(
            [np.interp(at, np.arange(len(row)), row) for at, row in zip(emitted, fine, strict=True)]
        )
    direct = np.stack(direct, axis=1)

    tail = rng.standard_normal((*direct.shape[:2], rate // 8)) * np.geomspace(1, 1e-3, rate // 8)
    tail *= 0.2 / np.linalg.norm(tail, axis=-1, keepdims=True)
    images = direct + fftconvolve(dry[:, None], tail, axes=-1)[..., : len(samples)]
    level = images.sum(axis=0).std()
    return Scene((images / level).astype(np.float32), dry / level, None, rate)
