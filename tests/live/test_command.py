import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import bss_cli
from bss_cli import BssError
from bss_cli.audio import reading
from bss_cli.audio.live_wav import WavReader, wav_header
from bss_cli.audio.raw import FORMATS, RawLayout
from bss_cli.live import piping
from tests.commands import QUICK, bss, save, sources, spawn, wait_for
from tests.live.streams import RATE, talk, through

LAYOUT = RawLayout("f32le", RATE, 3)


def start(options):
    return spawn(f"stream {options}", stdin=subprocess.PIPE, text=False)


def test_wav_gives_wav_tracks_events_and_a_model(workdir):
    audio = talk().mixture[:, : 7 * RATE]
    with save("in.wav", audio, RATE).open("rb") as source, Path("out.wav").open("wb") as target:
        options = "-n 2 -o tracks --events turns.jsonl --save-model room.bss"
        assert spawn(f"stream {options}", stdin=source, stdout=target).wait() == 0
    expected, stream = through(audio, n_sources=2)
    np.testing.assert_allclose(soundfile.read("out.wav")[0].T, expected, atol=1e-5)
    np.testing.assert_allclose(sources("tracks")[:, 0], expected, atol=1e-5)
    told = [json.loads(line) for line in Path("turns.jsonl").read_text().splitlines()]
    assert told and [(one["event"], one["source"] - 1, one["time"]) for one in told] == stream.events()
    assert bss_cli.load_model("room.bss").n_sources == 2


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL, "cut", "no reader"])
def test_every_ending_keeps_what_has_come(workdir, ending):
    process = start(f"--raw {LAYOUT} -m auxiva -n 1 -o tracks")
    process.stdin.write(LAYOUT.encode(talk().mixture[:, :4001])[0])
    process.stdin.flush()
    early = process.stdout.read(4 * (4001 - 1024))  # It comes while the input is open.
    if ending == "no reader":
        process.stdout.close()
        process.stdin.write(bytes(12 * 600))
        process.stdin.flush()
    elif ending == "cut":
        process.stdin.write(b"abcde")
        process.stdin.close()
    else:
        process.send_signal(ending)
    status, (track,) = process.wait(), sources("tracks")[:, 0]
    assert track[: len(early) // 4].astype("<f4").tobytes() == early
    if ending != signal.SIGKILL:
        errors = process.stderr.read().decode()
        assert status == 0 and "Traceback" not in errors and ("5 byte(s)" in errors) == (ending == "cut")
        assert len(track) > 4001 if ending == "no reader" else len(early + process.stdout.read()) == 4 * 4001


def test_no_kernel_is_loaded_after_the_rehearsal():
    script = """
import gc, bss_cli
from bss_cli.methods.live import LIVE_METHODS
from bss_cli.runtime.jit.kernels import Kernel
from tests.live.streams import talk
def loaded():
    return sum(len(k.whole.signatures) for k in gc.get_objects() if type(k) is Kernel and "whole" in vars(k))
audio = talk().mixture.T[:56000].copy()
audio[40000:, 1] = 0
for method in LIVE_METHODS:
    stream = bss_cli.Stream(8000, 3, method, dereverb=method == "noisy")
    before = loaded()
    stream.process(audio)
    assert loaded() == before > 0, method
"""
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


def test_a_slow_machine_is_told_once_a_minute(monkeypatch):
    told = []
    monkeypatch.setattr(piping.log, "warning", lambda *parts: told.append(parts))
    pace = piping.Pace(0.1)
    for seconds in [0.05] * 100 + [1.0] + [0.05] * 100:
        pace.note(seconds)
    assert not told
    for _ in range(400):
        pace.note(0.15)
    assert len(told) == 1 and "cannot keep up" in told[0][0]


@pytest.mark.parametrize("name", ["tracks/source_1.wav", "turns.jsonl", "room.bss"])
def test_nothing_is_replaced(workdir, name):
    save("tracks/other.wav", np.zeros((1, 1)), RATE)
    Path(name).write_text("mine")
    pipework = piping.Pipework(None, None, True, Path("tracks"), Path("turns.jsonl"), Path("room.bss"))
    with pytest.raises(BssError, match="not replaced"):
        pipework.check()


@pytest.mark.parametrize("name", FORMATS)
def test_raw_samples_are_as_libsndfile_has_them(name):
    layout, audio = RawLayout(name, RATE, 2), np.array([[0.5, -1, 0.25], [-0.125, 0, 0.75]])
    data, n_clipped = layout.encode(audio)
    subtype = {"u8": "PCM_U8", "f32": "FLOAT", "f64": "DOUBLE"}.get(name[:3], f"PCM_{name[1:3]}")
    endian = "BIG" if name.endswith("be") else "LITTLE"
    theirs = soundfile.read(
        io.BytesIO(data), -1, channels=2, samplerate=RATE, format="RAW", subtype=subtype, endian=endian
    )
    np.testing.assert_array_equal(theirs[0].T, audio)
    np.testing.assert_array_equal(layout.decode(data), audio)
    assert (n_clipped, layout.encode(2 * audio)[1]) == (0, 0 if layout.is_float else 3)


@pytest.mark.parametrize(
    "layout", [RawLayout("s16le", RATE, 2), RawLayout("s24le", RATE, 3), LAYOUT], ids=str
)
def test_wav_is_read_past_its_count_and_through_further_headers(layout):
    data = layout.encode(talk().mixture[: layout.n_channels, :101])[0]
    whole = wav_header(layout, len(data)) + data + bytes(len(data) % 2)
    np.testing.assert_array_equal(soundfile.read(io.BytesIO(whole))[0].T, layout.decode(data))
    stream = whole + b"LIST\x04\0\0\0INFO" + wav_header(layout, 2 * layout.step) + data
    reader = WavReader(io.BytesIO(stream).read)
    assert reader.layout == layout and reader.read(7) + reader.read(10**6) == 2 * data


def test_a_header_past_four_gigabytes_is_rf64_of_the_same_size():
    header = wav_header(LAYOUT, 12 * 2**30)
    assert (
        len(header) == len(wav_header(LAYOUT))
        and soundfile.info(io.BytesIO(header + bytes(120))).format == "RF64"
    )


@pytest.mark.parametrize(
    ("data", "words"), [(b"", "empty"), (bytes(99), "not WAV"), (wav_header(LAYOUT)[:60], "cut")], ids=len
)
def test_other_input_is_refused(data, words):
    with pytest.raises(BssError, match=words):
        WavReader(io.BytesIO(data).read)


def test_separate_reads_raw_samples(mix, scene):
    layout = RawLayout("f32be", scene.rate, 2)
    Path("bare.pcm").write_bytes(layout.encode(0.05 * scene.mixture)[0] + b"x")
    assert "1 byte(s)" in bss(f"separate bare.pcm --raw {layout} {QUICK}").stderr
    bss(f"separate mix.wav {QUICK}")
    np.testing.assert_allclose(sources("separated/hva/bare"), sources("separated/hva/mix"), atol=1e-5)
    assert "Drop --raw" in bss(f"separate mix.wav --raw {layout} {QUICK}", 1).stderr
    assert "s16le:16000:4" in bss("separate bare.pcm --raw s16le", 2).stderr


def test_separate_points_to_stream_while_its_input_goes_on(monkeypatch):
    told = []
    monkeypatch.setattr(reading, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(reading.log, "warning", told.append)
    pipe = io.BytesIO()
    pipe.read = lambda _: wait_for(lambda: told) and b""
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
    with pytest.raises(BssError, match="empty"):
        reading.read_audio(reading.STANDARD_INPUT)
    assert "bss stream" in told[0]
