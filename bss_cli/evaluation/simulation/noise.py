"""Diffuse noise: it arrives from all directions alike, so near microphones share its low frequencies."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter, oaconvolve

from bss_cli.arrays import Real
from bss_cli.evaluation.simulation.acoustics import SPEED_OF_SOUND
from bss_cli.evaluation.simulation.scene import Noise

FAN_CORNER_HZ = 200  # Steady noise is flat up to here, and then falls by 6 dB an octave.
MURMUR_VOICES = 6  # For each microphone: enough that no word stands out, too few to be steady.
_FILTER_SECONDS = 0.064  # More than sound takes to cross an array, which holds the filters' spread.


def diffuse_noise(
    noise: Noise,
    microphones: Real,
    voices: Sequence[Real],
    n_samples: int,
    rate: int,
    rng: np.random.Generator,
) -> Real:
    """(microphones, samples) with unit power. A murmur is made of `voices`, played backwards."""
    if noise.kind == "steady":
        pole = np.exp(-2 * np.pi * FAN_CORNER_HZ / rate)
        independent = lfilter([1], [1, -pole], rng.standard_normal((len(microphones), n_samples)))
    else:
        independent = np.stack([_murmur(voices, n_samples, rng) for _ in microphones])
    independent /= independent.std(axis=1, keepdims=True)
    mixed = np.stack(
        [
            oaconvolve(independent, row, "same", axes=1).sum(axis=0)
            for row in _mixing_filters(microphones, rate)
        ]
    )
    return mixed / mixed.std()


def _murmur(voices: Sequence[Real], n_samples: int, rng: np.random.Generator) -> Real:
    murmur = np.zeros(n_samples)
    for k in range(MURMUR_VOICES):
        voice = voices[k % len(voices)]
        murmur += voice.take(rng.integers(len(voice)) - np.arange(n_samples), mode="wrap") / voice.std()
    return murmur


def _mixing_filters(microphones: Real, rate: int) -> Real:
    """(outputs, inputs, taps) that give independent signals the coherence sinc(2 f d / c) at distance d.

    They are the symmetric square root of that matrix, which unlike other roots is smooth over frequency.
    """
    n_taps = round(_FILTER_SECONDS * rate)
    distances = np.linalg.norm(microphones[:, None] - microphones, axis=-1)
    coherence = np.sinc(2 * np.fft.rfftfreq(n_taps, 1 / rate)[:, None, None] * distances / SPEED_OF_SOUND)
    values, vectors = np.linalg.eigh(coherence)
    root = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.mT
    return np.fft.fftshift(np.fft.irfft(root, n_taps, axis=0), axes=0).transpose(1, 2, 0)
