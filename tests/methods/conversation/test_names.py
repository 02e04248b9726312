"""Talkers under their own names, from hints and from voices that were recorded elsewhere."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

import bss_cli
from bss_cli.errors import BssError
from tests.commands import bss, metrics, save, sources
from tests.conversations import sdrs
from tests.tables import RATE, heard, run, seats, table_talk, voice

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROLES = ["chair", "guest", "clerk", "absent"]


@pytest.fixture(scope="module")
def talk():
    """The first two swap seats."""
    return table_talk([0, 1, 2] * 4, [0, 1, 2] * 2 + [1, 0, 2] * 2)


def hints(talk, indices):
    return [(ROLES[turn.source], turn.start, turn.end) for turn in (talk.turns.spans[k] for k in indices)]


def elsewhere(person):
    """Words that the talk does not hold, in another room."""
    return 0.05 * heard(voice(person)[-9 * RATE :], seats(1, seed=5)[person])


@pytest.mark.parametrize("method", ["meeting", "auto"])
def test_one_hint_each_names_the_talkers_and_the_rest_is_found(talk, workdir, method):
    save("talk.wav", talk.mixture, RATE)
    Path("few.txt").write_text("".join(f"{a}\t{b}\t{name}\n" for name, a, b in hints(talk, [1, 5, 9])))
    bss(f"separate talk.wav -m {method} --denoise --hints few.txt -o out -j 1")
    folder = Path("out", method, "talk")
    order = [ROLES.index(name) for name in metrics(folder)["names"]]
    assert sdrs(talk.images[order], sources(folder)).min() > 20
    assert (folder / "turns.rttm").read_text().count(" clerk ") >= 4


def test_whoever_has_no_hint_is_found_and_stays_unnamed(talk):
    assert run(talk, hints=hints(talk, [1]))[0].names == ["source_1", "guest", "source_3"]


def test_hints_join_and_part_against_the_evidence():
    talk = table_talk([0, 1, 0, 2] * 3, [0, 1, 0, 1] * 3)
    result, tracks = run(talk, hints=hints(talk, [1, 3]))
    assert result.names == ["source_1", "guest", "clerk"]
    assert sdrs(talk.images, tracks).min() > 18
    assert run(talk, hints=[("one", *turn[1:]) for turn in talk.turns.spans[:4]])[0].names == ["one"]


def test_a_few_turns_given_as_all_point_to_hints(talk):
    assert any("--hints" in said for said in run(talk, rttm=hints(talk, [0, 1, 2]))[0].warnings)
    assert not any("--hints" in said for said in run(talk, rttm=hints(talk, range(12)))[0].warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_sources": 2}, "the hints name 3 talkers"),
        ({"rttm": [("a", 0, 1)]}, "Keep one"),
        ({"method": "hva"}, "Drop --hints"),
    ],
)
def test_hints_that_cannot_be_followed_are_refused(talk, options, message):
    with pytest.raises(BssError, match=message):
        run(talk, hints=hints(talk, [0, 1, 2]), **options)


def test_known_voices_get_their_names_and_a_stranger_gets_none(talk, workdir):
    save("talk.wav", talk.mixture, RATE)
    Path("people").mkdir()
    for person in 0, 1, 3:
        save(f"people/{ROLES[person]}.wav", elsewhere(person), RATE)
    command = "separate talk.wav -m meeting --voices people -o out -j 1 --resume"
    assert "source 2 is guest" in bss(f"{command} --save-model room.zip").stderr
    assert metrics("out/meeting/talk")["names"] == ["chair", "guest", "source_3"]
    assert bss_cli.load_model("room.zip").names == ["chair", "guest", "source_3"]
    assert " guest " in Path("out/meeting/talk/turns.rttm").read_text()

    Path("people/guest.wav").rename("people/host.wav")
    bss(command)
    assert metrics("out/meeting/talk")["names"] == ["chair", "host", "source_3"]


def test_hints_outrank_voices(talk):
    voices = {"first": elsewhere(0)[0], "second": elsewhere(1)[0], "third": elsewhere(2)[0]}
    assert run(talk, hints=hints(talk, [1]), voices=voices)[0].names == ["first", "guest", "third"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (None, "not a folder"),
        ([], "holds no audio"),
        (["a.wav"], "silent or too short"),
        (["a.wav", "A.flac"], "second"),
    ],
)
def test_voices_that_cannot_be_used_are_named(talk, workdir, files, message):
    if files is not None:
        Path("people").mkdir()
    for name in files or ():
        soundfile.write(f"people/{name}", np.zeros(RATE), RATE)
    with pytest.raises(BssError, match=message):
        run(talk, voices="people")
