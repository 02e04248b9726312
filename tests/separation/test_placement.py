import warnings

import numpy as np
import pytest

import bss_cli
from bss_cli.core.problem import Problem
from bss_cli.separation.placement import is_side_on
from tests.close_scenes import make_table

RATE = 16000


def phone(delays=(0, 0), gains=(1, 1)):
    """Two talkers, with the delay and the gain of each at the second microphone."""
    dry = make_table(2, seconds=5, rate=RATE, overlap=-0.1).dry
    second = sum(gain * np.roll(voice, delay) for voice, delay, gain in zip(dry, delays, gains, strict=True))
    return np.float32([dry.sum(axis=0), second] + 0.02 * np.random.default_rng(0).standard_normal(dry.shape))


def test_side_on_is_neither_a_delay_nor_a_level_to_go_by():
    found = [
        is_side_on(Problem(audio, RATE, 2)) for audio in (phone(), phone((0, 1)), phone(gains=(0.4, 2.5)))
    ]
    assert found == [True, False, False]


@pytest.mark.parametrize("n_sources", [None, 1])
def test_the_run_says_so_unless_one_talker_is_asked_for(n_sources):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        bss_cli.separate(phone().T, RATE, "meeting", n_sources=n_sources, jobs=1)
    assert any("side-on" in str(one.message) for one in said) == (n_sources is None)
