"""Noise that comes and goes, has a place or is louder than the talker, and sounds that are no noise."""

import numpy as np
import pytest
from scipy.signal import fftconvolve

import bss_cli
from bss_cli.analysis.counting import CountingSettings, count_sources
from bss_cli.analysis.noise_floor import background_rise, moving_floor
from bss_cli.analysis.speech import is_talking
from bss_cli.analysis.triangle import count_in_triangle
from bss_cli.config import check
from bss_cli.core.problem import Problem
from bss_cli.dsp.stft import StftSettings
from bss_cli.evaluation.simulation.noise import make_noise
from bss_cli.evaluation.simulation.scene import Noise
from bss_cli.separation.request import resolve_config
from tests.commands import bss, metrics, save, sources
from tests.conversations import room_noise
from tests.synthetic import image_sdr, make_scene

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE, SECONDS = 8000, 6
TIMES = np.arange(RATE * SECONDS) / RATE


@pytest.fixture(scope="module")
def room():
    return make_scene(2, 2, SECONDS)


@pytest.fixture(scope="module")
def voice(room):
    return room.images[0] / room.images[0].std()


def from_a_place(room, kind):
    return make_noise(Noise(0, kind), np.zeros((2, 3)), room.filters[1], [], len(TIMES), RATE, rng())


def rng():
    return np.random.default_rng(1)


def birdsong():
    """Whistles that glide and come in syllables."""
    pitch = 2800 + 500 * np.sin(2 * np.pi * 5 * TIMES) + 300 * np.sin(2 * np.pi * 0.7 * TIMES)
    return np.sin(2 * np.pi * np.cumsum(pitch) / RATE) * np.maximum(np.sin(2 * np.pi * 1.5 * TIMES), 0) ** 2


def cleaned(mixture, method=None, **options):
    options = {"n_sources": 1, "denoise": True, "jobs": 1} | options
    return bss_cli.separate(np.float32(0.03 * mixture.T), RATE, method, **options)


def sdr(truth, result):
    return image_sdr(0.03 * truth[None], result.sources.swapaxes(1, 2))


@pytest.mark.parametrize(("kind", "least"), [("clatter", 7), ("music", 2.5), ("hum", 7), ("traffic", 7)])
def test_the_voice_is_kept_though_a_noise_from_a_place_is_louder(room, voice, kind, least):
    result = cleaned(voice + 2.2 * from_a_place(room, kind))
    assert sdr(voice, result) > least
    assert result.details["wanted"] == "speech"


@pytest.mark.parametrize("gain", [np.where(TIMES < 1.5, 0.05, 1), 10 ** (np.sin(1.3 * TIMES) / 2 - 0.3)])
def test_a_quiet_stretch_does_not_switch_it_off(voice, gain):
    mixture = voice + 0.8 * gain * room_noise(rng(), voice.shape)
    assert sdr(voice, cleaned(mixture)) > image_sdr(voice[None], mixture[None]) + 5


def test_later_blocks_and_other_methods_lose_the_clatter_too(room, voice):
    blocks = {"recording": {"whole_seconds": 5, "excerpt_seconds": 5, "block_seconds": 4}}
    result = cleaned(voice + from_a_place(room, "clatter"), "hva", config=blocks)
    assert result.details["blocks"] > 1
    assert sdr(voice, result) > 9


@pytest.mark.parametrize("sound", ["music", "birds"])
def test_what_is_no_speech_is_kept_unless_speech_is_asked_for(workdir, room, sound):
    wanted = from_a_place(room, "music")
    if sound == "birds":
        wanted = fftconvolve(birdsong()[None], room.filters[0], axes=1)[:, : len(TIMES)]
    wanted /= wanted.std()
    mixture = wanted + 0.2 * room_noise(rng(), wanted.shape)
    save("mix.wav", 0.03 * mixture, RATE)
    assert "no speech was heard" in bss("separate mix.wav -n 1 --denoise -o out -j 1").stderr
    assert image_sdr(0.03 * wanted[None], sources("out/auto/mix")) > 14
    assert metrics("out/auto/mix")["details"]["wanted"] == "any"


def test_the_setting_keeps_music_beside_a_voice(room, voice):
    both = voice + from_a_place(room, "music")
    assert sdr(both, cleaned(both, config={"recording.wanted": "any"})) > 15
    assert sdr(both, cleaned(both)) < 6


def test_only_a_talker_is_talking(room):
    assert is_talking(1e-4 * room.images[0, 0], RATE)
    others = [from_a_place(room, kind)[0] for kind in ("clatter", "music", "hum", "traffic")]
    assert not any(is_talking(np.float32(sound), RATE) for sound in [*others, birdsong(), 0 * TIMES])


