import numpy as np
import pytest

from bss_cli.core.problem import Estimate
from bss_cli.dsp.stft import Stft
from bss_cli.methods.known_filters.w_blind import relative_filters
from bss_cli.separation.solving import Solved
from tests.synthetic import image_sdr, images_by, make_scene, run_method

SETTINGS = {"filter_stft": {"length": "256ms"}, "iterations": 25}


@pytest.fixture(scope="module")
def scene():
    return make_scene(3, 2)


def masked(images):
    """What the ideal binary mask makes of the mixture."""
    stft = Stft(512, 128, images.shape[-1], 8000)
    spectra = stft.analyse(images)
    winner = np.sum(np.abs(spectra) ** 2, axis=2, keepdims=True).argmax(axis=0)
    return np.stack([stft.synthesise(spectra.sum(axis=0) * (winner == k)) for k in range(len(images))])


def test_relative_filters_hold_the_delay_and_gain_between_microphones():
    noise = np.random.default_rng(0).standard_normal(8000, np.float32)
    filters = relative_filters(np.stack([0.6 * noise, 0.8 * np.roll(noise, -3)]), Stft(256, 64, 8000, 8000))
    expected = np.zeros((2, 256))
    expected[0, 128], expected[1, 125] = 0.6, 0.8
    np.testing.assert_allclose(filters, expected, atol=0.01)


def test_it_improves_on_a_mask_and_keeps_its_sum(scene):
    start = masked(scene.images)
    images = run_method(scene, "w-blind", SETTINGS, start=Estimate(start)).images
    assert image_sdr(scene.images, images) > image_sdr(scene.images, start) + 1
    np.testing.assert_allclose(images.sum(axis=0), scene.mixture, atol=1e-4)


def test_the_model_refines_the_start_s_model(scene):
    start = masked(scene.images)
    estimate = run_method(
        scene, "w-blind", SETTINGS, start=Estimate(start, model=Solved(Estimate(start), None))
    )
    np.testing.assert_array_equal(images_by(estimate.model, scene.mixture), estimate.images)


def test_a_silent_source_and_an_empty_band_give_finite_output(scene):
    start = Estimate(scene.images * np.float32([1, 1, 0])[:, None, None])
    assert np.isfinite(run_method(scene, "w-blind", SETTINGS, start=start, bandwidth=2000).images).all()
