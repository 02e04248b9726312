"""Seeded talker-like sources in a toy room, so that tests need no recordings."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import fftconvolve

from bss_cli.core.problem import Problem
from bss_cli.methods import registry


class Scene(NamedTuple):
    images: np.ndarray  # (sources, channels, samples); their sum has unit RMS
    dry: np.ndarray  # (sources, samples)
    filters: np.ndarray  # (sources, channels, taps)
    rate: int

    @property
    def mixture(self):
        return self.images.sum(axis=0)


def talker(rng, n_samples, rate):
    """Syllables of gliding harmonics and breath, with pauses between them."""
    signal = np.zeros(n_samples)
    register = rng.uniform(100, 240)
    start = int(rng.uniform(0, 0.15) * rate)
    while start < n_samples:
        length = int(rng.uniform(0.12, 0.35) * rate)
        pitch = register * np.geomspace(*rng.uniform(0.8, 1.25, 2), length)
        harmonics = np.arange(1, int(0.48 * rate / pitch.max()) + 1)[:, None]
        levels = rng.lognormal(0, 0.7, harmonics.shape) / harmonics**0.7
        voice = (levels * np.sin(harmonics * 2 * np.pi * np.cumsum(pitch) / rate)).sum(axis=0)
        syllable = (voice + 0.1 * rng.standard_normal(length)) * np.hanning(length) * rng.lognormal(0, 0.4)
        signal[start : start + length] = syllable[: n_samples - start]
        start += length + int(rng.uniform(0.02, 0.25) * rate)
    return signal / signal.std()


def room(rng, n_sources, n_channels, rate, rt60):
    """A direct path to a line of microphones 8 cm apart, then a decaying tail of noise."""
    taps = np.arange(int(max(rt60, 0.02) * rate))
    sines = np.linspace(-0.8, 0.8, n_sources)[:, None, None]
    delays = rate * (0.005 + sines * np.arange(n_channels)[:, None] * 0.08 / 343)
    direct = np.sinc(taps - delays) * np.exp(-(((taps - delays) / 12) ** 2))
    tail = rng.standard_normal(direct.shape) * 10 ** (-3 * taps / len(taps)) * (taps > delays + 8)
    return direct + 0.4 * tail / np.linalg.norm(tail, axis=-1, keepdims=True)


def make_scene(n_sources=2, n_channels=2, seconds=4.0, rate=8000, rt60=0.06, seed=0):
    rng = np.random.default_rng(seed)
    n_samples = round(seconds * rate)
    filters = room(rng, n_sources, n_channels, rate, rt60)
    dry = np.stack([talker(rng, n_samples, rate) for _ in range(n_sources)])
    images = fftconvolve(dry[:, None], filters, axes=-1)[..., :n_samples]
    level = images.sum(axis=0).std()
    return Scene(*(array.astype(np.float32) for array in (images / level, dry / level, filters)), rate)


def image_sdr(references, estimates):
    """Mean image SDR in dB under the best assignment. Sources are the first axis."""
    table = np.array([[np.sum(r**2) / np.sum((r - e) ** 2) for e in estimates] for r in references])
    table = 10 * np.log10(table)
    return table[linear_sum_assignment(-table)].mean()


def images_by(model, audio, rate=8000):
    """What a learnt model makes of other audio."""
    return model.apply(Problem(np.ascontiguousarray(audio), rate, 0)).images


def run_method(scene, method, settings=None, **problem):
    """Run a method on a scene through the registry, with its defaults changed by `settings`."""
    stage = registry.resolve({"method": method, **(settings or {})})
    return registry.run(Problem(scene.mixture, scene.rate, len(scene.images), **problem), stage)
