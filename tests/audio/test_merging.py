from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from bss_cli.audio.clocks import linking, placing
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.drift import fit_link
from bss_cli.audio.clocks.lags import Lags
from bss_cli.audio.clocks.resampling import interpolate, resample, sinc_table
from bss_cli.audio.recording import from_array
from tests.audio.recorders import RATE, as_is, error_db, merge, microphones, recorder
from tests.close_scenes import make_table, timecode
from tests.twins.clocks import interpolate_directly


@pytest.fixture
def table():
    return microphones()


def test_offsets_drifts_and_rates_are_taken_out(table):
    merged, said = merge(
        as_is(table[0]), recorder(table[1], -4.321, 36, 200, 11025), recorder(table[2], -0.5, 31, -73)
    )
    assert [t.offset_seconds for t in merged.timings] == pytest.approx([0, -4.321, -0.5], abs=3e-5)
    assert [t.drift_ppm for t in merged.timings] == pytest.approx([0, 200, -73], abs=0.5)
    audio = merged.recording.whole()
    assert np.array_equal(audio[0], table[0])
    assert error_db(table[1:], audio[1:]) < -25
    assert "b.wav has 4.32 s before the first file starts" in said and "--span all" in said
    assert "4.3210 s earlier" in merged.notes[0] and merged.as_json()["files"][2]["status"] == "moved"


def test_clocks_that_err_in_opposite_ways_are_compared_rightly(table):
    merged, _ = merge(recorder(table[1], ppm=-200), recorder(table[2], -0.5, 31, 200))
    assert merged.timings[1].drift_ppm == pytest.approx(400, abs=0.5)


@pytest.mark.parametrize("travel", [0, 0.04])
def test_files_on_one_clock_stay_as_they_are(table, travel):
    far = np.roll(table[1:, :-999], round(travel * RATE), axis=1)
    merged, said = merge(as_is(table[0, :-5000]), as_is(far))
    assert np.array_equal(merged.recording.whole(), [np.pad(table[0, :-5000], (0, 4001)), *far])
    assert merged.timings[1].status == "same_clock" and "different lengths" in said
    assert merged.recording.names == ("a.wav", "b.wav, channel 1", "b.wav, channel 2")


def test_recorders_that_start_together_still_drift(table):
    merged, _ = merge(as_is(table[0]), recorder(table[1], ppm=120))
    assert merged.timings[1].drift_ppm == pytest.approx(120, abs=0.5)


def test_a_plain_offset_is_a_shift_by_whole_samples(table):
    merged, _ = merge(as_is(table[0]), as_is(np.pad(-table[1], (2400, 0))))
    assert np.array_equal(merged.recording.whole()[1], -table[1])


def test_two_files_of_one_recorder_move_together(table):
    merged, _ = merge(
        as_is(table[0]), recorder(table[1], 2, 20, 50), recorder(np.roll(table[2], 40), 2, 20, 50)
    )
    assert merged.timings[1].offset_seconds == merged.timings[2].offset_seconds == pytest.approx(2, abs=0.01)


def test_a_file_is_placed_through_another_and_all_can_be_kept(table):
    first = replace(as_is(table[0, 16 * RATE :]), start_seconds=10.0)
    merged, said = merge(first, recorder(table[1], 0, 30, 40), recorder(table[2], 1, 14, -90), keep_all=True)
    assert [t.offset_seconds for t in merged.timings] == pytest.approx([0, -16, -15], abs=3e-3)
    assert merged.recording.n_samples == pytest.approx(30 * RATE, abs=30)
    assert merged.recording.start_seconds == pytest.approx(24 * 3600 - 6, abs=3e-3)
    assert np.array_equal(merged.recording.whole()[0, round(merged.lead_seconds * RATE) :], first.whole()[0])
    assert "left out" not in said and "c.wav misses 1.00 s at the start" in said


def test_a_start_time_is_a_hint_and_not_the_truth(table):
    def offset(reference, start):
        other = replace(as_is(table[1, RATE : 9 * RATE]), start_seconds=start)
        return merge(replace(as_is(reference), start_seconds=100.0), other)[0].timings[1].offset_seconds

    assert offset(table[0], 115.0) == pytest.approx(1, abs=0.005)
    looped = np.tile(table[0, : 10 * RATE], 3)
    assert [offset(looped, 111.2), offset(looped, 120.9)] == pytest.approx([11, 21], abs=0.005)


@pytest.mark.parametrize("gain", [0, 1])
def test_files_with_nothing_in_common_are_named(table, gain):
    stranger = gain * make_table(2, seconds=30, rate=RATE, seed=5).mixture[0]
    merged, said = merge(as_is(table[0]), as_is(stranger), as_is(table[1]))
    assert np.array_equal(merged.recording.whole(), [table[0], stranger, table[1]])
    assert said.startswith("b.wav has no sound in common with a.wav")


def test_without_sync_files_begin_together(table):
    late = np.roll(table[1], RATE)
    merged, said = merge(as_is(table[0]), as_is(late), sync=False)
    assert np.array_equal(merged.recording.whole(), [table[0], late]) and not said and not merged.notes


