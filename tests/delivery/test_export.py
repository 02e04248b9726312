import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import bss_cli
from tests.audio.media import read
from tests.commands import QUICK, bss, contents, sources
from tests.delivery.results import (
    RESULT,
    add_transcript,
    conversation,
    listing,
    make_result,
    needs_tools,
    with_tools,
)

NOISE = 0.1 * np.random.default_rng(0).standard_normal((3, 2, 8000))
TURNS = "0.5\t3.5\tsource_1\n3.0\t5.5\tsource_2\n"


def heard(path):
    return soundfile.read(path)[0].T


def test_a_result_of_separate_is_exported_as_it_is(mix):
    bss(f"separate mix.wav {QUICK}")
    done = bss("export separated/hva/mix -o out --bits float --ref-mic 2")
    assert done.stdout.split() == ["out/source_1.wav", "out/source_2.wav"]
    np.testing.assert_array_equal(sources("out")[:, 0], sources("separated/hva/mix")[:, 1])


@pytest.mark.parametrize(
    ("stored", "names"),
    [
        ("be04366/result", "Ann,Bo"),
        ("2e72bae/results/close-mic/ann", "Ann,Bo"),
        ("2e72bae/results/meeting/meeting", ",Bo"),
    ],
)
def test_a_result_of_an_earlier_release_is_exported(workdir, stored, names):
    shutil.copytree(Path(__file__).parents[1] / "promises/releases" / stored, "old")
    bss(f"export old --mixdown --segments --names {names}")
    np.testing.assert_allclose(heard("exported/Bo.wav"), heard("old/source_2.flac"), atol=1e-6)
    assert listing("exported/segments")


def test_tracks_are_named_after_their_inputs(workdir):
    inputs = ["in/ann.wav", "../b.o.flac"]
    names = [inputs[0], f"{inputs[1]}, channel 1", "Boom 1.5"]
    make_result(NOISE[:, 0], source=inputs[0], options={"merged": inputs}, names=names)
    bss(f"export {RESULT}")
    assert listing("exported") == ["Boom 1.5.wav", "ann.wav", "b.o, channel 1.wav", "export.json"]


@pytest.mark.parametrize(
    ("names", "stems"),
    [
        (["../../up", "/top/x", "C:\\a"], ["up", "top_x", "C_a"]),
        (["Ann", "ann", "Mixdown"], ["Ann", "ann_2", "Mixdown_2"]),
        (["..", "nul", "é" * 300], ["track", "_nul", "é" * 50]),
        (["a\nb\0", "\udcff", None], ["a b", "source_2", "source_3"]),
    ],
)
def test_a_name_is_never_a_path(workdir, names, stems):
    make_result(NOISE[:, 0], names=names)
    bss(f"export {RESULT} -o deep/out")
    assert (listing("."), listing("deep")) == (["deep", "separated"], ["out"])
    for stem, track in zip(stems, NOISE[:, 0], strict=True):
        np.testing.assert_allclose(heard(f"deep/out/{stem}.wav"), track, atol=1e-6)


def test_joined_tracks_are_summed_named_and_one_speaker(workdir):
    make_result(NOISE, names=["source_1", "Bo", "Cy"])
    add_transcript((0, 0.2, 3, "Three."), (0.1, 0.4, 2, "Two."))
    bss(f"export {RESULT} --join 3,1 --names Ann, --stereo")
    np.testing.assert_allclose(heard("exported/Ann.wav"), NOISE[0] + NOISE[2], atol=1e-6)
    assert Path("exported/transcript.txt").read_text() == "[00:00:00] Ann: Three.\n[00:00:00] Bo: Two.\n"


def test_a_dead_first_microphone_is_passed_over(workdir):
    make_result(NOISE * [[0], [1]], options={"channels": [4, 2]})
    assert "microphone 2" in bss(f"export {RESULT}").stderr
    np.testing.assert_allclose(heard("exported/source_1.wav"), NOISE[0, 1], atol=1e-6)


def test_tracks_that_would_clip_share_one_gain(workdir):
    tracks = conversation() * 10
    make_result(tracks)
    assert "scaled by" in bss(f"export {RESULT}").stderr
    gain = np.abs(heard("exported/source_1.wav")).max() / 3
    np.testing.assert_allclose(sources("exported")[:, 0], gain * tracks, atol=1e-6)


