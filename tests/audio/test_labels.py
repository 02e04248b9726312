import math

import numpy as np
import pytest

from bss_cli.audio.labels import as_audacity, as_rttm, read_placed_turns, read_regions, read_turns
from bss_cli.audio.recording import from_array
from bss_cli.errors import BssError
from bss_cli.turns import Turn, Turns

TURNS = Turns((Turn(0, 0.5, 2), Turn(1, 1.5, 3.25), Turn(0, 4, 5)), ("Zoë B", "Talker 2"))
RTTM = """\
SPEAKER take 2 1 1.5 1.75 <NA> <NA> Talker 2 <NA> <NA>
SPEAKER take 2 1 0.5 1.5 <NA> <NA> Zoë B 0.93 <NA>
SPEAKER take 2 1 4 1 <NA> <NA> Zoë B <NA>
"""
AUDACITY = "0.5\t2.0\tZoë B\n1.5\t3.25\tTalker 2\n4\t5\tZoë B\n"
SRT = """\
1
00:00:00,500 --> 00:00:01,000
Zoë B: We meet at 10:30.

2
00:00:01,000 --> 00:00:02,000
<i>As she said: no later.</i>

3
00:00:01,500 --> 00:00:03,250
Talker 2: Fine.

4
00:00:03,250 --> 00:00:04,000
[Music]

5
00:00:04,000 --> 00:00:05,000
- Zoë B: Good.
"""
VTT = """\
WEBVTT

NOTE made by hand

00:00.500 --> 00:02.000 align:start
<v Zoë B>Note: this.</v>

00:01.500 --> 00:03.250
<v.loud Talker 2>Yes.

last
00:04.000 --> 00:05.000
<v Zoë B>Good.
"""
BARE_SRT = "".join(
    f"{k}\n00:00:0{turn.start:.3f} --> 00:00:0{turn.end:.3f}\n{TURNS.name(turn.source)}\n\n"
    for k, turn in enumerate(TURNS.spans, 1)
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", recording="take 2", seconds=6):
        path, warnings = tmp_path / "turns", []
        path.write_bytes(text.encode(encoding))
        return read_turns(path, recording=recording, seconds=seconds, warn=warnings.append), warnings

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "text",
    [
        RTTM,
        RTTM.replace(" ", "\t").replace("\n", "\r\n").replace(".", ","),
        ";; by hand\n\nSPKR-INFO take 1 <NA> <NA> <NA> unknown Zoë <NA>\n" + RTTM,
        RTTM.replace("take 2", "audio/Take_2.wav"),
        RTTM.replace("take 2", "take 1").replace("Zoë", "Al") + RTTM,
        AUDACITY,
        AUDACITY.replace("\t", "  ").replace("\n", " \r").replace(".", ","),
        '"' + AUDACITY.strip().replace("\t", '"\t"').replace("\n", '"\n"') + '"',
        "# checked\n" + AUDACITY.replace("\n", "\n\\\t100.0\t4000.0\n"),
        AUDACITY.replace("\n", "\t0.93\tsome words\n"),
        AUDACITY.replace("B\n1.5", "B1.5").replace("2\n4\t", "24.0\t"),
        RTTM.replace("\n", ""),
        RTTM.replace("0.93", "1"),
        RTTM.replace("0.93 <NA>", "9e-01 0.25 more words"),
        RTTM.replace(" <NA>\n", "\n").replace("B\n", "B <NA>\n"),
        SRT,
        SRT.replace("Zoë B:", "[Zoë B]:").replace("Talker 2:", "[Talker 2]:").replace("As she said", "Mind"),
        VTT,
        BARE_SRT,
    ],
)
def test_files_as_people_save_them_read_alike(read, text, encoding):
    assert read(text, encoding) == (TURNS, [])


def test_what_is_written_reads_back(read):
    assert read(as_audacity(TURNS)) == (TURNS, [])
    assert read(as_rttm(TURNS, "take 2")) == (Turns(TURNS.spans, ("Zoë_B", "Talker_2")), [])


