"""Result folders made to order, and the meters and tools that judge what is made of them."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import bss_cli
from bss_cli.batch.results import checksum
from tests.commands import save

RESULT = Path("separated/talk")
TOOLS = Path(os.environ.get("BSS_TEST_TOOLS", Path(__file__).parents[2] / ".venv/tools")).absolute()
WHISPER = TOOLS / "whisper-tiny"


def needs_tools(test):
    absent = pytest.mark.skipif(not (TOOLS / "ready").exists(), reason="needs scripts/test-tools to have run")
    return pytest.mark.tools(absent(test))


def voice(number, seconds, rate=16000):
    """One of the bundled voices, with a peak of 1."""
    path = Path(bss_cli.__file__).with_name("demo") / f"voices/voice_{number}.ogg"
    samples, own_rate = soundfile.read(path)
    samples = soxr.resample(samples, own_rate, rate)[: round(seconds * rate)]
    return samples / np.abs(samples).max()


def conversation(rate=16000):
    """(2, 6 s): one talks from 0.5 to 3.5 s, and a far quieter one from 3 to 5.5 s."""
    tracks = np.zeros((2, 6 * rate))
    for track, number, start, seconds, gain in zip(
        tracks, (1, 2), (0.5, 3), (3, 2.5), (0.3, 0.04), strict=True
    ):
        track[round(start * rate) :][: round(seconds * rate)] = gain * voice(number, seconds, rate)
    return tracks


def make_result(tracks=None, rate=16000, folder=RESULT, turns=None, source="talk.wav", **entries):
    """`tracks` is (sources, samples) or (sources, channels, samples), and `turns` the text of turns.txt."""
    tracks = conversation(rate) if tracks is None else tracks
    folder = Path(folder)
    files = [save(folder / f"source_{k}.wav", np.atleast_2d(one), rate) for k, one in enumerate(tracks, 1)]
    if turns is not None:
        files.append(folder / "turns.txt")
        files[-1].write_text(turns)
    metrics = {
        "format": 1,
        "input": source,
        "input_path": str(Path(source).absolute()),
        "sample_rate": rate,
        "samples": np.shape(tracks)[-1],
        "files": [path.name for path in files],
        "checksums": {path.name: checksum(path) for path in files},
        "fingerprint": None,
    }
    (folder / "metrics.json").write_text(json.dumps(metrics | entries))
    return folder


def add_transcript(*lines, folder=RESULT):
    """Each line is a start, an end, a source and its words."""
    segments = [
        {"start_time": start, "end_time": end, "speaker": f"source_{k}", "words": words, "source": k}
        for start, end, k, words in lines
    ]
    (folder / "transcript.json").write_text(json.dumps(segments))


def ebur128(path):
    """The loudness and the true peak, by ffmpeg's meter."""
    command = ["ffmpeg", "-nostdin", "-i", path, "-vn", "-af", "ebur128=peak=true", "-f", "null", "-"]
    summary = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split("Summary:")[-1]
    return tuple(float(re.search(rf"\b{key}: +(\S+)", summary)[1]) for key in ("I", "Peak"))


def with_tools(code):
    """What Python code prints as JSON, where lhotse and meeteval are installed."""
    done = subprocess.run([TOOLS / "bin/python", "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def listing(folder):
    return sorted(path.name for path in Path(folder).iterdir())
