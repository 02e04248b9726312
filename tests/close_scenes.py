"""Seeded talkers round a table, each with a microphone of their own."""

import numpy as np
from scipy.signal import fftconvolve

from tests.synthetic import Scene, talker

TURN_SECONDS = 2.5
TRAVEL_SECONDS = 0.003


def make_table(n_talkers=3, seconds=15.0, rate=8000, seed=0, overlap=0.3, bleed=0.2):
    """Talkers take turns, and each runs on into the share `overlap` of the next turn."""
    rng = np.random.default_rng(seed)
    n_samples = round(seconds * rate)
    turns = (np.arange(n_samples) / rate / TURN_SECONDS - np.arange(n_talkers)[:, None]) % n_talkers
    dry = np.stack([talker(rng, n_samples, rate) for _ in range(n_talkers)]) * (turns < 1 + overlap)
    taps, travel = np.arange(round(0.12 * rate)), round(TRAVEL_SECONDS * rate)
    tails = (
        rng.standard_normal((n_talkers, n_talkers, len(taps)))
        * 10 ** (-3 * taps / len(taps))
        * (taps > travel)
    )
    filters = 0.7 * bleed * tails / np.linalg.norm(tails, axis=-1, keepdims=True)
    filters[..., 0] = np.eye(n_talkers)
    filters[..., travel] = bleed * (1 - np.eye(n_talkers))
    images = fftconvolve(dry[:, None], filters, axes=-1)[..., :n_samples]
    level = images.sum(axis=0).std()
    return Scene(*(array.astype(np.float32) for array in (images / level, dry / level, filters)), rate)


def own_voices(scene):
    """Each talker at their own microphone: (sources, samples)."""
    return np.einsum("kkt->kt", scene.images)
