"""Channels that are no microphone of their own are named, and do no harm."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from bss_cli.audio.recording import from_array
from bss_cli.separation.survey import survey
from tests.close_scenes import compressor, make_table, own_voices, timecode
from tests.commands import bss, metrics, save
from tests.methods.close_mic.test_close_mic import sdr

RATE = 16000
TABLE = make_table(2, seconds=10, rate=RATE)
ANN, BO = 0.03 * TABLE.mixture
FADER = 0.6 + 0.4 * np.sin(np.arange(len(ANN)) / RATE)
TIMECODE = 0.5 * timecode(len(ANN), RATE)


def surveyed(*channels, functions=(), at_own_microphones=True):
    recording, said = from_array(np.round(np.array(channels) * 2**15) / 2**15, RATE), []
    found = survey(
        replace(recording, functions=functions), said.append, at_own_microphones=at_own_microphones
    )
    return found, said


@pytest.mark.parametrize(
    "mixes",
    [
        [ANN + BO] * 2,
        [ANN + 0.4 * BO, 0.4 * ANN + BO],
        [FADER * ANN + (1.2 - FADER) * BO],
        [(ANN + BO) * compressor(ANN + BO, RATE)],
    ],
    ids=["centred", "panned", "ridden", "compressed"],
)
def test_a_mix_of_close_microphones_is_set_aside(mixes):
    found, (warning,) = surveyed(ANN, BO, *mixes)
    assert found.spares == (tuple(range(2, 2 + len(mixes))), ())
    assert "a mix track" in warning and warning.endswith("--channels 1,2")


@pytest.mark.parametrize("at_own_microphones", [True, False])
def test_what_ixml_calls_a_mix_is_one(at_own_microphones):
    late = np.roll(ANN + BO, 100)
    found, _ = surveyed(late, ANN, BO, functions=("L-MIX", "", ""), at_own_microphones=at_own_microphones)
    assert found.spares.aside == (0,) and (0 in found.usable) == at_own_microphones


def test_an_array_leaves_out_both_equal_sides_of_a_mix():
    assert surveyed(ANN + BO, ANN + BO, ANN, BO, at_own_microphones=False)[0].usable == [2, 3]


def test_microphones_are_no_spares_even_if_their_bleed_is_in_phase():
    table = make_table(4, seconds=10, rate=RATE)
    neighbours = np.eye(4) + 0.2 * (np.eye(4, k=1) + np.eye(4, k=-1))
    for audio in table.mixture, neighbours @ table.dry:
        found, said = surveyed(*0.03 * audio)
        assert not found.spares.all and not said


def test_dual_mono_alone_cannot_be_cleaned():
    assert "no bleed can be taken out" in surveyed(ANN, ANN)[1][0]


def test_spares_do_no_harm_to_the_tracks_the_turns_or_the_verdict(workdir):
    audio = np.array([TIMECODE, ANN, BO, 0.25 * BO, ANN + BO])
    bss(f"separate {save('desk.wav', audio, RATE)} -m close-mic --turns")
    folder = workdir / "separated/close-mic/desk"
    tracks = np.array([soundfile.read(folder / f"source_{k}.wav")[0] for k in range(1, 6)])
    found = metrics(folder)
    assert sdr(own_voices(TABLE)[[0, 1, 1]] * [[0.03], [0.03], [0.0075]], tracks[1:4]).min() > 27
    assert not tracks[[0, 4]].any()
    assert np.allclose(tracks + soundfile.read(folder / "noise.wav")[0].T, audio, atol=1e-4)
    assert [warning[:21] for warning in found["warnings"]] == [
        "channel 1 is timecode",
        "channel 5 is a mix tr",
        "channel 4 is a copy o",
    ]
    assert found["details"]["spare_sources"] == [1, 4, 5] and "good" in found["blind"]["verdict"]
    assert len({line.split()[7] for line in (folder / "turns.rttm").read_text().splitlines()}) == 2


def test_timecode_is_no_source_of_an_array_and_the_files_still_add_up(workdir):
    errors = bss(f"separate {save('cam.wav', np.array([TIMECODE, ANN, BO]), RATE)} -m auxiva --mono").stderr
    files = sorted((workdir / "separated/auxiva/cam").glob("*.wav"))
    assert [path.stem for path in files] == ["noise", "source_1", "source_2"]
    assert np.allclose(sum(soundfile.read(path)[0] for path in files), ANN, atol=1e-4)
    assert "channel 1 is timecode, so channel 2 is the reference microphone" in errors
