import json
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import bss_cli
from bss_cli.audio.labels import read_turns
from bss_cli.delivery.transcript import Line, read_seglst, write_transcript
from tests.commands import bss, metrics
from tests.delivery.results import RESULT, WHISPER, listing, make_result, needs_tools, voice, with_tools

LINES = [
    Line(0.5, 3.25, "Ann", "a < b --> c", 1),
    Line(3.0, 4.0, "Bo & co", "Ça va?", 2),
    Line(4.5, 5.0, "Bo & co", "Oui.", 2),
    Line(3661.0, 3662.0, "Bo & co", "Later.", 2),
]
TRANSCRIBE = f"transcribe {RESULT} -m {WHISPER} -j 1"


def test_each_format_keeps_names_times_and_overlaps(workdir):
    write_transcript(workdir, LINES, "talk")
    assert Path("transcript.txt").read_text("utf-8").splitlines() == [
        "[00:00:00] Ann: a < b --> c",
        "[00:00:03] Bo & co: Ça va? Oui.",
        "[01:01:01] Bo & co: Later.",
    ]
    assert "00:00:00.500 --> 00:00:03.250\n<v Ann>Ann: a &lt; b --&gt; c\n" in Path(
        "transcript.vtt"
    ).read_text("utf-8")
    assert "2\n00:00:03,000 --> 00:00:04,000\nBo & co: Ça va?\n" in Path("transcript.srt").read_text("utf-8")
    assert read_seglst(Path("transcript.json")) == LINES
    assert len(read_turns(Path("transcript.vtt"), recording=None, seconds=4000, warn=print).names) == 2


def test_a_missing_extra_is_named(workdir, monkeypatch):
    make_result()
    monkeypatch.setitem(sys.modules, "faster_whisper", None)
    assert "pip install '.[transcribe]'" in bss(f"transcribe {RESULT}", 1).stderr


@pytest.mark.parametrize(
    ("model", "status", "message"),
    [
        ("smal", 2, "one of: tiny"),
        ("empty", 1, "has no model.bin"),
        ("damaged", 1, "cannot be loaded"),
        ("small", 1, "could not be downloaded"),
    ],
)
def test_a_missing_model_is_named(workdir, monkeypatch, model, status, message):
    def offline(*_, **__):
        raise ConnectionError

    monkeypatch.setattr("faster_whisper.download_model", offline)
    make_result()
    for folder in ("empty", "damaged"):
        Path(folder).mkdir()
    for name in ("model.bin", "tokenizer.json"):
        Path("damaged", name).write_text("no model")
    assert message in bss(f"transcribe {RESULT} -m {model}", status).stderr
    assert listing(RESULT) == ["metrics.json", "source_1.wav", "source_2.wav"]


def talk():
    """Ann speaks twice. Bo, far quieter, begins before her first turn ends. The third track is hiss."""
    tracks = np.zeros((3, 20 * 16000))
    ann, bo = voice(1, 4.55), voice(2, 2.5)
    for k, start, speech in [(0, 1, 0.3 * ann[:41000]), (1, 3, 0.02 * bo), (0, 14, 0.3 * ann[41000:])]:
        tracks[k, start * 16000 :][: len(speech)] = speech
    tracks[2] = 0.01 * np.random.default_rng(0).standard_normal(tracks.shape[1])
    return tracks


def test_a_window_in_which_the_model_gets_stuck_is_decoded_again(workdir, monkeypatch):
    def transcribe(_audio, no_repeat_ngram_size, **_):
        said = [" Well,", " yes."] if no_repeat_ngram_size else [" Well,"] * 99
        words = [SimpleNamespace(start=0.5, end=1, word=word) for word in said]
        return [SimpleNamespace(words=words, compression_ratio=len(said) / 4)], SimpleNamespace(language="en")

    monkeypatch.setattr(
        "bss_cli.delivery.recognition._load", lambda *_: SimpleNamespace(transcribe=transcribe)
    )
    make_result(0.3 * voice(1, 2.5)[None], turns="0\t2.5\tsource_1\n")
    bss(f"transcribe {RESULT}")
    assert (RESULT / "transcript.txt").read_text() == "[00:00:00] source_1: Well, yes.\n"


@needs_tools
def test_who_said_what_goes_from_the_tracks_to_meeteval_and_with_corrections_to_an_export(workdir):
    make_result(talk())
    done = bss(f"{TRANSCRIBE} --names Ann,Bo,")
    assert {Path(path).suffix for path in done.stdout.split()} == {".txt", ".srt", ".vtt", ".json"}
    lines = read_seglst(RESULT / "transcript.json")
    assert [line.speaker for line in lines] == ["Ann", "Bo", "Ann"]
    np.testing.assert_allclose([line[:2] for line in lines], [(1, 3.4), (3, 5.3), (14, 15.8)], atol=0.5)
    assert lines[1].start < lines[0].end
    errors, length = with_tools(f"""
import json, meeteval, re
said = meeteval.io.SegLST.load("{RESULT}/transcript.json")
said = said.map(lambda one: one | {{"words": re.sub("[.,?]", "", one["words"].lower())}})
rate = meeteval.wer.cp_word_error_rate(
    [
        "the old fence will not last another winter",
        "shall we start with the plans for the garden the seeds arrived on monday morning",
    ],
    [" ".join(one["words"] for one in own) for own in said.groupby("speaker").values()],
)
print(json.dumps([rate.errors, rate.length]))""")
    assert errors <= 0.25 * length  # The smallest Whisper hears "fans" for "fence".

    subtitles = RESULT / "transcript.srt"
    subtitles.write_text(re.sub("Bo: .*", "Bo: As corrected.", subtitles.read_text()))
    bss(f"export {RESULT}")
    assert "Bo: As corrected." in Path("exported/transcript.txt").read_text()
    assert "Bo.wav" in listing("exported")

    make_result(talk()[::-1])
    assert "earlier separation" in bss(f"export {RESULT}").stderr
    assert "transcript.txt" not in listing("exported")


@needs_tools
def test_silence_hiss_hum_and_clicks_yield_no_words_even_inside_a_turn(workdir):
    rng, time = np.random.default_rng(0), np.arange(96000) / 16000
    sounds = [
        0 * time,
        rng.standard_normal(96000),
        np.sin(2 * np.pi * 100 * time),
        rng.random(96000) > 0.9999,
    ]
    make_result(0.1 * np.array(sounds), turns="".join(f"0\t6\tsource_{k}\n" for k in (1, 2, 3, 4)))
    before = metrics(RESULT)
    (RESULT / "transcript.txt").write_text("my notes")
    with pytest.warns(UserWarning, match="no speech|kept as") as warned:
        bss_cli.transcribe(RESULT, model=WHISPER, language="en", jobs=1)
    assert (len(warned), json.loads((RESULT / "transcript.json").read_text())) == (2, [])
    assert ((RESULT / "kept_transcript.txt").read_text(), metrics(RESULT)) == ("my notes", before)
    assert "no language 'xx'" in bss(f"{TRANSCRIBE} --language xx", 2).stderr
