from pathlib import Path

import numpy as np
import pytest
import soundfile

import bss_cli
from bss_cli.audio.labels import read_turns
from bss_cli.evaluation.metrics.diarization import score_turns
from bss_cli.turns import Turn, Turns
from tests.commands import bss, metrics, save, sources
from tests.conversations import make_talk, room_noise, sdrs
from tests.synthetic import image_sdr, make_scene
from tests.tables import run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LEAST_DB = [20, 20, 10]


@pytest.fixture(scope="module")
def talk():
    """The third talker is 10 dB down, and speaks twice."""
    return make_talk([0, 1, 2, 0, 1, 0, 1, 2, 0, 1], levels_db=[0, 0, -10], snr_db=35)


def rttm_of(turns, names, recording="talk"):
    rows = (f"SPEAKER {recording} 1 {a} {b - a} <NA> <NA> {names[k]} <NA> <NA>\n" for k, a, b in turns.spans)
    Path("known.rttm").write_text("".join(rows))


def test_the_command_writes_tracks_noise_and_turns(talk, workdir):
    save("talk.wav", talk.mixture, talk.rate)
    assert "3 talker" in bss("separate talk.wav -m meeting -o out -j 1").stderr
    folder = Path("out/meeting/talk")
    tracks, noise = sources(folder), soundfile.read(folder / "noise.wav")[0].T
    assert (sdrs(talk.images, tracks) > LEAST_DB).all()
    np.testing.assert_allclose(tracks.sum(axis=0) + noise, talk.mixture, atol=1e-6)
    for name in "turns.rttm", "turns.txt":
        turns = read_turns(folder / name, recording="talk", seconds=32, warn=pytest.fail)
        assert turns.names == ("source_1", "source_2", "source_3")
        assert score_turns(talk.turns, turns).der < 12
    np.testing.assert_allclose(metrics(folder)["talking_seconds"], talk.turns.talking_seconds(3), rtol=0.15)


def test_a_track_is_silent_between_its_turns_and_keeps_each_first_syllable(talk):
    _, tracks = run(talk)
    times = np.arange(tracks.shape[-1]) / talk.rate
    for track, near in zip(tracks, talk.turns.active(times, 3, margin=1.5), strict=True):
        assert not track[:, ~near].any()
    for k, start, _ in talk.turns.spans:
        opening = slice(round(start * talk.rate), round((start + 0.4) * talk.rate))
        assert sdrs(talk.images[None, k, :, opening], tracks[None, k, :, opening]) > 6


@pytest.mark.parametrize(("n_talkers", "n_channels", "least"), [(5, 2, 12), (8, 4, 14), (2, 16, 22)])
def test_any_number_of_talkers_at_any_number_of_microphones(n_talkers, n_channels, least):
    talk = make_talk([*range(n_talkers)] * (2 if n_talkers > 2 else 3), n_channels)
    _, tracks = run(talk)
    assert len(tracks) == n_talkers
    assert sdrs(talk.images, tracks).min() > least


def test_in_a_long_meeting_a_late_arrival_gets_a_track_and_nobody_changes_files():
    talk = make_talk([0, 1] * 31 + [2, 0, 2], 3)
    result, tracks = run(talk)
    assert result.details["blocks"] > 2
    assert len(tracks) == 3
    assert sdrs(talk.images, tracks).min() > 17


