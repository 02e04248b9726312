"""Seeded talkers round a table, each with a microphone of their own."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import fftconvolve, lfilter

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


def compressor(track, rate, ratio=4.0, attack=0.005, release=0.1, threshold_db=-14.0):
    """The gain for each sample, here and below. Thresholds count from the track's RMS."""
    step = rate // 1000
    power = np.add.reduceat(track**2, np.arange(0, len(track), step)) / step / track.var()
    now, gains = 0.0, []
    for wanted in -np.maximum(10 * np.log10(power + 1e-12) - threshold_db, 0) * (1 - 1 / ratio):
        now += (wanted - now) * (1 - np.exp(-0.001 / (attack if wanted < now else release)))
        gains.append(now)
    return 10 ** (np.interp(np.arange(len(track)) / step, np.arange(len(gains)), gains) / 20)


def automatic_gain(track, rate, seconds=0.5, most=8.0):
    power = lfilter([1 / (seconds * rate)], [1, 1 / (seconds * rate) - 1], track**2 / track.var())
    return np.minimum((power + 1e-12) ** -0.5, most)


def gate(track, rate, shut=0.03, hold=0.2, threshold_db=-3.0):
    is_loud = uniform_filter1d(track**2, rate // 100) > track.var() * 10 ** (threshold_db / 10)
    held = round(hold * rate)
    is_open = maximum_filter1d(is_loud, held, origin=held // 2 - rate // 100)
    return shut + (1 - shut) * uniform_filter1d(is_open.astype(float), rate // 200).round(6)


def timecode(n_samples, rate, frame_rate=25):
    """The square wave of linear timecode, with random bits."""
    halves = (np.arange(n_samples) * 160 * frame_rate / rate).astype(int)
    flips = np.random.default_rng(0).integers(0, 2, halves[-1] + 1) | (np.arange(halves[-1] + 1) % 2 == 0)
    return np.cumsum(flips)[halves] % 2 - 0.5
