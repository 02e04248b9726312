"""The bundled voices, taking turns in a toy room."""

import numpy as np
from scipy.signal import fftconvolve

from bss_cli.evaluation.simulation.dataset import bundled_voices, read_dry
from bss_cli.turns import Turn, Turns
from tests.conversations import Talk, room_noise
from tests.synthetic import room


def spoken_talk(order, n_channels=3, rate=16000):
    """The talkers in `order` have 3 s each, of which the last 0.3 s are a pause. The first begins at 1 s."""
    rng, n_talkers, n_samples = np.random.default_rng(0), max(order) + 1, (3 * len(order) + 2) * rate
    turns = Turns(tuple(Turn(k, 1 + 3 * i, 3.7 + 3 * i) for i, k in enumerate(order)))
    dry = np.zeros((n_talkers, n_samples))
    speaks = turns.active(np.arange(n_samples) / rate, n_talkers)
    for own, active, path in zip(dry, speaks, bundled_voices(), strict=False):
        voice = read_dry(path, rate)
        own[active] = np.resize(voice / voice.std(), active.sum())
    images = fftconvolve(dry[:, None], room(rng, n_talkers, n_channels, rate, 0.2), axes=-1)[..., :n_samples]
    images *= 0.03 / images.sum(axis=0).std()
    noise = 0.001 * room_noise(rng, images.shape[1:])
    return Talk(images.astype(np.float32), noise.astype(np.float32), turns, rate)
