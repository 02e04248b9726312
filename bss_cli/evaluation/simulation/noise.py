"""Noises, and the ways in which they reach the microphones.

A noise with a place is heard through the room. Any other but wind is diffuse: it arrives from all directions
alike, so near microphones share its low frequencies. Wind is made at each microphone.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.signal import lfilter, oaconvolve

from bss_cli.arrays import Real
from bss_cli.errors import ConfigError
from bss_cli.evaluation.simulation.acoustics import SPEED_OF_SOUND
from bss_cli.evaluation.simulation.scene import Noise

FAN_CORNER_HZ = 200  # Steady noise is flat up to here, and then falls by 6 dB an octave.
MURMUR_VOICES = 6  # For each microphone: enough that no word stands out, too few to be steady.
_FILTER_SECONDS = 0.064  # More than sound takes to cross an array, which holds the filters' spread.
_ARRIVAL_SECONDS = 1
_WIND_CORNER_HZ, _TYRE_CORNER_HZ = 120, 1500
_SWELLS = {"traffic": (3.0, 10), "wind": (0.6, 12)}  # Seconds from peak to trough, and dB either way.
_KNOCKS_PER_SECOND, _KNOCK_SECONDS = 3, 0.03
_MAINS_HZ, _HUM_HARMONICS = 50, 20
_NOTE_SECONDS, _NOTE_HARMONICS, _SCALE_HZ = 0.4, 8, (220, 262, 294, 330, 392)


def make_noise(
    noise: Noise,
    microphones: Real,
    response: Real | None,
    voices: Sequence[Real],
    n_samples: int,
    rate: int,
    rng: np.random.Generator,
) -> Real:
    """(microphones, samples) with unit power. `response` (microphones, taps) is that of its place."""
    times = np.arange(n_samples) / rate
    if noise.start >= times[-1]:
        raise ConfigError(f"noise.start is {noise.start:g} s, when the scene has ended. Lower it.")
    sounds = _sounds(noise, len(microphones) if response is None else 1, voices, times, rate, rng)
    sounds /= sounds.std(axis=1, keepdims=True)
    if noise.start:
        sounds *= np.clip((times - noise.start) / _ARRIVAL_SECONDS, 0, 1)
    if response is not None:
        sounds = oaconvolve(sounds, response, axes=1)[:, :n_samples]
    elif noise.kind != "wind":
        filters = _mixing_filters(microphones, rate)
        sounds = np.stack([oaconvolve(sounds, row, "same", axes=1).sum(axis=0) for row in filters])
    return sounds / sounds.std()


def _sounds(
    noise: Noise, count: int, voices: Sequence[Real], times: Real, rate: int, rng: np.random.Generator
) -> Real:
    """That many unrelated signals of the noise's kind, which swell together."""

    def hiss(corner_hz: float) -> Real:
        return lfilter([1], [1, -np.exp(-2 * np.pi * corner_hz / rate)], rng.standard_normal(len(times)))

    swell = _swell(times, *_SWELLS[noise.kind], rng) if noise.kind in _SWELLS else np.ones(1)
    makers: dict[str, Callable[[], Real]] = {
        "steady": lambda: hiss(FAN_CORNER_HZ),
        "murmur": lambda: _murmur(voices, len(times), rng),
        "traffic": lambda: swell * (hiss(FAN_CORNER_HZ) + swell * hiss(_TYRE_CORNER_HZ)),  # Near is brighter.
        "wind": lambda: swell * hiss(_WIND_CORNER_HZ),
        "clatter": lambda: _clatter(len(times), rate, rng),
        "hum": lambda: _tone(_MAINS_HZ * times, _HUM_HARMONICS, rate / _MAINS_HZ, rng),
        "music": lambda: _music(len(times), rate, rng),
    }
    return np.stack([makers[noise.kind]() for _ in range(count)])


def _swell(times: Real, seconds: float, depth_db: float, rng: np.random.Generator) -> Real:
    """A gain of at most one, which rises and falls at uneven times."""
    turns = np.cumsum(seconds * rng.uniform(0.5, 1.5, 3 + int(2 * times[-1] / seconds))) - 1.5 * seconds
    return 10 ** (depth_db / 20 * (np.cos(np.pi * np.interp(times, turns, np.arange(len(turns)))) - 1))


def _murmur(voices: Sequence[Real], n_samples: int, rng: np.random.Generator) -> Real:
    """Of `voices`, played backwards."""
    murmur = np.zeros(n_samples)
    for k in range(MURMUR_VOICES):
        voice = voices[k % len(voices)]
        murmur += voice.take(rng.integers(len(voice)) - np.arange(n_samples), mode="wrap") / voice.std()
    return murmur


def _clatter(n_samples: int, rate: int, rng: np.random.Generator) -> Real:
    """Cups and keys: bursts of hiss that die away."""
    strikes, n_knocks = np.zeros(n_samples), 1 + _KNOCKS_PER_SECOND * n_samples // rate
    strikes[rng.integers(n_samples, size=n_knocks)] = rng.uniform(0.3, 1, n_knocks)
    return lfilter([1], [1, -np.exp(-1 / (_KNOCK_SECONDS * rate))], strikes) * rng.standard_normal(n_samples)


def _music(n_samples: int, rate: int, rng: np.random.Generator) -> Real:
    """A plucked tune over a bass, which is an octave lower and half as fast."""
    music = np.zeros(n_samples)
    for slowness in 1, 2:
        times = np.arange(round(slowness * _NOTE_SECONDS * rate)) / rate
        shape = np.minimum(100 * times, 1) * (1 - times / times[-1])
        pitches = rng.choice(_SCALE_HZ, 1 + n_samples // len(times)) / slowness
        notes = [shape * _tone(pitch * times, _NOTE_HARMONICS, rate / pitch, rng) for pitch in pitches]
        music += np.concatenate(notes)[:n_samples]
    return music


def _tone(cycles: Real, n_harmonics: int, period: float, rng: np.random.Generator) -> Real:
    """With those of its harmonics that a `period` of so many samples can hold."""
    tone = np.zeros(len(cycles))
    for k in range(1, min(n_harmonics + 1, int(period / 2))):
        tone += np.sin(2 * np.pi * (k * cycles + rng.random())) / k
    return tone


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
