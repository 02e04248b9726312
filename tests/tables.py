"""The bundled voices round a table, each turn from a seat that the test chooses."""

from functools import cache
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

import bss_cli
from bss_cli.turns import Turn, Turns
from tests.conversations import Talk, room_noise
from tests.synthetic import room

RATE = 12000
TURN_SECONDS, PAUSE_SECONDS = 2.4, 0.5


@cache
def voice(person):
    samples, rate = soundfile.read(
        Path(bss_cli.__file__).with_name("demo") / f"voices/voice_{person + 1}.ogg"
    )
    return soxr.resample(samples / samples.std(), rate, RATE)


def seats(n_channels, seed=0):
    return room(np.random.default_rng(seed), 5, n_channels, RATE, 0.25)[[0, 4, 2, 1, 3]]


def heard(dry, response):
    return fftconvolve(dry[None], response, axes=1)[:, : len(dry)]


def table_talk(people, places=None, n_channels=3, *, snr_db=28, seed=0, skip_seconds=0):
    """`people` take a turn each, from `places`, or else each from the seat of their own number."""
    step, length = round((TURN_SECONDS + PAUSE_SECONDS) * RATE), round(TURN_SECONDS * RATE)
    responses, n_samples = seats(n_channels, seed), step * len(people) + RATE
    images, turns = np.zeros((max(people) + 1, n_channels, n_samples)), []
    for index, (person, place) in enumerate(zip(people, places or people, strict=True)):
        start, spoken = RATE // 2 + index * step, skip_seconds * RATE + length * people[:index].count(person)
        dry = np.zeros(step + RATE // 2)
        dry[:length] = voice(person).take(spoken + np.arange(length), mode="wrap")
        images[person, :, start : start + len(dry)] += heard(dry, responses[place])
        turns.append(Turn(person, start / RATE, (start + length) / RATE))
    images *= 0.03 / images.sum(axis=0).std()
    noise = 0.03 * 10 ** (-snr_db / 20) * room_noise(np.random.default_rng(seed), images.shape[1:])
    return Talk(images.astype(np.float32), noise.astype(np.float32), Turns(tuple(turns)), RATE)


def run(talk, method="meeting", **options):
    result = bss_cli.separate(talk.mixture.T, talk.rate, method, **{"jobs": 1} | options)
    return result, result.sources.swapaxes(1, 2)
