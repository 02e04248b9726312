"""One track for each person, wherever they sit and whatever happens to the recorder."""

import numpy as np
import pytest

import bss_cli
from bss_cli.evaluation.metrics.diarization import score_turns
from bss_cli.turns import Turn, Turns
from tests.commands import bss, save, sources
from tests.conversations import sdrs
from tests.synthetic import make_scene
from tests.tables import RATE, heard, run, seats, table_talk, voice

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TWO, THREE = [0, 1] * 6, [0, 1, 2] * 4


def assert_one_track_each(talk, tracks, least_db):
    assert len(tracks) == len(talk.images)
    assert sdrs(talk.images, tracks).min() > least_db


def changes(result):
    return [change["kind"] for change in result.details["changes"]]


@pytest.mark.parametrize(
    ("places", "kind"),
    [
        ([0, 1] * 3 + [2, 1] * 3, "seat"),
        ([0, 1] * 3 + [1, 0] * 3, "seat"),
        ([0, 1] * 3 + [2, 3] * 3, "recorder"),
    ],
    ids=["one moves", "two swap", "the recorder is moved"],
)
def test_people_keep_their_tracks_when_their_places_change(places, kind):
    talk = table_talk(TWO, places)
    result, tracks = run(talk)
    assert_one_track_each(talk, tracks, 15)
    (change,) = result.details["changes"]
    assert change["kind"] == kind
    assert 14 < change["start"] <= change["end"] < 22


def test_other_methods_count_people_and_not_places():
    talk = table_talk(TWO, [0, 1] * 3 + [2, 1] * 3)
    assert len(run(talk, "auxiva", n_sources="auto", config={"iterations": 1})[1]) == 2
    result, tracks = run(talk, "auto")
    assert result.details["suggested_count"]["count"] == 2
    assert sorted(sdrs(talk.images, tracks[None, k]).max() for k in range(3))[1] > 20


def test_a_saved_model_has_each_seat_with_its_last_holder():
    talk = table_talk([0, 1] * 7, [0, 1] * 3 + [1, 0] * 4)
    model = bss_cli.fit(talk.mixture[:, : -6 * RATE].T, RATE, "meeting", jobs=1)
    tracks = model.apply(talk.mixture[:, -6 * RATE :].T).sources.swapaxes(1, 2)
    assert sdrs(talk.images[..., -6 * RATE :], tracks).min() > 18


def test_a_channel_that_slips_is_named_and_doubles_nobody():
    talk = table_talk(TWO, n_channels=2)
    for signal in talk.images[:, 1]:
        signal[18 * RATE :] = np.roll(signal, 48)[18 * RATE :]
    result, tracks = run(talk)
    assert_one_track_each(talk, tracks, 20)
    assert any("channel 2 slipped by 4 ms" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("channels", "start", "end", "hiss", "has_turns"),
    [([2, 3], 0, 12, 0, False), ([3], 10, 22, 1e-5, False), ([2, 3], 24, 36, 0, True)],
)
def test_the_channels_that_work_are_used_at_each_moment(channels, start, end, hiss, has_turns):
    talk = table_talk(THREE, n_channels=4)
    span = slice(start * RATE, end * RATE)
    talk.images[:, channels, span] = 0
    talk.noise[channels, span] = hiss * np.random.default_rng(0).standard_normal(
        talk.noise[channels, span].shape
    )
    result, tracks = run(talk, rttm=list(talk.turns.spans) if has_turns else None)
    assert_one_track_each(talk, tracks, 18)
    assert not tracks[:, channels, (start + 1) * RATE : (end - 1) * RATE].any()
    entry = {"kind": "outage", "start": start, "end": end, "channels": [channel + 1 for channel in channels]}
    assert result.details["changes"] == [entry]
    assert any(
        f"{channels[-1] + 1} heard nothing from {start} to {end} s" in said for said in result.warnings
    )


def test_mono_tracks_come_from_a_microphone_that_ran_throughout(workdir):
    talk = table_talk([0, 1] * 4)
    talk.images[:, 0, 12 * RATE :] = talk.noise[0, 12 * RATE :] = 0
    save("talk.wav", talk.mixture, RATE)
    assert "channel 2 is the reference" in bss("separate talk.wav -m meeting --mono -o out -j 1").stderr
    assert sdrs(talk.images[:, 1], sources("out/meeting/talk")[:, 0]).min() > 18