def test_the_whole_band_is_kept_at_48_khz():
    talk = make_talk([0, 1] * 3, 3, rate=48000, snr_db=40)
    _, tracks = run(talk)
    truth, found = (np.fft.rfft(signals)[..., signals.shape[-1] // 4 :] for signals in (talk.images, tracks))
    assert np.sum(np.abs(truth - found) ** 2) < 0.1 * np.sum(np.abs(truth) ** 2)


def test_the_result_does_not_depend_on_the_jobs_or_the_level(talk):
    _, tracks = run(talk)
    np.testing.assert_array_equal(run(talk, jobs=2)[1], tracks)
    quiet = talk._replace(images=talk.images / 1024, noise=talk.noise / 1024)
    np.testing.assert_allclose(1024 * run(quiet)[1], tracks, atol=1e-5)


def test_fewer_tracks_than_talkers_drop_no_words(talk):
    result, tracks = run(talk, n_sources=2)
    assert len(tracks) == 2
    assert max(sdrs(talk.images[2:], track[None] - talk.images[k]) for k, track in enumerate(tracks)) > 6
    assert any("3 talkers were heard" in warning for warning in result.warnings)


def test_spare_tracks_are_silent(talk):
    _, tracks = run(talk, n_sources=4)
    assert (sdrs(talk.images, tracks[:3]) > LEAST_DB).all()
    assert not tracks[3].any()


@pytest.mark.parametrize("method", ["meeting", "auto"])
def test_known_turns_guide_the_model_and_keep_their_names(talk, workdir, method):
    save("talk.wav", talk.mixture, talk.rate)
    rttm_of(talk.turns, ["chair", "guest", "clerk"])
    bss(f"separate talk.wav -m {method} --denoise --rttm known.rttm -o out -j 1")
    folder = Path("out", method, "talk")
    assert (sdrs(talk.images, sources(folder)) > LEAST_DB).all()
    assert metrics(folder)["names"] == ["chair", "guest", "clerk"]
    assert " clerk " in (folder / "turns.rttm").read_text()


@pytest.mark.parametrize(
    ("recording", "later", "message"), [("other", 0, "other"), ("talk", 20, "past the end")]
)
def test_turns_of_another_recording_are_named_as_such(talk, workdir, recording, later, message):
    save("talk.wav", talk.mixture, talk.rate)
    rttm_of(talk.turns.shifted(later), "abc", recording)
    assert message in bss("separate talk.wav -m meeting --rttm known.rttm -o out -j 1").stderr


def test_auto_finds_the_conversation_and_its_sources_add_up(talk):
    result, tracks = run(talk, "auto", n_sources=3)
    assert result.details["route"] == "conversation"
    assert result.noise is None
    assert image_sdr(talk.images, tracks) > 17
    np.testing.assert_allclose(tracks.sum(axis=0), talk.mixture, atol=1e-4)


def test_auto_keeps_one_output_per_channel_and_says_what_it_would_count(talk, workdir):
    save("talk.wav", talk.mixture, talk.rate)
    assert "--sources auto would count 3" in bss("separate talk.wav -o out -j 1").stderr
    assert len(sources("out/auto/talk")) == 4


def test_any_blind_method_counts_a_conversation_and_can_write_its_turns(talk):
    result, _ = run(talk, "full-rank", n_sources="auto", turns=True)
    assert (result.details["count"]["evidence"]["cue"], len(result.sources)) == ("turns", 3)
    assert score_turns(talk.turns, Turns(tuple(Turn(*turn) for turn in result.turns))).der < 25


def test_a_monologue_is_one_clean_track():
    talk = make_talk([0] * 6, snr_db=20)
    _, tracks = run(talk)
    assert len(tracks) == 1
    assert sdrs(talk.images, tracks) > 21


def test_talkers_who_never_take_turns_are_still_separated():
    scene = make_scene(seconds=16)
    result = bss_cli.separate(scene.mixture.T, scene.rate, "meeting", jobs=1)
    assert image_sdr(scene.images, result.sources.swapaxes(1, 2)) > 15


def test_noise_alone_has_no_turns(workdir):
    noise = 0.03 * room_noise(np.random.default_rng(0), (4, 20 * 8000))
    save("hum.wav", noise, 8000)
    said = bss("separate hum.wav -m meeting -o out -j 1").stderr
    assert "no talker" in said
    assert not Path("out/meeting/hum/turns.rttm").read_text()
    assert np.sum(sources("out/meeting/hum") ** 2) < 0.05 * np.sum(noise**2)


def test_music_is_named_and_talk_is_not(talk, workdir):
    seconds = np.arange(20 * talk.rate) / talk.rate
    pitches = np.random.default_rng(0).uniform(150, 400, 10)[(seconds // 2).astype(int)]
    notes = np.exp(-2 * (seconds % 2)) * sum(np.sin(2 * np.pi * k * pitches * seconds) for k in range(1, 7))
    notes += np.exp(-20 * (seconds % 2)) * np.random.default_rng(1).standard_normal(len(notes))
    heard = [np.convolve(notes, response)[: len(notes)] for response in make_scene(2, 4).filters[0]]
    save("tune.wav", 0.1 * np.array(heard) / np.std(heard), talk.rate)
    save("talk.wav", talk.mixture, talk.rate)
    assert "may be music" in bss("separate tune.wav -m meeting -j 1").stderr
    assert "music" not in bss("separate talk.wav -m meeting -j 1").stderr


@pytest.mark.parametrize(("tonality", "cue"), [(0, "delay_ms"), (1, "turns")])
def test_tonal_sound_from_one_place_is_counted_by_votes(tonality, cue):
    config = {"counting.talkers.tonality": tonality}
    result, _ = run(make_talk([0] * 6, snr_db=20), "auxiva", n_sources="auto", config=config)
    assert result.details["count"]["evidence"]["cue"] == cue


def test_silence_is_named(workdir):
    save("nothing.wav", np.zeros((4, 20 * 8000)), 8000)
    assert "silen" in bss("separate nothing.wav -m meeting -o out -j 1", status=1).stderr
