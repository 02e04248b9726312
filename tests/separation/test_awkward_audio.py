import numpy as np
import pytest
from scipy.signal import resample_poly

import bss_cli
from bss_cli.methods import registry
from tests.synthetic import image_sdr, make_scene

BLIND = [
    name
    for name, method in registry.all_methods().items()
    if method.family != "known_filters" and name != "pds-custom"
]


def separate(audio, rate, method="full-rank", **options):
    """(channels, samples) to (sources, channels, samples)."""
    return bss_cli.separate(audio.T, rate, method, jobs=1, **options).sources.swapaxes(1, 2)


@pytest.fixture(scope="module")
def clean_sdr(scene):
    sdr = image_sdr(scene.images, separate(scene.mixture, scene.rate))
    assert sdr > 20
    return sdr


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda x, rate: (1e-5 * x, rate), id="quiet"),
        pytest.param(lambda x, rate: (3e4 * x, rate), id="loud"),
        pytest.param(lambda x, rate: (x[..., :-777], rate), id="odd length"),
        pytest.param(
            lambda x, rate: (np.pad(x, [(0, 0), (0, 0), (5 * rate, 3 * rate)]), rate), id="digital silence"
        ),
        pytest.param(lambda x, rate: (resample_poly(x, 2, 1, axis=-1), 16000), id="16 kHz"),
        pytest.param(lambda x, rate: (resample_poly(x, 441, 80, axis=-1), 44100), id="44.1 kHz"),
        pytest.param(lambda x, rate: (resample_poly(x, 12, 1, axis=-1), 96000), id="96 kHz"),
    ],
)
def test_harmless_changes_cost_no_quality(scene, clean_sdr, change):
    images, rate = change(scene.images, scene.rate)
    found = separate(images.sum(axis=0), rate)
    assert found.shape == images.shape
    assert image_sdr(images, found) > clean_sdr - 1


def test_an_offset_is_left_out_with_a_warning(scene, clean_sdr):
    with pytest.warns(UserWarning, match="DC offset"):
        found = separate(scene.mixture + np.array([[5], [-2]]), scene.rate)
    assert image_sdr(scene.images, found) > clean_sdr - 1


def test_nan_samples_are_silenced_with_a_warning(scene, clean_sdr):
    audio = scene.mixture.copy()
    audio[0, 100], audio[1, 9000] = np.nan, np.inf
    with pytest.warns(UserWarning, match="2 samples are NaN"):
        assert image_sdr(scene.images, separate(audio, scene.rate)) > clean_sdr - 1


@pytest.mark.parametrize(("gain", "message"), [(0, "channel 2 is silent"), (-0.5, "channel 2 is identical")])
def test_a_bad_channel_is_set_aside_and_rebuilt(scene, clean_sdr, gain, message):
    images = scene.images[:, [0, 0, 1]] * np.float32([[1], [gain], [1]])
    with pytest.warns(UserWarning, match=message):
        assert image_sdr(images, separate(images.sum(axis=0), scene.rate)) > clean_sdr - 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x[:1], "1 channel"),
        (lambda x: 0 * x, "silent"),
        (lambda x: 0 * x + 0.3, "silent"),
        (lambda x: np.nan * x, "every sample is NaN"),
        (lambda x: x[:, :500], "shorter than one window"),
        (lambda x: np.tile(x, (9, 1)), "the limit is 16"),
    ],
)
def test_hopeless_audio_is_refused_with_the_cause(scene, change, message):
    with pytest.raises(bss_cli.BssError, match=message):
        separate(change(scene.mixture), scene.rate)


@pytest.mark.parametrize("gains", [[1, 1], [1, 0], [0, 1]])
@pytest.mark.parametrize("n_sources", [None, 3])
def test_one_usable_channel_passes_through_with_a_warning(scene, gains, n_sources):
    audio = np.outer(gains, scene.mixture[0])
    with pytest.warns(UserWarning, match="silent") as caught:
        found = separate(audio, scene.rate, n_sources=n_sources)
    assert "nothing can be separated" in str(caught[0].message)
    np.testing.assert_allclose(found[0], audio, atol=1e-5)
    assert len(found) == (n_sources or 2)
    assert not found[1:].any()


def test_nearly_identical_channels_draw_a_warning(scene):
    audio = scene.mixture[0] + 1e-3 * scene.mixture * [[0], [1]]
    with pytest.warns(UserWarning, match="nearly identical"):
        separate(audio, scene.rate)


def test_outputs_that_share_content_draw_a_warning():
    scene = make_scene(1, 2, rt60=0.5)
    with pytest.warns(UserWarning, match="may have failed"):
        separate(scene.mixture, scene.rate, "hva")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", BLIND)
def test_every_blind_method_survives_a_hard_panned_tone_and_click(method):
    audio = np.stack([np.sin(np.arange(9000) * 0.3), 30.0 * (np.arange(9000) == 4000)])
    found = separate(audio, 8000, method)
    assert np.abs(found).max() < 100


def test_the_band_above_the_limit_is_separated_too():
    scene = make_scene(rate=16000)
    images = np.pad(scene.images, [(0, 0), (0, 0), (0, 2 * scene.rate)])
    found = separate(images.sum(axis=0), scene.rate, config={"recording": {"bandwidth": 3000}})
    np.testing.assert_allclose(found.sum(axis=0), images.sum(axis=0), atol=0.05)
    assert image_sdr(*(np.fft.rfft(both)[..., 6 * 3500 :].real for both in (images, found))) > 12


@pytest.mark.parametrize("method", ["hva", "full-rank"])
@pytest.mark.parametrize("seed", [0, 1])
def test_sources_are_ordered_from_the_first_microphones_side(method, seed):
    scene = make_scene(3, 3, seconds=5)
    found = separate(scene.mixture, scene.rate, method, seed=seed)
    closest = [np.sum((scene.images - image) ** 2, axis=(1, 2)).argmin() for image in found]
    assert closest == [2, 1, 0]  # The scene's last source reaches the first microphone earliest.
