import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.fft import next_fast_len

from bss_cli.dsp.stft import Stft, StftSettings, fast_length


@given(
    length=st.integers(16, 300),
    share=st.floats(0.05, 0.75),
    n_samples=st.integers(1, 2000),
    window=st.sampled_from(["hann", "sine", "hamming"]),
)
def test_synthesis_undoes_analysis(length, share, n_samples, window):
    stft = Stft(length, max(1, int(share * length)), n_samples, 8000, window)
    signal = np.random.default_rng(0).standard_normal((2, n_samples))
    np.testing.assert_allclose(stft.synthesise(stft.analyse(signal)), signal, atol=1e-4)


def test_a_click_and_a_tone_appear_at_their_time_and_frequency():
    stft = Stft(256, 64, 8000, 8000)
    signals = np.stack([np.arange(8000) == 4096, np.sin(2 * np.pi * 1000 * np.arange(8000) / 8000)])
    magnitude = np.abs(stft.analyse(signals))
    assert stft.times[magnitude[:, 0].sum(axis=0).argmax()] == 4096 / 8000
    assert stft.frequencies[magnitude[:, 1].sum(axis=1).argmax()] == 1000


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100, 48000, 96000])
def test_milliseconds_suit_any_rate(rate):
    length, hop = StftSettings("256ms", "25%", "hann").in_samples(rate)
    assert length / rate == pytest.approx(0.256, rel=0.04)
    assert length == 4 * hop == next_fast_len(length, real=True)


def test_samples_are_taken_as_given():
    assert StftSettings(1001, 333, "hann").in_samples(44100) == (1001, 333)


@given(st.integers(1, 10**6))
def test_fast_length_agrees_with_scipy(minimum):
    assert fast_length(minimum) == next_fast_len(minimum, real=True)


def test_two_bands_add_up_to_the_signal():
    stft, signal = Stft(256, 64, 3000, 8000), np.random.default_rng(0).standard_normal((1, 3000))
    rows = stft.analyse(signal)[:, 0].T
    both = stft.overlap_add(rows[:, :40]) + stft.overlap_add(rows[:, 40:], first_bin=40)
    np.testing.assert_allclose(both, signal[0], atol=1e-4)
