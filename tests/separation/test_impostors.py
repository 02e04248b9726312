from dataclasses import replace

import numpy as np
import pytest

from bss_cli.audio.recording import from_array
from bss_cli.separation.survey import survey

RATE = 16000


@pytest.fixture(scope="module")
def array():
    """Four microphones 2 cm apart in a line, and five talkers whose sound is mostly bass."""
    random = np.random.default_rng(0)
    frequency = np.fft.rfftfreq(6 * RATE, 1 / RATE)
    talking = np.repeat(random.random((5, 30)) ** 4, RATE // 5, axis=1)
    talkers = (
        np.fft.rfft(talking * random.standard_normal(talking.shape)) / (1 + (frequency / 300) ** 2) ** 0.5
    )
    delays = np.outer(0.02 * np.arange(4), np.cos(np.linspace(0.3, 2.8, 5))) / 343
    audio = np.fft.irfft(np.sum(np.exp(-2j * np.pi * delays[..., None] * frequency) * talkers, axis=1))
    return 0.1 * audio / audio.std()


def surveyed(*channels, names=(), **options):
    audio, warnings = np.round(np.vstack(channels) * 2**15) / 2**15, []
    found = survey(replace(from_array(audio, RATE), names=names), warnings.append, **options)
    return found.usable, warnings


def test_a_small_array_is_all_microphones(array):
    assert surveyed(array) == ([0, 1, 2, 3], [])


def test_a_mix_track_is_left_out_and_not_a_microphone(array):
    usable, (warning,) = surveyed(0.7 * array[0] + 0.4 * array[3], array[[0, 3]])
    assert usable == [1, 2]
    assert warning.startswith("channel 1 is a mix")
    assert warning.endswith("--channels 2,3")


def test_a_stereo_mix_behind_the_microphones(array):
    usable, (warning,) = surveyed(array, np.array([[0.5, 0.4, 0.2, 0.1], [0.1, 0.2, 0.4, 0.5]]) @ array)
    assert usable == [0, 1, 2, 3]
    assert warning.startswith("channels 5 and 6 are each a mix")


def test_a_method_that_takes_every_channel_only_warns(array):
    usable, (warning,) = surveyed(array.mean(axis=0), array, keep_all_channels=True)
    assert (usable, warning[-18:]) == ([0, 1, 2, 3, 4], "--channels 2,3,4,5")


def test_a_mix_with_moving_faders_is_known_by_its_name(array):
    mix = np.linspace(0, 1, array.shape[1]) * array[0] + array[3]
    usable, (warning,) = surveyed(mix, array[[0, 3]], names=("MixL", "Boom", "Remix"))
    assert (usable, warning[-14:]) == ([0, 1, 2], "--channels 2,3")


@pytest.mark.parametrize("processing", ["latency", "gain"])
def test_a_processed_channel_is_named(array, processing):
    beam = array.mean(axis=0)
    gain = 10 ** (0.5 * np.sin(2 * np.pi * np.arange(len(beam)) / (1.3 * RATE)))
    _, warnings = surveyed(np.roll(beam, 400) if processing == "latency" else gain * beam, array, 0 * beam)
    assert warnings[0].startswith("channel 1 is out of step")
    assert warnings[0].endswith("--channels 2,3,4,5")


def test_a_distant_microphone_is_not_taken_for_processed(array):
    assert surveyed(array[:2], np.roll(array[3], RATE)) == ([0, 1, 2], [])