def test_a_loose_cable_does_no_harm():
    talk = table_talk([0, 1] * 4, n_channels=4)
    is_out = np.arange(talk.noise.shape[1]) / RATE % 3 > 2.2
    talk.images[:, 2:, is_out] = talk.noise[2:, is_out] = 0
    _, tracks = run(talk)
    assert len(tracks) == 2
    assert sdrs(talk.images[:, 0], tracks[:, 0]).min() > 14


def test_with_one_channel_left_the_voices_decide():
    talk = table_talk(TWO, n_channels=2)
    talk.images[:, 1, 24 * RATE :] = talk.noise[1, 24 * RATE :] = 0
    result, tracks = run(talk)
    assert_one_track_each(talk, tracks, 10)
    assert changes(result) == ["outage"]


def test_a_door_is_no_talker_and_goes_to_the_noise():
    talk, rng = table_talk(TWO), np.random.default_rng(1)
    slams = np.zeros(talk.noise.shape[1])
    for second in 1.5, 8.8, 14.6, 19, 26.2, 31:
        slams[round(second * RATE) :][:4000] = rng.standard_normal(4000) * np.exp(-np.arange(4000) / 600)
    door = 0.15 * heard(slams, seats(3)[2]).astype(np.float32)
    talk = talk._replace(noise=talk.noise + door)
    result, tracks = run(talk)
    assert_one_track_each(talk, tracks, 14)
    assert sdrs(talk.noise[None], result.noise.T[None]) > 8


def test_most_keys_at_a_talkers_seat_are_kept_out_of_their_track():
    talk, rng = table_talk(TWO), np.random.default_rng(1)
    keys = np.zeros(talk.noise.shape[1])
    for _, start, _ in talk.turns.spans[1::2]:
        for second in start + 1, start + 1.15, start + 1.3:
            keys[round(second * RATE) :][:200] = rng.standard_normal(200) * np.exp(-np.arange(200) / 50)
    _, tracks = run(talk._replace(noise=talk.noise + 0.1 * heard(keys, seats(3)[0]).astype(np.float32)))
    bursts = [round((start + 1.2) * RATE) for _, start, _ in talk.turns.spans[1::2]]
    assert np.mean(tracks[0, 0, bursts] == 0) >= 0.5


def test_someone_who_says_four_words_gets_a_track_and_four_turns():
    talk = table_talk(TWO)
    loud = np.argsort(-np.std(voice(2)[: 40 * RATE // 3].reshape(40, -1), axis=1))[:4] * RATE // 3
    words, times = np.zeros(talk.noise.shape[1]), [turn.end + 0.05 for turn in talk.turns.spans[1::3]]
    for start, second in zip(loud, times, strict=True):
        words[round(second * RATE) :][: RATE // 3] = voice(2)[start:][: RATE // 3]
    talk = talk._replace(images=np.vstack([talk.images, 0.03 * heard(words, seats(3)[2])[None]]))
    result, tracks = run(talk)
    assert_one_track_each(talk, tracks, 15)
    np.testing.assert_allclose([start for k, start, _ in result.turns if k == 2], times, atol=0.25)


def test_a_short_talk_in_a_crowd_is_a_conversation():
    talk, rng = table_talk([0, 1] * 4, n_channels=2), np.random.default_rng(2)
    n_samples = talk.noise.shape[1]
    crowd = sum(
        heard(np.resize(np.roll(voice(k % 4)[::-1], k * 17001), n_samples), rng.standard_normal((2, 2000)))
        for k in range(12)
    )
    result, tracks = run(talk._replace(noise=(0.012 * crowd / crowd.std()).astype(np.float32)))
    assert_one_track_each(talk, tracks, 9)
    assert score_turns(talk.turns, Turns(tuple(Turn(*turn) for turn in result.turns))).der < 25


def test_two_who_speak_at_once_between_silences_are_two():
    scene = make_scene(seconds=10)
    quiet = 0.01 * scene.mixture.std() * np.random.default_rng(0).standard_normal((2, 3 * scene.rate))
    result = bss_cli.separate(np.hstack([quiet, scene.mixture, quiet]).T, scene.rate, "meeting", jobs=1)
    assert len(result.sources) == 2


def test_a_number_parts_two_who_share_a_seat():
    talk = table_talk([0, 2, 1, 2] * 3, [0, 1, 0, 1] * 3)
    talk = talk._replace(images=talk.images[[0, 2, 1]])
    assert_one_track_each(talk, run(talk, n_sources=3)[1], 18)


def test_the_odds_for_one_person_are_a_setting():
    talk = table_talk(TWO, [0, 1] * 3 + [2, 1] * 3)
    assert len(run(talk, config={"talkers.same_person": 12})[1]) == 3
