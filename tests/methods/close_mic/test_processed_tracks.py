"""Tracks as editors get them: through compressors and gates, doubled, dying, or from afar."""

import shutil
import subprocess
from functools import partial

import numpy as np
import pytest
import soundfile
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve

import bss_cli
from bss_cli.analysis.gains import RATE as NARROW_RATE
from bss_cli.analysis.gains import follow_gains, narrow_band
from bss_cli.runtime.parallel import Workers
from tests.close_scenes import automatic_gain, compressor, gate, make_table, own_voices
from tests.methods.close_mic.test_close_mic import RATE, decibels, run, sdr
from tests.synthetic import make_scene


def steady(track, rate):
    return np.ones(len(track))


def hiss(shape, level=1e-3):
    return level * np.random.default_rng(0).standard_normal(shape)


@pytest.fixture(scope="module")
def pair():
    scene = make_table(2, seconds=20)
    return scene.mixture + hiss(scene.mixture.shape), own_voices(scene)


@pytest.fixture(scope="module")
def trio():
    scene = make_table(3, seconds=20)
    return scene.mixture + hiss(scene.mixture.shape), own_voices(scene)


def gains_of(mixture, riders):
    return np.array([rider(track, RATE) for rider, track in zip(riders, mixture, strict=True)])


@pytest.mark.parametrize(
    "riders",
    [
        [compressor] * 2,
        [partial(compressor, ratio=20, attack=0.001, release=0.05), steady],
        [partial(compressor, ratio=2, attack=0.03, release=0.5)] * 2,
        [automatic_gain, partial(automatic_gain, seconds=2)],
        [gate, partial(gate, shut=0.003, hold=0.05)],
        [partial(gate, shut=0, threshold_db=-10)] * 2,
        [compressor, gate, automatic_gain],
    ],
    ids=["compressors", "limiter", "gentle", "automatic", "gates", "hard gates", "mixed"],
)
def test_tracks_come_back_as_processed_less_their_bleed(pair, trio, riders):
    mixture, voices = trio if len(riders) == 3 else pair
    gains = gains_of(mixture, riders)
    assert sdr(gains * voices, run(gains * mixture)).min() > (22 if len(riders) == 2 else 15)


@pytest.mark.parametrize(
    "command",
    [
        "ffmpeg -v error -f f32le -ar 8000 -i - -af acompressor=threshold=0.01:ratio=6 -f f32le -",
        "ffmpeg -v error -f f32le -ar 8000 -i - -af agate=threshold=0.04:ratio=4 -f f32le -",
        "sox -t f32 -r 8000 -c 1 - -t f32 - compand 0.01,0.2 -80,-70,-45,-30,0,-15",
    ],
    ids=["acompressor", "agate", "compand"],
)
def test_the_dynamics_of_other_programs_are_followed(pair, command):
    if not shutil.which(program := command.split()[0]):
        pytest.skip(f"{program} is not installed")
    mixture, voices = (np.float32(0.05 * signals) for signals in pair)
    done = [
        subprocess.run(command.split(), input=x.tobytes(), capture_output=True, check=True) for x in mixture
    ]
    processed = np.array([np.frombuffer(one.stdout, np.float32) for one in done])
    gains = np.divide(*(uniform_filter1d(np.float64(x) * mixture, 5) for x in (processed, mixture)))
    assert sdr(gains * voices, run(20 * processed) / 20).min() > 22


def test_a_gain_is_measured_and_a_steady_one_is_left(pair):
    def follow(audio):
        return follow_gains(narrow_band(np.float32(audio), RATE), ~np.eye(2, dtype=bool), Workers())

    assert not follow(pair[0]).move
    true = np.exp(np.sin(np.arange(20 * RATE) / RATE * 3))
    found = np.log(follow(pair[0] * [true, true**0]).per_sample(20 * NARROW_RATE, NARROW_RATE))
    errors = found[0] - found[1] - np.log(true[::2])
    assert np.median(np.abs(errors - np.median(errors))) < 0.1


def test_gains_can_be_taken_as_steady(pair):
    gains = gains_of(pair[0], [automatic_gain] * 2)
    followed, fixed = (run(gains * pair[0], settings={"gains": kind}) for kind in ("auto", "steady"))
    assert np.min(sdr(gains * pair[1], followed) - sdr(gains * pair[1], fixed)) > 5


def test_a_radio_link_does_not_hide_who_speaks(pair):
    gains = gains_of(pair[0], [automatic_gain] * 2)
    mixture, voices = (np.array([x[0], np.roll(x[1], 80)]) for x in gains * pair)
    assert sdr(voices, run(mixture)).min() > 22


@pytest.mark.parametrize("gain", [0.5, 0.1, -0.25])
def test_a_safety_copy_is_cleaned_like_its_original(pair, gain):
    mixture, voices = pair
    clipped = np.clip(mixture[1], -8, 8)
    tracks = run([mixture[0], clipped, gain * mixture[1] + hiss(20 * RATE, 1e-4)])
    assert sdr(np.array([voices[0], voices[1] + clipped - mixture[1], gain * voices[1]]), tracks).min() > 25


