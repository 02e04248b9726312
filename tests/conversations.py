"""Seeded talkers who take turns round an array, with noise that fills the room."""

from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve, lfilter

from bss_cli.turns import Turn, Turns
from tests.synthetic import room, talker


class Talk(NamedTuple):
    images: np.ndarray  # (talkers, channels, samples)
    noise: np.ndarray
    turns: Turns
    rate: int

    @property
    def mixture(self):
        return self.images.sum(axis=0) + self.noise


def room_noise(rng, shape):
    """Of unit power, falling toward high frequencies, and partly shared among the microphones."""
    noise = rng.standard_normal(shape) + 0.7 * rng.standard_normal(shape[-1])
    noise = lfilter([1], [1, -0.8], noise)
    return noise / noise.std()


def make_talk(order, n_channels=4, *, rate=8000, snr_db=25, levels_db=None, overlap=0.5, rt60=0.2, seed=0):
    """The talkers in `order` have 3 s each, and run on by `overlap` seconds."""
    rng = np.random.default_rng(seed)
    n_talkers, turn = max(order) + 1, 3.0
    n_samples = round((turn * len(order) + 2) * rate)
    turns = Turns(tuple(Turn(k, 1 + turn * i, 1 + turn * (i + 1) + overlap) for i, k in enumerate(order)))
    dry = np.stack([talker(rng, n_samples, rate) for _ in range(n_talkers)])
    dry *= turns.active(np.arange(n_samples) / rate, n_talkers)
    dry *= 10 ** (np.array(levels_db or [0] * n_talkers)[:, None] / 20)
    images = fftconvolve(dry[:, None], room(rng, n_talkers, n_channels, rate, rt60), axes=-1)[..., :n_samples]
    images *= 0.03 / images.sum(axis=0).std()
    noise = 0.03 * 10 ** (-snr_db / 20) * room_noise(rng, images.shape[1:])
    return Talk(images.astype(np.float32), noise.astype(np.float32), turns, rate)


def sdrs(truth, estimates):
    """Of each source against the one in its own place, in dB."""
    axes = tuple(range(1, np.ndim(truth)))
    return 10 * np.log10(np.sum(truth**2, axes) / np.sum((truth - estimates) ** 2, axes))