@pytest.mark.parametrize("name", ["source_1.mp3", "source_1.m4a", "source_1.opus"])
def test_a_lossy_track_is_not_delayed(workdir, name):
    track = conversation(48000)[0, :96000]
    make_result([track], 48000)
    bss(f"export {RESULT} --format {name.split('.')[1].replace('m4a', 'aac')}")
    decoded = read(f"exported/{name}").audio[0]
    assert 0 <= len(decoded) - len(track) < 1024
    assert np.std(decoded[: len(track)] - track) < 0.15 * np.std(track)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--join 1,4", 1, "no track 4"),
        ("--join 1,2 --join 2,3", 2, "only once"),
        ("--join a,b", 2, "numbers"),
        ("--names A,B", 1, "2 name(s) for 3 track(s)"),
        ("--names A,B,A", 2, "use --join"),
        ("--loudness 16", 2, "loudness"),
        ("--loudness nan", 2, "loudness"),
        ("--format mp3 --bits 16", 2, "--bitrate"),
        ("--format flac --bits float", 2, "FLAC"),
        ("--format opus --rate 44100", 2, "48000"),
        ("--ref-mic 3", 1, "Choose from: 1, 2"),
        ("--video", 1, "is gone"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(workdir, options, status, message):
    make_result(NOISE)
    assert message in bss(f"export {RESULT} {options}", status).stderr
    assert listing(".") == ["separated"]


def test_a_folder_of_many_keeps_its_layout_and_one_failure_stops_nothing(workdir):
    for name in ("hva/a", "hva/b", "ilrma/a"):
        make_result(NOISE, folder=f"separated/{name}")
    Path("separated/hva/b/source_2.wav").unlink()
    done = bss("export separated", 1)
    assert "1 of 3 results failed" in done.stderr
    assert {str(path.parent) for path in contents("exported")} == {"hva/a", "ilrma/a"}
    assert "for one result" in bss("export separated --names A,B,C", 2).stderr
    assert "no result" in bss("export exported", 1).stderr


def test_a_second_export_replaces_the_first_but_keeps_what_was_edited(workdir):
    make_result()
    bss(f"export {RESULT} --segments")
    Path("exported/source_1.wav").write_text("edited")
    Path("exported/notes.txt").write_text("mine")
    done = bss(f"export {RESULT} --names Ann,Bo")
    assert listing("exported") == ["Ann.wav", "Bo.wav", "export.json", "kept_source_1.wav", "notes.txt"]
    assert "is replaced" in done.stderr
    assert "kept as kept_source_1.wav" in done.stderr


def test_the_users_file_and_another_results_export_are_never_replaced(workdir):
    make_result(names=["ann", "bo"])
    make_result(NOISE, folder="other/talk")
    Path("ann.wav").write_text("the input")
    for _ in range(2):
        assert "holds ann.wav" in bss(f"export {RESULT} -o .").stderr
    assert (Path("ann.wav").read_text(), listing("talk")) == (
        "the input",
        ["ann.wav", "bo.wav", "export.json"],
    )
    before = contents("talk")
    assert "holds the export of" in bss("export other/talk -o talk").stderr
    assert before.items() < contents("talk").items()


def test_a_ledger_cannot_remove_a_file_outside_its_folder(workdir):
    make_result(NOISE)
    bss(f"export {RESULT}")
    Path("mine.txt").write_text("mine")
    ledger = json.loads(Path("exported/export.json").read_text())
    ledger["checksums"]["../mine.txt"] = None
    Path("exported/export.json").write_text(json.dumps(ledger))
    bss(f"export {RESULT}")
    assert Path("mine.txt").exists()


def test_flags_yaml_and_python_give_the_same_bytes(workdir):
    make_result()
    Path("show.yaml").write_text("loudness: -30\nmixdown: true\nnames: [Ann, Bo]\nformat: opus\n")
    bss(f"export {RESULT} -o a --loudness -19 --mixdown --names Ann,Bo --format opus")
    bss(f"export {RESULT} -o b -c show.yaml --loudness -19")
    paths = bss_cli.export(RESULT, "c", loudness=-19, mixdown=True, names=["Ann", "Bo"], format="opus")
    assert contents("a") == contents("b") == contents("c")
    assert paths == [Path("c", f"{stem}.opus") for stem in ("Ann", "Bo", "mixdown")]


def table(name):
    return dict(line.split(" ", 1) for line in Path("my out/kaldi", name).read_text().splitlines())


@pytest.fixture
def segments(workdir):
    make_result(turns=TURNS)
    add_transcript((0.6, 2, 1, "One,"), (2, 3.4, 1, "two."), (3.1, 5, 2, "Three."))
    bss(f"export {RESULT} -o 'my out' --segments --names 'Ann B,Ann'")


def test_segments_are_cut_from_their_talkers_tracks_and_listed_as_kaldi_requires(segments):
    keys = ["talk-Ann-000002750-000005750", "talk-Ann_B-000000250-000003750"]
    assert list(table("wav.scp")) == list(table("utt2spk")) == keys
    assert table("spk2utt") == {"talk-Ann": keys[0], "talk-Ann_B": keys[1]}
    assert list(table("text").values()) == ["Three.", "One, two."]
    np.testing.assert_allclose(heard(table("wav.scp")[keys[0]]), conversation()[1, 44000:92000], atol=4e-5)


def test_turns_are_found_where_the_result_has_none(workdir):
    make_result()
    bss(f"export {RESULT} -o 'my out' --segments")
    spans = {key.split("-")[1]: [int(time) for time in key.split("-")[2:]] for key in table("wav.scp")}
    assert spans == {
        "source_1": pytest.approx([250, 3750], abs=300),
        "source_2": pytest.approx([2750, 5750], abs=300),
    }


@needs_tools
def test_lhotse_loads_the_manifests_and_meeteval_the_transcript(segments):
    seen = with_tools("""
import json, lhotse, lhotse.kaldi, meeteval
names = "recordings", "supervisions", "cuts"
recordings, supervisions, cuts = (lhotse.load_manifest(f"my out/lhotse/{name}.jsonl.gz") for name in names)
lhotse.validate_recordings_and_supervisions(recordings, supervisions, read_data=True)
lhotse.validate(cuts, read_data=True)
kaldi = lhotse.kaldi.load_kaldi_data_dir("my out/kaldi", 16000)
lhotse.validate_recordings_and_supervisions(*kaldi[:2], read_data=True)
said = meeteval.io.SegLST.load("my out/transcript.json")
print(json.dumps([
    [[cut.load_audio().shape[1], cut.supervisions[0].text] for cut in cuts],
    [one.speaker for one in kaldi[1]],
    meeteval.wer.cpwer(said, said)["talk"].length,
]))""")
    assert seen == [[[48000, "Three."], [56000, "One, two."]], ["talk-Ann", "talk-Ann_B"], 3]
