import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bss_cli.audio.recording import from_array
from bss_cli.evaluation.reports.listening import write_listening_page, write_previews
from bss_cli.turns import Turn, Turns
from tests.commands import save
from tests.evaluation.browser import browse, needs_browser

RATE = 8000
IMAGES = 1e-3 * np.random.default_rng(0).standard_normal((3, 2, 4 * RATE))  # Two sources, and the noise.
NAME = "<i>#1 50%? 'é\" <!--<script>"
PAGE = Path("out/listen.html")


def make_result(name="a", images=IMAGES, mixture=None, **options):
    folder = Path("out", name)
    stems = ["source_1", "source_2", "noise"]
    files = [save(folder / f"{stem}.wav", image, RATE) for stem, image in zip(stems, images, strict=True)]
    recording = from_array(IMAGES.sum(axis=0) if mixture is None else mixture, RATE)
    files += write_previews(recording, files, turns=Turns((Turn(0, 0, 2), Turn(1, 2, 4))), **options)
    return folder, {
        "input": "-",
        "method": "meeting",
        "oracle": False,
        "channels": 2,
        "sources": 2,
        "sample_rate": RATE,
        "samples": 4 * RATE,
        "options": {"merged": None},
        "files": [path.name for path in files],
        "names": ["</script><i>Ann", "Bo"],
        "talking_seconds": [2, 2],
        "blind": {"quality_db": [12.3, None]},
        "scores": {"permutation": [1, 0], "sdr": [5.0, 7.0]},
        "notes": [],
        "warnings": ["<i>clipped"],
    }


def previews(folder):
    return np.stack([soundfile.read(path)[0] for path in sorted(folder.glob("listen_*"))])


def test_previews_are_one_microphone_at_one_audible_gain(workdir):
    folder, _ = make_result(images=0.5 * IMAGES, row=1, gain=0.5)
    expected = np.vstack([IMAGES.sum(axis=0)[1], IMAGES[:, 1]])
    np.testing.assert_allclose(previews(folder), 0.9 * expected / np.abs(expected).max(), atol=1e-4)


def test_silence_and_damaged_samples_give_silent_previews(workdir):
    folder, _ = make_result(images=0 * IMAGES, mixture=np.nan * IMAGES[0])
    assert not previews(folder).any()


def test_the_page_replaces_only_itself(workdir):
    results = dict([make_result()])
    assert write_listening_page(PAGE, results) == write_listening_page(PAGE, results) == PAGE
    assert not re.search(r"https?:|src=\"//", PAGE.read_text())
    PAGE.write_text("mine")
    assert (
        write_listening_page(PAGE, results)
        == write_listening_page(PAGE, results)
        == Path("out/listen_2.html")
    )
    assert PAGE.read_text() == "mine"


@needs_browser
def test_a_listener_can_solo_mute_and_switch_among_hundreds_of_results(workdir):
    folder, metrics = make_result(NAME)
    write_listening_page(PAGE, {folder: metrics} | {Path(f"out/take_{k}"): metrics for k in range(500)})
    seen = browse(PAGE, "listener.js")
    assert PAGE.stat().st_size < 500_000
    assert (seen["errors"], seen["injected"], seen["title"], seen["matches"]) == ([], 0, NAME, 11)
    assert seen["messages"] == ["Warning: <i>clipped"]
    assert seen["labels"][1:3] == [
        "</script><i>Ann Solo Mute talks for 0:02 estimated SDR 12 dB measured SDR 7.0 dB",
        "Bo Solo Mute talks for 0:02 measured SDR 5.0 dB",
    ]
    assert seen["durations"] == pytest.approx([4] * 4)
    assert seen["turnBars"] == [[0, 0], [1, 0], [0, 1], [0, 0]]
    assert seen["heard"] == {
        "at first": [0, 1, 1, 0],
        "before": [1, 0, 0, 0],
        "solo": [0, 0, 1, 0],
        "solo, before": [1, 0, 0, 0],
        "mute": [0, 0, 1, 0],
    }
    assert (seen["switchInterrupts"], seen["times"]) == (False, [0] * 4)


@needs_browser
def test_a_close_source_is_compared_with_its_own_microphone(workdir):
    write_listening_page(PAGE, dict([make_result(images=IMAGES[:, :1], at_own_microphones=True)]))
    heard = browse(PAGE, "listener.js")["heard"]
    assert (heard["before"], heard["solo"], heard["solo, before"]) == (
        [1, 1, 0, 0],
        [0, 0, 0, 1],
        [0, 1, 0, 0],
    )
