from pathlib import Path

import numpy as np
import pytest
import soundfile

import bss_cli
from bss_cli.analysis.noise_floor import measure_headroom
from bss_cli.core.problem import Problem
from tests.commands import bss, save, sources
from tests.conversations import room_noise
from tests.synthetic import image_sdr, make_scene

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 8000


def in_noise(n_sources, n_channels=4, seconds=6, snr_db=5, rate=RATE):
    """The true images, and their sum with noise that never pauses."""
    images = make_scene(n_sources, n_channels, seconds, rate).images
    noise = 10 ** (-snr_db / 20) * room_noise(np.random.default_rng(1), images.shape[1:])
    return 0.03 * images, np.float32(0.03 * (images.sum(axis=0) + noise))


def run(mixture, n_sources, method="auto", rate=RATE, **options):
    result = bss_cli.separate(mixture.T, rate, method, n_sources=n_sources, **{"jobs": 1} | options)
    return result, result.sources.swapaxes(1, 2)


@pytest.mark.parametrize(("method", "n_sources"), [("auto", 1), ("hva", 1), ("auto", 2), ("auxiva", 2)])
def test_the_noise_stays_out_of_the_sources_and_nothing_is_lost(method, n_sources):
    truth, mixture = in_noise(n_sources)
    result, images = run(mixture, n_sources, method, denoise=True)
    assert image_sdr(truth, images) > 10
    np.testing.assert_allclose(images.sum(axis=0) + result.noise.T, mixture, atol=1e-6)


def test_a_fan_gets_no_output_of_its_own_and_auto_suggests_the_option(workdir):
    scene = make_scene(3, 4, 6)
    hum = room_noise(np.random.default_rng(1), (1, scene.images.shape[-1]))[0]
    fan = np.stack([np.convolve(hum, response)[: len(hum)] for response in scene.filters[1]])
    truth = 0.03 * scene.images[[0, 2]]
    mixture = truth.sum(axis=0) + 0.5 * truth.sum(axis=0).std() * fan / fan.std()
    save("mix.wav", mixture, RATE)
    assert "--denoise" in bss("separate mix.wav -n 2 -o out -j 1").stderr
    images = sources("out/auto/mix")
    assert image_sdr(truth, images) > 7
    np.testing.assert_allclose(images.sum(axis=0), mixture, atol=1e-3)
    assert not Path("out/auto/mix/noise.wav").exists()


def test_a_quiet_room_loses_little(scene):
    plain, cleaned = (run(scene.mixture, 2, "auxiva", denoise=denoise)[1] for denoise in (False, True))
    assert image_sdr(scene.images, cleaned) > image_sdr(scene.images, plain) - 0.5


def test_a_limit_leaves_some_of_the_room(workdir):
    _, mixture = in_noise(1)
    save("mix.wav", mixture, RATE)
    bss("separate mix.wav -n 1 --denoise -o all -j 1")
    bss("separate mix.wav -n 1 --denoise --set recording.max_reduction_db=6.0206 -o half -j 1")
    whole, half = (soundfile.read(f"{name}/auto/mix/noise.wav")[0].T for name in ("all", "half"))
    np.testing.assert_allclose(half, whole / 2, atol=1e-5)
    np.testing.assert_allclose(sources("half/auto/mix")[0] + half, mixture, atol=1e-5)


@pytest.mark.parametrize(("method", "n_sources"), [("auto", 1), ("auto", 2), ("auxiva", 2)])
def test_a_long_recording_is_cleaned_to_its_end(method, n_sources):
    truth, mixture = in_noise(n_sources, 3, seconds=20)
    blocks = {"recording": {"whole_seconds": 12, "excerpt_seconds": 12, "block_seconds": 6}}
    result, images = run(mixture, n_sources, method, denoise=True, config=blocks)
    assert result.details["blocks"] > 2
    assert image_sdr(truth[..., -4 * RATE :], images[..., -4 * RATE :]) > 7


def test_the_top_of_the_band_is_cleaned_too():
    truth, mixture = in_noise(1, 2, seconds=4, rate=48000)
    _, images = run(mixture, 1, rate=48000, denoise=True)
    before, after = (np.fft.rfft(one - truth[0])[:, -20000:] for one in (mixture, images[0]))
    assert np.sum(np.abs(after) ** 2) < 0.6 * np.sum(np.abs(before) ** 2)


def test_digital_silence_and_a_dead_channel_do_no_harm():
    truth, mixture = in_noise(1)
    gap = np.arange(mixture.shape[1]) // RATE != 2
    truth, mixture = (
        signal * gap * np.array([[1], [1], [0], [1]], np.float32) for signal in (truth, mixture)
    )
    assert image_sdr(truth, run(mixture, 1, denoise=True, dereverb=True)[1]) > 9


def test_the_result_does_not_depend_on_the_jobs():
    _, mixture = in_noise(2, seconds=3)
    np.testing.assert_array_equal(*(run(mixture, 2, "noisy", jobs=jobs)[1] for jobs in (1, 2)))


def test_the_headroom_falls_with_the_noise():
    mixtures = [in_noise(2, snr_db=snr_db)[1] for snr_db in (60, 20, 5, -40)]
    quiet, fair, loud, alone = (measure_headroom(Problem(one / one.std(), RATE, 2)) for one in mixtures)
    assert quiet > 35
    assert quiet > fair > loud > 5 > alone


def test_rumble_below_hearing_goes_to_the_noise():
    _, mixture = in_noise(1)
    seconds = np.arange(mixture.shape[1]) / RATE
    rumble = np.float32(0.1 * np.sin(2 * np.pi * 8 * seconds) * np.sin(np.pi * seconds / 2) ** 4)

    def share_kept(**options):
        return run(mixture + rumble, 1, "noisy", **options)[1][0, 0] @ rumble / (rumble @ rumble)

    assert abs(share_kept(config={"recording.wanted": "any"})) < 0.02
    assert share_kept(config={"rumble_hz": 0, "recording.wanted": "any"}) > 0.5
