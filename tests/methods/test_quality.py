import numpy as np
import pytest

from bss_cli.analysis.quality.meter import QualityMeter, estimate_quality
from bss_cli.analysis.quality.signs import read_signs
from bss_cli.dsp.stft import Stft
from tests.synthetic import make_scene


@pytest.fixture(scope="module")
def room():
    return make_scene(seconds=8, rt60=0.3)


def leaky(images, share):
    return (1 - share) * images + share * images[::-1]


def each(mixture, images, rate):
    meter = QualityMeter(rate)
    meter.add(mixture, images)
    return meter.sdr()


def test_the_estimate_follows_the_leakage(room):
    results = [leaky(room.images, share) for share in (0.05, 0.15, 0.3, 0.5)]
    estimates = [estimate_quality(room.mixture, images, room.rate) for images in results]
    assert estimates == sorted(estimates, reverse=True)
    assert estimates[0] > 12 and estimates[2] < 7


@pytest.mark.parametrize("place", [np.s_[:, 25:70], np.s_[..., 125:]], ids=["a band", "the second half"])
def test_clean_outputs_that_change_places_are_marked_down(room, place):
    stft, good = Stft(512, 256, room.images.shape[-1], room.rate), leaky(room.images, 0.1)
    spectra = stft.analyse(good)
    spectra[place] = spectra[place][::-1].copy()
    swapped = estimate_quality(room.mixture, stft.synthesise(spectra), room.rate)
    assert swapped < estimate_quality(room.mixture, good, room.rate) - 4


def test_noise_counts_against_the_output_that_holds_it(room):
    noise = 0.4 * np.random.default_rng(0).standard_normal(room.mixture.shape, np.float32)
    noisy, clean = each(room.mixture + noise, room.images + np.stack([noise, 0 * noise]), room.rate)
    assert noisy < clean - 2


def test_mono_outputs_are_judged_at_their_own_microphones(room):
    first, second = room.images[:, 0]
    mixture = np.stack([first + 0.5 * second, second + 0.5 * first])
    done, spoilt = each(mixture, np.stack([first + 0.02 * second, 0.6 * mixture[1]])[:, None], room.rate)
    assert done > 12 and spoilt < done - 3


@pytest.mark.parametrize("gain", [1e-15, 1e15])
def test_level_order_and_digital_silence_change_nothing(room, gain):
    images = leaky(room.images, 0.2)
    padded = np.float32(gain) * np.pad(images[::-1], [(0, 0), (0, 0), (3 * room.rate, 0)])
    found = each(padded.sum(axis=0), padded, room.rate)
    np.testing.assert_allclose(found[::-1], each(room.mixture, images, room.rate), atol=0.05)


def test_a_long_recording_is_read_in_stretches_and_a_bad_part_counts(room, monkeypatch):
    lengths = []

    def spy(heard, outputs, rate):
        lengths.append(heard.shape[-1] / rate)
        return read_signs(heard, outputs, rate)

    monkeypatch.setattr("bss_cli.analysis.quality.meter.read_signs", spy)
    good, bad = leaky(room.images, 0.05), leaky(room.images, 0.4)
    high, low, whole = (
        estimate_quality(images.sum(axis=0), images, room.rate)
        for images in (good, bad, np.concatenate([good, good, bad, good], axis=-1))
    )
    assert low < whole < high - 2
    assert max(lengths) <= 12


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_samples", [1, 300, 5000])
@pytest.mark.parametrize("rate", [4000, 44100])
def test_a_silent_output_has_0_db_at_any_length(n_samples, rate):
    mixture = np.random.default_rng(0).standard_normal((2, n_samples), np.float32)
    everything, nothing = each(mixture, np.stack([mixture, 0 * mixture]), rate)
    assert np.isfinite(everything) and nothing == 0
    assert estimate_quality(0 * mixture, np.zeros((2, 2, n_samples), np.float32), rate) == 0