def test_pyannote_loads_the_rttm(tmp_path):
    util = pytest.importorskip("pyannote.database.util")
    (tmp_path / "a.rttm").write_text(as_rttm(Turns(TURNS.spans), "take 2"))
    loaded = util.load_rttm(tmp_path / "a.rttm")["take_2"]
    assert loaded.chart() == [("source_1", 2.5), ("source_2", 1.75)]


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (RTTM, {"recording": "lunch"}, "another recording (take 2, not lunch)"),
        (RTTM + RTTM.replace("take 2", "tea"), {"recording": "take 2.Array1"}, "(take 2, not take 2.Array1)"),
        (AUDACITY + "3\t3\tcough\n", {}, "mark a point"),
        (AUDACITY.replace("5\tZoë B", "5\tzoe\u0308_b"), {}, "for the same talker"),
        (
            AUDACITY + "4.5\t9\tZoë B\n8\t9\tAl\n",
            {"seconds": 5},
            "9.0 s of 5.0 s; the rest is left out, with",
        ),
    ],
)
def test_a_doubtful_file_is_used_with_a_warning(read, text, options, warning):
    turns, (said,) = read(text, **options)
    assert turns == TURNS
    assert warning in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no turns"),
        (RTTM.replace("take 2", "a") + RTTM.replace("take 2", "b"), r"other recordings \(a, b\)"),
        ("500\t2000\tAl\n", "runs past the end"),
        (AUDACITY + "0:01\t0:02\tAl\n", "line 4: .* is not a turn"),
        (AUDACITY + "#REF!\t2\tAl\n", "is not a turn"),
        ("nan\t2\tAl\n", "is not a turn"),
        ("2\t1\tAl\n", "ends before it starts"),
        ("1\t2\t\n", "has no name"),
        ("1\t1\tAl\n", "only points"),
        ("".join(f"{k / 9}\t3\tword {k}\n" for k in range(20)), "20 different names .* not with what"),
        ("1\n00:00:01,000 --> 00:00:02,000\nGood morning, all.\n", "line 2: .* no talkers' names"),
        (SRT.replace("00:00:03,250\n", "soon\n"), "line 10: write its times"),
    ],
)
def test_an_unusable_file_is_refused(read, text, message):
    with pytest.raises(BssError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("ends", "names"),
    [
        (["ann 1 <NA>", "bo 1 <NA>"], ("ann", "bo")),
        (["ann 87 0", "bo 0.5 0", "ann 1 0"], ("ann", "bo")),
        (["ann 1 <NA> <NA>", "bo <NA> <NA> <NA>"], ("ann", "bo")),
        (["Speaker 0 <NA>", "Speaker 1 <NA>"], ("Speaker 0", "Speaker 1")),
        (["Guest <NA> <NA>", "Guest 2 1 <NA>"], ("Guest", "Guest 2")),
        (["1 1 <NA>", "2 1 <NA>"], ("1", "2")),
        (["SPEAKER 00 <NA> <NA>", "Room 2 East <NA> <NA>"], ("SPEAKER 00", "Room 2 East")),
    ],
)
@pytest.mark.parametrize("joint", ["\n", ""])
def test_a_confidence_is_told_from_a_number_in_a_name(read, ends, names, joint):
    text = joint.join(f"SPEAKER a 1 {k} 1 <NA> <NA> {end}" for k, end in enumerate(ends))
    assert read(text, recording=None)[0].names == names


def test_the_likeliest_name_picks_a_recording_from_a_corpus(read):
    corpus = RTTM.replace("take 2", "ch0").replace("Zoë", "Al") + RTTM.replace("take 2", "S02")
    assert read(corpus, recording=["other", "S02", "ch0"]) == (TURNS, [])
    with pytest.raises(BssError, match="several recordings"):
        read(corpus, recording=None)


def test_the_scored_spans_are_this_recordings(tmp_path):
    rttm, uem, said = tmp_path / "a.rttm", tmp_path / "a.uem", []
    rttm.write_text(RTTM + "NOSCORE take 2 1 1 0.5 <NA> <NA> <NA>\nNOSCORE tea 1 0 9 <NA> <NA> <NA>\n")
    uem.write_text(";; spans\ntake 2 1 0.5 3\ntea 1 0 9\ntake 2 1 4 5\n")
    assert read_regions(rttm, uem, ["mix"], said.append)[:2] == ([(0.5, 3), (4, 5)], [(1, 1.5)])
    uem.write_text("tea 1 0 9\n")
    assert read_regions(rttm, uem, ["mix"], said.append).scored == ((-math.inf, math.inf),)
    assert said == [f"{uem} has no line for take 2, so all of it is scored"]


@pytest.mark.parametrize("earlier_by", [0, 0.4])
def test_turns_may_count_from_the_result_or_from_the_first_file(tmp_path, earlier_by):
    gains = np.array([[1, 0.3], [0.5, 1]]) @ TURNS.active(np.arange(6 * 8000) / 8000, 2)
    audio = from_array((gains + 0.02) * np.random.default_rng(0).normal(size=gains.shape), 8000)
    (tmp_path / "turns.txt").write_text(as_audacity(TURNS.shifted(-earlier_by)))
    placed = read_placed_turns(tmp_path / "turns.txt", audio, 0.4, recording=None, warn=print)
    np.testing.assert_allclose(placed.spans, TURNS.spans)
