"""From the files that a command names to the recording that is separated."""

import json
from pathlib import Path

import numpy as np
import pytest

from bss_cli.audio.recording import Spool
from bss_cli.audio.writing import Encoding, write_audio
from bss_cli.batch import execution
from bss_cli.batch.inputs import find_inputs
from tests.audio.media import ffmpeg, needs_ffmpeg, read
from tests.commands import QUICK, bss, metrics, save, sources

OUT = Path("separated/hva")


def test_a_dead_first_channel_is_not_the_reference(workdir, scene):
    save("in.wav", np.vstack([0 * scene.mixture, scene.mixture]), scene.rate)
    errors = bss(f"separate in.wav {QUICK} --mono --channels 2,3,4").stderr
    assert "channel 2 is silent, so channel 3 is the reference microphone" in errors
    np.testing.assert_allclose(sources(OUT / "in").sum(axis=0), scene.mixture[:1], atol=0.02)
    assert "Try --ref-mic 3" in bss(f"separate in.wav {QUICK} --ref-mic 1", status=1).stderr


@pytest.mark.parametrize(
    ("n_channels", "rest", "message"),
    [
        (1, "", "there is 1 channel"),
        (2, "--channels 1,3", "no channel 3"),
        (2, "-n 3", "a channel per source"),
        (2, "--ref-mic 3", "not a channel in use"),
        (2, "--reference typo.wav", "typo.wav: cannot be opened"),
        (2, "typo.wav --merge", "typo.wav: cannot be opened"),
    ],
)
def test_what_a_header_rules_out_is_not_decoded(workdir, scene, monkeypatch, n_channels, rest, message):
    save("in.flac", 0.05 * scene.mixture[:n_channels], scene.rate, "PCM_16")
    monkeypatch.setattr(Spool, "append", lambda *_: pytest.fail("it was decoded"))
    assert message in bss(f"separate in.flac {QUICK} {rest}", status=1).stderr


def test_a_failure_comes_with_the_warnings_that_explain_it(mix):
    mix.write_bytes(mix.read_bytes()[:2000])
    result = bss(f"separate mix.wav {QUICK} --json", status=1)
    assert result.stderr.index("truncated") < result.stderr.index("shorter than one window")
    assert "truncated" in json.loads(result.stdout)["warnings"][0]


@pytest.mark.parametrize("jobs", [1, 2])
def test_fewer_jobs_are_advised_only_if_there_are_several(mix, monkeypatch, jobs):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(execution, "open_inputs", exhausted)
    errors = bss(f"separate mix.wav {QUICK} -j {jobs}", status=1).stderr
    assert ("out of memory" in errors, "--jobs" in errors) == (True, jobs > 1)


@needs_ffmpeg
def test_track_picks_a_stream_and_resume_sees_it(mix, scene):
    save("quiet.wav", 0.01 * scene.mixture, scene.rate)
    ffmpeg("-i mix.wav -i quiet.wav -map 0 -map 1 -c copy both.mka")
    for track, gain in ((1, 0.05), (2, 0.01)):
        bss(f"separate both.mka {QUICK} --resume --track {track}")
        np.testing.assert_allclose(sources(OUT / "both").sum(axis=0), gain * scene.mixture, atol=1e-3)


@needs_ffmpeg
def test_a_folder_gives_its_camera_files_and_lists_the_rest(mix):
    ffmpeg("-i mix.wav clip.ts -ar 48000 clip.MPG")
    Path("code.ts").write_text("export {}")
    Path("take.bak").write_bytes(mix.read_bytes())
    assert [path.name for path in find_inputs([Path()], None, pytest.fail)] == [
        "clip.MPG",
        "clip.ts",
        "mix.wav",
    ]
    errors = bss(f"separate . {QUICK} --set iterations=1").stderr
    assert "left out by their endings: .ts (1), .bak (1)" in errors
    assert "warning: left out, though it may be audio: take.bak." in errors


@pytest.fixture
def recorders(workdir, scene):
    """The first began at 10:00, half a second after the second. The references are on its clock."""
    late, audio = scene.rate // 2, 0.05 * scene.mixture
    write_audio(
        [(Path("a.wav"), 1)], [audio[:1, late:]], scene.rate, audio.shape[1] - late, Encoding(), 36000
    )
    save("b.wav", audio[1:], scene.rate)
    for k, image in enumerate(scene.images):
        save(f"true{k}.wav", 0.05 * image[:1, late:], scene.rate)
    return f"separate a.wav b.wav --merge {QUICK} --reference true0.wav --reference true1.wav --resume"


def test_merged_files_are_put_on_the_first_ones_clock(recorders, scene):
    for rest, seconds, start in (("", 3.5, 36000), ("--span all", 4, 35999.5)):
        assert "b.wav starts 0.5" in bss(f"{recorders} {rest}").stderr.replace("0.4999", "0.5")
        found, source = metrics(OUT / "a"), read(OUT / "a/source_1.wav").recording
        assert found["sync"]["files"][1]["offset_seconds"] == pytest.approx(-0.5, abs=0.002)
        assert (source.seconds, source.start_seconds) == pytest.approx((seconds, start), abs=0.002)
        assert min(found["scores"]["sdr_improvement"]) > 3
    bss(f"{recorders} --sync none")
    assert metrics(OUT / "a")["sync"]["files"][1]["status"] == "unchecked"


def test_report_writes_a_page_beside_the_result(mix):
    bss(f"separate mix.wav {QUICK} --resume")
    assert f"open {OUT / 'mix.html'}" in bss(f"separate mix.wav {QUICK} --resume --report").stderr
    assert '"outline": "listen.js"' in (OUT / "mix.html").read_text()
    assert (OUT / "mix/listen.js").is_file()