@pytest.mark.parametrize("sync", [True, False])
def test_a_remote_guest_at_another_rate_is_resampled_and_kept_whole(table, sync):
    guest = resample_poly(resample_poly(make_table(2, seconds=30, seed=5).dry[0], 4, 5), 5, 4)
    merged, _ = merge(as_is(table[0, : 20 * RATE]), recorder(guest, rate=11025), sync=sync)
    assert error_db(guest, merged.recording.whole()[1]) < -40


@pytest.mark.parametrize(
    ("ours", "theirs", "late"), [(36000, 36002, 2), (86399, 1, 2), (36000, 35999, -1), (36000, 7200, None)]
)
def test_start_times_place_files_that_share_no_sound_unless_they_are_absurd(table, ours, theirs, late):
    stranger = make_table(2, seconds=10, seed=5).mixture[0]
    parts = replace(as_is(table[0]), start_seconds=ours), replace(as_is(stranger), start_seconds=theirs)
    merged, said = merge(*parts)
    assert merged.timings[1].status == ("stamped" if late else "unrelated")
    assert ("no sound in common" in said) == (late is None)
    expected = np.roll(np.pad(stranger, (0, 30 * RATE)), (late or 0) * RATE)[: 30 * RATE]
    assert np.array_equal(merged.recording.whole()[1], expected)


@pytest.mark.parametrize("ppm", [1000, -1000])
def test_film_speed_is_followed(table, ppm):
    merged, _ = merge(as_is(table[0]), recorder(table[1], -0.5, 31, ppm))
    assert merged.timings[1].drift_ppm == pytest.approx(ppm, abs=1) and "film" in merged.notes[0]
    assert error_db(table[1], merged.recording.whole()[1]) < -25


def test_timecode_and_unwanted_channels_do_not_drown_a_camera_s_microphone(table):
    late = 0.01 * table[1, 2 * RATE :]
    din = 9 * np.random.default_rng(0).standard_normal(len(late))
    for other, channels in (timecode(len(late), RATE), None), (din, (1, 3)):
        merged, _ = merge(as_is(table[0]), as_is([other, late]), channels=channels)
        assert merged.timings[1].offset_seconds == pytest.approx(2, abs=1e-3)


def test_an_hour_of_uneven_drift_is_followed_whoever_talks(monkeypatch):
    """Three recorders that start minutes apart. Only the measuring of single frames is stood in for."""
    rng = np.random.default_rng(0)
    times = np.arange(0, 3600, 0.25)
    clocks = [
        times,
        times + 100 + 170e-6 * times + 30e-6 * 200 * np.sin(times / 200),
        times - 300 - 150e-6 * times + 20e-6 * 500 * np.cos(times / 500),
    ]

    def link(a, b, *_):
        talkers = np.repeat(rng.integers(3, size=360), 40)
        sway = np.interp(times, times[::12], rng.normal(0, 20e-6, len(times[::12])))
        lags = clocks[b] - clocks[a] + np.array([-3e-3, 0.4e-3, 3e-3])[talkers] + sway
        stray = rng.random(len(times)) < 0.1
        lags[stray] += rng.uniform(-0.1, 0.1, stray.sum())
        found = np.array([clocks[a], lags, np.full(len(times), 0.5), np.array([15.0, 0, -15])[talkers]])
        return fit_link(Lags(*found[:, clocks[b] >= 0], np.eye(3)[talkers[clocks[b] >= 0]], len(times)))

    files = iter(range(3))
    monkeypatch.setattr(linking, "draw_sketch", lambda *_: next(files))
    monkeypatch.setattr(linking, "_link", link)
    for place, true in zip(placing.place_files([as_is(np.zeros(1))] * 3), clocks, strict=True):
        assert np.abs(place.any_clock(times) - true)[true >= 0].max() < 1 / 16000


@pytest.mark.parametrize("old_rate", [8000, 16000, 44100])
def test_a_tone_is_resampled_cleanly_in_any_pieces(old_rate):
    clock = Clock(np.array([0, 0.5, 1]), np.array([0.1, 0.1001, 0.10005]))
    tone = from_array(np.sin(2 * np.pi * 3500 * np.arange(2 * old_rate) / old_rate)[None], old_rate)
    moved = resample(tone, clock, 16000, 100, 16000)
    assert error_db(np.sin(2 * np.pi * 3500 * clock(np.arange(100, 16100) / 16000)), moved.whole()[0]) < -75
    assert np.allclose(moved.read(slice(777, 5000)), moved.whole()[:, 777:5000], atol=1e-6)


def test_what_the_lower_rate_cannot_hold_does_not_fold_back():
    tone = from_array(np.sin(2 * np.pi * 9000 * np.arange(48000) / 48000)[None], 48000)
    assert np.abs(resample(tone, Clock.steady(0.1), 16000, 0, 8000).whole()).max() < 1e-4


def test_the_kernel_equals_its_twin():
    rng = np.random.default_rng(0)
    audio, positions = rng.standard_normal((2, 500), np.float32), rng.uniform(100, 400, 50)
    table = sinc_table(0.5)
    assert np.allclose(
        interpolate(audio, positions, table), interpolate_directly(audio, positions, table), atol=1e-5
    )
