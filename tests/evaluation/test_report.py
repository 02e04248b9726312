import dataclasses
import json
import re
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.image import imread

from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.reports.report import render_report
from bss_cli.evaluation.reports.sheets import TILE_HEIGHT, draw_sheet
from bss_cli.evaluation.reports.summary import summarise
from bss_cli.evaluation.reports.trial import Contender, Trial
from bss_cli.runtime.parallel import Workers
from tests.commands import bss, save, sources

QUICK = "-m hva --set iterations=2"


def open_first(browser, page, **options):
    browser.open(page, **options)
    assert not browser.each("audio")
    browser.click("#mixtures [aria-expanded]")
    browser.until("all('audio').length && all('audio').every((audio) => audio.readyState)")


def test_the_report_plays_fits_a_phone_and_keeps_names_as_text(browser, site, evaluate, write_case):
    names = ["<b>#1 50%? 'é\"", "<!--<script>", "=1+1"]
    for name in names:
        write_case(name)
    Path("data/=1+1_sim_1.wav").rename("data/=1+1_sim_3.wav")
    Path("data").rename("<b>data")
    evaluate("'<b>data' -m hva --sweep iterations=1,2", report=True, status=1)
    open_first(browser, f"{site}/out/report.html", width=390)
    assert sorted(browser.each("#mixtures [aria-expanded]", "textContent")) == sorted(names)
    assert (browser.each("b"), browser.each("img", "naturalWidth > 0")) == ([], [True, True])
    assert max(browser.each("td, th", "getBoundingClientRect().right")) <= 390
    assert browser.each("audio", "duration") == [2] * 7
    assert len(set(browser.each("audio", "ariaLabel"))) == 7
    (sheet,) = set(browser.each(".spectrogram", "style.backgroundImage"))
    assert len(imread(Path("out", sheet[5:-2]))) == 7 * TILE_HEIGHT
    browser.click(".spectrogram", across=0.5)
    assert browser.until("all('audio')[0].played.length && [all('audio')[0].played.start(0)]")[0] > 0.9


def played(page="out/report.html"):
    """The samples behind each player of the first mixture."""
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', Path(page).read_text("utf-8"))[1])
    signals = (signal for group in data["mixtures"][0]["groups"] for signal in group["signals"])
    return [soundfile.read(Path("out", signal["audio"]))[0] for signal in signals]


def test_the_report_plays_what_it_scored_after_a_result_is_replaced(evaluate, write_case):
    write_case("a")
    evaluate(f"data {QUICK}", report=True)
    before, scored = played(), sources("out/hva/a_mix")
    bss("separate data/a_mix.wav -o out -m hva --set iterations=9 -j 1")
    assert not np.array_equal(sources("out/hva/a_mix"), scored)
    np.testing.assert_array_equal(played(), before)


def test_each_early_reference_is_played_alone(evaluate, write_case):
    scene = write_case("a")
    save("data/a_early.wav", scene.images[:, 0], scene.rate)
    evaluate(f"data {QUICK} --early", report=True)
    np.testing.assert_allclose(played()[:2], scene.images[:, 0], rtol=1e-6)


def test_a_thousand_mixtures_make_a_small_page_that_sorts_and_filters(browser, evaluate, write_case):
    write_case("a")
    metrics = json.loads(evaluate(f"data {QUICK} --json").stdout)
    case = Case("", Path(metrics["input"]), tuple(map(Path, metrics["options"]["references"])))
    trials = [
        Trial(
            Contender("hva", {}, False),
            dataclasses.replace(case, name=f"case_{k}"),
            "done",
            folder=Path(metrics["folder"]),
            metrics=metrics | {"scores": metrics["scores"] | {"sdr": [-abs(k - 640)] * 2}},
        )
        for k in range(1000)
    ]
    page = Path("out/report.html")
    page.write_text(render_report(summarise(Path("data"), trials), trials, page.parent, Workers()), "utf-8")
    browser.open(page)
    assert page.stat().st_size < 2_000_000
    assert browser.js("all('*').length") < 400
    browser.click("#next")
    assert browser.each("#position") == ["51 to 100 of 1000"]
    for _ in range(2):
        browser.click("#mixtures th:last-child button")
    assert browser.each("#mixtures [aria-expanded]", "textContent")[0] == "case_640"
    browser.fill("#filter", "CASE_77")
    assert len(browser.each("#mixtures [aria-expanded]")) == 11


def test_the_report_needs_no_network_and_leaves_no_stale_pictures(evaluate, write_case):
    write_case("a")
    for _ in range(2):
        evaluate(f"data {QUICK}", report=True)
    page = Path("out/report.html").read_text("utf-8")
    (sheet,) = Path("out/report_files").glob("*.jpg")
    assert sheet.name in page
    assert not re.search(r"https?:|src=\"//", page)


def test_a_long_file_is_drawn_from_end_to_end_and_a_shared_one_by_channel(workdir):
    noise = np.random.default_rng(0).standard_normal((2, 200 * 2000))
    noise[0, 200_000:] = noise[1, :200_000] = 0
    file = save("early.wav", noise, 2000)
    halves = imread(draw_sheet(workdir, [file, file])).reshape(2, TILE_HEIGHT, 2, -1).mean(axis=(1, 3))
    assert (halves > 100).tolist() == [[True, False], [False, True]]
