"""People who differ as real ones do, made from the four bundled voices, and what they say."""

import functools

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter, resample_poly

from bss_cli.arrays import Real
from bss_cli.dsp.stft import Stft
from bss_cli.evaluation.simulation.dataset import bundled_voices, read_dry
from scripts.calibration.sounds import RATE

# A bundled voice and its speed. Those that share a speaker lie a sixth apart in pitch or more.
_CAST = ((0, 1.0), (1, 1.0), (2, 0.97), (3, 1.04), (0, 1.17), (1, 0.85))
_FINE = 4  # Oversampling, after which a voice can be read between its samples.
_WORD_SECONDS = 0.45


def wandering(n_samples: int, seconds: float, rng: np.random.Generator) -> Real:
    """A course from -1 to 1 that turns about every so many seconds."""
    step = max(seconds * RATE / 8, 1)
    course = gaussian_filter1d(rng.standard_normal(int(n_samples / step) + 2), 3)
    course = np.interp(np.arange(n_samples) / step, np.arange(len(course)), course - course.mean())
    return course / np.abs(course).max()


def people(count: int, n_samples: int, rng: np.random.Generator) -> list[Real]:
    """Each talks for the whole time, at unit level."""
    return [_person(*_CAST[k], n_samples, rng) for k in rng.permutation(len(_CAST))[:count]]


@functools.cache
def _fine_voice(index: int) -> Real:
    return resample_poly(read_dry(bundled_voices()[index], RATE), _FINE, 1)


def _person(index: int, speed: float, n_samples: int, rng: np.random.Generator) -> Real:
    """With a pitch and a level that wander, some hoarseness, a colour and a hiss."""
    fine = _fine_voice(index)
    pace = speed * (1 + rng.uniform(-0.02, 0.02) + 0.05 * wandering(n_samples, 2.5, rng))
    pace += rng.uniform(0, 0.04) * wandering(n_samples, 0.008, rng)
    places = rng.integers(len(fine)) + _FINE * np.cumsum(pace)
    voice = np.interp(places % len(fine), np.arange(len(fine)), fine)
    voice *= 10 ** (rng.uniform(2, 7) / 20 * wandering(n_samples, 1, rng))

    stft = Stft(256, 64, n_samples, RATE)
    spectra = stft.analyse(voice[None])
    breath = rng.uniform(0, 1.1) ** 2 * np.exp(2j * np.pi * rng.random(spectra.shape))
    ripples = np.cos(np.outer(np.log1p(stft.frequencies / 500), np.arange(1, 13)) + rng.uniform(0, 7, 12))
    colour = 10 ** (ripples @ rng.normal(0, 3.5 / np.sqrt(np.arange(1, 13))) / 20)
    voice = stft.synthesise((spectra * (1 + breath) * colour[:, None, None]).astype(np.complex64))[0]
    hiss = lfilter([1], [1, -0.9], rng.standard_normal(n_samples))
    return voice / voice.std() + 10 ** (-rng.uniform(25, 50) / 20) * hiss / hiss.std()


def chat(voices: list[Real], rng: np.random.Generator, *, last_is_shy: bool = False) -> Real:
    """(talkers, samples): turns, with some cutting in and some words of assent. The shy say only those."""
    n_samples, n_talkers = len(voices[0]), len(voices) - last_is_shy
    floor, seconds = np.zeros((len(voices), n_samples)), n_samples / RATE
    longest, cutting_in = rng.uniform(3, min(7, 1.1 * seconds / n_talkers)), rng.uniform(0.1, 0.7)

    def give(talker: int, start: float, length: float) -> None:
        floor[talker, round(start * RATE) : round((start + length) * RATE)] = 1

    now, queue, talker = 0.4, list[int](), -1
    while now < seconds - 1.5:
        queue = queue or [k for k in rng.permutation(n_talkers).tolist() if k != talker] or [0]
        talker, length = queue.pop(), rng.uniform(1.2, longest)
        give(talker, now, min(length, seconds - 0.4 - now))
        if rng.random() < 0.25:
            give(int(rng.integers(len(voices))), now + length / 2, _WORD_SECONDS)
        now += length
        now += -rng.uniform(0.1, 0.45) * length if rng.random() < cutting_in else rng.uniform(0.1, 1)
        if last_is_shy and rng.random() < 0.3:
            give(n_talkers, now, _WORD_SECONDS)
            now += _WORD_SECONDS
    for silent in np.flatnonzero(~floor.any(axis=1)):
        give(silent, rng.uniform(0, seconds - 2), 3 * _WORD_SECONDS)
    return np.array(voices) * np.clip(gaussian_filter1d(floor[:, ::80], 2).repeat(80, axis=1), 0, 1)


def at_once(voices: list[Real], rng: np.random.Generator) -> Real:
    """(talkers, samples): all talk together, and each has a rest or two."""
    dry = np.array(voices)
    for voice in dry:
        for start in rng.integers(len(voice), size=rng.integers(3)):
            voice[start : start + rng.integers(RATE // 4, len(voice) // 4)] = 0
    return dry