def test_a_microphone_that_dies_to_hiss_spoils_nothing(trio):
    mixture, voices = trio[0].copy(), trio[1]
    mixture[2, 10 * RATE :] = hiss(10 * RATE, 0.01)
    said = []
    tracks = run(mixture, warn=said.append)
    assert len(said) == 1 and said[0].startswith("track 3 holds only hiss from 10 s on")
    assert sdr(voices[:2, : 10 * RATE], tracks[:2, : 10 * RATE]).min() > 27
    unheard = np.s_[:2, round(13.4 * RATE) : round(14.8 * RATE)]  # Its talker, alone.
    assert decibels(tracks[unheard], mixture[unheard]).max() < -12
    assert sdr(voices[0, 15 * RATE : 17 * RATE], tracks[0, 15 * RATE : 17 * RATE]) > 12
    assert decibels(tracks[2, 11 * RATE :], mixture[2, 11 * RATE :]) < 0


def test_a_remote_guest_is_left_alone(pair):
    guest, said = np.float32(make_table(2, seconds=20, seed=7).dry[0] + hiss(20 * RATE)[::-1]), []
    tracks = run([*pair[0], guest], warn=said.append)
    assert np.array_equal(tracks[2], guest) and not said
    assert sdr(pair[1], tracks[:2]).min() > 27


@pytest.mark.parametrize("latency", [0, 0.12])
def test_a_call_on_loudspeakers_is_cleaned_without_alarm(latency):
    scene, said = make_table(2, seconds=20, bleed=0.5), []
    near, far = own_voices(scene)[0], scene.dry[1]
    echo = np.roll(scene.images[1, 0], round(latency * RATE))
    tracks = run([near + echo + hiss(20 * RATE), far], warn=said.append)
    assert sdr(np.array([near, far]), tracks).min() > 20 and not said


def jittered(signals, start):
    """From `start` seconds on, the last is late by up to 20 ms, anew each second, as in a call."""
    times = np.arange(signals.shape[1])
    late = np.random.default_rng(0).integers(RATE // 50, size=len(times) // RATE).repeat(RATE)
    return np.array([*signals[:-1], signals[-1, times - late * (times > start * RATE)]])


def test_where_cancelling_fails_levels_take_over_and_only_there():
    scene = make_table(2, seconds=40, overlap=0.1)
    mixture, voices = (jittered(signals, 20) for signals in (scene.mixture, own_voices(scene)))
    auto, never, always = (run(mixture, settings={"fallback": kind}) for kind in ("auto", "never", "always"))
    early, late = np.s_[:, : 12 * RATE], np.s_[:, 24 * RATE :]
    assert np.array_equal(auto[early], never[early]) and not np.array_equal(auto[early], always[early])
    assert sdr(voices[late], auto[late]).min() > max(20, 4 + sdr(voices[late], never[late]).min())


@pytest.mark.parametrize(("rider", "least"), [(steady, 21), (partial(compressor, threshold_db=-6), 15)])
def test_players_in_harmony_who_never_rest_are_not_taken_for_bleed(shared_data, rider, least):
    dry = np.array([soundfile.read(path)[0] for path in sorted(shared_data.glob("dry/dev1_wdrums*"))])
    filters = make_table(3, 1, 16000).filters
    images = fftconvolve((dry / dry.std(axis=1, keepdims=True))[:, None], filters, axes=-1)[
        ..., : dry.shape[1]
    ]
    mixture = images.sum(axis=0) + hiss(dry.shape)
    gains = np.array([rider(track, 16000) for track in mixture])
    assert sdr(gains * np.einsum("kkt->kt", images), run(gains * mixture, 16000)).mean() > least


def test_noise_that_compressors_turn_up_in_the_pauses_is_taken_out():
    scene = make_table(2, seconds=20, overlap=-0.4)
    mixture = scene.mixture + hiss(scene.mixture.shape, 0.01)
    mixture *= gains_of(mixture, [partial(compressor, ratio=10, release=0.03, threshold_db=-35)] * 2)
    is_pause = np.abs(np.arange(20 * RATE) / RATE % 2.5 - 2) < 0.3
    assert decibels(run(mixture)[:, is_pause], mixture[:, is_pause]).max() < -15


def test_a_long_recording_is_warned_of_once_by_all_its_stretches():
    config = {
        "stretch_seconds": 6,
        "recording": {"whole_seconds": 6, "excerpt_seconds": 5, "block_seconds": 4},
    }
    with pytest.warns(UserWarning) as said:
        bss_cli.separate(make_scene(2, 2, seconds=14).mixture.T, RATE, "close-mic", config=config)
    assert sum("levels hardly change" in str(one.message) for one in said) == 1
