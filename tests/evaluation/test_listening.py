import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bss_cli.audio.recording import from_array
from bss_cli.evaluation.reports.listening import (
    Failure,
    renew_pages,
    write_listening_page,
    write_previews,
    write_transcript_script,
)
from bss_cli.turns import Turn, Turns
from tests.commands import QUICK, bss, metrics, save
from tests.evaluation.browser import serving

RATE, SECONDS = 8000, 40
IMAGES = 1e-3 * np.random.default_rng(0).standard_normal(
    (3, 2, SECONDS * RATE)
)  # Two sources, and the noise.
NAME = "<i>#1 50%? 'é\" <!--<script>"
PAGE = Path("out/listen.html")


def make_result(name="a", images=IMAGES, mixture=None, **options):
    folder = Path("out", name)
    stems = ["source_1", "source_2", "noise"]
    files = [save(folder / f"{stem}.wav", image, RATE) for stem, image in zip(stems, images, strict=True)]
    recording = from_array(IMAGES.sum(axis=0) if mixture is None else mixture, RATE)
    files += write_previews(recording, files, turns=Turns((Turn(0, 0, 20), Turn(1, 20, 40))), **options)
    return folder, {
        "input": "-",
        "method": "meeting",
        "oracle": False,
        "channels": 2,
        "sources": 2,
        "sample_rate": RATE,
        "samples": SECONDS * RATE,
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


def listen(browser, page=PAGE, **options):
    browser.open(page, **options)
    browser.until("!ui.deck.hidden && all('audio').every((audio) => audio.readyState > 1)")


def heard(browser):
    return browser.js("all('audio').map((audio) => (audio.muted ? 0 : Math.round(audio.volume)))")


def until_playing(browser, after, tracks="all('audio')"):
    browser.until(f"{tracks}.every((audio) => !audio.paused && audio.currentTime > {after})")


def test_a_listener_can_solo_mute_switch_and_seek(browser, site):
    write_listening_page(PAGE, dict([make_result(NAME)]))
    listen(browser, f"{site}/{PAGE}")
    assert (browser.each("i"), browser.each("h1")) == ([], [NAME])
    assert browser.each("#messages p") == ["Warning: <i>clipped"]
    assert [" ".join(label.split()) for label in browser.each(".label")[1:3]] == [
        "</script><i>Ann Solo Mute talks for 0:02 estimated SDR 12 dB measured SDR 7.0 dB",
        "Bo Solo Mute talks for 0:02 measured SDR 5.0 dB",
    ]
    assert browser.each("audio", "ariaLabel") == ["recording", "</script><i>Ann", "Bo", "noise"]
    assert browser.each("audio", "duration") == pytest.approx([SECONDS] * 4)
    bar = "getContext('2d').getImageData({} * node.width, node.height - 3, 1, 1).data[3] > 0".format
    assert [browser.each("#lanes canvas", bar(x)) for x in (0.25, 0.75)] == [[0, 1, 0, 0], [0, 0, 1, 0]]

    assert heard(browser) == [0, 1, 1, 0]
    for action, target, expected in [
        (browser.press, "b", [1, 0, 0, 0]),
        (browser.press, "2", [0, 0, 1, 0]),
        (browser.click, "#before", [1, 0, 0, 0]),
        (browser.press, "2", [0, 1, 1, 0]),
        (browser.click, "[aria-label^=Mute]", [0, 0, 1, 0]),
        (browser.press, " ", [0, 1, 1, 0]),  # It presses the button in focus.
    ]:
        action(target)
        assert heard(browser) == expected
    assert browser.each("#play") == ["Play"]

    browser.click("#lanes canvas", across=0.5)
    browser.press(" ")
    until_playing(browser, 0.1)
    assert min(browser.each("audio", "currentTime")) > 19.9
    browser.click("#play")
    before = browser.js("deck.player.time")
    browser.press("ArrowLeft")
    assert browser.each("audio", "currentTime") == pytest.approx([before - 5] * 4, abs=0.01)


def test_a_click_on_a_line_of_the_transcript_plays_it(browser, workdir):
    folder, facts = make_result()
    lines = [(1, 3, "Ann", "<i>Hello.", 1), (30, 39, "Bob", "Bye.", 2)]
    write_listening_page(PAGE, {folder: facts})
    write_transcript_script(folder, lines, facts)
    listen(browser)
    assert browser.each("#lines button", "textContent") == ["0:01 Ann <i>Hello.", "0:30 Bob Bye."]
    browser.click("#lines button:last-child")
    until_playing(browser, 29.9)
    assert browser.each("#lines .current strong") == ["Bob"]

    write_transcript_script(folder, lines, {"fingerprint": "of another run"})
    listen(browser)
    assert not browser.each("#lines button")
    assert "earlier separation" in browser.each("#messages")[0]


def test_the_page_of_an_earlier_release_comes_to_show_a_transcript(browser, workdir):
    shutil.copytree(Path(__file__).parents[1] / "promises/releases/2e72bae/results/meeting", "old")
    folder = Path("old/meeting")
    write_transcript_script(folder, [(1, 3, "Ann", "Hello.", 1)], metrics(folder))
    renew_pages(folder, metrics(folder))
    listen(browser, Path("old/meeting.html"))
    assert browser.each("#lines button", "textContent") == ["0:01 Ann Hello."]


def test_a_click_on_a_doubt_plays_it_from_the_track_in_question(browser, workdir):
    folder, facts = make_result()
    doubts = [
        {"start": 30.2, "end": 34.5, "source": 2, "cause": "noise", "text": "noise in source 2"},
        {"start": 9, "end": 12, "source": None, "cause": "lost_speech", "text": "speech is missing"},
    ]
    write_listening_page(PAGE, {folder: facts | {"blind": {"doubts": doubts, "spare_sources": [1]}}})
    listen(browser)
    expected = ["0:09\u20130:12 speech is missing", "0:30\u20130:35 noise in source 2"]
    assert browser.each("#stretches button", "textContent") == expected
    assert ["spare" in label for label in browser.each(".label")[1:3]] == [True, False]
    assert browser.js("deck.tracks.map((track) => track.doubts.length)") == [0, 0, 1, 1]
    browser.click("#stretches button:first-child")
    assert heard(browser) == [0, 0, 0, 1]
    browser.click("#stretches button:last-child")
    until_playing(browser, 29.9)
    assert heard(browser) == [0, 0, 1, 0]


def test_close_microphones_keep_their_numbers_and_are_muted_where_volume_is_ignored(browser, workdir):
    folder, facts = make_result(images=IMAGES[:, :1], at_own_microphones=True)
    write_listening_page(PAGE, {folder: facts | {"options": {"merged": None, "channels": [5, 3]}}})
    listen(browser)
    assert browser.each(".label strong")[::2] == ["microphone 5", "microphone 3"]
    browser.js(
        "all('audio').map((audio) => Object.defineProperty(audio, 'volume', {get: () => 1, set() {}})).length"
    )  # iOS
    for key, expected in [("b", [1, 1, 0, 0]), ("2", [0, 1, 0, 0]), ("b", [0, 0, 0, 1])]:
        browser.press(key)
        assert heard(browser) == expected


def test_a_missing_and_a_stalled_preview_do_not_stop_the_clock(browser, workdir):
    write_listening_page(PAGE, dict([make_result()]))
    Path("out/a/listen_0.flac").unlink()
    with serving(stalled="listen_1") as (address, released):
        browser.open(f"{address}/{PAGE}")
        browser.until("!ui.deck.hidden")
        browser.click("#play")
        browser.until("ui.position.value > 0.2")
        assert re.search(r"recording .* has moved.*Ann .* still loading", browser.each("#trouble")[0])
        released.set()
        until_playing(browser, 0.2, "all('audio').slice(1)")


def test_hundreds_of_results_are_filtered_and_sorted_by_doubt_on_a_phone(browser, workdir):
    folder, facts = make_result()
    facts |= {"warnings": [], "names": [f"{'a_long_name_' * 5}{k}.wav" for k in (1, 2)]}
    results = {
        Path(f"out/take_{k}"): facts | {"blind": {"quality_db": [abs(k - 77), 99]}} for k in range(500)
    }
    results[Path("out/take_9")] |= {"warnings": ["clipped"]}
    write_listening_page(PAGE, {folder: facts} | results, [Failure("in/bad.wav", "it is empty.")])
    assert PAGE.stat().st_size < 500_000
    listen(browser, width=390)
    assert min(browser.each("#lanes canvas", "clientWidth")) > 330
    assert browser.js("document.documentElement.scrollWidth") <= 390
    assert not any(browser.each(".label strong", "scrollWidth > node.clientWidth"))
    browser.fill("#order", "doubt")
    assert browser.each("#results button", "firstChild.data")[:3] == ["bad.wav", "take_9", "take_77"]
    browser.click("#results button")
    assert browser.each("#messages p") == ["Failed: it is empty."]
    browser.fill("#filter", "TAKE_29")
    assert len(browser.each("#results button")) == 11
    browser.click("#results button")
    browser.until("ui.messages.textContent.includes('gone')")


def test_the_page_of_a_batch_follows_later_runs(browser, mix):
    for name in ("in/a.wav", "in/b.wav", "more/c.wav", "more/d.wav"):
        Path(name).parent.mkdir(exist_ok=True)
        shutil.copy(mix, name)
    Path("in/bad.wav").touch()
    page = Path("separated/hva/listen.html")
    bss(f"separate in {QUICK} --report", 1)
    shutil.copy(page, page.with_name("copy.html"))
    bss(f"separate in/a.wav {QUICK} --set iterations=1 --report")
    verdict = metrics("separated/hva/a")["blind"]["verdict"]
    listen(browser, page)
    assert verdict in browser.each("#messages p")
    browser.open(page.with_name("copy.html"))
    assert "separated again" in browser.until("ui.messages.textContent")

    assert "listen.html cannot play" in bss(f"separate in/b.wav {QUICK}").stderr
    shutil.copy(mix, "in/bad.wav")
    assert "3 input(s) of earlier runs" in bss(f"separate more {QUICK} --report").stderr
    listen(browser, page)
    assert browser.each("#count") == ["5 of 5 inputs, 1 failed"]
    bss(f"separate in/bad.wav {QUICK} --report")
    listen(browser, page)
    assert browser.each("#count") == ["5 of 5 inputs"]
