"""Loading or compiling a stream's kernels before its first sample, by running it on made-up sound."""

import functools
from contextlib import closing

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.core.problem import ignore
from bss_cli.live.engine import Engine
from bss_cli.live.request import make_request

_RATE = 5000
_SECONDS = 5


def rehearse(method: str, *, dereverb: bool) -> None:
    with closing(Engine(make_request(method, {"dereverb": dereverb}), _RATE, 2, ignore)) as engine:
        engine.push(_syllables())


# Kernels do not depend on the rate, the channels or the settings, so once serves a whole process.
rehearse_once = functools.cache(rehearse)


def _syllables() -> Real:
    """Of a voice from one place in a room."""
    rng, times = np.random.default_rng(0), np.arange(_SECONDS * _RATE) / _RATE
    cycles = np.cumsum(120 + 60 * (3 * times % 1)) / _RATE
    source = np.sin(np.pi * 3 * times) ** 8 * np.diff(cycles % 1, prepend=0)
    room = np.fft.rfft(rng.standard_normal((2, _RATE // 50)), len(times))
    return (np.fft.irfft(room * np.fft.rfft(source)) + 0.001 * rng.standard_normal((2, len(times)))).astype(
        f32
    )
