import numpy as np
import pytest

import bss_cli
from bss_cli.core.problem import Problem
from bss_cli.methods import registry
from bss_cli.methods.rates import RateChange, working_rate
from bss_cli.runtime.parallel import Workers
from tests.synthetic import image_sdr, make_scene


@pytest.mark.parametrize("rate", [22050, 44100, 48000, 47999])
def test_a_tone_in_the_band_keeps_its_level_and_timing_and_one_above_it_goes(rate):
    def tone(hertz, at):
        times = np.arange(at) / at
        return (np.sin(np.pi * times) ** 2 * np.cos(2 * np.pi * hertz * times)).astype(np.float32)[None]

    change = RateChange(rate, 16000, Workers())
    low = change.down(tone(7900, rate) + tone(8200, rate))
    np.testing.assert_allclose(low, tone(7900, 16000), atol=1e-4)
    np.testing.assert_allclose(change.up(low, rate), tone(7900, rate), atol=1e-4)


@pytest.mark.parametrize(
    ("rate", "bandwidth", "changes", "expected"),
    [
        (48000, 8000, {}, 16000),
        (96000, 12000, {}, 32000),
        (16000, 3000, {}, 16000),
        (48000, np.inf, {}, 48000),
        (48000, 8000, {"stft": {"length": 4096}}, 48000),
        (48000, 8000, {"start": {"method": "binwise", "stft": {"hop": "1024"}}}, 48000),
    ],
)
def test_the_rate_falls_only_if_the_band_and_the_settings_allow(rate, bandwidth, changes, expected):
    problem = Problem(np.zeros((2, 0), np.float32), rate, 2, bandwidth=bandwidth)
    assert working_rate(problem, registry.resolve({"method": "hva", **changes})) == expected


@pytest.mark.parametrize("recording", [{}, {"whole_seconds": 4, "excerpt_seconds": 5, "block_seconds": 4}])
def test_the_lower_rate_separates_as_well_as_the_full_one(recording):
    scene = make_scene(seconds=5, rate=48000)

    def score(length):
        config = {"stft": {"length": length}, "recording": recording}
        result = bss_cli.separate(scene.mixture.T, scene.rate, "binwise", config=config, jobs=1)
        return image_sdr(scene.images, result.sources.swapaxes(1, 2))

    assert score("256ms") > score(12288) - 0.2 > 8
