"""Dry sources: the bundled voices, varied, and synthetic instruments."""

import numpy as np
from scipy.signal import lfilter, resample_poly

from bss_cli.arrays import Real
from bss_cli.evaluation.simulation.dataset import bundled_voices, read_dry

RATE = 16000


def voices(count: int, n_samples: int, rng: np.random.Generator) -> list[Real]:
    paths = bundled_voices()
    return [_varied(read_dry(paths[k], RATE), n_samples, rng) for k in rng.permutation(len(paths))[:count]]


def _varied(voice: Real, n_samples: int, rng: np.random.Generator) -> Real:
    """At another speed, from another place, with other pauses, colour and hiss."""
    voice = resample_poly(voice, 20, rng.integers(17, 24))
    voice = np.resize(np.roll(voice, rng.integers(len(voice))), n_samples)
    tenths = voice[: n_samples - n_samples % (RATE // 10)].reshape(-1, RATE // 10)
    gaps = np.flatnonzero(tenths.std(axis=1) < 0.15 * voice.std())
    for gap in sorted(rng.permutation(gaps)[: rng.integers(4)], reverse=True):
        voice = np.insert(voice, round((gap + 0.5) * RATE / 10), np.zeros(rng.integers(RATE)))
    voice = lfilter([1], [1, -rng.uniform(-0.5, 0.8)], voice[:n_samples])
    hiss = lfilter([1], [1, -0.9], rng.standard_normal(n_samples))
    return voice / voice.std() + 10 ** (-rng.uniform(25, 55) / 20) * hiss / hiss.std()


def band(count: int, n_samples: int, rng: np.random.Generator) -> list[Real]:
    """Some of the instruments and a voice."""
    parts = [*instruments(n_samples, rng), *voices(1, n_samples, rng)]
    return [parts[k] for k in rng.permutation(len(parts))[:count]]


def instruments(n_samples: int, rng: np.random.Generator) -> list[Real]:
    """A bass, chords, a tune and drums, all to one beat."""
    beat = round(RATE * rng.uniform(0.2, 0.4))
    return [
        _notes(55, 1, beat, n_samples, rng),
        _notes(165, 3, 2 * beat, n_samples, rng),
        _notes(330, 1, beat, n_samples, rng),
        _drums(beat, n_samples, rng),
    ]


def _notes(lowest_hz: float, at_once: int, beat: int, n_samples: int, rng: np.random.Generator) -> Real:
    signal, start = np.zeros(n_samples + 4 * beat), 0
    harmonics = np.arange(1, 13)
    timbre, decay = rng.uniform(0.3, 1, len(harmonics)) / harmonics ** rng.uniform(0.7, 2), rng.uniform(1, 6)
    while start < n_samples:
        time = np.arange(beat * rng.integers(1, 4)) / RATE
        envelope = np.exp(-decay * time) * np.minimum(1, 100 * np.minimum(time, time[::-1]))
        for step in rng.choice([0, 2, 4, 5, 7, 9, 12], at_once, replace=False):
            tone = timbre @ np.sin(2 * np.pi * lowest_hz * 2 ** (step / 12) * np.outer(harmonics, time))
            pluck = 0.1 * np.exp(-60 * time) * rng.standard_normal(len(time))
            signal[start : start + len(time)] += rng.uniform(0.5, 1) * envelope * (tone + pluck)
        start += len(time)
    return signal[:n_samples]


def _drums(beat: int, n_samples: int, rng: np.random.Generator) -> Real:
    time = np.arange(beat) / RATE
    hits = [
        lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.standard_normal(beat)) * np.exp(-15 * time)
        for pole in rng.choice([0.99, 0.7, -0.3], n_samples // beat + 1)
    ]
    return np.concatenate(hits)[:n_samples]
