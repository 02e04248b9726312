import tracemalloc

import numpy as np
import pytest

from bss_cli.audio.recording import from_array
from bss_cli.methods import registry
from bss_cli.runtime.parallel import Workers
from bss_cli.separation.guides import Guides
from bss_cli.separation.lengths import Size, choose_lengths
from bss_cli.separation.pipeline import begin_separation
from bss_cli.separation.request import Request, resolve_config
from tests.synthetic import make_scene


def lengths(n_channels, n_sources, **changes):
    settings = Request(resolve_config("hva", {"recording": changes})).recording
    return choose_lengths(settings, Size(n_channels, n_sources, n_channels * n_sources, 48000, 16000, 1))


def test_only_large_problems_get_shorter_lengths():
    assert lengths(2, 4) == (60, 40, 20)
    assert np.all(np.less(lengths(8, 8), (30, 30, 16)))


def test_a_higher_whole_seconds_allows_more_memory():
    assert lengths(8, 8, whole_seconds=120).whole == pytest.approx(2 * lengths(8, 8).whole)
    assert lengths(16, 16, whole_seconds=np.inf) == (np.inf, 40, 20)


@pytest.mark.parametrize("method", ["auxiva", "c-palm", "noisy"])
def test_a_method_holds_no_more_than_is_reckoned(method):
    seconds, scene = 4, make_scene(3, 6, seconds=1, rate=48000)
    recording = from_array(np.tile(scene.mixture, seconds), scene.rate)

    def separate():
        for _ in begin_separation(
            recording, Request(resolve_config(method), 3), Guides(), Workers(), print
        ).pieces():
            pass

    separate()  # Loading the kernels takes memory too.
    tracemalloc.start()
    try:
        separate()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    size = Size(6, 3, 18, scene.rate, 16000, registry.find(method).traits.appetite)
    assert 0.5 < peak / (4 * seconds * max(size.solving, size.finishing)) < 1.1