def test_the_floor_follows_a_step_and_ignores_bursts():
    level = np.where(np.arange(600) < 300, 1.0, 30.0)
    bursts = 1 + 100 * (np.arange(600) % 40 < 15)
    floor = moving_floor(np.float32(rng().exponential(size=(40, 600)) * level * bursts), 0.016)
    error_db = 10 * np.log10(np.median(floor, axis=0) / level)
    assert np.abs(error_db[[50, 250, 350, 550]]).max() < 3


def test_one_channel_is_cleaned_a_little_and_says_so(workdir, voice):
    mixture = voice[:1] + 0.56 * room_noise(rng(), (1, len(TIMES)))
    save("mono.wav", 0.03 * mixture, RATE)
    assert "one channel allows little" in bss("separate mono.wav -n 1 --denoise -o out -j 1").stderr
    assert image_sdr(0.03 * voice[None, :1], sources("out/auto/mono")) > 10


def test_one_channel_loses_some_echo():
    hall = make_scene(1, 1, SECONDS, rt60=0.7)
    response = hall.filters[0, 0] * np.where(np.arange(hall.filters.shape[-1]) > 60, 4, 1)
    wet, early = (fftconvolve(hall.dry[0], part)[None, : len(TIMES)] for part in (response, response[:440]))
    result = cleaned(wet, n_sources=None, denoise=None, dereverb=True)
    assert sdr(early, result) > image_sdr(early[None], wet[None]) + 1


def test_a_model_of_one_channel_can_be_saved(workdir, voice):
    mono = np.float32(0.03 * (voice[0] + 0.5 * room_noise(rng(), (1, len(TIMES)))[0]))[:, None]
    bss_cli.fit(mono, RATE, "noisy", jobs=1).save("mono.bss")
    assert sdr(voice[:1], bss_cli.load_model("mono.bss").apply(mono, jobs=1)) > 10


@pytest.mark.parametrize("options", ["", "-n 2 --denoise", "-n auto --denoise", "-m meeting", "-m close-mic"])
def test_voices_in_one_channel_are_not_parted(workdir, voice, options):
    save("mono.wav", 0.03 * voice[:1], RATE)
    assert "SepFormer" in bss(f"separate mono.wav {options}", status=1).stderr


def test_digital_silence_beside_an_offset_stays_silent(voice):
    sounding = (TIMES < 2) | (TIMES > 4)
    result = cleaned((voice + 0.5) * sounding)
    assert sdr(voice * sounding, result) > 20
    assert not result.sources[0, round(2.6 * RATE) : round(3.4 * RATE)].any()


def test_the_background_rises_with_a_fan_and_not_with_talk():
    frames = np.arange(600)
    talk = 1000 * (frames % 40 < 25) * (np.arange(64)[:, None] % 8 < 3)
    power = rng().exponential(size=(64, 600)) * (np.where(frames < 300, 1, 50) + talk)
    rise = background_rise(np.float32(power), np.ones((64, 1), np.float32), 0.016)
    assert rise[:250].max() < 1.5
    assert 25 < np.median(rise[350:]) < 100


def test_knocks_are_not_counted_as_talkers(room, voice):
    mixture = np.float32(voice + 0.5 * from_a_place(room, "clatter"))
    settings = check(resolve_config("auto")["counting"], CountingSettings, "counting")
    counts = [count_sources(Problem(mixture, RATE, 0, denoise=on), settings).count for on in (False, True)]
    assert counts == [2, 1]


def test_a_triangle_counts_three_though_each_pair_hears_two_in_line():
    dry = np.fft.rfft(make_scene(3, 1, SECONDS).dry)
    delays = 1e-3 * np.array([[0, 0.66, 0.33], [0, -0.33, -0.66], [0, -0.33, 0.33]])
    shifts = np.exp(-2j * np.pi * delays[..., None] * np.fft.rfftfreq(len(TIMES), 1 / RATE))
    for n_sources in 1, 2, 3:
        problem = Problem(np.float32(np.fft.irfft(np.sum((dry[:, None] * shifts)[:n_sources], 0))), RATE, 0)
        stft = problem.stft(StftSettings("64ms", "25%", "hann"))
        assert count_in_triangle(stft.analyse(problem.audio), stft) == n_sources


def test_routes_compete_in_a_limited_band_too(room):
    result = cleaned(room.mixture, n_sources=2, config={"recording.bandwidth": 3000})
    assert "noisy" in result.details["contest"]
    assert image_sdr(0.03 * room.images, result.sources.swapaxes(1, 2)) > 10
