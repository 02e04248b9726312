"""Loading or compiling a stream's kernels before its first sample, by running it on made-up sound."""

from contextlib import closing

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.core.problem import ignore
from bss_cli.live.engine import Engine
from bss_cli.live.request import make_request

_RATE = 5000
_SECONDS = 5

_rehearsed: set[tuple[str, bool]] = set()


def rehearse(method: str, *, dereverb: bool) -> None:
    """Kernels do not depend on the rate, the channels or the settings, so once serves a whole process."""
    if (method, dereverb) not in _rehearsed:
        request = make_request(method, {"dereverb": dereverb})
        with closing(Engine(request, _RATE, 2, ignore)) as engine:
            engine.push(_syllables())
        _rehearsed.add((method, dereverb))


def _syllables() -> Real:
    """Bursts of noise from one place in a room."""
    rng, times = np.random.default_rng(0), np.arange(_SECONDS * _RATE) / _RATE
    source = np.sin(np.pi * 3 * times) ** 16 * rng.standard_normal(len(times))
    room = np.fft.rfft(rng.standard_normal((2, _RATE // 50)), len(times))
    return (np.fft.irfft(room * np.fft.rfft(source)) + 0.01 * rng.standard_normal((2, len(times)))).astype(
        f32
    )
