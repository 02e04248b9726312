"""Recorders that pause or lose samples, files that were edited, and takes that were split."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from bss_cli.audio.clocks.drift import fit_link
from bss_cli.audio.clocks.lags import Lags
from bss_cli.audio.editing import Editing, Marker
from bss_cli.audio.recording import from_array
from bss_cli.errors import BssError
from tests.audio.recorders import RATE, as_is, error_db, merge, microphones, recorder
from tests.close_scenes import automatic_gain, make_table


@pytest.fixture
def table():
    return microphones()


def losing(sound, *losses):
    """Without the stretches (at, seconds), and with silence for them."""
    kept = np.ones(sound.shape[-1], bool)
    for at, seconds in losses:
        kept[round(at * RATE) : round((at + seconds) * RATE)] = False
    return as_is(sound[..., kept]), sound * kept


def assert_holes(timing, losses):
    assert len(timing.holes) == len(losses)
    for (at, seconds), true in zip(timing.holes, losses, strict=True):
        assert at == pytest.approx(true[0], abs=0.1) and seconds == pytest.approx(true[1], abs=0.5 / RATE)


@pytest.mark.parametrize(
    "losses",
    [
        [[], [(13.3, 0.01)]],
        [[], [(11, 7.5)]],
        [[(16.2, 0.25)], []],
        [[], [(4, 0.064), (11.4, 2), (19, 0.011), (26.1, 0.5)]],
        [[(8.4, 1.5)], [(20.7, 0.032)], [(15.5, 0.4)]],
    ],
    ids=["buffer", "pause", "first file", "many", "every file"],
)
def test_each_part_is_put_in_its_place(table, losses):
    parts, filled = zip(*(losing(table[k], *lost) for k, lost in enumerate(losses)), strict=True)
    merged, said = merge(*parts)
    for timing, lost in zip(merged.timings, losses, strict=True):
        assert_holes(timing, lost)
        assert (f"{timing.name} was paused" in said) == bool(lost)
    assert error_db(np.array(filled), merged.recording.whole()) < -30
    assert "different lengths" not in said


def test_a_jump_is_found_beside_an_offset_a_drift_and_another_rate(table):
    heard = recorder(table[1], -2, 33, 150, 11025).whole()
    merged, _ = merge(as_is(table[0]), from_array(np.delete(heard, np.s_[16 * 11025 : 17 * 11025], 1), 11025))
    assert merged.as_json()["files"][1]["holes"] == [
        {"seconds": pytest.approx(14, abs=0.1), "length_seconds": 1}
    ]
    assert error_db(losing(table[1], (14, 1))[1], merged.recording.whole()[1]) < -22


def test_what_was_put_into_one_file_is_a_hole_in_the_other(table):
    jingle = make_table(2, seconds=3, seed=5).mixture[0]
    edited = np.insert(table[1], 14 * RATE, jingle)
    merged, _ = merge(as_is(table[0]), as_is(edited))
    assert_holes(merged.timings[0], [(14, 3)])
    assert np.array_equal(merged.recording.whole()[1], edited)


def test_two_files_of_one_recorder_get_the_same_holes(table):
    merged, _ = merge(as_is(table[0]), *(losing(track, (14, 0.3))[0] for track in table[1:]))
    assert merged.timings[1].holes == merged.timings[2].holes != ()


@pytest.mark.parametrize("travel", [0.012, 0.2], ids=["wide table", "call on loudspeakers"])
def test_another_talker_is_no_jump_even_after_long_turns_at_even_levels(travel):
    images = make_table(2, seconds=48, overlap=9).images
    for k in range(2):
        images[k, 1 - k] = np.roll(images[k, 1 - k], round(travel * RATE))
    owner = np.arange(48 * RATE) // (24 * RATE if travel < 0.1 else 15 * RATE) % 2
    mixture = np.where(owner, images[1], images[0])
    merged, _ = merge(*(as_is(track * automatic_gain(track, RATE)) for track in mixture))
    assert not any(timing.holes for timing in merged.timings)


def test_a_lost_buffer_is_told_from_the_way_across_a_wide_table():
    images = make_table(2, seconds=30).images
    mixture = [images[k, k] + np.roll(images[1 - k, k], 24) for k in range(2)]  # 6 ms either way.
    assert_holes(merge(as_is(mixture[0]), losing(mixture[1], (14, 0.01))[0])[0].timings[1], [(14, 0.01)])


def test_ten_losses_in_an_hour_of_uneven_drift_are_measured_to_a_sample():
    rng = np.random.default_rng(0)
    times, breaks, steps = np.arange(0, 3600, 0.25), np.arange(1, 11) * 330.1, -np.geomspace(0.01, 5, 10)
    times = times[~np.any((times[:, None] > breaks) & (times[:, None] < breaks - steps), axis=1)]
    talkers = rng.integers(3, size=360)[(times // 10).astype(int)]
    true = 170e-6 * times + 6e-3 * np.sin(times / 200) + (times[:, None] > breaks) @ steps
    sway = np.interp(times, np.arange(1200) * 3, rng.normal(0, 20e-6, 1200))
    lags, balances = true + np.array([-6e-3, 0.4e-3, 6e-3])[talkers] + sway, np.array([15.0, 0, -15])[talkers]
    link = fit_link(Lags(times, lags, np.full(len(times), 0.5), balances, np.eye(3)[talkers], len(times)))
    found = link.clock.lag(times) + sum(jump.seconds * (times >= jump.after) for jump in link.jumps)
    assert [jump.before for jump in link.jumps] == pytest.approx(breaks, abs=1)
    assert np.abs(found - true)[np.abs(times[:, None] - breaks + steps).min(axis=1) > 1].max() < 1 / 16000


def split(sound, *cuts, start=None):
    parts = map(as_is, np.split(sound, [round(cut * RATE) for cut in cuts], axis=-1))
    return [
        replace(part, start_seconds=start and start + at) for part, at in zip(parts, (0, *cuts), strict=True)
    ]


def test_parts_are_joined_by_their_start_times_in_any_order(table):
    first, second, third = split(table[:2], 11, 22, start=36000)
    second = replace(second, editing=Editing(markers=(Marker(1, label="retake"),)))
    merged, said = merge(second, third, first)
    assert np.array_equal(merged.recording.whole(), table[:2]) and not said
    assert [(t.status, t.offset_seconds) for t in merged.timings] == [
        ("continues", 11),
        ("continues", 22),
        ("reference", 0),
    ]
    assert merged.recording.start_seconds == 36000
    assert merged.recording.editing.markers == (Marker(12, label="retake"),)


def test_a_file_for_each_microphone_and_part_gives_a_track_for_each_microphone(table):
    (a1, a2), (b1, b2) = (split(track, 16, start=100) for track in table[:2])
    assert np.array_equal(merge(a1, b1, a2, b2)[0].recording.whole(), table[:2])


def test_parts_are_joined_where_another_file_puts_them_end_to_end(table):
    merged, _ = merge(as_is(table[0]), *split(table[1], 14)[::-1])
    assert np.array_equal(merged.recording.whole(), table[:2])


def test_parts_are_joined_where_the_waveform_runs_on_and_strangers_are_not(table):
    fine = resample_poly(table[:2, : 10 * RATE], 6, 1, axis=1)
    early, late = (from_array(part, 6 * RATE) for part in np.split(fine, [33 * RATE], axis=1))
    assert np.array_equal(merge(early, late)[0].recording.whole(), fine)
    assert merge(early, from_array(late.whole()[:, 500:], 6 * RATE))[0].recording.n_channels == 4


def test_the_parts_of_one_microphone_are_refused_with_the_cause(table):
    with pytest.raises(BssError, match="follow each other"):
        merge(*split(table[0], 15, start=100))


def test_a_jump_that_a_newcomer_follows_is_measured_by_the_seats_that_return():
    times = np.arange(0, 60, 0.25)
    talkers = np.where((times >= 36) & (times < 40), 2, times // 4 % 2).astype(int)
    lags = np.array([-3e-3, 3e-3, 2e-3])[talkers] + 0.3 * (times >= 36)
    link = fit_link(Lags(times, lags, np.full(len(times), 0.5), 0 * times, np.eye(3)[talkers], len(times)))
    assert [jump.seconds for jump in link.jumps] == [pytest.approx(0.3, abs=2e-5)]
