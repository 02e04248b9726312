"""Running a whole recording through `Stream`."""

import functools

import numpy as np

import bss_cli
from tests.close_scenes import make_table
from tests.conversations import make_talk

RATE = 8000


@functools.cache
def talk():
    """Three talkers, who first speak in the order 2, 0, 1."""
    return make_talk([2, 0, 1, 2, 0, 1], 3)


@functools.cache
def table():
    return make_table(2, 8)


def through(audio, method=None, rate=RATE, cuts=(), **options):
    """The sources (sources, samples) of (channels, samples), and the stream."""
    stream = bss_cli.Stream(rate, len(audio), method, **options)
    parts = [stream.process(block) for block in np.split(audio.T, cuts)]
    return np.vstack([*parts, stream.flush()]).T, stream


def since(seconds, signals, rate=RATE):
    return signals[..., round(seconds * rate) :]
