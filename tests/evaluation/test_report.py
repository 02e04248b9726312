import dataclasses
import json
import re
from pathlib import Path

import numpy as np
from matplotlib.image import imread

from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.reports.report import render_report
from bss_cli.evaluation.reports.sheets import TILE_HEIGHT, draw_sheet
from bss_cli.evaluation.reports.summary import summarise
from bss_cli.evaluation.reports.trial import Contender, Trial
from bss_cli.runtime.parallel import Workers
from tests.commands import save
from tests.evaluation.browser import browse, needs_browser

QUICK = "-m hva --set iterations=2"


@needs_browser
def test_the_report_plays_and_keeps_names_as_text(evaluate, write_case):
    names = ["<b>#1 50%? 'é\"", "<!--<script>", "=1+1"]
    for name in names:
        write_case(name)
    Path("data/=1+1_sim_1.wav").rename("data/=1+1_sim_3.wav")
    Path("data").rename("<b>data")
    evaluate(f"'<b>data' {QUICK}", report=True, status=1)
    seen = browse(Path("out/report.html"), "probe.js")
    assert sorted(seen["names"]) == sorted(names)
    assert (seen["errors"], seen["boldElements"], seen["charts"]) == ([], 0, [True, True])
    assert seen["durations"] == [2] * 5
    assert seen["sheetHeight"] == 5 * TILE_HEIGHT


@needs_browser
def test_a_thousand_mixtures_make_a_small_page_that_sorts_and_filters(evaluate, write_case):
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
    seen = browse(page, "probe.js")
    assert page.stat().st_size < 2_000_000
    assert seen["elementsAtFirst"] < 400
    assert (seen["playersAtFirst"], seen["position"]) == (0, "51 to 100 of 1000")
    assert (seen["best"], seen["matches"], seen["errors"]) == ("case_640", 11, [])


def test_the_report_needs_no_network_and_leaves_no_stale_pictures(evaluate, write_case):
    write_case("a")
    for _ in range(2):
        evaluate(f"data {QUICK}", report=True)
    page = Path("out/report.html").read_text("utf-8")
    (sheet,) = Path("out/report_files").iterdir()
    assert sheet.name in page
    assert not re.search(r"https?:|src=\"//", page)


def test_a_long_file_is_drawn_from_end_to_end_and_a_shared_one_by_channel(workdir):
    noise = np.random.default_rng(0).standard_normal((2, 200 * 2000))
    noise[0, 200_000:] = noise[1, :200_000] = 0
    file = save("early.wav", noise, 2000)
    halves = imread(draw_sheet(workdir, [file, file])).reshape(2, TILE_HEIGHT, 2, -1).mean(axis=(1, 3))
    assert (halves > 100).tolist() == [[True, False], [False, True]]
