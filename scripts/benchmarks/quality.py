"""Quality against the time of the whole command, for our methods and the peers. Draws the manual's figure.

Every contender runs with its defaults, once on each case. The peers get 100 iterations and a Hann window of
4096 with half overlap.
"""

import functools
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from scripts.benchmarks.harness import Bench, Case, duration
from tests.synthetic import image_sdr

METHODS = ("auto", "hva", "ilrma", "fastmnmf", "auxiva", "dr-bss")
PEERS = {
    "auxiva": "pyroomacoustics AuxIVA",
    "ilrma": "pyroomacoustics ILRMA",
    "fastmnmf2": "pyroomacoustics FastMNMF2",
    "ssspy-hva": "ssspy HVA",
}
PEER_SCRIPT = Path(__file__).with_name("peers.py")
FIGURE = Path(__file__).parents[2] / "docs" / "images" / "quality-time.png"

_EVERY_NTH_CASE = 3


class Point(NamedTuple):
    name: str
    seconds: float  # The median over the cases.
    sdr: float  # The mean.


def run(bench: Bench) -> None:
    cases = _cases(bench)
    print(f"\n| {len(cases)} two-talker cases | whole command | image SDR, dB |\n|---|---|---|")
    ours = [_measure(f"bss {name}", functools.partial(_with_bss, bench, name), cases) for name in METHODS]
    peers = [
        _measure(label, functools.partial(_with_peer, bench, name), cases) for name, label in PEERS.items()
    ]
    # Synthetic cases must not replace the published figure.
    path = FIGURE if bench.data else bench.scratch / FIGURE.name
    _draw(ours, peers, len(cases)).savefig(path, dpi=120)


def _cases(bench: Bench) -> list[Case]:
    mixtures = sorted(bench.data.glob("two_talkers/*_mix.wav"))[::_EVERY_NTH_CASE] if bench.data else []
    cases = [Case(path, sorted(path.parent.glob(path.name.replace("_mix.", "_sim_*.")))) for path in mixtures]
    return cases or [bench.case(2, 2)]


def _with_bss(bench: Bench, method: str, mixture: Path) -> Path:
    bench.bss("separate", mixture, "--method", method, "--out", "ours")
    return bench.scratch / "ours" / method / mixture.stem


def _with_peer(bench: Bench, name: str, mixture: Path) -> Path:
    bench.python(PEER_SCRIPT, name, mixture, "peer")
    return bench.scratch / "peer"


def _measure(name: str, separate: Callable[[Path], Path], cases: list[Case]) -> Point:
    """`separate` takes a mixture's file and returns the folder of its sources."""
    separate(cases[0].path)  # Fills the caches of kernels and files.
    seconds, scores = [], []
    for case in cases:
        start = time.perf_counter()
        folder = separate(case.path)
        seconds.append(time.perf_counter() - start)
        scores.append(image_sdr(_read(case.references), _read(sorted(folder.glob("source_*.wav")))))
    point = Point(name, statistics.median(seconds), float(np.mean(scores)))
    print(f"| {name} | {duration(point.seconds)} | {point.sdr:.1f} |", flush=True)
    return point


def _read(paths: list[Path]) -> np.ndarray:
    return np.stack([soundfile.read(path)[0] for path in paths])


def _draw(ours: list[Point], peers: list[Point], n_cases: int) -> Figure:
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.set(xscale="log", xlabel="Seconds for the whole command", ylabel="Mean image SDR, dB")
    axes.set_title(f"Two talkers, two microphones, 10 s ({n_cases} mixtures)", loc="left")
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)),
        major_formatter=FormatStrFormatter("%g"),
        minor_formatter=NullFormatter(),
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)

    points = ours + peers
    axes.set_xlim(min(point.seconds for point in points) / 2, max(point.seconds for point in points) * 6)
    line_height = np.ptp([point.sdr for point in points]) / 20
    for group, colour, marker in (ours, "#1565c0", "o"), (peers, "#666666", "s"):
        for point in group:
            axes.plot(point.seconds, point.sdr, marker, color=colour)
            # A label goes to the right, unless another point is in the way.
            level = [other for other in group if abs(other.sdr - point.sdr) < line_height]
            blocked = any(point.seconds < other.seconds < 3 * point.seconds for other in level)
            x, side = (point.seconds / 1.07, "right") if blocked else (point.seconds * 1.07, "left")
            axes.text(x, point.sdr, point.name, color=colour, ha=side, va="center", size=9)
    return figure
